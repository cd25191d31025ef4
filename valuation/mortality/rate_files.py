"""Files of qx or lx by age, in any form that a portfolio may take."""

import re
from pathlib import Path

import polars as pl

from valuation.common.names import name_key
from valuation.common.text import listed
from valuation.common.vocabulary import SEXES, sex_of_p
from valuation.errors import ValuationError
from valuation.files import numbers
from valuation.files.small_table import Columns, SmallTable, TableOptions
from valuation.files.units import without_unit
from valuation.mortality import rate_columns
from valuation.mortality.table import MortalityTable, Tables, check_ages, rates_from_survivors

_SOUGHT = Columns(rate_columns.column_of, "age, with qx or lx (or qx_male, qx_female and so on)")
_KEYS = ("age", "issue_age", "sex", "duration")
# Every table that people are valued on reaches this rate at some age.
_LOWEST_PEAK = 0.002


def read_rate_file(path: Path, options: TableOptions) -> Tables:
    """The tables by sex."""
    return _RateFile(SmallTable(path, _SOUGHT, options)).tables()


class _RateFile:
    """Rows are picked by a mask."""

    def __init__(self, table: SmallTable) -> None:
        self.table, self.file = table, table.file
        self.at: dict[str, int] = {}
        for at in table.usable:
            heading = table.header[at]
            is_years_lived = rate_columns.is_years_lived(heading, table.header)
            name = None if is_years_lived else table.meaning(heading)
            if name and self.at.setdefault(name, at) != at:
                raise ValuationError(f"{self.file} has two columns for {name}: keep one of them.")
        is_select = "duration" in self.at or "select_1" in self.at
        if "age" not in self.at and not ("issue_age" in self.at and is_select):
            raise ValuationError(f"{self.file} has no column for age.")
        filled = pl.any_horizontal(table.text(at).is_not_null() for at in self.at.values())
        table.cells = table.cells.filter(filled)

    def tables(self) -> Tables:
        self._check_one_table()
        tables, used = {}, {at for name, at in self.at.items() if not name.startswith("qx")}
        for sex, rows in self._rows_by_sex().items():
            choices = [f"qx_{sex}", f"lx_{sex}", "qx_", "lx_"]
            if name := next((name for name in choices if name in self.at), None):
                tables[sex] = self._table(rows, name)
                used.add(self.at[name])
                self._check_ages_are_attained(tables[sex])
        if not tables:
            raise ValuationError(f"{self.file} has no column of qx or lx.")
        if tables.get("M") != tables.get("F") and "sex" not in self.at and "select_1" in self.at:
            raise ValuationError(f"{self.file} does not say which sex its select columns are for.")
        self._check_no_rates_in([at for at in self.table.usable if at not in used])
        return tables

    def _check_one_table(self) -> None:
        """Names a column, such as smoker, that tells apart several tables in one file."""
        table = self.table
        text = pl.DataFrame(map(table.text, table.usable))
        keys = [f"c{self.at[name]}" for name in _KEYS if name in self.at]
        for at in table.others:
            heading = table.header[at]
            values = table.text(at).drop_nulls().unique(maintain_order=True)
            splits = text.n_unique([*keys, f"c{at}"]) >= 1.5 * text.n_unique(keys)
            if splits and 1 < len(values) <= text.height / 2:
                key = heading if heading.isidentifier() and heading.isascii() else f'"{heading}"'
                raise ValuationError(
                    f"{self.file} has a table for each value of its column '{heading}': "
                    f"{listed(values.to_list())}. Pick one, as in "
                    f'table = {{ file = "{self.file}", where = {{ {key} = "{values[0]}" }} }}.'
                )

    def _check_ages_are_attained(self, table: MortalityTable) -> None:
        """A plain `age` is the attained age, unless the file could as well be by age at issue."""
        if not {"duration", "age"} <= self.at.keys() or "issue_age" in self.at:
            return
        if "attained" in name_key(self.table.header[self.at["age"]]):
            return
        ages, years = self._whole_numbers("age"), self._whole_numbers("duration")
        # By attained age, the youngest age needs only its first duration.
        is_rectangle = 1 < years.n_unique() == years.filter(ages == ages.min()).n_unique()
        if is_rectangle and not _fits_only_attained_ages(table, years.n_unique() - 1):
            raise ValuationError(
                f"{self.file}: its ages could be attained ages or ages at issue, as even the "
                "youngest has every duration. Head the column attained_age or issue_age."
            )

    def _check_no_rates_in(self, columns: list[int]) -> None:
        """They could be the other sex's, select rates, or the ones that are meant."""
        for at in columns:
            heading, rates = self.table.header[at], self.table.rates(at).drop_nulls()
            is_rates = rates.is_between(0, 1).all() and rates.is_between(0, 1, "none").any()
            if is_rates and not rate_columns.is_derived(without_unit(heading)):
                raise ValuationError(
                    f"{self.file} has a column of rates, '{heading}', that is not read. Head it "
                    "qx_male, qx_female or select_1, select_2 and so on; or leave it aside with "
                    f'table = {{ file = "{self.file}", unread = ["{heading}"] }}.'
                )

    def _rows_by_sex(self) -> dict[str, pl.Series]:
        if "sex" not in self.at:
            return dict.fromkeys(SEXES, pl.repeat(True, self.table.cells.height, eager=True))
        text, words = self.table.text(self.at["sex"]).fill_null(""), rate_columns.SEX_WORDS
        meant = {
            word: next((sex for sex in SEXES if re.fullmatch(words[sex], name_key(word))), None)
            for word in text.unique(maintain_order=True)
        }
        p = sex_of_p(sex for word, sex in meant.items() if name_key(word) != "p")
        sexes = pl.Series([p if name_key(w) == "p" else meant[w] for w in text], dtype=pl.String)
        for row in sexes.is_null().arg_true():
            place = self.table.place(row, self.at["sex"])
            raise ValuationError(f"{place}: '{text[row]}' is no sex that is clear. Write M or F.")
        return {sex: sexes == sex for sex in SEXES if sex in sexes}

    def _table(self, rows: pl.Series, name: str) -> MortalityTable:
        if "duration" in self.at:
            if name.startswith("lx"):
                raise ValuationError(f"{self.file} has durations, so it must give qx and not lx.")
            durations = self._whole_numbers("duration")
            found = durations.filter(rows).unique().sort().to_list()
            if found[0] not in (0, 1) or found != list(range(found[0], found[0] + len(found))):
                raise ValuationError(
                    f"{self.file}: durations must run from 0 or 1, with none left out."
                )
            *attained, ultimate = (
                self._rates(rows & (durations == year), name, t) for t, year in enumerate(found)
            )
            by_year = [{age - t: q for age, q in year.items()} for t, year in enumerate(attained)]
        else:
            years = sorted(int(one[7:]) for one in self.at if one.startswith("select_"))
            if years != list(range(1, len(years) + 1)):
                raise ValuationError(
                    f"{self.file}: select columns must run from select_1, with no gap."
                )
            ultimate = self._rates(rows, name, len(years))
            by_year = [self._rates(rows, f"select_{t}", 0) for t in years]
        select = {}
        for age in by_year[0] if by_year else ():
            given = [year.get(age) for year in by_year]
            select[age] = tuple(rate for rate in given if rate is not None)
            if None in given[: len(select[age])]:
                raise ValuationError(
                    f"{self.file} has a gap in the select rates of issue age {age}."
                )
        return MortalityTable(ultimate, select)

    def _whole_numbers(self, name: str) -> pl.Series:
        text = self.table.text(self.at[name])
        read = numbers.whole_numbers(text.str.strip_suffix("+"))
        for row in read.is_null().arg_true():
            place = self.table.place(row, self.at[name])
            raise ValuationError(f"{place}: '{text[row] or ''}' is no {name.rpartition('_')[2]}.")
        if read.is_empty():
            raise ValuationError(f"{self.file} has no rates.")
        return read

    def _rates(self, rows: pl.Series, name: str, years_on: int) -> dict[int, float]:
        """By attained age, which is `years_on` from an issue age."""
        table, at = self.table, self.at[name]
        if "age" in self.at:
            ages = self._whole_numbers("age").filter(rows)
        else:
            ages = self._whole_numbers("issue_age").filter(rows) + years_on
        check_ages(sorted(ages), self.file)
        text, source = table.text(at), f"{self.file}, column {table.header[at]}"
        if not text.filter(rows).count():
            raise ValuationError(f"{source} has no rates.")
        readings = [table.rates(at)]
        if name.startswith("lx"):
            mark, digits = table.options.decimal_mark, table.readings([at])
            marks = [mark] if mark else numbers.DECIMAL_MARKS
            readings = [digits[mark].cast(pl.Float64, strict=False) for mark in marks]
        unread = [(rows & read.is_null() & text.is_not_null()).arg_true() for read in readings]
        for row in min(unread, key=len):
            raise ValuationError(f"{table.place(row, at)}: '{text[row]}' is no number.")
        by_age = [
            dict(
                pl.DataFrame({"age": ages, "x": read.filter(rows)}).drop_nulls().sort("age").rows()
            )
            for read, failed in zip(readings, unread, strict=True)
            if failed.is_empty()
        ]
        if name.startswith("lx"):
            return _from_survivors(by_age, source)
        if table.unit_of(table.header[at]) > 1 and 0 < max(readings[0].drop_nulls()) < _LOWEST_PEAK:
            raise ValuationError(
                f"{source}: no rate comes to {_LOWEST_PEAK}, so they may have been divided twice. "
                "To read them as they are written, set per = 1 in the table's braces."
            )
        return by_age[0]


