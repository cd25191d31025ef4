"""Excel workbooks: finds the sheet and its header, and saves the cells as text."""

import re
from pathlib import Path

import fastexcel
import polars as pl

from valuation import limits
from valuation.errors import ValuationError, suggestion
from valuation.files.source import Block, FileOptions, HeaderSearch, Sheet, SplitFile, check_width
from valuation.files.workbook_parts import Merge, inspect

_DAYS_FROM_1900_TO_1904 = 1462
_EXCEL_ERRORS = {"NA": "#N/A", "Div0": "#DIV/0!", "Ref": "#REF!", "Value": "#VALUE!"}


def split_workbook(
    path: Path, label: str, scratch: Path, search: HeaderSearch, options: FileOptions
) -> SplitFile:
    split = SplitFile([])
    facts = inspect(path, label)
    serial_shift = _DAYS_FROM_1900_TO_1904 if facts.counts_from_1904 else 0
    try:
        workbook = fastexcel.read_excel(path.read_bytes())
        chosen = _chosen_sheets(workbook, facts.merges, label, search, options)
        for number, (name, (titles, header)) in enumerate(chosen.items()):
            if name in facts.uncalculated:
                raise ValuationError(
                    f"{label} has formulas with no saved result, which would read as empty cells "
                    "or as 0. Open it in Excel and save it."
                )
            where = label if len(chosen) == 1 else f"{label} [{name}]"
            cells, width = _cells(workbook, name, facts.merges.get(name, [])), len(header)
            blocks = []
            for start in range(titles + 1, cells.height, options.block_rows):
                rows = cells.slice(start, options.block_rows)
                target = scratch / f"sheet-{number}-{start}.parquet"
                rows.write_parquet(target, compression="lz4")
                blocks.append(Block(target, where, start + 1, rows.height, width))
            split.sheets.append(Sheet(where, header, blocks, serial_shift))
            split.notes.append(f"{label}: sheet '{name}'; header on row {titles + 1}.")
    except (KeyboardInterrupt, SystemExit, ValuationError, OSError):
        raise
    except BaseException as error:  # A damaged workbook can panic the Rust reader.
        reason = str(error).splitlines()[0]
        raise ValuationError(
            f"{label} can't be read as a workbook. Is it damaged, or locked with a password? "
            f"({reason})"
        ) from None
    if others := [name for name in workbook.sheet_names if name not in chosen]:
        split.notes.append(f"{label}: sheets not read: {', '.join(others)}.")
    return split


def _chosen_sheets(
    workbook: fastexcel.ExcelReader,
    merges: dict[str, list[Merge]],
    label: str,
    search: HeaderSearch,
    options: FileOptions,
) -> dict[str, tuple[int, list[str]]]:
    """Each sheet to read, with the number of rows above its header, and the header."""
    for name in options.sheets:
        if name not in workbook.sheet_names:
            hint = suggestion(name, workbook.sheet_names)
            raise ValuationError(f"{label} has no sheet '{name}'. {hint}")
    found, first_row = {}, ""
    for name in options.sheets or workbook.sheet_names:
        top = workbook.load_sheet(
            name, header_row=None, skip_rows=0, n_rows=limits.TITLE_ROWS, dtypes="string"
        )
        spans = [span for span in merges.get(name, []) if span.top < limits.TITLE_ROWS]
        text = pl.DataFrame({f"c{at}": column for at, column in enumerate(top.to_polars())})
        text = _unmerged(text, spans, top)
        rows = [[" ".join((cell or "").split()) for cell in row] for row in text.iter_rows()]
        first_row = first_row or next((", ".join(row) for row in rows if any(row)), "")
        if (titles := search.best_row(rows)) is not None:
            check_width(top.width, label)
            # A heading that is merged downwards shows where the header ends.
            titles = max([titles, *(s.bottom - 1 for s in spans if s.top <= titles < s.bottom)])
            titles = min(titles, len(rows) - 1)
            found[name] = titles, search.headings(rows[titles], rows[titles - 1] if titles else [])
        elif options.sheets:
            raise search.not_found(f"{label} [{name}]", first_row)
    if not found:
        raise search.not_found(label, first_row)
    if len(found) > 1 and not options.sheets:
        raise ValuationError(
            f"{label} has more than one sheet that could be meant: {', '.join(found)}. "
            f"Set `sheet` in {options.place}, to one name or a list."
        )
    return found


def _cells(workbook: fastexcel.ExcelReader, name: str, merges: list[Merge]) -> pl.DataFrame:
    """Text in c0, c1 and so on; n0, n1 and so on mark the cells that Excel holds as numbers."""
    sheet = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    batch, errors = sheet.to_arrow_with_errors()
    text = pl.DataFrame(batch).get_columns()
    # Only a numeric cell converts to a boolean.
    typed = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="boolean").to_polars()
    numeric = [column.is_not_null() for column in typed]
    # As text, a number is rounded to nine decimals, which is too few for a death rate.
    if any(
        column.filter(mask).str.contains(".", literal=True).any()
        for column, mask in zip(text, numeric, strict=True)
    ):
        exact = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
        text = [
            number.cast(pl.String).zip_with((mask & (number % 1 != 0)).fill_null(False), column)
            for column, mask, number in zip(text, numeric, exact, strict=True)
        ]
    # An error such as #N/A would otherwise pass for an empty cell.
    failed: dict[int, dict[int, str]] = {}
    for error in errors.errors if errors else []:
        kind = re.search(r"Error\((\w+)\)", error.detail)
        row, column = error.offset_position
        failed.setdefault(column, {})[row] = _EXCEL_ERRORS.get(kind[1] if kind else "", "#ERROR!")
    for column, by_row in failed.items():
        text[column] = text[column].scatter(list(by_row), list(by_row.values()))
    cells = pl.DataFrame(
        {f"c{position}": column for position, column in enumerate(text)}
        | {f"n{position}": mask for position, mask in enumerate(numeric)}
    )
    return _unmerged(cells, merges, sheet)


def _unmerged(
    cells: pl.DataFrame, merges: list[Merge], sheet: fastexcel.ExcelSheet
) -> pl.DataFrame:
    """Gives a merged cell's value to every cell that it covers."""
    # The reader leaves out the empty columns on the left.
    first_column = min((column.absolute_index for column in sheet.selected_columns), default=0)
    width = sum(name.startswith("c") for name in cells.columns)
    # By the column filled and the column copied: the rows filled, and the rows copied.
    moves: dict[tuple[int, int], tuple[list[int], list[int]]] = {}
    for top, bottom, left, right in merges:
        rows, source = range(top, min(bottom, cells.height)), left - first_column
        for column in range(source, min(right - first_column, width)) if source >= 0 else ():
            filled, copied = moves.setdefault((column, source), ([], []))
            filled += rows
            copied += [top] * len(rows)
    for (column, source), (filled, copied) in moves.items():
        cells = cells.with_columns(
            cells[f"{kind}{column}"].clone().scatter(filled, cells[f"{kind}{source}"][copied])
            for kind in "cn"
            if filled and f"{kind}{column}" in cells
        )
    return cells
