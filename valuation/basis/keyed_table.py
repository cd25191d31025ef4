"""One of the company's own tables, and the values by policy year that it gives each policy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats, Whole
from valuation.common import limits
from valuation.common.alike import alike_rows
from valuation.common.names import name_key, name_keys
from valuation.files import numbers
from valuation.policy.fields import INPUTS, KEY_PREFIX, POLICIES, RECORD

# The keys that run with time, and the end of a band that has none.
TIME_KEYS, NO_END = ("policy_year", "age"), 10_000


_DERIVED = {
    "term": (pl.col("term_months") + 11) // 12,
    "issue_year": pl.col("issue_date").dt.year(),
}
_TERMS, _TO_AGE = ("term", "premium_term"), "to age "
ALWAYS_AT_HAND = {*_DERIVED, *({*INPUTS} & {*RECORD} & {*POLICIES})}


TextKeys = Callable[[pl.Series], pl.Series]


class Condition(NamedTuple):
    """What a key's cell asks for. With nothing given it is *, and matches any value or none."""

    text: str | None = None
    low: float | None = None
    high: float | None = None

    @classmethod
    def to_age(cls, age: int) -> "Condition":
        """For a term or a premium term that runs to that age."""
        return cls(f"{_TO_AGE}{age}")

    def shifted(self, years: int) -> "Condition":
        if self.low is None or self.high is None:
            return self
        return self._replace(low=self.low + years, high=self.high + years)


ANY = Condition()
# A term or premium term for life, which a policy has as none.
FOR_LIFE = Condition("\0")
# The sex P, until the extract has shown what that means.
SEX_P = Condition("P")


class Found(NamedTuple):
    """Rows of values with a column for each policy year from 0, and the row of each policy."""

    values: Floats
    # Which of the table's `cells` gave each value, or is empty where there is none; or else -1.
    cells: Whole
    row: pl.Series


