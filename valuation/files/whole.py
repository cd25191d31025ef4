"""A small file of one table, such as rates or a curve, read at once."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from valuation.common import limits
from valuation.errors import ValuationError, suggestion
from valuation.files.cells import tidy
from valuation.files.loading import read_cells
from valuation.files.source import FileOptions, HeaderSearch, Sheet, header_key
from valuation.files.splitting import split_file
from valuation.files.workbook_facts import cell_name


@dataclass(frozen=True)
class WholeTable:
    file: str
    sheet: Sheet
    # With no empty row.
    cells: pl.DataFrame

    @property
    def header(self) -> list[str]:
        return self.sheet.header

    @property
    def title(self) -> str:
        return f"{self.file}, sheet '{self.sheet.name}'" if self.sheet.name else self.file

    @cached_property
    def _lines(self) -> list[int]:
        return self.cells["line"].to_list()

    def text(self, column: int) -> pl.Series:
        return tidy(self.cells[f"c{column}"])

    def place(self, row: int | None, column: int) -> str:
        """Where a cell is, for a message. Row None is the header."""
        line = self.sheet.header_line if row is None else self._lines[row]
        if self.sheet.name:
            return f"{self.title}, cell {cell_name(line - 1, self.sheet.first_column + column)}"
        return f"{self.file}, line {line}" if line else self.file

    def cell(self, row: int | None, column: int) -> str:
        """The same, with the cell's name in a text file too, as a spreadsheet would show it."""
        if row is not None:
            return f"{self.title}, {self.cell_names(column)[row]}"
        line, name = self.sheet.header_line, cell_name(self.sheet.header_line - 1, column)
        return (
            f"{self.place(row, column)}, cell {name}"
            if line and not self.sheet.name
            else self.place(row, column)
        )

    def cell_names(self, column: int) -> pl.Series:
        letters = cell_name(0, self.sheet.first_column + column)[:-1]
        name = pl.format(f"cell {letters}{{}}", "line")
        return self.cells.select(
            name if self.sheet.name else pl.format("line {}, {}", "line", name)
        ).to_series()

    def position_of(self, heading: str, setting: str) -> int:
        """Of the one column with that heading, which the `setting` names."""
        found = [at for at, name in enumerate(self.header) if name == heading] or [
            at for at, name in enumerate(self.header) if header_key(name) == header_key(heading)
        ]
        if len(found) != 1:
            hint = "" if found else suggestion(heading, filter(None, self.header))
            raise ValuationError(
                f"{self.title} has {len(found) or 'no'} columns '{heading}', which `{setting}` "
                f"names. {hint}".strip()
            )
        return found[0]

    def where(self, wanted: Mapping[str, str]) -> "WholeTable":
        """Only the rows that have those values."""
        table = self
        for heading, value in wanted.items():
            text = table.text(self.position_of(heading, "where")).fill_null("")
            if not (chosen := text.str.to_lowercase() == value.strip().lower()).any():
                hint = suggestion(value, text.unique(maintain_order=True).head(20))
                raise ValuationError(
                    f"{self.title} has no row whose {heading} is '{value}'. {hint}"
                )
            table = replace(table, cells=table.cells.filter(chosen))
        return table


def read_whole(path: Path, search: HeaderSearch, options: FileOptions) -> WholeTable:
    if not path.is_file():
        raise ValuationError(f"there is no file {path}.")
    if path.stat().st_size > limits.SETTINGS_FILE_BYTES:
        raise ValuationError(f"{path.name} is too large for such a table (limit: 20 MiB).")
    with TemporaryDirectory() as scratch:
        sheets = split_file(path, path.name, Path(scratch), search, options).sheets
        if len(sheets) > 1 or not sheets[0].blocks:
            raise ValuationError(f"{path.name} must hold one table, with at least one row.")
        cells = pl.concat([read_cells(block) for block in sheets[0].blocks], how="diagonal")
    width = len(sheets[0].header)
    if "cell_count" in cells and (long := cells.filter(pl.col("cell_count") > width)).height:
        raise ValuationError(f"{path.name}, line {long['line'][0]}: more cells than the header.")
    filled = pl.any_horizontal(tidy(cells[f"c{at}"]).is_not_null() for at in range(width))
    return WholeTable(path.name, sheets[0], cells.filter(filled))
