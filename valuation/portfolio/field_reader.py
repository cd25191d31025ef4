"""Turns a block's cells into typed columns, noting what can't be read and what the cells show."""

import re
from collections.abc import Callable
from functools import cache

import polars as pl

from valuation.basis.input_settings import InputSettings
from valuation.common.names import name_key, renamed
from valuation.common.vocabulary import currency_code
from valuation.files import dates, numbers
from valuation.files.cells import (
    BLANKS,
    NOT_AVAILABLE,
    as_text,
    is_empty,
    is_number_cell,
    shows_percent,
    tidy,
)
from valuation.files.source import UTC_NAMES
from valuation.policy import codes
from valuation.policy.fields import EVENT_DATES
from valuation.portfolio.columns import Layout, typed_name
from valuation.portfolio.conventions import Conventions, Evidence
from valuation.portfolio.distinct import Distinct, all_as

# Excel shows a long number so, and saves only the digits shown.
SHORTENED = r"^[0-9][.,](?:[0-9]{2}E\+[0-9]+|[0-9]{3,5}E\+(?:1[1-9]|[2-9][0-9]))$"
# NA may be a real value in these, and a status that is not available must not pass for active.
_OWN_WORDS = ("policy_id", "coverage", "plan", "product", "currency", "status")
_KINDS = {column: pl.Enum(codes.meanings(column)) for column in codes.CODED}
_NO_LABELS = pl.Enum([])
# A column as read under the file's conventions, which are known only once all are read.
Reading = Callable[[Conventions], pl.Series]


def _without_zeros(cells: pl.Series) -> pl.Series:
    is_zero = tidy(cells).str.contains(rf"^{numbers.SIGNS}?\s*0+(?:[.,]0*)?\s*%?$")
    return pl.select(pl.when(~is_zero.fill_null(False)).then(cells).alias(cells.name)).to_series()


