"""Gives each policy the first entry, of some part of the basis, that it matches."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from valuation.basis.entry import Entry
from valuation.basis.keys import Match
from valuation.common.names import name_key, name_keys
from valuation.common.text import sql_name
from valuation.common.vocabulary import currency_code
from valuation.errors import ValuationError, suggestion
from valuation.policy import codes
from valuation.policy.fields import COLUMNS
from valuation.portfolio.distinct import Distinct
from valuation.portfolio.terms import with_ages_and_terms

# These depend on the entry's own age basis.
_DERIVED = {"issue_age", "issue_age_2", "term", "term_months", "premium_term"}


class Rule(NamedTuple):
    # For errors, as in "Basis entry 'old'".
    place: str
    match: Match
    # None where the policies have their ages already.
    age_basis: str | None = None

    @classmethod
    def of(cls, entry: Entry) -> "Rule":
        return cls(f"Basis entry '{entry.name}'", entry.match, entry.age_basis)


class Matcher:
    """Tests each distinct condition once, however many entries share it."""

    def __init__(self, policies: pl.DataFrame, others: dict[str, pl.Series], label: str) -> None:
        self.policies, self.others, self.label = policies, others, label
        self._masks: dict[str, pl.Series] = {}
        self._distinct: dict[str, Distinct] = {}

    def first_match(self, rules: Sequence[Rule]) -> pl.Series:
        """The position of each policy's rule; null where it meets none."""
        position = pl.repeat(None, self.policies.height, dtype=pl.UInt32, eager=True)
        for number, rule in reversed(list(enumerate(rules))):
            matches = pl.all_horizontal(True, *self.conditions(rule).values())
            chosen = pl.when(matches).then(pl.lit(number, pl.UInt32)).otherwise(pl.first())
            position = position.to_frame().with_columns(chosen.alias("basis"))["basis"]
        return position

    def conditions(self, rule: Rule) -> dict[str, pl.Series]:
        """For each key of the rule's `match`, the policies that meet it."""
        match, issued = rule.match, self.policies["issue_date"]
        met = {}
        for key, values in match.columns.items():
            identity = repr((key, values, rule.age_basis if key in _DERIVED else None))
            if identity not in self._masks:
                self._masks[identity] = self._is_one_of(rule, key, values)
            met[key] = self._masks[identity]
        if match.issued_from:
            met["issued_from"] = issued >= match.issued_from
        if match.issued_to:
            met["issued_to"] = issued <= match.issued_to
        return met

    def _is_one_of(self, rule: Rule, key: str, values: list[Any]) -> pl.Series:
        place = f"{rule.place}, key 'match.{key}'"
        name = sql_name(key)
        column = self._column(rule, name, place)
        if name in codes.CODED:
            values = [_meaning(name, str(value), place) for value in values]
        if column.dtype.is_numeric():
            return column.is_in([_number(value, place) for value in values])
        if column.dtype == pl.Date and not all(type(value) is date for value in values):
            raise ValuationError(f"{place}: give dates with no quotes, such as 2012-01-01.")
        words = [str(v).lower() if isinstance(v, bool) else str(v).strip() for v in values]
        if name == "currency":
            words = [currency_code(word) for word in words]
        words = list(map(name_key, words))
        if isinstance(column.dtype, pl.Enum):
            wanted = name_keys(column.dtype.categories).is_in(words)
            return wanted.gather(column.to_physical()).fill_null("" in words)
        if name not in self._distinct:
            self._distinct[name] = Distinct(column.cast(pl.String))
        distinct = self._distinct[name]
        return distinct.spread(name_keys(distinct.values).is_in(words)).fill_null("" in words)

    def _column(self, rule: Rule, name: str, place: str) -> pl.Series:
        policies = self.policies
        if name in self.others:
            return self.others[name]
        if name not in COLUMNS:
            hint = suggestion(name, [*COLUMNS, *self.others, "issued_from", "issued_to"])
            raise ValuationError(f"{place}: {self.label} has no such column. {hint}")
        if name in _DERIVED and rule.age_basis:
            age_basis = pl.repeat(rule.age_basis, policies.height, eager=True)
            policies = with_ages_and_terms(policies, age_basis)
        column = policies[name]
        return column.cast(pl.Float64) if column.dtype.is_numeric() else column


def _meaning(column: str, word: str, place: str) -> str:
    known = codes.dictionary(column, {})
    if codes.code_key(word) not in known:
        hint = suggestion(word, codes.meanings(column))
        raise ValuationError(f"{place}: '{word}' is not known. {hint}")
    meaning = known[codes.code_key(word)]
    return codes.SAME_STATUS.get(meaning, meaning)


def _number(value: Any, place: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise ValuationError(f"{place}: {value!r} is not a number.") from None
