"""Present values, the net level premium and its reserve, per unit of sum assured."""

import math

import polars as pl

from valuation.actuarial.commutation import ISSUE, PREMIUM_TERM, TERM, At

# A policy's level benefits. Any others are `scheduled`: their value is looked up by duration.
death, maturity = pl.col("level_death"), pl.col("level_maturity")

P = pl.col("net_premium")
G = pl.col("gross_rate")


def per_survivor(value: pl.Expr, at: At) -> pl.Expr:
    """A value at issue, as one at t. It is 0 once nobody is left."""
    return value / pl.when(at.D > 0).then(at.D).otherwise(math.inf)


def annuity(at: At, until: At) -> pl.Expr:
    """a(t, k): premiums of 1 a year from t until k. N never rises, so it is 0 from k on."""
    return per_survivor((at.N - until.N).clip(lower_bound=0.0), at)


def annuity_from_issue(until: At) -> pl.Expr:
    """a(0, k). D[0] is 1."""
    return ISSUE.N - until.N


def benefits(at: At) -> pl.Expr:
    """A(t): the value of the cover that is left, just before the payments due at t."""
    level = (
        pl.when(at.t >= TERM.t)
        .then(maturity)
        .when(at.D == 0)
        .then(death)
        .otherwise((death * (at.M - TERM.M) + maturity * TERM.D) / at.D)
    )
    return level + at.column("scheduled")


def after_payments(reserve: pl.Expr, at: At) -> pl.Expr:
    """V[t] - sb[t]: a reserve is struck just before the anniversary's payments."""
    return reserve - at.column("due")


def outgo(at: At) -> pl.Expr:
    """b[t] * claim[t] + sb[t]: what a year's benefits are worth at its start."""
    return death * at.column("claim") + at.column("outgo")


def net_premium() -> pl.Expr:
    """P = A(0) / a(0, m). A paid-up policy has m = 0, and no premium."""
    level = benefits(ISSUE) / annuity_from_issue(PREMIUM_TERM)
    return pl.when(PREMIUM_TERM.t > 0).then(level).otherwise(0.0)


def prospective(at: At) -> pl.Expr:
    """V[t] = A(t) - P * a(t, m)."""
    return benefits(at) - P * annuity(at, PREMIUM_TERM)


def retrospective(at: At, policy: str, premium: pl.Expr = P) -> pl.Expr:
    """Premiums received less benefits paid, shared among the survivors, down a policy's rows."""
    received = premium * (ISSUE.N - pl.max_horizontal(at.N, PREMIUM_TERM.N))
    paid = (at.D * outgo(at)).shift(1, fill_value=0.0).cum_sum().over(policy)
    return pl.when(_accumulates(at)).then((received - paid) / at.D)


def fackler(at: At, policy: str) -> pl.Expr:
    """V[t+1] = (V[t] + premium * pay - outgo) / (v p), down a policy's rows from year 0.

    The recursion is unrolled into a running product and a running sum. It uses only the
    one-year rates, and so checks D, N and M.
    """
    growth = (1 + pl.col("interest")) / (1 - at.column("q"))
    premium = pl.when(at.t < PREMIUM_TERM.t).then(P * at.column("pay")).otherwise(0.0)
    grown = growth.shift(1, fill_value=1.0).cum_prod()
    reserve = grown * ((premium - outgo(at)) / grown).shift(1, fill_value=0.0).cum_sum()
    return pl.when(_accumulates(at)).then(reserve.over(policy))


def loaded_premium() -> pl.Expr:
    """G from the basis's expenses; null where it has none."""
    acquisition = pl.col("initial") + pl.col("commission") * P
    spread = acquisition / annuity_from_issue(PREMIUM_TERM)
    loaded = (P + spread + pl.col("maintenance")) / (1 - pl.col("collection"))
    return pl.when(PREMIUM_TERM.t > 0).then(loaded)


def _accumulates(at: At) -> pl.Expr:
    return (at.D > 0) & pl.col("accumulates")