@dataclass(frozen=True)
class KeyedTable:
    title: str
    sha256: str
    # By key, apart from those that run with time: the distinct conditions of its cells.
    conditions: Mapping[str, list[Condition]]
    # By key: where its heading is, for messages.
    headings: Mapping[str, str]
    # A row for each cell of values, in the order in which they count. `rule` stands for its
    # conditions; `value` is null if it is empty; each time key has its `_from` and `_to`.
    cells: pl.DataFrame
    # A row for each rule, with the number of its condition under each key.
    rules: pl.DataFrame
    # What an empty cell means where no later row serves: "zero", "repeat", or "stop" for a
    # reject. With None, a row's last value repeats over it.
    empty: str | None = None
    # Equal for two ways of writing one value.
    text_keys: TextKeys = name_keys

    @property
    def has_sex_p(self) -> bool:
        return any(SEX_P in self.conditions.get(key, ()) for key in ("sex", "sex_2"))

    @property
    def may_end_early(self) -> bool:
        """Whether any of its rules stops short of old age, and not with an open band."""
        oldest = self.cells.drop_nulls("value").group_by("rule").agg(pl.max("age_to"))
        return bool((oldest["age_to"] < limits.OLD_AGE).any())

    def with_p_as(self, sex: str) -> "KeyedTable":
        conditions = {
            key: [
                Condition(sex) if one == SEX_P and key in ("sex", "sex_2") else one for one in all
            ]
            for key, all in self.conditions.items()
        }
        return replace(self, conditions=conditions)

    @property
    def key_names(self) -> list[str]:
        return list(self.headings) or ["policy_year"]

    def as_plain(self) -> dict[str, Any]:
        frames = {name: getattr(self, name).to_dict(as_series=False) for name in ("cells", "rules")}
        saved = (one.name for one in fields(self) if one.name != "text_keys")
        return {name: getattr(self, name) for name in saved} | frames

    @classmethod
    def from_plain(cls, saved: Mapping[str, Any]) -> "KeyedTable":
        conditions = {
            key: [Condition(*one) for one in all] for key, all in saved["conditions"].items()
        }
        # JSON keeps no type for a column with no values.
        kinds = dict.fromkeys(saved["cells"], pl.Int64) | {"value": pl.Float64, "cell": pl.String}
        cells = pl.DataFrame(saved["cells"], kinds)
        rules = pl.DataFrame(saved["rules"], dict.fromkeys(saved["rules"], pl.Int64))
        return cls(**{**saved, "conditions": conditions, "cells": cells, "rules": rules})

    def keys_of(self, policies: pl.DataFrame) -> pl.DataFrame:
        wanted = dict.fromkeys([*self.conditions, "issue_age"])
        return policies.select(
            _DERIVED.get(key, pl.col(key if key in ALWAYS_AT_HAND else KEY_PREFIX + key)).alias(key)
            for key in wanted
        )

    def look_up(self, policies: pl.DataFrame, first_year: int, years: int) -> Found:
        """To a policy year beyond any that is needed. A value that is lacking is NaN."""
        kinds, of_policy = self._kinds(self.keys_of(policies))
        in_years = pl.col("age_from", "age_to") - pl.col("issue_age") + 1
        matched = (
            kinds.with_row_index("kind")
            .explode("rule")
            .join(self.cells.drop("cell").with_row_index("place"), "rule")
            .with_columns(in_years)
            .with_columns(
                start=pl.max_horizontal("policy_year_from", "age_from", first_year),
                end=pl.min_horizontal("policy_year_to", "age_to"),
            )
            .filter(pl.col("start") <= pl.col("end"))
            # The last column stands for all later years.
            .with_columns(pl.col("start", "end").clip(upper_bound=years))
            .select("kind", "place", "value", year=pl.int_ranges("start", pl.col("end") + 1))
            .explode("year")
            # Of the cells that are put in one place the last stays: so the first with a value.
            .sort(pl.col("value").is_null(), "place", descending=True)
        )
        shape = kinds.height, years + 1
        values, cells = np.full(shape, np.nan), np.full(shape, -1)
        places = matched["kind"].to_numpy(), matched["year"].to_numpy()
        values[places], cells[places] = matched["value"].to_numpy(), matched["place"].to_numpy()
        if self.empty in ("zero", "repeat"):
            is_empty = np.isnan(values) & (cells >= 0)
            values[is_empty] = 0 if self.empty == "zero" else _carried_on(values)[is_empty]
        return Found(values, cells, of_policy)

    @cached_property
    def _asked(self) -> dict[str, pl.DataFrame]:
        """By key: its conditions, numbered, with their text as it is compared."""
        kinds = {"text": pl.String, "low": pl.Float64, "high": pl.Float64}
        frames = {
            key: pl.DataFrame(all, kinds, orient="row") for key, all in self.conditions.items()
        }
        return {
            key: rows.with_columns(
                self.text_keys(rows["text"]),
                condition=pl.int_range(pl.len(), dtype=pl.Int64),
                is_an_age=pl.col("text").str.starts_with(_TO_AGE),
            )
            for key, rows in frames.items()
        }

    def _kinds(self, keys: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
        """The distinct sets of rules that the policies match, and each policy's among them."""
        age = (
            pl.col("issue_age").fill_null(0).cast(pl.Int64) if "age" in self.headings else pl.lit(0)
        )
        met = {
            key: _conditions_met(keys, key, asked, self.text_keys)
            for key, asked in self._asked.items()
        }
        by_policy = keys.with_columns(issue_age=age).select(
            "issue_age", *(of_policy.alias(f"{key} kind") for key, (_, of_policy) in met.items())
        )
        first, of_policy = alike_rows(by_policy)
        distinct = matches = by_policy[first].with_row_index("distinct")
        for key, (conditions, _) in met.items():
            matches = matches.join(
                conditions.rename({"kind": f"{key} kind", "condition": f"{key} is"}), f"{key} kind"
            )
        rules = self.rules.rename({key: f"{key} is" for key in met})
        matches = (
            matches.join(rules, [f"{key} is" for key in met])
            if met
            else matches.join(rules, how="cross")
        )
        sets = distinct.join(
            matches.group_by("distinct").agg(pl.col("rule").sort()),
            "distinct",
            "left",
            maintain_order="left",
        )
        kinds, of_distinct = _numbered(sets.select("issue_age", "rule"))
        return kinds, of_distinct[of_policy]


def for_all(by_year: list[float]) -> KeyedTable:
    """A list by policy year as a table with no other key. A single value is for every year."""
    years = [(1 + at, 1 + at) for at in range(len(by_year))] if by_year[1:] else [(0, NO_END)]
    cells = pl.DataFrame(years, ["policy_year_from", "policy_year_to"], orient="row").with_columns(
        value=pl.Series(by_year, dtype=pl.Float64),
        cell=pl.format("entry {}", pl.int_range(1, pl.len() + 1)),
        age_from=-NO_END,
        age_to=NO_END,
        rule=pl.lit(0, pl.Int64),
    )
    return KeyedTable("its list", "", {}, {}, cells, pl.DataFrame({"rule": [0]}))


def _conditions_met(
    keys: pl.DataFrame, key: str, asked: pl.DataFrame, text_keys: TextKeys
) -> tuple[pl.DataFrame, pl.Series]:
    """Each `condition` that each `kind` of value meets, and the kind of each policy's value."""
    values = keys[[key, "issue_age"] if key in _TERMS and asked["is_an_age"].any() else [key]]
    first, of_policy = alike_rows(values)
    read, of_value = _as_asked(values[first], asked, text_keys)
    read, low, high = read.with_row_index("value"), pl.col("low"), pl.col("high")
    pairs = [
        read.join(asked, "text"),
        read.join(asked, left_on="to_age", right_on="text"),
        read.join(asked.filter(low == high), left_on="number", right_on="low"),
        read.join_where(
            asked.filter(low < high), pl.col("number") >= low, pl.col("number") <= high
        ),
        read.join(asked.filter(low.is_null(), pl.col("text").is_null()), how="cross"),
    ]
    met = pl.concat(found.select("value", "condition") for found in pairs).unique()
    by_value = met.group_by("value").agg(pl.col("condition").sort())
    sets = read.join(by_value, "value", "left", maintain_order="left")
    kinds, of_read = _numbered(sets.select("condition"))
    return kinds.with_row_index("kind").explode("condition"), of_read[of_value[of_policy]]


def _as_asked(
    values: pl.DataFrame, asked: pl.DataFrame, text_keys: TextKeys
) -> tuple[pl.DataFrame, pl.Series]:
    """One of each set of values that no condition tells apart, and the set of each value."""
    given = values.to_series()
    text = given.cast(pl.String)
    number = given.cast(pl.Float64) if given.dtype.is_numeric() else numbers.rates(text)
    to_age = text.clear(len(text))
    if values.width > 1:
        to_age = name_key(_TO_AGE) + (given + values["issue_age"]).cast(pl.String)
    if asked["text"].count():
        text = text_keys(text.fill_null(FOR_LIFE.text))
    read = pl.DataFrame({"text": text, "to_age": to_age})
    read = read.select(pl.when(pl.all().is_in(asked["text"].drop_nulls().implode())).then(pl.all()))
    ends = pl.concat([asked["low"], asked["high"]]).drop_nulls().unique().sort()
    between = ends.search_sorted(number, "left") + ends.search_sorted(number, "right")
    first, of_value = alike_rows(read.with_columns(between=between, known=number.is_not_null()))
    return read.with_columns(number=number)[first], of_value


def _numbered(rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.Series]:
    """The distinct rows, of any types, and each row's place among them."""
    distinct = rows.unique(maintain_order=True)
    numbered = distinct.with_row_index("number")
    return distinct, rows.join(
        numbered, rows.columns, "left", nulls_equal=True, maintain_order="left"
    )["number"]


def _carried_on(values: Floats) -> Floats:
    """Each year's value, or else the last one before it."""
    years = np.where(np.isnan(values), 0, np.arange(values.shape[1]))
    return np.take_along_axis(values, np.maximum.accumulate(years, axis=1), axis=1)


def last_years(found: Found) -> Whole:
    """The last year that has a value in each row; or -1."""
    last: Whole = np.where(np.isnan(found.values), -1, np.arange(found.values.shape[1])).max(axis=1)
    return last


def repeating(found: Found, from_year: Whole | int = 0, over_empty: bool = True) -> Found:
    """Each row's last value goes on for ever, if it is that of `from_year` or later."""
    years, last = np.arange(found.values.shape[1]), last_years(found)
    repeats = last >= from_year
    if not over_empty:
        repeats &= ~((found.cells >= 0) & (years > last[:, None])).any(axis=1)
    source = np.where(repeats[:, None], np.minimum(years, last[:, None]), years)
    rows = np.arange(len(source))[:, None]
    return Found(found.values[rows, source], found.cells[rows, source], found.row)
