"""The cash flow model's payments, sorted as IFRS 17 and a ledger sort them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.basis.resolved import Basis
from valuation.cash_flows import model, reinsurance
from valuation.cash_flows.assumed import Assumed
from valuation.cash_flows.by_month import Policy
from valuation.cash_flows.model import Formula, Model, Payment
from valuation.cash_flows.vectors import Vector

# `repaid` is the part of death benefits and annuities that is an investment component.
BENEFIT_COLUMNS = ["claims", "repaid", "maturities", "surrenders"]
SORTED_COLUMNS = ["premiums", "acquisition", "expenses", *BENEFIT_COLUMNS]
KINDS = ["premiums", "acquisition", "investment_components", "service"]
# By kind of flow, for those that are not split: the column that takes it.
_WHOLE = {"premium": "premiums", "expense": "expenses", "event": "claims"}


def invests(basis: Basis) -> pl.Expr:
    """Whether a cover has investment components (85): what it repays however it ends."""
    has_values = basis.surrender_of(pl.col("cash_is_reserve")).is_not_null()
    saves = basis.products.trait("pays_on_death") & has_values & ~basis.assumed("is_unearned")
    return (saves | basis.is_host).fill_null(False)


def kinds(prefix: str = "") -> dict[str, pl.Expr]:
    """From sorted columns, beside one that says whether the cover `invests`."""
    premiums, acquisition, expenses, claims, repaid, *others = (
        pl.col(prefix + name) for name in SORTED_COLUMNS
    )
    to_the_living = pl.sum_horizontal(others)
    invested = pl.when("invests").then(to_the_living).otherwise(0)
    found = premiums, acquisition, repaid + invested, expenses + claims + to_the_living - invested
    return {prefix + name: one for name, one in zip(KINDS, found, strict=True)}


def _costs_at_issue(p: Policy, a: Assumed) -> Vector:
    return (p.at(pl.lit(0)) * p.life_share) * (
        p.rate("acquisition.per_policy") * 100
        + p.rate("acquisition.premium") * p.first_premium
        + p.rate("acquisition.sum_assured") * p.sum_assured
    )


def _in_year_1(p: Policy) -> Vector:
    return p.once("year 1", lambda: p.before(pl.lit(12)))


def _repaid_on_death(p: Policy, a: Assumed) -> Vector:
    """At most."""
    applies = p.once("invests", lambda: p.constant(invests(p.basis) & (pl.col("leg") == "own")))
    return applies * p.before_annuity * (1 - a.event_share) * model.surrender_value(p, a)


def _repaid_from_fund(p: Policy, a: Assumed) -> Vector:
    return a.fund.closing - a.fund.surrender_charge


def _sorted(payment: Payment) -> Iterator[Payment]:
    def split(column: str, part: Formula, rest: str) -> Iterator[Payment]:
        yield payment._replace(column=column, amount=part)
        yield payment._replace(column=rest, amount=lambda p, a: whole(p, a) - part(p, a))

    def up_to(most: Formula) -> Formula:
        return lambda p, a: np.minimum(whole(p, a), most(p, a))

    whole, is_from_fund = payment.amount, payment in model.FROM_THE_FUND
    match model.FLOW_OF[payment.column].kind:
        case "commission":
            yield from split("acquisition", lambda p, a: whole(p, a) * _in_year_1(p), "expenses")
        case "death":
            repaid = _repaid_from_fund if is_from_fund else up_to(_repaid_on_death)
            yield from split("repaid", repaid, "claims")
        case "survival" if is_from_fund:
            yield payment._replace(column="maturities")
        case "survival":
            annuity, sure = up_to(lambda p, a: p.annuity), up_to(lambda p, a: p.guaranteed_annuity)
            _, other = split("claims", annuity, "maturities")
            yield payment._replace(column="repaid", amount=sure)
            yield payment._replace(column="claims", amount=lambda p, a: annuity(p, a) - sure(p, a))
            yield other
        case "surrender":
            # What a death has left can't be given up.
            yield payment._replace(
                column="surrenders", amount=lambda p, a: whole(p, a) * p.is_covered
            )
        case kind:
            yield payment._replace(column=_WHOLE[kind])


def _all_sorted(payments: Iterable[Payment]) -> list[Payment]:
    return [part for one in payments for part in _sorted(one)]


def _coverage_units(p: Policy, a: Assumed) -> Vector:
    """B119. A deferred annuity gives no service until it starts, unless it pays before (B119B)."""
    pays_early = p.has_surrender_values | p.trait("pays_on_death")
    is_waiting = p.trait("is_annuity") * (1 - pays_early) * p.before_annuity
    to_the_living = p.sum_assured * p.trait("pays_the_living") * (1 - is_waiting)
    on_death = p.death_benefit + a.fund.closing + a.fund.added_on_death
    return p.is_covered * p.life_share * p.month_share * np.maximum(on_death, to_the_living)


class Side(NamedTuple):
    """The payments of direct business, or those of the treaties that take a share of it."""

    is_ceded: bool
    sorted: Model
    # For a value that need not be sorted.
    unsorted: Model
    units: Model
    # What a cancellation takes back: premiums, and the commission on them.
    refunded: Sequence[Payment]


def _units(amount: Formula) -> Model:
    return Model(model.EXITS, [Payment("units", "in_force", "throughout", amount)])


_AT_ISSUE = Payment("acquisition", "in_force", "start", _costs_at_issue)
_PAID = model.IN_CASH.payments
DIRECT = Side(
    False,
    Model(model.EXITS, [_AT_ISSUE, *_all_sorted(_PAID)]),
    Model(model.EXITS, [_AT_ISSUE, *_PAID]),
    _units(_coverage_units),
    _all_sorted(one for one in _PAID if one.column in ("premiums", "commission")),
)

_NET_PREMIUM = Payment(
    "premiums",
    "in_force",
    "start",
    lambda p, a: reinsurance.premium(p, a) - reinsurance.commission(p, a),
)
_OF_TREATY = [
    _NET_PREMIUM,
    *(one._replace(column="claims") for one in reinsurance.ON_RISK),
    *(Payment(cost, "in_force", "start", lambda p, a: 0) for cost in ("acquisition", "expenses")),
]
CEDED = Side(
    True,
    Model(model.EXITS, [*_OF_TREATY, *map(reinsurance.on_original, _all_sorted(model.BENEFITS))]),
    Model(model.EXITS, [*_OF_TREATY, *map(reinsurance.on_original, model.BENEFITS)]),
    _units(lambda p, a: _coverage_units(p, a) * p.constant("ceded_share")),
    [_NET_PREMIUM],
)
