"""Modified reserves. A method is an expense allowance E, repaid over k years."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import polars as pl

from valuation.actuarial.commutation import ISSUE, PREMIUM_TERM, YEAR_1, YEAR_20, At
from valuation.actuarial.net_level import (
    P,
    after_payments,
    annuity,
    annuity_from_issue,
    benefits,
    prospective,
)

m = PREMIUM_TERM.t
# The average benefit of years 2 to 10, which scales the whole life yardsticks.
level = pl.col("level")
NEW_JERSEY_PERIOD = At("new_jersey_period")
# Stands for whichever method the policy's basis holds its reserve by.
OWN = "own"


class Modification(NamedTuple):
    allowance: pl.Expr
    years: pl.Expr
    # The part of the allowance that is a multiple of each policy's gross premium.
    per_gross_premium: pl.Expr | None = None


class Method(NamedTuple):
    title: str
    # Its allowance, as `explain` words it.
    rule: str
    define: Callable[[], Modification]


# The one list of methods. The basis, the store, the views and the reports all follow it.
METHODS: dict[str, Method] = {}


def _method(
    title: str, rule: str
) -> Callable[[Callable[[], Modification]], Callable[[], Modification]]:
    def register(define: Callable[[], Modification]) -> Callable[[], Modification]:
        METHODS[define.__name__] = Method(title, rule, cache(define))
        return define

    return register


def preliminary_term(until: At, first_reserve: pl.Expr | None = None) -> pl.Expr:
    """PT(k): the allowance that makes the first reserve zero."""
    reserve = (
        after_payments(prospective(YEAR_1), YEAR_1) if first_reserve is None else first_reserve
    )
    renewals = annuity(YEAR_1, until)
    allowance = (reserve * annuity_from_issue(until) / renewals).clip(lower_bound=0.0)
    return pl.when(renewals > 0).then(allowance).otherwise(0.0)


def yardsticks() -> dict[str, pl.Expr]:
    """Of whole life policies on the same lives, with level premiums and the death rates alone."""
    twenty_pay, ordinary = ISSUE.M / annuity_from_issue(YEAR_20), ISSUE.M / ISSUE.N
    first_reserve = YEAR_1.M / YEAR_1.D - twenty_pay * annuity(YEAR_1, YEAR_20)
    return {
        "twenty_pay_premium": twenty_pay,
        "twenty_pay_allowance": preliminary_term(YEAR_20, first_reserve),
        "ordinary_premium": ordinary,
        "ordinary_saving": ordinary * ISSUE.column("pay") - (ISSUE.M - YEAR_1.M),
    }


def cap() -> pl.Expr:
    """CAP: PT(20) of a 20-payment whole life policy."""
    return level * pl.col("twenty_pay_allowance")


def is_high_premium() -> pl.Expr:
    return level * pl.col("twenty_pay_premium") < P


@_method("Net level", "none")
def net() -> Modification:
    return Modification(pl.lit(0.0), m)


@_method("Zillmer", "the basis's rate on its base")
def zillmer() -> Modification:
    rate, of = pl.col("zillmer_rate"), pl.col("zillmer_of")
    base = (
        pl.when(of == "sum_assured")
        .then(1.0)
        .when(of == "single_premium")
        .then(benefits(ISSUE))
        .otherwise(0.0)
    )
    return Modification(
        rate * base,
        pl.min_horizontal(m, pl.col("zillmer_limit")),
        pl.when(of == "premium_sum").then(rate * pl.col("premium_count")).otherwise(0.0),
    )


@_method("Illinois", "CAP if high premium, else PT(m)")
def illinois() -> Modification:
    return _either(is_high_premium(), Modification(cap(), pl.min_horizontal(m, 20)), fpt())


@_method("New Jersey", "PT(k), or as Illinois if capped and high premium")
def new_jersey() -> Modification:
    graded = Modification(preliminary_term(NEW_JERSEY_PERIOD), NEW_JERSEY_PERIOD.t)
    return _either(pl.col("new_jersey_capped") & is_high_premium(), illinois(), graded)


@_method("FPT", "PT(m)")
def fpt() -> Modification:
    return Modification(preliminary_term(PREMIUM_TERM), m)


@_method("CRVM", "min(PT(m), CAP)")
def crvm() -> Modification:
    return Modification(pl.min_horizontal(preliminary_term(PREMIUM_TERM), cap()), m)


@_method("Canadian", "that of ordinary whole life if P exceeds its premium, else PT(m)")
def canadian() -> Modification:
    whole_life, saved = pl.col("ordinary_premium"), pl.col("ordinary_saving")
    premiums, first_pay = annuity_from_issue(PREMIUM_TERM), ISSUE.column("pay")
    allowance = (level * saved * premiums / (premiums - first_pay)).clip(lower_bound=0.0)
    is_dearer = (level * whole_life < P) & (premiums > first_pay) & (YEAR_1.D > 0)
    return _either(is_dearer & (m > 1), Modification(allowance, m), fpt())


def with_every_method(columns: list[str]) -> list[str]:
    """A view's columns, followed by those of any method that it does not name yet."""
    return [*columns, *(method for method in METHODS if method not in columns)]


def with_renewals(allowance: pl.Expr) -> pl.Expr:
    """With no renewal premium to repay it, an allowance is 0 (and a missing one stays null)."""
    return allowance * (m > 1).cast(pl.Float64)


def period(method: str) -> At:
    """k."""
    return At(f"{method}_years")


def allowance(method: str) -> pl.Expr:
    """E."""
    return pl.col(f"{method}_allowance")


def repayment(method: str) -> pl.Expr:
    """E / a(0, k): what each premium of the first k years repays."""
    spread = allowance(method) / annuity_from_issue(period(method))
    return pl.when(allowance(method) == 0).then(0.0).otherwise(spread)


def terminal_reserve(method: str, at: At, net_level: pl.Expr) -> pl.Expr:
    """V_mod[t] = V[t] - E * a(t, k) / a(0, k), from the first anniversary on."""
    outstanding = pl.when(at.t > 0).then(annuity(at, period(method))).otherwise(0.0)
    return net_level - repayment(method) * outstanding


def renewal_premium(method: str) -> pl.Expr:
    """beta, for years 2 to k."""
    return P + repayment(method)


def first_year_premium(method: str) -> pl.Expr:
    """alpha."""
    return renewal_premium(method) - allowance(method) / ISSUE.column("pay")


def is_paying(at: At) -> pl.Expr:
    return (at.t < m) & (at.D != 0)


def premium(method: str, at: At) -> pl.Expr:
    """pi[t]: the method's net premium for the year that starts at t."""
    return at.g * (
        pl.when(~is_paying(at))
        .then(0.0)
        .when(at.t == 0)
        .then(first_year_premium(method))
        .when(at.t < period(method).t)
        .then(renewal_premium(method))
        .otherwise(P)
    )


def level_premium(at: At) -> pl.Expr:
    """The same under the net level method."""
    return pl.when(is_paying(at)).then(P * at.g).otherwise(0.0)


def _either(condition: pl.Expr, chosen: Modification, other: Modification) -> Modification:
    return Modification(
        pl.when(condition).then(chosen.allowance).otherwise(other.allowance),
        pl.when(condition).then(chosen.years).otherwise(other.years),
    )