class FieldReader:
    def __init__(self, cells: pl.DataFrame, layout: Layout, settings: InputSettings) -> None:
        self.layout, self.settings = layout, settings
        self.cells = cells.with_columns(
            _without_zeros(cells[f"c{at}"]) for at in self._positions_of(settings.zero_is_empty)
        )
        self.positions = layout.known | {typed_name(n, k): at for n, k, at in layout.typed}
        for at, (column, value) in enumerate(layout.fixed.items(), start=len(layout.header)):
            self.cells = self.cells.with_columns(pl.lit(value).alias(f"c{at}"))
            self.positions[column] = at
        self.evidence = Evidence()
        self._nulls: Callable[[object], pl.Series] = cache(
            lambda dtype: pl.Series(dtype=dtype).clear(cells.height)
        )
        self._never = self._nulls(pl.String).is_not_null()
        # By column: the rows whose cell is not empty, and the currency signs on amounts.
        self.given: dict[str, pl.Series] = {}
        self.signs: dict[str, pl.Series] = {}
        # The columns that were not read as integers, and so may hold Excel's 1.23457E+11.
        self.as_written = ["policy_id"]

    def _positions_of(self, names: list[str]) -> set[int]:
        return {at for at in map(self.layout.position_of, names) if at is not None}

    def _per_cent(self, column: str, read: Reading) -> Reading:
        """For a column under `percent`. A cell that shows a percentage is one already."""
        if self.positions.get(column) not in self._positions_of(self.settings.percent):
            return read
        shown = shows_percent(self.cells, self.raw(column).name)
        return lambda conventions: read(conventions).zip_with(shown, read(conventions) / 100)

    def raw(self, column: str) -> pl.Series:
        if column not in self.positions:
            return self._nulls(pl.String)
        return self.cells[f"c{self.positions[column]}"]

    def keep_only(self, column: str, rows: pl.Series) -> None:
        """From here on, the other rows' cells of that column are empty."""
        kept = pl.when(rows).then(self.raw(column).name)
        self.cells = self.cells.with_columns(kept)

    def blanks(self, column: str) -> tuple[str, ...]:
        return (*BLANKS, *self.settings.empty, *(() if column in _OWN_WORDS else NOT_AVAILABLE))

    def text(self, column: str) -> pl.Series:
        if is_empty(self.raw(column)):
            return self._empty(column, pl.String)({})
        text = tidy(self.raw(column), self.blanks(column))
        self.given[column] = text.is_not_null()
        return text

    def label(self, column: str) -> pl.Series:
        """Free text of few distinct values, renamed by [input.values]."""
        if is_empty(self.raw(column)):
            return self._empty(column, _NO_LABELS)({})
        distinct, words = self._distinct(column)
        words = renamed(words, self.settings.values.get(column, {}))
        if column == "currency":
            words = pl.Series([word and currency_code(word) for word in words], dtype=pl.String)
        return distinct.spread(words.cast(pl.Enum(words.drop_nulls().unique().sort())))

    def code(self, column: str) -> Reading:
        kinds, raw = _KINDS[column], self.raw(column)
        if is_empty(raw):
            return self._empty(column, kinds)
        if raw.dtype in (pl.String, kinds) and not self.settings.values and not self.settings.empty:
            exact = all_as(raw, kinds)
            if exact is not None:
                return self._as_it_is(column, exact)
        distinct, words = self._distinct(column)
        known = codes.dictionary(column, self.settings.values)
        keys = pl.Series([word and codes.code_key(word) for word in words], dtype=pl.String)
        is_sex = column.startswith("sex") and "p" not in known
        for key, rules_out in (("p", None), ("l", "P/W"), ("w", "L/P")) if is_sex else ():
            if key in keys and (example := self._example(distinct.spread(keys == key), column)):
                self.evidence.seen.setdefault(("sex", key), example)
                if rules_out:
                    self.evidence.against.setdefault(rules_out, example)

        def read(conventions: Conventions) -> pl.Series:
            p = {"p": "M" if conventions.get("sex_codes") == "P/W" else "F"} if is_sex else {}
            return distinct.spread(pl.Series([(known | p).get(k) for k in keys], dtype=kinds))

        return read

    def whole_number(self, column: str, unit: str = numbers.YEARS) -> Reading:
        if is_empty(self.raw(column)):
            return self._empty(column, pl.Int32)
        if (plain := self._plain(column, pl.Int32)) is not None:
            return self._as_it_is(column, plain)
        distinct, words = self._distinct(column)
        read = distinct.spread(numbers.whole_numbers(words, unit))
        return lambda _: read

    def period(self, column: str) -> dict[str, pl.Series]:
        """Years; or, in their place, an age to run to or a word for life."""
        if (years := self._plain(column, pl.Int32)) is not None:
            self.given[column] = years.is_not_null()
            to_age = years.clear(years.len())
            for_life = to_age.is_not_null()
        else:
            distinct, words = self._distinct(column)
            ages = words.str.extract(codes.TO_AGE).cast(pl.Int32, strict=False)
            life = pl.Series([name_key(w or "") in codes.FOR_LIFE for w in words], dtype=pl.Boolean)
            years, to_age = distinct.spread(numbers.whole_numbers(words)), distinct.spread(ages)
            for_life = distinct.spread(life).fill_null(False)
        return {column: years, f"{column}_to_age": to_age, f"{column}_for_life": for_life}

    def rate(self, column: str) -> Reading:
        return self._per_cent(column, self._rate(column))

    def _rate(self, column: str) -> Reading:
        raw = self.raw(column)
        if raw.dtype.is_numeric() or is_empty(raw):
            return self._typed_number(column)
        distinct, words = self._distinct(column)
        rates = numbers.rates(words)
        if is_number_cell(self.cells, raw.name) is None:
            for mark in numbers.DECIMAL_MARKS:
                if (words.str.contains(mark, literal=True) & rates.is_not_null()).any():
                    self.evidence.seen.setdefault(("mark in rates", mark), column)
        return lambda _: distinct.spread(rates)

    def amount(self, column: str) -> Reading:
        raw = self.raw(column)
        if raw.dtype.is_numeric() or is_empty(raw):
            return self._typed_number(column)
        if (whole := self._plain(column, pl.Int64)) is not None:
            return self._as_it_is(column, whole.cast(pl.Float64))
        is_number = is_number_cell(self.cells, raw.name)
        is_text = raw.dtype == pl.String and is_number is None and not self.settings.empty
        if is_text and numbers.is_plain(text := raw):
            self.given[column], by_mark = raw.is_not_null(), numbers.plain_amounts(raw)
        else:
            text = self.text(column)
            self.as_written.append(column)
            if (signs := numbers.currency_signs(text)) is not None:
                self.signs[column] = signs
            by_mark = numbers.amounts(text, is_number)
        self.evidence.weigh(by_mark, lambda rows: self._example(rows, column))
        if (ambiguous := (by_mark["."] != by_mark[","]).fill_null(False)).any():
            for mark in numbers.DECIMAL_MARKS:
                marked = ambiguous & text.str.contains(f"[0-9][{mark}][0-9]")
                self.note("mark in amounts", mark, marked, column)
                # Other amounts may show that the column really has three decimals, or more.
                if not (~ambiguous & text.str.contains(f"[{mark}][0-9]{{3,}}$")).any():
                    self.note("three decimals", mark, marked, column)
        return lambda conventions: by_mark[conventions.get("decimal_mark", ".")]

    def number(self, column: str) -> Reading:
        """An amount, or a percentage."""
        return self._per_cent(column, self._number(column))

    def _number(self, column: str) -> Reading:
        raw, as_amount = self.raw(column), self.amount(column)
        if raw.dtype != pl.String or not raw.str.contains("%", literal=True).any():
            return as_amount
        text = self.text(column)
        rates, is_rate = numbers.rates(text), text.str.ends_with("%").fill_null(False)
        return lambda conventions: rates.zip_with(is_rate, as_amount(conventions))

    def date(self, column: str) -> Reading:
        if column in EVENT_DATES and not is_empty(self.raw(column)):
            self.keep_only(column, ~dates.are_placeholders(as_text(self.raw(column))))
        raw = self.raw(column)
        if is_empty(raw):
            return self._empty(column, pl.Date)
        if raw.dtype in (pl.Date, pl.Datetime):
            in_utc = getattr(raw.dtype, "time_zone", None) in UTC_NAMES
            days = self._local_days(raw, column, lambda rows: rows) if in_utc else raw.dt.date()
            usual = dates.plausible(days)
            self.given[column] = days.is_not_null()
            if usual.null_count() > days.null_count():
                self.given[column] &= days.dt.year() != 9999
            return lambda _: usual
        if raw.dtype == pl.String and not self.settings.empty:
            iso = dates.iso_dates(raw)
            if iso is not None:
                return self._as_it_is(column, iso)
        distinct, words = self._distinct(column, dates.NO_DATE)
        century = self.settings.two_digit_years_from
        century = century.get(column) if isinstance(century, dict) else century
        instants = dates.utc_instants(words)
        if not is_empty(instants):
            days = self._local_days(instants, column, distinct.spread).cast(pl.String)
            words = days.zip_with(days.is_not_null(), words)
        year_first = self.settings.date_order == "ymd"
        read = dates.readings(words, century, year_first, self.layout.serial_shift)
        by_order = {order: read[order] for order in dates.DATE_ORDERS}
        self.evidence.weigh(by_order, lambda words: self._example(distinct.spread(words), column))
        valid = read.select(pl.any_horizontal(pl.col(dates.DATE_ORDERS).is_not_null())).to_series()
        facts = {
            "short year": read["short_year"] & (century is None),
            "five digits": words.str.contains(r"^[0-9]{5}(?:[.,][0-9]+)?$"),
            "six digits": words.str.contains(r"^[0-9]{6}$"),
        }
        for fact, mask in facts.items():
            if (mask & valid).any():
                self.note(fact, column, distinct.spread(mask & valid), column)
        return lambda conventions: distinct.spread(by_order[conventions.get("date_order", "dmy")])

    def note(self, fact: str, kind: str, rows: pl.Series, column: str) -> None:
        if example := self._example(rows, column):
            self.evidence.seen.setdefault((fact, kind), example)

    def _local_days(
        self, instants: pl.Series, column: str, spread: Callable[[pl.Series], pl.Series]
    ) -> pl.Series:
        """Midnight in Jakarta is the day before in UTC, so only the user's zone gives the date."""
        real = instants.dt.year() < 9999
        if zone := self.settings.time_zone:
            local = instants.dt.convert_time_zone(zone).dt.date()
            return local.zip_with(real.fill_null(False), instants.dt.date())
        off_midnight = real & (instants.dt.truncate("1d") != instants)
        self.note("utc instant", column, spread(off_midnight), column)
        return instants.dt.date()

    def _plain(self, column: str, dtype: type[pl.DataType]) -> pl.Series | None:
        """The column as integers, if that is all that it holds."""
        raw = self.raw(column)
        if any(re.fullmatch(r"-?[0-9]+", blank) for blank in self.settings.empty):
            return None
        if raw.dtype != pl.String and not raw.dtype.is_integer():
            return None
        return all_as(raw, dtype)

    def _typed_number(self, column: str) -> Reading:
        raw = self.raw(column)
        if is_empty(raw):
            return self._empty(column, pl.Float64)
        self.given[column] = raw.is_not_null()
        # Through text, a 32-bit 0.3 stays 0.3.
        exact = raw.cast(pl.String) if raw.dtype == pl.Float32 else raw
        return lambda _: numbers.finite(exact.cast(pl.Float64))

    def _empty(self, column: str, dtype: pl.DataType | type[pl.DataType]) -> Reading:
        self.given[column] = self._never
        return lambda _: self._nulls(dtype)

    def _as_it_is(self, column: str, read: pl.Series) -> Reading:
        self.given[column] = read.is_not_null()
        return lambda _: read

    def _distinct(self, column: str, blanks: tuple[str, ...] = ()) -> tuple[Distinct, pl.Series]:
        raw = self.raw(column)
        distinct = Distinct(raw if raw.dtype.is_integer() else as_text(raw))
        words = tidy(distinct.values, self.blanks(column) + blanks)
        if blanks:
            words = words.set(words.str.starts_with("9999-12-31").fill_null(False), None)
        if words.has_nulls():
            self.given[column] = distinct.spread(words).is_not_null()
        else:
            self.given[column] = distinct.text.is_not_null()
        return distinct, words

    def _example(self, rows: pl.Series, column: str) -> str | None:
        if not rows.any():
            return None
        row = rows.arg_true()[0]
        return f"'{self.raw(column)[row]}' on line {self.cells['line'][row]}"
