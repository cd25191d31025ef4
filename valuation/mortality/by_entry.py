"""The tables and multiples of a list of entries, for a frame of policies to look up."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from valuation import limits
from valuation.lookup import at_places
from valuation.mortality.table import LoadedTable
from valuation.vocabulary import SEXES


@dataclass(frozen=True)
class Mortality:
    tables: Sequence[LoadedTable]
    # By policy year; the last repeats.
    multiples: Sequence[Sequence[float]]

    def first_rate(self, entry: pl.Expr, sex: str, age: str) -> pl.Expr:
        """The first year's rate for the life in those columns; null if it is outside the table."""
        ages = limits.ISSUE_AGE + 1
        table = entry.cast(pl.Int32, wrap_numerical=True) * 2 + pl.col(sex).to_physical()
        row = pl.when(pl.col(age).is_between(0, ages - 1)).then(table * ages + pl.col(age))
        return at_places(self._first_rates, row)

    @cached_property
    def _first_rates(self) -> pl.Series:
        rates: list[float | None] = []
        for loaded in self.tables:
            for table in map(loaded.by_sex.get, SEXES):
                usable = table.issue_ages if table else ()
                rates += [
                    table.first_rate(age) if table and age in usable else None
                    for age in range(limits.ISSUE_AGE + 1)
                ]
        return pl.Series(rates, dtype=pl.Float64)
