"""Excel workbooks: finds the sheet and its header, and saves the cells as text."""

import re
from pathlib import Path

import fastexcel
import polars as pl

from valuation.common import limits
from valuation.errors import ValuationError, suggestion
from valuation.files.numbers import nearly_whole
from valuation.files.source import Block, FileOptions, HeaderSearch, Sheet, SplitFile, check_width
from valuation.files.workbook_facts import Merge, SheetFacts, WorkbookFacts, cell_name

_DAYS_FROM_1900_TO_1904 = 1462
# Fewer cells than this could be alike by chance.
_ENOUGH_TO_TELL = 5
_EXCEL_ERRORS = {"NA": "#N/A", "Div0": "#DIV/0!", "Ref": "#REF!", "Value": "#VALUE!"}


def split_workbook(
    path: Path, label: str, scratch: Path, search: HeaderSearch, options: FileOptions
) -> SplitFile:
    split = SplitFile([])
    facts = _inspected(path.read_bytes(), label, options)
    serial_shift = _DAYS_FROM_1900_TO_1904 if facts.counts_from_1904 else 0
    try:
        workbook = fastexcel.read_excel(facts.content)
        chosen = _chosen_sheets(workbook, facts.sheets, label, search, options)
        for number, (name, (titles, header)) in enumerate(chosen.items()):
            if formula := facts.sheets[name].uncalculated:
                raise ValuationError(
                    f"{label} has formulas with no saved result, as in cell {formula} of sheet "
                    f"'{name}'. They would read as empty or as 0. Recalculate it in Excel and "
                    "save it, or paste them as values."
                )
            where = label if len(chosen) == 1 else f"{label} [{name}]"
            cells, first_column = _cells(workbook, name, facts.sheets[name])
            blocks, size = [], options.rows_in_a_block(len(header))
            for start in range(titles + 1, cells.height, size):
                rows = cells.slice(start, size)
                target = scratch / f"sheet-{number}-{start}.parquet"
                with target.open("wb") as file:
                    rows.write_parquet(file, compression="lz4")
                blocks.append(Block(target, where, start + 1, rows.height, len(header)))
            split.sheets.append(
                Sheet(where, header, blocks, titles + 1, serial_shift, name, first_column)
            )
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


def _inspected(content: bytes, label: str, options: FileOptions) -> WorkbookFacts:
    if not content.startswith(b"PK"):
        from valuation.files.xls import inspect_xls

        return inspect_xls(content)
    from valuation.files.xlsx import inspect_xlsx

    facts = inspect_xlsx(content, label, options.sheets)
    for name, sheet in facts.sheets.items():
        # The cell reader gives room to every cell above and to the left of the furthest.
        limit = min(max(limits.SPARSE_SHEET_CELLS, 10 * sheet.filled), limits.SHEET_CELLS)
        if sheet.span > limit:
            furthest = dict.fromkeys(cell_name(*at) for at in (sheet.lowest, sheet.rightmost))
            raise ValuationError(
                f"{label}: sheet '{name}' spans more than the limit of {limit:,} cells, as it "
                f"reaches {' and '.join(furthest)}. Delete stray cells far from the data, or "
                "save it as CSV."
            )
    return facts


