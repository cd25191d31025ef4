"""The cash flow model's payments, sorted as IFRS 17 and a ledger sort them."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from valuation.basis.resolved import Basis
from valuation.cash_flows import model
from valuation.cash_flows.assumed import Assumed
from valuation.cash_flows.assumptions import entry_fact
from valuation.cash_flows.by_month import Policy
from valuation.cash_flows.model import Formula, LeftBy, Model, Payment
from valuation.cash_flows.vectors import Vector

# `repaid_on_death` is the part of death benefits that is an investment component.
SORTED_COLUMNS = [
    "premiums", "acquisition", "expenses", "claims", "repaid_on_death", "maturities", "surrenders",
]  # fmt: skip
KINDS = ["premiums", "acquisition", "investment_components", "service"]
# By kind of flow, for those that are not split: the column that takes it.
_WHOLE = {"premium": "premiums", "expense": "expenses", "event": "claims"}


def invests(basis: Basis) -> pl.Expr:
    """Whether a cover has investment components (85): what it repays however it ends."""
    has_values = entry_fact([of is not None for of in basis.surrenders_of])
    return basis.products.trait("pays_on_death") & has_values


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


def _sorted(payment: Payment) -> Iterator[Payment]:
    def split(column: str, part: Formula, rest: str) -> Iterator[Payment]:
        yield payment._replace(column=column, amount=part)
        yield payment._replace(column=rest, amount=lambda p, a: whole(p, a) - part(p, a))

    def up_to(most: Formula) -> Formula:
        return lambda p, a: np.minimum(whole(p, a), most(p, a))

    whole = payment.amount
    match model.FLOW_OF[payment.column].kind:
        case "commission":
            yield from split("acquisition", lambda p, a: whole(p, a) * _in_year_1(p), "expenses")
        case "death":
            yield from split("repaid_on_death", up_to(_repaid_on_death), "claims")
        case "survival":
            yield from split("claims", up_to(lambda p, a: p.annuity), "maturities")
        case "surrender":
            # What a death has left can't be given up.
            yield payment._replace(
                column="surrenders", amount=lambda p, a: whole(p, a) * p.is_covered
            )
        case kind:
            yield payment._replace(column=_WHOLE[kind])


def _coverage_units(p: Policy, a: Assumed) -> Vector:
    """B119."""
    benefit = np.maximum(p.death_benefit, p.sum_assured * p.trait("pays_the_living"))
    return p.is_covered * p.life_share * p.month_share * benefit


_AT_ISSUE = Payment("acquisition", "in_force", "start", _costs_at_issue)
_PAID = model.IN_CASH.payments
# For a value that need not be sorted.
UNSORTED = Model(model.EXITS, [_AT_ISSUE, *_PAID])
SORTED = Model(model.EXITS, [_AT_ISSUE, *(part for one in _PAID for part in _sorted(one))])
UNITS = Model(model.EXITS, [Payment("units", "in_force", "throughout", _coverage_units)])
# For one who has died already.
LEFT_BY_DEATH = Model(
    dict.fromkeys(model.EXITS, lambda p, a: p.life_share * 0),
    [one._replace(to="in_force") for one in SORTED.payments if isinstance(one.to, LeftBy)],
)
