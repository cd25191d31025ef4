"""The model within one period: on its rates (Expected), and on what happened (Actual).

Each cover brings the columns of `outcomes`.
"""

from typing import Any, NamedTuple

import polars as pl

from valuation.cash_flows import model
from valuation.cash_flows.assumed import Assumed
from valuation.cash_flows.by_month import Policy
from valuation.cash_flows.model import Formula, Model, Payment
from valuation.cash_flows.vectors import Vector
from valuation.ifrs17.payments import SORTED, UNITS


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
        paid = p.instalment * p.before("premiums_until")
        # As in `provisions`, a pending claim is for the larger of the two benefits.
        is_larger = p.event_benefit > model.paid_on_death(p, a)
        by_event = p.constant("has_claimed") + p.constant("is_pending") * is_larger
        return _Except(p, instalment=paid), _Except(a, event_share=by_event)

    def amount(p: Policy, a: Assumed) -> Vector:
        return payment.amount(*p.once("happened", lambda: replaced(p, a)))

    return payment._replace(amount=amount)


def _just_after(p: Policy, a: Assumed) -> Vector:
    return p.at(pl.col("closing_month") + 1)


_DUE = Model(model.EXITS, [one for one in SORTED.payments if one.when == "start"])
EXPECTED = Model(
    {way: _rate_within(rate) for way, rate in model.EXITS.items()},
    [
        *map(_paid_within, SORTED.payments),
        # The chances, at the closing date, of being in force and of a death having left payments.
        Payment("in_force", "in_force", "start", _just_after),
        Payment("died", model.DIED, "start", _just_after),
    ],
)
ACTUAL = Model(
    {"death": lambda p, a: p.at("death_month"), "lapse": lambda p, a: p.at("lapse_month")},
    [
        *(_paid_within(_as_it_happened(one)) for one in (*SORTED.payments, *UNITS.payments)),
        *_DUE.only(lambda p, a: p.constant("matures_early") * _just_after(p, a)).payments,
    ],
)
