"""Excel workbooks: finds the sheet and its header, and saves the cells as text."""

import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import fastexcel
import polars as pl

from valuation import limits
from valuation.errors import NotReady, ValuationError, suggestion
from valuation.files.source import Block, FileOptions, HeaderSearch, Sheet, SplitFile, check_width

_FAR_COLUMN = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,3})\d+"[^>/]*>')
_ROW = re.compile(rb'<(?:\w+:)?row r="(\d+)"[^>/]*>')
_NO_RESULT = re.compile(rb"</f>(?:</c>|<v\s*/>|<v></v>)")
_EXCEL_ERRORS = {"NA": "#N/A", "Div0": "#DIV/0!", "Ref": "#REF!", "Value": "#VALUE!"}


def split_workbook(
    path: Path, label: str, scratch: Path, search: HeaderSearch, options: FileOptions
) -> SplitFile:
    split = SplitFile([])
    with path.open("rb") as file:
        if file.read(2) == b"PK":
            _inspect_package(path, label)
    try:
        workbook = fastexcel.read_excel(path.read_bytes())
        chosen = _chosen_sheets(workbook, label, search, options)
        for number, (name, titles) in enumerate(chosen.items()):
            where = label if len(chosen) == 1 else f"{label} [{name}]"
            cells = _cells(workbook, name)
            width = sum(column.startswith("c") for column in cells.columns)
            header = [" ".join((cell or "").split()) for cell in cells.row(titles)[:width]]
            blocks = []
            for start in range(titles + 1, cells.height, options.block_rows):
                rows = cells.slice(start, options.block_rows)
                target = scratch / f"sheet-{number}-{start}.parquet"
                rows.write_parquet(target, compression="lz4")
                blocks.append(Block(target, where, start + 1, rows.height, width))
            split.sheets.append(Sheet(where, header, blocks))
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
    workbook: fastexcel.ExcelReader, label: str, search: HeaderSearch, options: FileOptions
) -> dict[str, int]:
    """Each sheet to read, with the number of rows above its header."""
    for name in options.sheets:
        if name not in workbook.sheet_names:
            hint = suggestion(name, workbook.sheet_names)
            raise ValuationError(f"{label} has no sheet '{name}'. {hint}")
    found, first_row = {}, ""
    for name in options.sheets or workbook.sheet_names:
        top = workbook.load_sheet(
            name, header_row=None, skip_rows=0, n_rows=limits.TITLE_ROWS, dtypes="string"
        )
        rows = [[cell or "" for cell in row] for row in top.to_polars().iter_rows()]
        first_row = first_row or next((", ".join(row) for row in rows if any(row)), "")
        if (titles := search.best_row(rows)) is not None:
            check_width(top.width, label)
            found[name] = titles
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


def _cells(workbook: fastexcel.ExcelReader, name: str) -> pl.DataFrame:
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
    return pl.DataFrame(
        {f"c{position}": column for position, column in enumerate(text)}
        | {f"n{position}": mask for position, mask in enumerate(numeric)}
    )


def _inspect_package(path: Path, label: str) -> None:
    """Refuses an .xlsx that would exhaust memory or be misread, before it is parsed."""
    if not zipfile.is_zipfile(path):
        raise NotReady(f"{label} is cut short or damaged: its table of contents is missing.")
    try:
        with zipfile.ZipFile(path) as package:
            if not any(name.startswith("xl/") for name in package.namelist()):
                raise ValuationError(f"{label} is a zip file but no Excel workbook. Unpack it.")
            if sum(part.file_size for part in package.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
                raise ValuationError(
                    f"{label} unpacks to more than the limit of "
                    f"{limits.WORKBOOK_UNPACKED_BYTES // 2**20:,} MiB. Save it as CSV."
                )
            for name in package.namelist():
                if name.endswith((".xml", ".rels")):
                    with package.open(name) as part:
                        _inspect_part(part, label)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise ValuationError(f"{label} is damaged: {error}") from None


def _inspect_part(part: IO[bytes], label: str) -> None:
    rows, columns = 1, 1
    for chunk in _overlapping_chunks(part):
        if b"<!DOCTYPE" in chunk or b"<!ENTITY" in chunk:
            raise ValuationError(f"{label} declares a DTD or XML entities, which are refused.")
        if _NO_RESULT.search(chunk):
            raise ValuationError(
                f"{label} has formulas with no saved result, which would read as empty cells. "
                "Open it in Excel and save it."
            )
        rows = max(rows, *map(int, _ROW.findall(chunk)), 0)
        columns = max(columns, *map(_column_number, set(_FAR_COLUMN.findall(chunk))), 0)
        if rows * columns > limits.SHEET_CELLS:
            raise ValuationError(
                f"{label} has a sheet that spans more than the limit of {limits.SHEET_CELLS:,} "
                "cells. Delete stray cells far from the data, or save it as CSV."
            )


def _overlapping_chunks(part: IO[bytes]) -> Iterator[bytes]:
    tail = b""
    while chunk := part.read(2**20):
        yield tail + chunk
        tail = chunk[-200:]


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
