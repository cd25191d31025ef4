"""What a reinsurer pays and receives, and the rows of `reinsurance`."""

import numpy as np
import polars as pl

from valuation.basis.resolved import Basis
from valuation.cash_flows import model
from valuation.cash_flows.assumed import Assumed
from valuation.cash_flows.by_month import Policy
from valuation.cash_flows.model import Model, Payment
from valuation.cash_flows.vectors import Vector
from valuation.common.money import as_money, whole
from valuation.policy.fields import KEY

_share, _has_treaty = pl.col("ceded_share"), pl.col("treaty").is_not_null()


def _ceded(p: Policy, terms: str) -> Vector:
    """c, under a treaty on those terms."""
    on_terms = p.basis.treaty_fact(lambda treaty: treaty.terms == terms)
    return p.once(terms, lambda: p.constant(_share * on_terms))


def on_original(payment: Payment) -> Payment:
    """The share of it that a treaty on original terms takes."""
    return payment._replace(amount=lambda p, a: payment.amount(p, a) * _ceded(p, "original"))


def _at_risk(p: Policy, a: Assumed, benefit: Vector, releases_reserve: Vector = 1) -> Vector:
    is_net = p.once(
        "at_risk", lambda: p.constant(p.basis.treaty_fact(lambda t: t.at_risk == "net"))
    )
    released = model.net_reserve(p, a) * (is_net * releases_reserve)
    return np.maximum(benefit * _ceded(p, "risk_premium") - released * _ceded(p, "risk_premium"), 0)


def at_risk_on_death(p: Policy, a: Assumed) -> Vector:
    """R[k]."""
    return _at_risk(p, a, model.paid_on_death(p, a))


def at_risk_on_event(p: Policy, a: Assumed) -> Vector:
    if not p.basis.products.have("has_event"):
        return p.event_benefit
    return _at_risk(p, a, p.event_benefit, p.trait("event_ends")) * p.trait("has_event")


def premium(p: Policy, a: Assumed) -> Vector:
    at_risk = np.maximum(at_risk_on_death(p, a), at_risk_on_event(p, a)) * p.is_covered
    return p.instalment * _ceded(p, "original") + at_risk * p.rate("treaty.rates") * (1 / 12)


def commission(p: Policy, a: Assumed) -> Vector:
    return premium(p, a) * p.rate("treaty.commission")


# fmt: off
ON_RISK = [
    Payment("recoveries", "death", "claim", lambda p, a: (1 - a.event_share) * at_risk_on_death(p, a)),
    Payment("recoveries", "death", "claim", lambda p, a: a.event_share * at_risk_on_event(p, a)),
    Payment("recoveries", "in_force", "claim", lambda p, a: a.event_rate * at_risk_on_event(p, a)),
]
MODEL = Model(model.EXITS, [
    *(on_original(one)._replace(column="recoveries") for one in model.BENEFITS),
    *ON_RISK,
    Payment("reinsurance_premiums", "in_force", "start", premium),
    Payment("reinsurance_commission", "in_force", "start", commission),
])
# fmt: on
PRESENT_VALUES = [f"pv_{column}" for column in MODEL.columns]
AMOUNTS = [*PRESENT_VALUES, "best_estimate", "asset"]
REINSURANCE = [*KEY, "valuation_date", "product", "currency", "treaty", "ceded_share", *AMOUNTS]


def worth(present_values: pl.DataFrame) -> pl.Series:
    """To the insurer: recoveries and commission, less premiums."""
    recoveries, premiums, commission = present_values[PRESENT_VALUES]
    return recoveries + commission - premiums


def rows_of(covers: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """From the rows of `gpv` in cents, with a treaty's present values and its `prudent_worth`."""
    projected, on_risk = _has_treaty & pl.col("prudent_worth").is_not_null(), basis.on_risk_premiums

    def share_of(amount: str) -> pl.Expr:
        return whole(_share * pl.col(amount) * ~on_risk)

    covers = covers.filter(_share > 0)
    rows = covers.with_columns(
        pl.when(projected).then(pl.col(PRESENT_VALUES)),
        treaty=basis.treaty_name,
        best_estimate=pl.when(projected).then(worth(covers)).otherwise(share_of("best_estimate")),
        asset=pl.when(projected)
        .then(pl.col("prudent_worth") + share_of("floor_excess"))
        .otherwise(share_of("reserve")),
    )
    return as_money(rows.rename({"reserve": "gross"}), [*AMOUNTS, "gross"])[
        [*REINSURANCE, "gross", "row"]
    ]
