"""The cash flow model: how a policy leaves, and what it pays and is paid, in cents.

`p` is a policy's terms and `a` the assumptions, each by month. docs/gross-premium.md says the same
in words. The plain projection and the kernel both evaluate a `Model`, and name nothing in it.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import polars as pl

from valuation.cash_flows.assumed import Assumed
from valuation.cash_flows.by_month import Policy
from valuation.cash_flows.vectors import Vector
from valuation.common.messages import Message

Formula = Callable[[Policy, Assumed], Vector]


class Flow(NamedTuple):
    """A column of the cash flows, which one or more payments add to."""

    column: str
    label: str
    # How the reports and IFRS 17 sort it. Premiums and charges come in, and the others go out.
    kind: Literal[
        "premium", "charge", "death", "event", "survival", "surrender", "expense", "commission"
    ]
    # The traits of the only products that have it.
    for_products: Sequence[str] = ()

    @property
    def is_income(self) -> bool:
        return self.kind in ("premium", "charge")

    @property
    def is_cost(self) -> bool:
        return self.kind in ("expense", "commission")


class LeftBy(NamedTuple):
    """Those who have left that way since the date, in the months that count."""

    exit: str
    in_months: Formula


class Payment(NamedTuple):
    column: str
    # "in_force" is those in force at the month's start. An exit is those who leave so within it.
    to: str | LeftBy
    # On the monthiversary; when `claims` says; at the month's end; or throughout the month, which
    # is discounted from its start. A count is no payment, and has no present value.
    when: Literal["start", "claim", "end", "throughout", "count"]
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

    def amount_of(self, payment: Payment) -> Formula:
        """An empty fund ends a policy before anything else of the month happens."""
        if payment.to != "in_force" or payment.when == "count" or "empty" not in self.exits:
            return payment.amount
        return lambda p, a: payment.amount(p, a) * (1 - self.exits["empty"](p, a))

    def only(self, applies: Formula) -> "Model":
        """With nothing paid where that is 0, which spares the kernel those policies."""

        def amount(formula: Formula) -> Formula:
            return lambda p, a: formula(p, a) * applies(p, a)

        return Model(self.exits, [one._replace(amount=amount(one.amount)) for one in self.payments])


def premium(p: Policy, a: Assumed) -> Vector:
    return p.instalment * a.fund.paying


def paid_on_death(p: Policy, a: Assumed) -> Vector:
    """By the insurer, and so without any fund."""
    bonus = a.bonus * (p.death_benefit > 0)
    return p.death_benefit + p.refund_on_death + bonus + a.fund.added_on_death


def paid_on_survival(p: Policy, a: Assumed) -> Vector:
    return p.due + p.refund_at_maturity + a.bonus * (p.at_term * p.trait("has_maturity"))


def net_reserve(p: Policy, a: Assumed) -> Vector:
    return p.net_reserve + a.bonus * p.bonus_value


def cash_value(p: Policy, a: Assumed) -> Vector:
    return p.cash_value + a.bonus * p.bonus_value


def surrender_value(p: Policy, a: Assumed) -> Vector:
    return (p.life_share * a.surrender_share) * (
        p.surrenders("sum_assured") * p.sum_assured * p.is_covered
        + p.surrenders("premiums") * p.premiums_paid
        + p.surrenders("net_reserve") * net_reserve(p, a)
        + p.surrenders("cash_value") * cash_value(p, a)
    )


def can_lapse(p: Policy, a: Assumed) -> Vector:
    """Nobody gives up for nothing a policy that is paid for, or an annuity that has started."""
    is_worthless = p.surrenders("cash_value") * ~(p.surrenders("cash_value") * cash_value(p, a) > 0)
    has_value = (a.pays_surrenders * ~is_worthless) | p.trait("is_linked")
    return p.is_covered * p.before_annuity * (p.pays_premiums | has_value)


def upkeep(p: Policy, a: Assumed) -> Vector:
    return p.upkeep * (a.expense("per_policy") * 100 + a.expense("sum_assured") * p.sum_assured)


def claim_expense(p: Policy, a: Assumed) -> Vector:
    return p.is_covered * a.expense("per_claim") * 100


# "death" includes any event that ends the policy.
EXITS: dict[str, Formula] = {
    "empty": lambda p, a: a.fund.ends,
    "death": lambda p, a: a.death_rate,
    "lapse": lambda p, a: can_lapse(p, a) * a.lapse_rate,
}
DIED = LeftBy("death", lambda p, a: p.is_covered * p.death_leaves_payments)

FLOWS = [
    Flow("premiums", Message("Premiums"), "premium"),
    Flow("death", Message("Death benefits"), "death"),
    Flow("event", Message("Event benefits"), "event", for_products=["has_event", "is_linked"]),
    Flow("survival", Message("Survival benefits"), "survival"),
    Flow("surrender", Message("Surrender values"), "surrender"),
    Flow("expenses", Message("Expenses"), "expense"),
    Flow("commission", Message("Commission"), "commission"),
    Flow("charges", Message("Charges from funds"), "charge", for_products=["is_linked"]),
]
# fmt: off
BENEFITS = [
    Payment("death", "death", "claim", lambda p, a: (1 - a.event_share) * paid_on_death(p, a)),
    Payment("event", "death", "claim", lambda p, a: a.event_share * p.event_benefit),
    Payment("event", "in_force", "claim", lambda p, a: a.event_rate * p.event_benefit),
    Payment("survival", "in_force", "start", paid_on_survival),
    Payment("survival", DIED, "start", lambda p, a: p.due_even_after_death),
    Payment("surrender", "lapse", "end", surrender_value),
]
EXPENSES = [
    Payment("expenses", "in_force", "start", lambda p, a: premium(p, a) * a.expense("premium")),
    Payment("expenses", "in_force", "start", upkeep, inflates=True),
    Payment("expenses", "death", "claim", claim_expense, inflates=True),
    Payment("expenses", "in_force", "claim", lambda p, a: a.event_rate * claim_expense(p, a), inflates=True),
]
# What passes between the insurer and a fund, and so moves no cash.
WITH_THE_FUND = [
    Payment("premiums", "in_force", "start", lambda p, a: a.fund.waived - a.fund.allocated),
    Payment("event", "in_force", "start", lambda p, a: a.fund.waived),
    Payment("charges", "in_force", "start", lambda p, a: a.fund.taken),
    Payment("charges", "lapse", "end", lambda p, a: a.fund.surrender_charge),
    Payment("survival", "in_force", "start", lambda p, a: a.fund.loyalty),
]
# What a holder gets from the fund. The reserve has the fund itself in place of these.
FROM_THE_FUND = [
    Payment("death", "death", "end", lambda p, a: a.fund.closing),
    Payment("surrender", "lapse", "end", lambda p, a: a.fund.closing - a.fund.surrender_charge),
    Payment("surrender", "in_force", "end", lambda p, a: a.fund.withdrawn),
    Payment("surrender", "empty", "start", lambda p, a: a.fund.opening),
    Payment("survival", "in_force", "start", lambda p, a: a.fund.charged * p.at_term),
]
PAYMENTS = [
    Payment("premiums", "in_force", "start", lambda p, a: premium(p, a) + a.fund.top_up),
    *BENEFITS,
    Payment("event", "in_force", "claim", lambda p, a: a.rider_claims),
    *WITH_THE_FUND,
    *EXPENSES,
    Payment("commission", "in_force", "start", lambda p, a: premium(p, a) * a.commission),
    Payment("in_force", "in_force", "count", lambda p, a: p.is_covered * p.life_share * 100),
    Payment("sum_assured_in_force", "in_force", "count", lambda p, a: p.is_covered * p.life_share * p.sum_assured),
    Payment("fund", "in_force", "count", lambda p, a: a.fund.opening * p.is_covered),
]
# fmt: on
MODEL = Model(EXITS, PAYMENTS)
# The same policy as its holder sees it, with whole premiums and whole benefits.
IN_CASH = Model(
    EXITS,
    [one for one in PAYMENTS if one.when != "count" and one not in WITH_THE_FUND] + FROM_THE_FUND,
)
COLUMNS, TOTALLED = MODEL.columns, MODEL.totalled
FLOW_OF = {flow.column: flow for flow in FLOWS}


def net_outgo(amounts: pl.DataFrame) -> pl.Series:
    """What goes out, less what comes in. Each column is a flow, its present value, or a cost."""
    income = [
        name for flow in FLOWS if flow.is_income for name in (flow.column, f"pv_{flow.column}")
    ]
    comes_in = pl.selectors.by_name(income, require_all=False)
    return amounts.select(
        outgo=pl.sum_horizontal(~comes_in) - pl.sum_horizontal(0, comes_in)
    ).to_series()
