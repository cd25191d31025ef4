"""A small table of labelled amounts, such as a ledger's, whose columns are known by name."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path

import polars as pl

from valuation.common.names import name_key, renamed
from valuation.common.text import listed, sql_name
from valuation.common.vocabulary import currency_code
from valuation.errors import suggestion
from valuation.files import dates, numbers
from valuation.files.small_table import Columns, SmallTable, TableOptions

LARGEST_AMOUNT = 9e13
TOTAL_LABEL = r"(?i)^(?:grand|sub)?[\s-]*(?:totals?|jumlah)[\s:]*$"


class Accounts:
    def __init__(
        self,
        path: Path,
        options: TableOptions,
        columns: Mapping[str, str],
        required: Sequence[str],
        amounts: Sequence[str],
        allows_others: bool = False,
    ) -> None:
        """`columns` gives each name's other headings, with commas between."""
        known = by_heading(columns)
        sought = Columns(lambda heading: known.get(name_key(heading)), listed(list(required)), 1)
        self.table = table = SmallTable(path, sought, options)
        self.at: dict[str, int] = {}
        for at in (at for at in table.usable if at not in table.remarks):
            heading = table.header[at]
            name = table.meaning(heading) or (sql_name(heading) if allows_others else None)
            if name and name not in self.at:
                self.at[name] = at
            elif name or table.text(at).count():
                hint = suggestion(heading, columns)
                problem = "is there twice." if name else f"is not known. {hint}"
                table.faults.append(f"{table.cell(None, at)}: the column '{heading}' {problem}")
        table.faults += [f"{table.title} has no column {n}." for n in required if n not in self.at]
        table.check()
        # In cents, with null for an empty cell.
        self.amounts = self._cents(amounts)
        self._set_totals_aside()

    def text(self, name: str) -> pl.Series:
        if name not in self.at:
            return pl.Series(name, [None] * self.table.cells.height, pl.String)
        return self.table.text(self.at[name]).alias(name)

    def notes(self) -> pl.Series:
        """Each row's remarks."""
        remarks = [self.text("note"), *map(self.table.text, self.table.remarks)]
        joined = pl.concat_str(pl.all(), separator="; ", ignore_nulls=True).replace("", None)
        return pl.DataFrame(remarks).select(note=joined).to_series()

    def places(self) -> pl.Series:
        rows = range(self.table.cells.height)
        return pl.Series("place", [self.table.place(row, 0) for row in rows], pl.String)

    def currencies(self, meanings: Mapping[str, str]) -> pl.Series:
        """An amount that is written with another currency's code is a fault."""
        currency = as_codes(renamed(self.text("currency"), meanings)).alias("currency")
        for name in self.amounts.columns:
            if (signs := numbers.currency_signs(self.text(name))) is not None:
                codes = as_codes(signs)
                differs = (codes != currency) & codes.str.contains("^[A-Z]{3}$")
                self.fault(name, differs, "is not in the row's currency.")
        return currency

    def whole_numbers(self, name: str) -> pl.Series:
        return self._read(name, numbers.whole_numbers(self.text(name)), "a whole number")

    def rates(self, name: str) -> pl.Series:
        read = self.table.rates(self.at[name]) if name in self.at else self.text(name).cast(float)
        return self._read(name, read, "a number")

    def are_on(self, name: str, day: date) -> pl.Series:
        """Whether each cell is that day, in any order of day and month."""
        read = dates.readings(self.text(name), day.year - 50, False, self.table.sheet.serial_shift)
        return read.select(pl.any_horizontal(pl.col(dates.DATE_ORDERS).eq_missing(day))).to_series()

    def require(self, *names: str) -> None:
        for name in names:
            self.fault(name, self.text(name).is_null(), "is empty.")

    def fault(self, name: str, rows: pl.Series, problem: str) -> None:
        text = self.text(name)
        for row in rows.fill_null(False).arg_true():
            place = self.table.cell(row, self.at[name]) if name in self.at else self.places()[row]
            shown = "" if text[row] is None else f" '{text[row]}'"
            self.table.faults.append(f"{place}: {name}{shown} {problem}")

    def check(self) -> None:
        self.table.check()

    def _cents(self, names: Sequence[str]) -> pl.DataFrame:
        """From the digits, as a double would lose the cents of a large amount. A dash is 0."""
        height = self.table.cells.height
        found = {name: pl.Series([None] * height, dtype=pl.Int64) for name in names}
        if given := [name for name in names if name in self.at]:
            cells = self.table.readings([self.at[name] for name in given], dash_is_empty=False)
            cells = self.table.numbers(cells, pl.Series.is_not_null)
            for name in given:
                own = cells.filter(column=self.at[name])
                number = self._read(name, own["number"].set(own["is_percent"], None), "a number")
                self.fault(
                    name,
                    number.abs() > LARGEST_AMOUNT,
                    f"is over the limit of {LARGEST_AMOUNT:,.0f}.",
                )
                digits = own["digits"].set((number.abs() > LARGEST_AMOUNT).fill_null(True), None)
                found[name] = pl.Series([one and _in_cents(one) for one in digits], dtype=pl.Int64)
        return pl.DataFrame(found)

    def _set_totals_aside(self) -> None:
        """A row of totals must be the sum of all the other rows, or of those since the last."""
        table, labels = self.table, [name for name in self.at if name not in self.amounts]
        texts = pl.DataFrame(map(self.text, labels))
        is_total = texts.select(
            pl.any_horizontal(pl.all().str.contains(TOTAL_LABEL)).fill_null(False)
        )
        totals, since = is_total.to_series(), 0
        for row in totals.arg_true():
            stated = {name: one for name, one in self.amounts.row(row, named=True).items() if one}
            parts = self.amounts.filter(~totals), self.amounts[since:row]
            if not any(all(part[n].sum() == one for n, one in stated.items()) for part in parts):
                table.faults.append(
                    f"{table.place(row, 0)}: this is a row of totals, and the other rows do not "
                    "add up to it. Correct them, or remove it."
                )
            since = row + 1
        table.cells, self.amounts = table.cells.filter(~totals), self.amounts.filter(~totals)

    def _read(self, name: str, values: pl.Series, kind: str) -> pl.Series:
        self.fault(name, self.text(name).is_not_null() & values.is_null(), f"is not {kind}.")
        return values.alias(name)


def by_heading(columns: Mapping[str, str]) -> dict[str, str]:
    """Each column's name, by the key of that name and of each of its other headings."""
    return {
        name_key(heading): name
        for name, others in columns.items()
        for heading in filter(None, [name, *others.split(", ")])
    }


def as_codes(currencies: pl.Series) -> pl.Series:
    return currencies.replace({one: currency_code(one) for one in currencies.unique().drop_nulls()})


def _in_cents(digits: str) -> int:
    return int((Decimal(digits) * 100).to_integral_value(ROUND_HALF_UP))
