"""What the closing extract says happened to each cover, as months from its issue."""

from datetime import date
from typing import Any

import polars as pl

from valuation.actuarial.calendar import whole_months
from valuation.actuarial.monthly import EARLY
from valuation.basis.resolved import Basis
from valuation.cash_flows.assumptions import entry_fact
from valuation.cash_flows.inputs import position
from valuation.events.exits import (
    AT_TERM,
    BY_CLAIM,
    BY_HOLDER,
    month_of_eve,
    renewal_date,
)
from valuation.net_premium.terms import is_dead, state
from valuation.portfolio.terms import is_pending

_issued, _term, _start = pl.col("issue_date"), pl.col("cover_months"), pl.col("months")
_ending, _left_on = pl.col("ending"), pl.col("left_on")
_NEVER = 10**6
is_cancelled = _ending.eq_missing("cancelled")
NEWS = ["ending", "left_on", "is_pending", "has_stopped", "stopped_on", "closing_bonus"]
# Those that a projection's formulas read.
OUTCOMES = [
    "closing_month", "closing_share", "closing_growth", "closing_bonus", "death_month",
    "lapse_month", "has_claimed", "is_pending", "premiums_until", "matures_early",
]  # fmt: skip


def news(policies: pl.DataFrame, basis: Basis, closing: date) -> pl.DataFrame:
    """Of each cover in the closing extract: any `ending`, and when it left or stopped paying."""
    exclusion, converted = pl.col("exclusion").cast(pl.String), pl.col("paid_up_date")
    ending = pl.when(is_dead).then(pl.lit("death")).when(exclusion.is_in(basis.exits))
    return policies.select(
        ending=ending.then(exclusion),
        left_on="exit_date",
        is_pending=is_pending.fill_null(False),
        has_stopped=pl.when(is_dead).then(converted <= closing).otherwise(state != "paying"),
        stopped_on=converted,
        closing_bonus="bonus",
    )


def with_news(
    before: pl.DataFrame, now: pl.DataFrame, opening: date, closing: date
) -> pl.DataFrame:
    """For opening records with their `row` among those of `now`, which have their news.

    The old cover of one that `is_renewed` is given up on the new one's issue date.
    """
    found = now[[*NEWS, "issue_date"]][before["row"]]
    day = before.select(renewal_date(pl.lit(found["issue_date"]), opening, closing)).to_series()
    given_up: dict[str, Any] = {"ending": pl.lit("surrender"), "left_on": day, "is_pending": False}
    given_up |= {"has_stopped": False, "closing_bonus": None}
    found = found.drop("issue_date").with_columns(
        pl.when(day.is_null()).then(name).otherwise(value).alias(name)
        for name, value in given_up.items()
    )
    # The record of an exit may have lost its amounts.
    bonus = pl.col("closing_bonus")
    return before.with_columns(*found, is_renewed=day.is_not_null()).with_columns(
        pl.when((bonus > 0) | (pl.col("bonus") == 0)).then(bonus)
    )


def month_of_exit(closing: date, term: pl.Expr) -> pl.Expr:
    """Null if it is not within the term. An undated pending claim is, as in `provisions`."""
    month = whole_months(_issued, _left_on.fill_null(closing))
    is_undated = pl.col("is_pending") & _left_on.is_null()
    month = pl.when(is_undated).then(pl.min_horizontal(month, term - 1)).otherwise(month)
    return pl.when(term.is_null() | (month < term)).then(month)


def outcomes(covers: pl.DataFrame, basis: Basis, closing: date) -> pl.DataFrame:
    """For covers with their `news`, or none if they are in no file, and their starting `months`."""
    month, phi = position(covers, closing)
    covers = covers.with_columns(closing_month=month, exit=month_of_exit(closing, _term))
    now, has_left = pl.col("closing_month"), pl.col("exit").is_not_null()
    # An exit that is reported late falls in the first month.
    first = _start.clip(lower_bound=0)
    # Many systems date a maturity on the eve of the anniversary.
    ends_early = _ending.is_in(AT_TERM) & (now < _term)
    matures_early = (ends_early & (now + 1 == _term)).fill_null(False)
    has_vanished = pl.col("is_pending").is_null() & has_left
    gave_up = _ending.is_in(BY_HOLDER) | (ends_early & ~matures_early) | has_vanished
    died = _ending.is_in(BY_CLAIM) & ~is_dead & has_left
    last_premium = month_of_eve(pl.col("stopped_on")).fill_null(0).clip(lower_bound=0)
    lapse = month_of_eve(_left_on.fill_null(closing)).clip(first, now)
    in_payment = lapse >= 12 * pl.col("deferral")
    return covers.select(
        "closing_month",
        "closing_bonus",
        closing_share=1 - pl.lit(phi),
        closing_growth=_growth(basis, 1 - pl.lit(phi)),
        death_month=pl.when(died).then(pl.col("exit").clip(first, now)),
        lapse_month=pl.when(gave_up & has_left).then(lapse),
        has_claimed=_ending.eq_missing("claimed"),
        is_pending=pl.col("is_pending").fill_null(False),
        premiums_until=pl.when("has_stopped").then(last_premium + 1).otherwise(_NEVER),
        matures_early=matures_early,
        is_cancelled=is_cancelled & has_left,
        is_undated=(pl.col("has_stopped") & pl.col("stopped_on").is_null()).fill_null(False),
        has_vanished=has_vanished,
        forfeits=(has_vanished & in_payment).fill_null(False),
    )


def _growth(basis: Basis, share: pl.Expr) -> pl.Expr:
    """A claim's expense grows to the middle of that share, not to the usual day of claims."""
    waits = entry_fact([one.claims == "end_of_year" for one in basis.gpv])
    within = entry_fact([1 - EARLY.get(one.claims, 0.0) for one in basis.gpv])
    paid_at = pl.when(waits).then(12 - pl.col("closing_month") % 12).otherwise(within)
    inflation = entry_fact([float(one.expenses.inflation) for one in basis.gpv])
    return (1 + inflation) ** ((share / 2 - paid_at) / 12)
