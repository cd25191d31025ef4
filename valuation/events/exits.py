"""The rules for reading an exit from an extract, which every user of this package shares."""

from datetime import date

import polars as pl

from valuation.actuarial.calendar import day_before, whole_months

# The exits by which a holder gives up a cover, and those by which a claim ends it.
GIVEN_UP, BY_CLAIM = ["surrender", "lapse"], ["death", "claimed"]
BY_HOLDER = [*GIVEN_UP, "cancelled"]
AT_TERM = ["maturity", "expiry"]


def month_of_eve(day: pl.Expr) -> pl.Expr:
    """The policy month of the day before. A lapse on a monthiversary is in the month that ends."""
    return whole_months(pl.col("issue_date"), day_before(day))


def renewal_date(issued_now: pl.Expr, opening: date | pl.Expr, closing: date) -> pl.Expr:
    """For a record of the opening run: its cover's issue date now, if that has moved past the run.

    A renewal or a rewritten loan keeps its number, and is two covers. The old one ends that day.
    """
    has_moved = (pl.col("issue_date") <= opening) & (issued_now > opening)
    return pl.when(has_moved & (issued_now <= closing)).then(issued_now)
