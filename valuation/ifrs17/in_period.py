"""The model within one period: on its rates (Expected), and on what happened (Actual).

Each cover brings the columns of `outcomes`.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import polars as pl

from valuation.cash_flows import model
from valuation.cash_flows.assumed import Assumed
from valuation.cash_flows.by_month import Policy
from valuation.cash_flows.model import Formula, LeftBy, Model, Payment
from valuation.cash_flows.vectors import Vector
from valuation.ifrs17.payments import BENEFIT_COLUMNS, Side


class _Months(NamedTuple):
    """The period ends within a policy month, its closing month."""

    earlier: Vector
    closing: Vector
    # The share of the closing month that is in the period.
    share: Vector


def _months(p: Policy) -> _Months:
    def made() -> _Months:
        return _Months(
            p.before("closing_month"), p.at("closing_month"), p.constant("closing_share")
        )

    months: _Months = p.once("period", made)
    return months


def _rate_within(rate: Formula) -> Formula:
    def within(p: Policy, a: Assumed) -> Vector:
        earlier, closing, share = _months(p)
        return rate(p, a) * earlier + p.compounded(rate(p, a) * closing, share)

    return within


def _paid_within(payment: Payment) -> Payment:
    def amount(p: Policy, a: Assumed) -> Vector:
        earlier, closing, share = _months(p)
        if payment.to == "in_force" and payment.when != "start":
            closing = closing * share
        if payment.inflates and payment.when == "claim":
            closing = closing * p.once("growth", lambda: p.constant("closing_growth"))
        return payment.amount(p, a) * (earlier + closing)

    return payment._replace(amount=amount)


class _Except:
    """A policy, or its assumptions, with some values replaced."""

    def __init__(self, original: object, **values: Vector) -> None:
        vars(self).update(values, _original=original)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)


def _as_it_happened(payment: Payment) -> Payment:
    def replaced(p: Policy, a: Assumed) -> tuple[_Except, _Except]:
        pays, bonus = p.before("premiums_until"), pl.col("closing_bonus")
        declared = a.bonus * p.constant(bonus.is_null()) + p.constant(bonus.fill_null(0) * 100)
        # As in `provisions`, a pending claim is for the larger of the two benefits.
        is_larger = p.event_benefit > model.paid_on_death(p, a)
        by_event = p.constant("has_claimed") + p.constant("is_pending") * is_larger
        fund = _Except(a.fund, paying=1, top_up=a.fund.top_up * pays)
        return (
            _Except(p, instalment=p.instalment * pays),
            _Except(a, event_share=by_event, bonus=declared, fund=fund),
        )

    def amount(p: Policy, a: Assumed) -> Vector:
        return payment.amount(*p.once("happened", lambda: replaced(p, a)))

    return payment._replace(amount=amount)


def _just_after(p: Policy, a: Assumed) -> Vector:
    return p.at(pl.col("closing_month") + 1)


def _nobody_leaves(payments: Iterable[Payment]) -> Model:
    return Model(dict.fromkeys(model.EXITS, lambda p, a: p.life_share * 0), list(payments))


def _fund_at_closing(p: Policy, a: Assumed) -> Vector:
    _, closing, share = _months(p)
    return closing * (a.fund.charged + (a.fund.closing - a.fund.charged) * share)


# That of a policy which stays in force.
EXPECTED_FUND = _nobody_leaves([Payment("fund", "in_force", "start", _fund_at_closing)])
# What ties the funds of two dates together, beside the payments.
_INTO_FUNDS = [
    Payment("allocated", "in_force", "start", lambda p, a: a.fund.allocated),
    Payment("charges", "in_force", "start", lambda p, a: a.fund.taken - a.fund.loyalty),
]
_KEPT_OF_FUNDS = [
    Payment("surrender_charges", way, "end", lambda p, a: a.fund.surrender_charge)
    for way in ("death", "lapse")
]


def expected(side: Side) -> Model:
    return Model(
        {way: _rate_within(rate) for way, rate in model.EXITS.items()},
        [
            *map(_paid_within, [*side.sorted.payments, *_INTO_FUNDS]),
            # The chances, at the closing date, of being in force and of a death leaving payments.
            Payment("in_force", "in_force", "start", _just_after),
            Payment("died", model.DIED, "start", _just_after),
        ],
    )


def actual(side: Side) -> Model:
    """It has the benefit of a cover's end again, in columns that a pending claim can replace."""
    payments = side.sorted.payments
    on_claim = [one for one in payments if one.to == "death" and one.column in BENEFIT_COLUMNS]
    due = Model({}, [one for one in payments if one.when == "start"])
    maturities = Model({}, [one for one in payments if one.column == "maturities"])
    within = [
        *payments,
        *side.units.payments,
        *_KEPT_OF_FUNDS,
        *(one._replace(column=f"last_{one.column}") for one in on_claim),
        *(
            one._replace(column="last_maturities")
            for one in maturities.only(lambda p, a: p.at_term).payments
        ),
    ]
    early = due.only(lambda p, a: p.constant("matures_early") * _just_after(p, a)).payments
    return Model(
        {"death": lambda p, a: p.at("death_month"), "lapse": lambda p, a: p.at("lapse_month")},
        [*(_paid_within(_as_it_happened(one)) for one in within), *map(_as_it_happened, early)],
    )


def left_by_death(side: Side) -> Model:
    """For one who has died already."""
    left = (one for one in side.sorted.payments if isinstance(one.to, LeftBy))
    return _nobody_leaves(one._replace(to="in_force") for one in left)


def refunded(side: Side) -> Model:
    """For a cover that is projected from its issue."""
    paid = _nobody_leaves(map(_as_it_happened, side.refunded))
    return paid.only(lambda p, a: p.before(pl.col("lapse_month") + 1))
