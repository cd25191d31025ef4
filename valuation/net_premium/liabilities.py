"""Totals a partition's reserves, while they are in hand, for the table `liabilities`."""

import polars as pl

from valuation.actuarial.modified import METHODS
from valuation.common.money import cents_of, total_of, whole
from valuation.net_premium.reserves import PARTS

_BY = ["currency", "basis", "product", "plan", "issue_year", "method"]
_AMOUNTS = [
    "net_level_premium", *PARTS, "reserve", "ceded_reserve", "net_deferred_premium",
    "bonus_reserve", "unfloored", *METHODS,
]  # fmt: skip
_CEDED = [*PARTS[1:], "net_deferred_premium"]


def liabilities_of(in_cents: pl.DataFrame) -> pl.DataFrame:
    """A method that no cover of a row has is null, and not 0."""
    amounts = in_cents[[*_BY, *_AMOUNTS]].hstack(
        in_cents.select(
            cents_of(pl.col("sum_assured")),
            whole(pl.col(_CEDED) * pl.col("reserve_share")).name.prefix("ceded_"),
        )
    )

    def total(name: str) -> pl.Expr:
        added = total_of(pl.col(name))
        return pl.when(pl.count(name) > 0).then(added) if amounts[name].has_nulls() else added

    return amounts.group_by(_BY).agg(
        *map(total, amounts.columns[len(_BY) :]), covers=pl.len().cast(pl.Int64)
    )
