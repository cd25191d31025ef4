"""The cash flow model: how a policy leaves, and what it pays and is paid.

`p` is a policy's terms and `a` the assumptions, each by month. docs/gross-premium.md says the same
in words. The plain projection and the kernel both evaluate these lists, and name nothing in them.
"""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from valuation.actuarial.monthly import compounded
from valuation.cash_flows.by_month import Assumed, Policy, Vector

Formula = Callable[[Policy, Assumed], Vector]


class LeftBy(NamedTuple):
    """Those who have left that way since the date, in the months that count."""

    exit: str
    in_months: Formula


class Payment(NamedTuple):
    column: str
    # "in_force" is those in force at the month's start. An exit is those who leave so within it.
    to: str | LeftBy
    # On the monthiversary; when `claims` says; or at the month's end. A count is no payment.
    when: Literal["start", "claim", "end", "count"]
    # What the amount is a multiple of. A premium is a year's.
    per: Literal["sum_assured", "premium", "premiums_paid", "policy"]
    amount: Formula
    inflates: bool = False


def lapse_rate(p: Policy, a: Assumed) -> Vector:
    """Nobody gives up for nothing a policy that is paid for, or an annuity that has started."""
    has_value = (a.surrender_share > 0) & (~p.surrenders("cash_value") | (p.cash_value > 0))
    can_lapse = p.is_covered & p.before_annuity & (p.pays_premiums | has_value)
    return can_lapse * compounded(np.minimum(a.lapse * a.lapse_multiple, 1), 1 / 12)


def surrender_value(of: str, value: Callable[[Policy], Vector]) -> Formula:
    return lambda p, a: value(p) * (a.surrender_share * p.surrenders(of) * p.life_share)


def expense(name: str, due: Callable[[Policy], Vector]) -> Formula:
    return lambda p, a: due(p) * a.expense(name) * a.expense_multiple * p.life_share


# The ways of leaving, in the order in which they act within a month, each with its monthly rate.
EXITS: dict[str, Formula] = {"death": lambda p, a: a.death_rate, "lapse": lapse_rate}
_DIED = LeftBy("death", lambda p, a: p.is_covered * p.death_leaves_payments)

# fmt: off
PAYMENTS = [
    Payment("premiums", "in_force", "start", "premium", lambda p, a: p.instalment),

    Payment("death", "death", "claim", "sum_assured", lambda p, a: p.death_benefit * p.loan_balance),
    Payment("death", "death", "claim", "premiums_paid", lambda p, a: p.refund_on_death),

    Payment("survival", "in_force", "start", "sum_assured", lambda p, a: p.due * p.benefit_share),
    Payment("survival", "in_force", "start", "premiums_paid", lambda p, a: p.refund_at_maturity),
    Payment("survival", _DIED, "start", "sum_assured", lambda p, a: p.due_even_after_death),

    Payment("surrender", "lapse", "end", "sum_assured", surrender_value("sum_assured", lambda p: p.is_covered)),
    Payment("surrender", "lapse", "end", "premiums_paid", surrender_value("premiums", lambda p: p.years_paid)),
    Payment("surrender", "lapse", "end", "sum_assured", surrender_value("net_reserve", lambda p: p.net_reserve)),
    Payment("surrender", "lapse", "end", "sum_assured", surrender_value("cash_value", lambda p: p.cash_value)),

    Payment("expenses", "in_force", "start", "premium", expense("premium", lambda p: p.instalment)),
    Payment("expenses", "in_force", "start", "policy", expense("per_policy", lambda p: p.upkeep), True),
    Payment("expenses", "in_force", "start", "sum_assured", expense("sum_assured", lambda p: p.upkeep), True),
    Payment("expenses", "death", "claim", "policy", expense("per_claim", lambda p: p.is_covered), True),

    Payment("commission", "in_force", "start", "premium", lambda p, a: p.instalment * a.commission),
]
COUNTS = [
    Payment("in_force", "in_force", "count", "policy", lambda p, a: p.is_covered * p.life_share),
    Payment("sum_assured_in_force", "in_force", "count", "sum_assured", lambda p, a: p.is_covered * p.life_share),
]
# fmt: on
COLUMNS = list(dict.fromkeys(payment.column for payment in PAYMENTS))
TOTALLED = [*COLUMNS, *(count.column for count in COUNTS)]
# These come in, and the others go out.
INCOME = ["premiums"]