def _from_survivors(readings: list[dict[int, float]], source: str) -> dict[int, float]:
    """The one set of rates that a column of lx can mean, whichever decimal mark it uses."""
    tables, faults = [], []
    for lx in readings:
        try:
            tables.append(rates_from_survivors(lx, source))
        except ValuationError as fault:
            faults.append(fault)
    if not tables:
        raise faults[0]
    if any(abs(rate - tables[-1].get(age, 2)) > 1e-12 for age, rate in tables[0].items()):
        raise ValuationError(
            f"{source} does not show which mark is its decimal mark. "
            'Say so in the basis: table = { file = "...", decimal_mark = "," }.'
        )
    return tables[0]


def _fits_only_attained_ages(table: MortalityTable, select_years: int) -> bool:
    """Those who have just been selected die less than others of their age.

    Read by age at issue, the ultimate rate for an age would stand `select_years` rows earlier.
    """

    def share_above_ultimate(rows_earlier: int) -> float:
        pairs = [
            (rates[0], table.ultimate[age - rows_earlier])
            for age, rates in table.select.items()
            if age - rows_earlier in table.ultimate
        ]
        return sum(first > ultimate for first, ultimate in pairs) / max(len(pairs), 1)

    return share_above_ultimate(0) == 0 and share_above_ultimate(select_years) > 0.25
