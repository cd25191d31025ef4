"""The one reader of small tables: mortality rates, curves, the company's tables and accounts.

It finds the header and the columns, sets remarks aside, settles the decimal mark and the unit, and
names the cell of each fault. What the values mean is left to its caller.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from valuation.common import limits
from valuation.common.names import name_key, name_keys
from valuation.errors import ValuationError, suggestion
from valuation.files import numbers
from valuation.files.cells import is_number_cell, shows_percent, tidy
from valuation.files.loading import read_cells
from valuation.files.source import FileOptions, HeaderSearch, NoHeader, Sheet
from valuation.files.splitting import split_file
from valuation.files.units import unit_in, without_unit
from valuation.files.workbook_facts import cell_name

_REMARKS = re.compile(
    r"(?i)\b(remarks?|notes?|comments?|description|memo|catatan|keterangan|ket|deskripsi|uraian)\b"
)
_FAULTS_SHOWN = 50


@dataclass(frozen=True)
class Columns:
    """The columns that a kind of table has."""

    # The column that a heading stands for, if any. The heading comes without its unit.
    meaning: Callable[[str], str | None]
    # For the error when no row is the header.
    description: str
    # How many columns a row must name to be the header.
    enough: int = 2
    # Scores the rows, if none names enough. The best is then the header, if it scores 2 or more.
    likeness: Callable[[Sequence[str]], int] | None = None


@dataclass(frozen=True)
class TableOptions:
    """What the basis says of one file."""

    file: FileOptions = field(default_factory=FileOptions)
    decimal_mark: str | None = None
    # The headings to leave aside, and the values that pick the rows.
    unread: Sequence[str] = ()
    where: Mapping[str, str] = field(default_factory=dict)
    # What the values are divided by. It wins over a unit in a heading.
    per: float | None = None


class SmallTable:
    """Rows and columns count from 0. It has no empty row."""

    def __init__(self, path: Path, columns: Columns, options: TableOptions) -> None:
        self.file, self.options = path.name, options
        self.meaning = cache(lambda heading: columns.meaning(without_unit(heading)))
        self.sheet, self.cells = _read(path, columns, self.meaning, options.file)
        self.faults: list[str] = []
        for heading, value in options.where.items():
            self._keep_rows_with(heading, value)

    @property
    def header(self) -> list[str]:
        return self.sheet.header

    @property
    def title(self) -> str:
        return f"{self.file}, sheet '{self.sheet.name}'" if self.sheet.name else self.file

    @cached_property
    def usable(self) -> list[int]:
        """The columns that are not set aside, and that have a heading or a value."""
        aside = {name_key(name) for name in [*self.options.unread, *self.options.where]}
        return [
            at
            for at, heading in enumerate(self.header)
            if name_key(heading) not in aside and (heading or self.text(at).count())
        ]

    def columns_for(self, name: str) -> list[int]:
        return [at for at in self.usable if self.meaning(self.header[at]) == name]

    @property
    def remarks(self) -> list[int]:
        unknown = (at for at in self.usable if not self.meaning(self.header[at]))
        return [at for at in unknown if is_remark(self.header[at])]

    @property
    def others(self) -> list[int]:
        """The usable columns that are neither known nor remarks."""
        remarks = self.remarks
        return [at for at in self.usable if not self.meaning(self.header[at]) and at not in remarks]

    def position_of(self, heading: str, setting: str) -> int:
        """Of the one column with that heading, which the `setting` names."""
        found = [at for at, name in enumerate(self.header) if name == heading]
        for key in name_key, lambda name: name_key(without_unit(name)):
            found = found or [at for at, one in enumerate(self.header) if key(one) == key(heading)]
        if len(found) != 1:
            hint = "" if found else suggestion(heading, filter(None, self.header))
            raise ValuationError(
                f"{self.title} has {len(found) or 'no'} columns '{heading}', which `{setting}` "
                f"names. {hint}".strip()
            )
        return found[0]

    def text(self, column: int) -> pl.Series:
        return tidy(self.cells[f"c{column}"])

    def unit_of(self, *headings: str) -> float:
        """From `per`, or else from the first of the headings that has one."""
        stated = next(filter(None, map(unit_in, headings)), None)
        if stated and self.options.per not in (None, 1, stated):
            raise ValuationError(
                f"{self.title} has a heading that says per {stated:,}, but `per` says "
                f"{self.options.per:g}. Correct one of them."
            )
        return self.options.per or stated or 1

    def rates(self, column: int, unit: float | None = None) -> pl.Series:
        """Small numbers, which are never grouped. A cell that shows % is a percentage already."""
        read = numbers.rates(self.text(column))
        unit = unit or self.unit_of(self.header[column])
        return read.zip_with(shows_percent(self.cells, f"c{column}"), read / unit)

    def readings(self, columns: Sequence[int], dash_is_empty: bool = True) -> pl.DataFrame:
        """A row for each cell, with its `text` and its plain digits under each decimal mark."""
        cells = pl.concat(self._as_rows(column, dash_is_empty) for column in columns)
        bare = cells["text"].str.replace(r"\s*%$", "")
        return cells.with_columns(**numbers.plain_digits(bare, cells["is_number"]))

    def numbers(
        self, cells: pl.DataFrame, is_sound: Callable[[pl.Series], pl.Series]
    ) -> pl.DataFrame:
        """Adds to some `readings` their `digits` and `number`, under one decimal mark.

        That is the mark under which most are sound. If both serve and they differ, it is a fault.
        """
        marks = [self.options.decimal_mark] if self.options.decimal_mark else numbers.DECIMAL_MARKS
        read = {mark: numbers.finite(cells[mark].cast(pl.Float64, strict=False)) for mark in marks}
        given = cells["text"].is_not_null()
        unsound = {mark: (given & ~is_sound(read[mark]).fill_null(False)).sum() for mark in marks}
        best, *other = sorted(marks, key=lambda mark: (unsound[mark], read[mark].null_count()))
        for mark in (mark for mark in other if unsound[mark] == unsound[best]):
            for at in (read[mark] != read[best]).arg_true()[:1]:
                self.faults.append(
                    f"{self.title}, {cells['cell'][at]}: nothing shows which is the decimal mark "
                    f'in \'{cells["text"][at]}\'. Set decimal_mark = "." or "," in '
                    f"{self.options.file.place}."
                )
        return cells.with_columns(digits=pl.col(best), number=read[best])

    def place(self, row: int | None, column: int) -> str:
        """Where a cell is, for a message. Row None is the header."""
        line = self.sheet.header_line if row is None else self.cells["line"][row]
        if self.sheet.name:
            return f"{self.title}, cell {cell_name(line - 1, self.sheet.first_column + column)}"
        return f"{self.file}, line {line}" if line else self.file

    def cell(self, row: int | None, column: int) -> str:
        """The same, with the cell's name in a text file too, as a spreadsheet would show it."""
        line = self.sheet.header_line if row is None else self.cells["line"][row]
        if self.sheet.name or not line:
            return self.place(row, column)
        return f"{self.place(row, column)}, cell {cell_name(line - 1, column)}"

    def check(self) -> None:
        if self.faults:
            raise ValuationError("\n".join(first_faults(self.faults)))

    def _as_rows(self, column: int, dash_is_empty: bool) -> pl.DataFrame:
        name, letters = f"c{column}", cell_name(0, self.sheet.first_column + column)[:-1]
        is_number, cell = is_number_cell(self.cells, name), pl.format(f"cell {letters}{{}}", "line")
        return self.cells.select(
            text=self.text(column) if dash_is_empty else tidy(self.cells[name], [""]),
            row=pl.int_range(pl.len()),
            column=pl.lit(column, pl.Int64),
            cell=cell if self.sheet.name else pl.format("line {}, {}", "line", cell),
            is_number=False if is_number is None else is_number,
            is_percent=shows_percent(self.cells, name),
        )

    def _keep_rows_with(self, heading: str, value: str) -> None:
        text = self.text(self.position_of(heading, "where")).fill_null("")
        if not (chosen := name_keys(text) == name_key(value)).any():
            hint = suggestion(value, text.unique(maintain_order=True).head(20))
            raise ValuationError(f"{self.title} has no row whose {heading} is '{value}'. {hint}")
        self.cells = self.cells.filter(chosen)


