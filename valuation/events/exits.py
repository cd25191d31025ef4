"""The rules for reading an exit from an extract, which every user of this package shares."""

import polars as pl

from valuation.actuarial.calendar import day_before, whole_months

# The exits by which a holder gives up a cover, and those by which a claim ends it.
GIVEN_UP, BY_CLAIM = ["surrender", "lapse"], ["death", "claimed"]
AT_TERM = ["maturity", "expiry"]


def month_of_eve(day: pl.Expr) -> pl.Expr:
    """The policy month of the day before. A lapse on a monthiversary is in the month that ends."""
    return whole_months(pl.col("issue_date"), day_before(day))
