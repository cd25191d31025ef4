"""Each policy's rates by policy year, from its entry's number, list or table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats
from valuation.basis.declared_rates import rate_of
from valuation.basis.gpv_entry import GPV_RATES
from valuation.basis.keyed_table import Found, KeyedTable, repeating
from valuation.basis.keys import KeyedFile, Rate
from valuation.basis.resolved import Basis
from valuation.common.frames import looked_up


class Rates(NamedTuple):
    """Rows by completed years from 0, whose last repeats; and the row of each policy."""

    by_year: Floats
    row: pl.Series

    def in_year(self, completed: pl.Series) -> pl.Series:
        return in_year(self.by_year, self.row, completed)


def in_year(by_year: Floats, row: pl.Series, completed: pl.Series) -> pl.Series:
    years = completed.fill_null(0).clip(0, by_year.shape[1] - 1)
    return pl.Series(by_year[row.to_numpy(), years.to_numpy()])


@dataclass(frozen=True)
class Setting:
    """One key, as each entry of a section gives it."""

    name: str
    by_entry: Sequence[Rate | None]
    # Each policy's entry; null for one that has no use for the key.
    entry: pl.Expr
    basis: Basis
    # For such a policy, and for a year that a policy does not need.
    neutral: float = 0.0

    def rates(self, policies: pl.DataFrame) -> Rates:
        lists = [tuple(one) if isinstance(one, list) else (self.neutral,) for one in self.by_entry]
        places = {one: n for n, one in enumerate(dict.fromkeys([(self.neutral,), *lists]))}
        row = pl.Series(np.zeros(policies.height, np.uint32)).set_sorted()
        if len(places) > 1:
            of_entry = pl.Series([places[one] for one in lists], dtype=pl.UInt32)
            row = policies.select(looked_up(of_entry, self.entry).fill_null(0)).to_series()
        parts = [np.array([one]) for one in places]
        for _, some, found in self.looked_up(policies):
            row = row.scatter(some["at"], found.row + sum(map(len, parts)))
            parts.append(np.nan_to_num(found.values[:, 1:], nan=self.neutral))
        years = np.arange(max(part.shape[1] for part in parts))
        return Rates(np.concatenate([part.take(years, 1, mode="clip") for part in parts]), row)

    def looked_up(self, policies: pl.DataFrame) -> Iterator[tuple[KeyedTable, pl.DataFrame, Found]]:
        """Each table, the policies that take it with their place `at`, and what it gives them."""
        files = [one.identity if isinstance(one, KeyedFile) else None for one in self.by_entry]
        for identity in dict.fromkeys(filter(None, files)):
            takes_it = pl.lit(pl.Series([one == identity for one in files])).gather(self.entry)
            if (some := policies.with_row_index("at").filter(takes_it)).height:
                table = self.basis.keyed[identity]
                found = table.look_up(some, 1, self.basis.lifetime + 1)
                yield table, some, repeating(found, over_empty=table.empty != "stop")


def gpv_rate(name: str, basis: Basis) -> Setting:
    trait = GPV_RATES[name].for_products
    entry = pl.when(basis.products.trait(trait)).then("gpv") if trait else pl.col("gpv")
    given = [one.rate(name) for one in basis.gpv]
    return Setting(name, given, entry, basis, float(name == "mortality_multiple"))


def fund_rate(name: str, basis: Basis) -> Setting:
    """One of FUND_RATES, or a rider's `from_fund`."""
    given = [rate_of(product, name) for product in basis.products.all]
    return Setting(name, given, pl.col("definition"), basis)


def treaty_rate(name: str, basis: Basis) -> Setting:
    given = [getattr(one, name) for one in basis.treaties]
    return Setting(f"treaty.{name}", given, pl.col("treaty"), basis)


def valuation_incidence(basis: Basis) -> Setting:
    entry = pl.when(basis.products.trait("has_event")).then(pl.col("basis").to_physical())
    return Setting("incidence", [one.incidence for one in basis.entries], entry, basis)


def premium_scale(basis: Basis) -> Setting:
    given = [product.scale for product in basis.products.all]
    return Setting("premium_scale", given, pl.col("definition"), basis, 1.0)


def scales_of(policies: pl.DataFrame, basis: Basis) -> Rates:
    """g[t]: each year's premium over the first's. Row 0 is level."""
    by_year, row = premium_scale(basis).rates(policies)
    return Rates(by_year / by_year[:, :1], row)