def first_faults(faults: list[str]) -> list[str]:
    more = len(faults) - _FAULTS_SHOWN
    return [*faults[:_FAULTS_SHOWN], f"and {more:,} more faults."] if more > 0 else faults


def is_remark(heading: str) -> bool:
    return bool(_REMARKS.search(heading.replace("_", " ")))


def _read(
    path: Path, columns: Columns, meaning: Callable[[str], str | None], options: FileOptions
) -> tuple[Sheet, pl.DataFrame]:
    if not path.is_file():
        raise ValuationError(f"there is no file {path}.")
    if path.stat().st_size > limits.SETTINGS_FILE_BYTES:
        raise ValuationError(f"{path.name} is too large for such a table (limit: 20 MiB).")
    with TemporaryDirectory() as scratch:
        search = HeaderSearch(meaning, columns.enough, columns.description)
        try:
            sheets = split_file(path, path.name, Path(scratch), search, options).sheets
        except NoHeader:
            if not columns.likeness:
                raise
            search = HeaderSearch(meaning, 2, columns.description, columns.likeness)
            sheets = split_file(path, path.name, Path(scratch), search, options).sheets
        if len(sheets) > 1 or not sheets[0].blocks:
            raise ValuationError(f"{path.name} must hold one table, with at least one row.")
        cells = pl.concat([read_cells(block) for block in sheets[0].blocks], how="diagonal")
    width = len(sheets[0].header)
    if "cell_count" in cells and (long := cells.filter(pl.col("cell_count") > width)).height:
        raise ValuationError(f"{path.name}, line {long['line'][0]}: more cells than the header.")
    filled = pl.any_horizontal(tidy(cells[f"c{at}"]).is_not_null() for at in range(width))
    return sheets[0], cells.filter(filled)
