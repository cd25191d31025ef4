"""The cash flow model: how a policy leaves, and what it pays and is paid, in cents.

`p` is a policy's terms and `a` the assumptions, each by month. docs/gross-premium.md says the same
in words. The plain projection and the kernel both evaluate a `Model`, and name nothing in it.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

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
    amount: Formula
    inflates: bool = False


class Model(NamedTuple):
    # The ways of leaving, in the order in which they act within a month, with their monthly rates.
    exits: Mapping[str, Formula]
    payments: Sequence[Payment]

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(one.column for one in self.payments if one.when != "count"))

    @property
    def totalled(self) -> list[str]:
        return list(dict.fromkeys(one.column for one in self.payments))


def lapse_rate(p: Policy, a: Assumed) -> Vector:
    """Nobody gives up for nothing a policy that is paid for, or an annuity that has started."""
    has_value = a.pays_surrenders & (~p.surrenders("cash_value") | (p.cash_value > 0))
    return p.is_covered * p.before_annuity * (p.pays_premiums | has_value) * a.lapse_rate


def surrender_value(p: Policy, a: Assumed) -> Vector:
    return (p.life_share * a.surrender_share) * (
        p.surrenders("sum_assured") * p.sum_assured * p.is_covered
        + p.surrenders("premiums") * p.premiums_paid
        + p.surrenders("net_reserve") * p.net_reserve
        + p.surrenders("cash_value") * p.cash_value
    )


def upkeep(p: Policy, a: Assumed) -> Vector:
    return p.upkeep * (a.expense("per_policy") * 100 + a.expense("sum_assured") * p.sum_assured)


EXITS: dict[str, Formula] = {"death": lambda p, a: a.death_rate, "lapse": lapse_rate}
_DIED = LeftBy("death", lambda p, a: p.is_covered * p.death_leaves_payments)

# fmt: off
PAYMENTS = [
    Payment("premiums", "in_force", "start", lambda p, a: p.instalment),
    Payment("death", "death", "claim", lambda p, a: p.death_benefit + p.refund_on_death),
    Payment("survival", "in_force", "start", lambda p, a: p.due + p.refund_at_maturity),
    Payment("survival", _DIED, "start", lambda p, a: p.due_even_after_death),
    Payment("surrender", "lapse", "end", surrender_value),
    Payment("expenses", "in_force", "start", lambda p, a: p.instalment * a.expense("premium")),
    Payment("expenses", "in_force", "start", upkeep, inflates=True),
    Payment("expenses", "death", "claim", lambda p, a: p.is_covered * a.expense("per_claim") * 100, inflates=True),
    Payment("commission", "in_force", "start", lambda p, a: p.instalment * a.commission),

    Payment("in_force", "in_force", "count", lambda p, a: p.is_covered * p.life_share * 100),
    Payment("sum_assured_in_force", "in_force", "count", lambda p, a: p.is_covered * p.life_share * p.sum_assured),
]
# fmt: on
MODEL = Model(EXITS, PAYMENTS)
COLUMNS, TOTALLED = MODEL.columns, MODEL.totalled
# These come in, and the others go out.
INCOME = ["premiums"]
