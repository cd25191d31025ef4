"""A reserve through one policy year: V[t] - sb[t] + premium + interest - cost = V[t+1].

Each term is computed from its own definition, so the identity is a check and not an assumption.
"""

import polars as pl

from valuation.actuarial.commutation import LAST, NEXT, continuous_accumulation, i
from valuation.actuarial.net_level import death

within_table = (LAST.D > 0) | (pl.col("state") == "dead")


def tabular_interest(opening: pl.Expr, premium: pl.Expr) -> pl.Expr:
    """A year's interest on the opening reserve and the premium."""
    on_premium = _accumulated(premium) - premium
    return pl.when(within_table).then(i * opening + on_premium).otherwise(0.0)


def tabular_cost(closing: pl.Expr, premium: pl.Expr) -> pl.Expr:
    """Expected claims less the reserve that they release, at the end of the year."""
    claim = pl.when(within_table).then((1 + i) * LAST.column("claim")).otherwise(1.0)
    # A death also stops continuous premiums for the rest of the year.
    premiums_lost = _accumulated(premium) - (1 + i) * premium * LAST.column("pay") / LAST.g
    # Scheduled benefits bring their own cost, as they may rest on other lives.
    released = LAST.column("q") * (closing - NEXT.column("scheduled"))
    return claim * death - released + LAST.column("cost") + premiums_lost


def _accumulated(premium: pl.Expr) -> pl.Expr:
    continuous = pl.col("continuous_premiums")
    return premium * pl.when(continuous).then(continuous_accumulation()).otherwise(1 + i)