def _chosen_sheets(
    workbook: fastexcel.ExcelReader,
    facts: dict[str, SheetFacts],
    label: str,
    search: HeaderSearch,
    options: FileOptions,
) -> dict[str, tuple[int, list[str]]]:
    """Each sheet to read, with the number of rows above its header, and the header."""
    for name in options.sheets:
        if name not in workbook.sheet_names:
            hint = suggestion(name, workbook.sheet_names)
            raise ValuationError(f"{label} has no sheet '{name}'. {hint}")
    found, first_row, tops = {}, "", {}
    for name in options.sheets or workbook.sheet_names:
        top = workbook.load_sheet(
            name, header_row=None, skip_rows=0, n_rows=limits.TITLE_ROWS, dtypes="string"
        )
        spans = [span for span in facts[name].merges if span.top < limits.TITLE_ROWS]
        text = pl.DataFrame({f"c{at}": column for at, column in enumerate(top.to_polars())})
        text = _unmerged(text, spans, _first_column(top))
        rows = [[" ".join((cell or "").split()) for cell in row] for row in text.iter_rows()]
        tops[name] = rows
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
    for name, (titles, _) in found.items():
        for other in (other for other in tops if other not in found):
            if _goes_on_in(tops[name][titles + 1 :], tops[other]):
                raise ValuationError(
                    f"{label}: sheet '{other}' has no header, but its rows look like those of "
                    f"'{name}'. Copy the header to it, and list both under `sheet` in "
                    f"{options.place}. To read '{name}' alone, set `sheet` to that."
                )
    return found


def _goes_on_in(rows: list[list[str]], other: list[list[str]]) -> bool:
    """Whether most cells of the other sheet's first full row are written as those above them."""

    def form(cell: str) -> str:
        return re.sub(r"[0-9]+(\.[0-9]+)?", "9", re.sub(r"[^\W\d]+( [^\W\d]+)*", "a", cell))

    forms = [set(map(form, column)) for column in zip(*rows, strict=True)]
    first = next((row for row in other if sum(map(bool, row)) >= _ENOUGH_TO_TELL), [])
    filled = [(form(cell), known) for cell, known in zip(first, forms, strict=False) if cell]
    alike = sum(one in known for one, known in filled)
    # A row of words alone is a header.
    return alike >= max(_ENOUGH_TO_TELL, 0.7 * len(filled)) and any("9" in one for one, _ in filled)


def _cells(
    workbook: fastexcel.ExcelReader, name: str, facts: SheetFacts
) -> tuple[pl.DataFrame, int]:
    """The cells, and the sheet's column at which they start.

    Text is in c0, c1 and so on. n0 marks the numbers of c0, and p0 any that show as percentages.
    """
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
            number.cast(pl.String).zip_with((mask & ~nearly_whole(number)).fill_null(False), column)
            for column, mask, number in zip(text, numeric, exact, strict=True)
        ]
    # An error such as #N/A would otherwise pass for an empty cell.
    failed: dict[int, dict[int, str]] = {}
    for error in errors.errors if errors else []:
        # fastexcel names the error only in this text. A test fails if the text changes.
        kind = re.search(r"Error\((\w+)\)", error.detail)
        row, column = error.offset_position
        failed.setdefault(column, {})[row] = _EXCEL_ERRORS.get(kind[1] if kind else "", "#ERROR!")
    for column, by_row in failed.items():
        text[column] = text[column].scatter(list(by_row), list(by_row.values()))
    cells = pl.DataFrame(
        {f"c{position}": column for position, column in enumerate(text)}
        | {f"n{position}": mask for position, mask in enumerate(numeric)}
    )
    first_column = _first_column(sheet)
    cells = cells.with_columns(
        pl.int_range(cells.height).is_in(rows).alias(f"p{column - first_column}")
        for column, rows in facts.percentages.items()
    )
    return _unmerged(cells, facts.merges, first_column), first_column


def _first_column(sheet: fastexcel.ExcelSheet) -> int:
    """The reader leaves out the empty columns on the left."""
    return min((column.absolute_index for column in sheet.selected_columns), default=0)


def _unmerged(cells: pl.DataFrame, merges: list[Merge], first_column: int) -> pl.DataFrame:
    """Gives a merged cell's value to every cell that it covers."""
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
        if f"p{source}" in cells and f"p{column}" not in cells:
            cells = cells.with_columns(pl.lit(False).alias(f"p{column}"))
        cells = cells.with_columns(
            cells[f"{kind}{column}"].clone().scatter(filled, cells[f"{kind}{source}"][copied])
            for kind in "cnp"
            if filled and f"{kind}{source}" in cells
        )
    return cells
