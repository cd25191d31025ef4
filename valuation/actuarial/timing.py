"""From terminal reserves to the reserve at the close of a valuation date."""

import polars as pl

from valuation.actuarial import modified
from valuation.actuarial.calendar import (
    day_in_month,
    day_of,
    days_between,
    month_number,
    months_since,
)
from valuation.actuarial.commutation import ISSUE, LAST, NEXT, PREMIUM_TERM, At
from valuation.actuarial.modified import OWN
from valuation.actuarial.net_level import G, P, after_payments, annuity

issue_date = pl.col("issue_date")
months = pl.col("months")
timing = pl.col("timing")
s, u = pl.col("s"), pl.col("u")
elapsed, unearned = pl.col("elapsed"), pl.col("unearned")
frequency = pl.col("frequency")
is_exact = timing == "exact"


def months_run(as_at: pl.Expr) -> list[dict[str, pl.Expr]]:
    """The whole months since issue, in two steps."""
    return [
        {"issue_month": month_number(issue_date), "issue_day": day_of(issue_date)},
        {"months": months_since(pl.col("issue_month"), pl.col("issue_day"), as_at)},
    ]


def position(as_at: pl.Expr) -> list[dict[str, pl.Expr]]:
    """Where a date falls in the policy year. Each step uses the columns of those before."""
    month, day, gap = pl.col("issue_month"), pl.col("issue_day"), pl.col("months_per_instalment")
    start, end = pl.col("last_anniversary"), pl.col("next_anniversary")
    length, paid = days_between(start, end), pl.col("instalments_paid")
    return [
        *months_run(as_at),
        {"months_per_instalment": 12 // frequency.cast(pl.Int32)},
        {LAST.name: months // 12, "instalments_paid": months % 12 // gap + 1},
        {
            NEXT.name: LAST.t + 1,
            "last_anniversary": day_in_month(month + LAST.t * 12, day),
            "next_anniversary": day_in_month(month + LAST.t * 12 + 12, day),
            "next_instalment": day_in_month(month + LAST.t * 12 + paid * gap, day),
            "deferred": (12 - paid * gap) / 12,
        },
        {
            "s": (days_between(start, as_at) + 1) / length,
            "u": (days_between(as_at, pl.col("next_instalment")) - 1) / length,
        },
    ]


def month_position(as_at: pl.Expr) -> dict[str, pl.Expr]:
    """Where a date falls in its month, for the monthly model. It follows `months_run`."""
    month, day = pl.col("issue_month") + months, pl.col("issue_day")
    start, end = day_in_month(month, day), day_in_month(month + 1, day)
    return {"month": months % 12, "phi": (days_between(as_at, end) - 1) / days_between(start, end)}


def weights() -> dict[str, pl.Expr]:
    """The yearly timings differ only in the weights that they give to V[t+1] and to pi."""
    return {
        "elapsed": pl.when(timing == "interpolated")
        .then(s)
        .when(timing == "mean")
        .then(0.5)
        .otherwise((s == 1).cast(pl.Float64)),
        "unearned": pl.when(pl.col("continuous_premiums") | (timing == "terminal"))
        .then(0.0)
        .when(timing == "mean")
        .then(0.5)
        .otherwise(u),
    }


def at_date(opening: pl.Expr, closing: pl.Expr, premium: pl.Expr) -> pl.Expr:
    """An exact reserve works back from `closing` alone, with weights from the monthly model."""
    return opening_weight() * opening + elapsed * closing + unearned * premium


def net_level_reserve() -> pl.Expr:
    """With no bonus. `rest` is an exact reserve's benefits for the rest of the year."""
    opening = after_payments(LAST.column("V"), LAST)
    return at_date(opening, NEXT.column("V"), modified.level_premium(LAST)) + pl.col("rest")


def opening_weight() -> pl.Expr:
    return pl.when(is_exact).then(0.0).otherwise(1 - elapsed)


def floored(reserve: pl.Expr) -> pl.Expr:
    """The `floor` is 0, or on a premium scale the cost of the cover that is paid for."""
    floor = pl.col("floor")
    return pl.when(pl.col("floor_at_zero") & (reserve < floor)).then(floor).otherwise(reserve)


def cover_paid_for() -> pl.Expr:
    """u (q[t] b[t] + i[t] pays). Where an event ends the policy, its rate is in q."""
    events, death = LAST.column("incidence"), pl.col("level_death") + LAST.column("death")
    deaths = LAST.column("q") - events * pl.col("event_ends")
    return u * (deaths * death + events * pl.col("event_pays"))


def net_deferred_premium(premium: pl.Expr) -> pl.Expr:
    """The instalments that a mean reserve counts as paid, though they are not yet due."""
    applies = (timing == "mean") & ~pl.col("continuous_premiums")
    return pl.when(applies).then(premium * pl.col("deferred")).otherwise(0.0)


def shortfall(premium: pl.Expr, gross: pl.Expr = G) -> pl.Expr:
    return (premium - gross).clip(lower_bound=0.0)


def shortfall_now(premium: pl.Expr) -> pl.Expr:
    return shortfall(premium, G * LAST.g)


def future_shortfalls(at: At) -> pl.Expr:
    """The value at t of every excess of the net premium over the gross, from t on."""
    first = shortfall(modified.first_year_premium(OWN))
    renewal = shortfall(modified.renewal_premium(OWN))
    modified_years = annuity(at, modified.period(OWN))
    later_years = annuity(at, PREMIUM_TERM) - modified_years
    first_year = pl.when(at.t == 0).then((first - renewal) * ISSUE.column("pay")).otherwise(0.0)
    return first_year + renewal * modified_years + shortfall(P) * later_years


def deficiency_reserve(premium: pl.Expr, unfloored: pl.Expr) -> pl.Expr:
    """The reserve with G in place of any higher net premium, less the basic reserve."""
    short = at_date(future_shortfalls(LAST), future_shortfalls(NEXT), -shortfall_now(premium))
    reserve = short + (unfloored - floored(unfloored))
    applies = pl.col("deficiency") & G.is_not_null()
    return pl.when(applies).then(reserve.clip(lower_bound=0.0)).otherwise(0.0)


def cash_value_excess(cash_value: pl.Expr, basic: pl.Expr, deficiency: pl.Expr) -> pl.Expr:
    return (cash_value - basic - deficiency).clip(lower_bound=0).fill_null(0)


def survival_at_date() -> pl.Expr:
    """Survival from issue to the date, with deaths spread evenly over the policy year."""
    alive = LAST.D * (1 + pl.col("interest")).pow(LAST.t)
    return alive * (1 - s * LAST.column("q"))
