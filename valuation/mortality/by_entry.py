"""The tables and multiples of a list of entries, for a frame of policies to look up."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

from valuation.common import limits
from valuation.common.frames import looked_up
from valuation.common.vocabulary import SEXES
from valuation.mortality.table import LoadedTable


@dataclass(frozen=True)
class Mortality:
    tables: Sequence[LoadedTable]
    # By entry and policy year; the last repeats.
    multiples: NDArray[np.float64]

    def first_rate(self, entry: pl.Expr, sex: str, age: str) -> pl.Expr:
        """The first year's rate for the life in those columns; null if it is outside the table."""
        ages = limits.ISSUE_AGE + 1
        table = entry.cast(pl.Int32, wrap_numerical=True) * 2 + pl.col(sex).to_physical()
        row = pl.when(pl.col(age).is_between(0, ages - 1)).then(table * ages + pl.col(age))
        return looked_up(self._first_rates, row)

    def has_sex(self, entry: pl.Expr, sex: str) -> pl.Expr:
        return self._by_sex(
            [one in table.by_sex for table in self.tables for one in SEXES], entry, sex
        )

    def unclosed_at(self, entry: pl.Expr, sex: str) -> pl.Expr:
        """The last age, where the table stopped there with a rate below 1."""
        ages = [table.unclosed.get(one) for table in self.tables for one in SEXES]
        return self._by_sex(ages, entry, sex).cast(pl.Int32)

    def _by_sex(self, facts: Sequence[object], entry: pl.Expr, sex: str) -> pl.Expr:
        return pl.lit(pl.Series(facts)).gather(
            entry.cast(pl.UInt32) * 2 + pl.col(sex).to_physical()
        )

    def have_rates_at(self, ages: pl.Series) -> bool:
        """Whether every table has a first rate for each sex, over the whole range of the ages."""
        least, greatest = cast(int, ages.min() or 0), cast(int, ages.max() or 0)
        rates = self._first_rates.to_numpy().reshape(-1, limits.ISSUE_AGE + 1)
        is_within = 0 <= least <= greatest <= limits.ISSUE_AGE
        return is_within and not np.isnan(rates[:, least : greatest + 1]).any()

    @cached_property
    def _first_rates(self) -> pl.Series:
        rates: dict[int, list[float | None]] = {}
        for loaded in {id(loaded): loaded for loaded in self.tables}.values():
            for table in map(loaded.by_sex.get, SEXES):
                usable = table.issue_ages if table else ()
                rates.setdefault(id(loaded), []).extend(
                    table.first_rate(age) if table and age in usable else None
                    for age in range(limits.ISSUE_AGE + 1)
                )
        return pl.Series([q for loaded in self.tables for q in rates[id(loaded)]], dtype=pl.Float64)
