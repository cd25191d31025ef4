"""A small file of labelled amounts, such as a ledger's. Each fault names its cell."""

import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from pathlib import Path

import polars as pl

from valuation.common.money import cents
from valuation.common.text import listed, sql_name
from valuation.common.vocabulary import currency_code
from valuation.errors import ValuationError, suggestion
from valuation.files import dates, numbers
from valuation.files.cells import is_number_cell, tidy
from valuation.files.source import FileOptions, HeaderSearch, header_key
from valuation.files.whole import read_whole

NOTE_HEADINGS = "notes, remark, remarks, comment, comments, catatan, keterangan"
# A double holds every cent up to here.
_LARGEST = 9e13
_TOTAL = re.compile(r"(?i)(grand|sub)?[\s-]*(totals?|jumlah)")


class Accounts:
    def __init__(
        self,
        path: Path,
        options: FileOptions,
        decimal_mark: str | None,
        columns: Mapping[str, str],
        required: Sequence[str],
        allows_others: bool = False,
    ) -> None:
        """`columns` gives each name's other headings, with commas between."""
        known = {
            header_key(heading): name
            for name, others in columns.items()
            for heading in filter(None, [name, *others.split(", ")])
        }
        search = HeaderSearch(lambda one: known.get(header_key(one)), 1, listed(list(required)))
        self.whole, self._mark = read_whole(path, search, options), decimal_mark
        self.at: dict[str, int] = {}
        self.faults: list[str] = []
        for at, heading in enumerate(self.whole.header):
            name = known.get(header_key(heading)) or (sql_name(heading) if allows_others else None)
            if name and name not in self.at:
                self.at[name] = at
            elif name or self.whole.text(at).count():
                problem = (
                    "is there twice." if name else f"is not known. {suggestion(heading, columns)}"
                )
                self.faults.append(f"{self.whole.cell(None, at)}: the column '{heading}' {problem}")
        self.faults += [f"{self.title} has no column {n}." for n in required if n not in self.at]
        self.check()

    @property
    def title(self) -> str:
        return self.whole.title

    def text(self, name: str) -> pl.Series:
        if name not in self.at:
            return pl.Series(name, [None] * self.whole.cells.height, pl.String)
        return self.whole.text(self.at[name]).alias(name)

    def labels(self, name: str) -> pl.Series:
        """A row of totals would be counted twice, so it is a fault."""
        text = self.text(name)
        is_total = pl.Series(
            [bool(one and _TOTAL.fullmatch(one)) for one in text], dtype=pl.Boolean
        )
        self.fault(name, is_total, "looks like a total, which would be counted twice. Remove it.")
        return text

    def currencies(self, renamed: Mapping[str, str]) -> pl.Series:
        codes = [one and currency_code(renamed.get(one, one)) for one in self.text("currency")]
        return pl.Series("currency", codes, pl.String)

    def whole_numbers(self, name: str) -> pl.Series:
        return self._read(name, numbers.whole_numbers(self.text(name)), "a whole number")

    def rates(self, name: str) -> pl.Series:
        return self._read(name, numbers.rates(self.text(name)), "a number")

    def are_on(self, name: str, day: date) -> pl.Series:
        """Whether each cell is that day, in any order of day and month."""
        read = dates.readings(self.text(name), None, False, self.whole.sheet.serial_shift)
        return read.select(pl.any_horizontal(pl.col(dates.DATE_ORDERS).eq_missing(day))).to_series()

    def cents(self, names: Collection[str], currency: pl.Series | None = None) -> pl.DataFrame:
        """Under the one decimal mark that reads them all. An empty cell is null."""
        by_mark = {name: self._amounts(name) for name in names}

        def unread(mark: str) -> int:
            return sum(one[mark].null_count() for one in by_mark.values())

        best, *other = sorted([self._mark] if self._mark else numbers.DECIMAL_MARKS, key=unread)
        for name, read in by_mark.items():
            self._read(name, read[best], "a number")
            self.fault(name, read[best].abs() > _LARGEST, f"is over the limit of {_LARGEST:,.0f}.")
            for mark in (mark for mark in other if unread(mark) == unread(best)):
                doubt = "has no clear decimal mark. Set decimal_mark under [input]."
                self.fault(name, read[mark] != read[best], doubt)
            signs = numbers.currency_signs(self.text(name))
            if signs is not None and currency is not None:
                codes = pl.Series([one and currency_code(one) for one in signs], dtype=pl.String)
                differs = (codes != currency) & codes.str.contains("^[A-Z]{3}$")
                self.fault(name, differs, "is not in the row's currency.")
        amounts = pl.DataFrame({name: read[best] for name, read in by_mark.items()})
        return amounts.select(cents(pl.all().clip(-_LARGEST, _LARGEST)))

    def require(self, *names: str) -> None:
        for name in names:
            self.fault(name, self.text(name).is_null(), "is empty.")

    def fault(self, name: str, rows: pl.Series, problem: str) -> None:
        text = self.text(name)
        for row in rows.fill_null(False).arg_true():
            place = self.whole.cell(row, self.at[name]) if name in self.at else self.place(row)
            shown = "" if text[row] is None else f" '{text[row]}'"
            self.faults.append(f"{place}: {name}{shown} {problem}")

    def place(self, row: int) -> str:
        return self.whole.place(row, 0)

    def check(self) -> None:
        if self.faults:
            raise ValuationError("\n".join(self.faults[:50]))

    def _amounts(self, name: str) -> dict[str, pl.Series]:
        if name not in self.at:
            return numbers.amounts(self.text(name))
        cells, column = self.whole.cells, f"c{self.at[name]}"
        # In accounts, a dash is 0.
        return numbers.amounts(tidy(cells[column], [""]), is_number_cell(cells, column))

    def _read(self, name: str, values: pl.Series, kind: str) -> pl.Series:
        self.fault(name, self.text(name).is_not_null() & values.is_null(), f"is not {kind}.")
        return values.alias(name)
