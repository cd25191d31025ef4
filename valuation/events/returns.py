"""Covers that have left and come back, and what a chain of runs must keep to tell of them."""

from datetime import date

import polars as pl

from valuation.actuarial.calendar import whole_months
from valuation.events.exits import BY_CLAIM, BY_HOLDER, GIVEN_UP, month_of_eve
from valuation.events.outcomes import is_cancelled, month_of_exit

# Whether a cover is known to have left within its term; the last month whose premium it paid; and
# whether it left by a lapse or a surrender.
LEAVING = {"has_left": pl.Boolean(), "left_in": pl.Int32(), "gave_up": pl.Boolean()}
has_left, left_in, gave_up = map(pl.col, LEAVING)
_ending, _status, _was_held = pl.col("ending"), pl.col("status"), pl.col("was_held")
# A claim that was pending at the opening date, and has not been paid (42).
is_declined = (
    pl.col("pending0").is_not_null()
    & ~pl.col("is_pending")
    & ~_status.is_in([*BY_CLAIM, "maturity"])
)


def has_returned() -> pl.Expr:
    """It is reinstated; its claim is declined; or what was taken for a lapse was another exit."""
    is_followed = pl.col("exclusion").is_null() | _ending.is_not_null()
    other_exit = gave_up & ~_status.is_in([*GIVEN_UP, "expiry"])
    comes_back = pl.col("exclusion").is_null() | is_declined | other_exit
    return (has_left & ~_was_held & is_followed & comes_back).fill_null(False)


def has_left_now(closing: date) -> pl.Expr:
    month = month_of_exit(closing, pl.col("term_months"))
    return (_ending.is_in([*BY_CLAIM, *BY_HOLDER]) & month.is_not_null()).fill_null(False)


def leaving(opening: date, closing: date) -> dict[str, pl.Expr]:
    """For covers with their `news`, their `LEAVING` so far, and whether each `returns`."""
    left, returns = has_left_now(closing), pl.col("returns")
    is_news = _was_held | returns | ~has_left
    # As in `outcomes`, an exit that is reported late falls in the first month that is projected.
    at_opening = whole_months(pl.col("issue_date"), pl.lit(opening))
    first = pl.when(_was_held).then(at_opening).when(returns).then(left_in).otherwise(0)
    month = (
        pl.when(_ending.is_in(BY_CLAIM))
        .then(month_of_exit(closing, pl.col("term_months")))
        .otherwise(month_of_eve(pl.col("left_on").fill_null(closing)))
    )
    # A cancelled cover has been given back all that it paid.
    month = pl.when(is_cancelled).then(-1).otherwise(pl.max_horizontal(month, first))
    return {
        "has_left": pl.when(is_news).then(left).otherwise(True),
        "left_in": pl.when(~is_news).then(left_in).when(left).then(month).cast(pl.Int32),
        "gave_up": pl.when(is_news).then(left & _ending.is_in(GIVEN_UP)).otherwise(gave_up),
    }
