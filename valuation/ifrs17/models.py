"""The measurement models. Each takes a group's totals to its balances and its results."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

from valuation.basis.resolved import Basis
from valuation.common.vocabulary import SHORT_COVER
from valuation.ifrs17.groups import ReportingPeriod
from valuation.ifrs17.payments import KINDS
from valuation.ifrs17.roll_forward import ZERO, Figures, Payments, Values, roll_forward, short_cover

# A group's figures, by name. Those of the opening run end in 0.
Row = dict[str, Any]
BALANCES = [
    "pv", "ra", "csm", "loss_component", "liability", "acquisition_balance", "accumulated_oci",
]  # fmt: skip
# What the closing projection gives.
CLOSING = ["pv", "ra", "pv_locked", "ra_locked", "base", "future_units"]


class MeasurementModel(NamedTuple):
    # Each gives the figures that the group's row keeps.
    at_transition: Callable[[Row, Basis], Row]
    over_period: Callable[[Row, ReportingPeriod, Basis], Row]
    # Whether its liability is made of present values, a risk adjustment and a CSM (101).
    has_components: bool
    # The figure that is the period's expense for acquisition costs.
    acquisition_expense: str


def figures(row: Row, period_interest: Decimal) -> Figures:
    def values(suffix: str) -> Values:
        return Values._make(row[name + suffix] for name in Values._fields)

    return Figures(
        **{name: row[name] for name in Figures._fields if name in row},
        opening=values("0"),
        interest=period_interest,
        new=values("_new"),
        expected=Payments._make(row[f"expected_{kind}"] for kind in KINDS),
        left=values("_exp"),
        actual=_actual(row),
        closing=values(""),
    )


def has_oci(basis: Basis) -> bool:
    return bool(basis.settings.ifrs17 and basis.settings.ifrs17.oci)


def _actual(row: Row) -> Payments:
    return Payments._make(row[kind] for kind in KINDS)


def _general_at_transition(total: Row, basis: Basis) -> Row:
    balance, given = (
        basis.balances[total["group"]],
        ("csm", "loss_component", "acquisition_balance"),
    )
    row = {name: total[name] for name in CLOSING}
    row |= {name: Decimal(getattr(balance, name)).scaleb(-2) for name in given}
    return row | {
        "liability": row["pv"] + row["ra"] + row["csm"],
        "accumulated_oci": row["pv"] - row["pv_locked"] if has_oci(basis) else ZERO,
    }


def _general_over_period(total: Row, period: ReportingPeriod, basis: Basis) -> Row:
    interest = Decimal(period.groups[total["group"]].interest(period.closing, period.months))
    return total | roll_forward(figures(total, interest), has_oci(basis))


def _short_cover(total: Row) -> Row:
    loss0 = total["loss_component0"]
    unearned = total["liability0"] - loss0, total["unearned_premium"]
    return short_cover(unearned, (loss0, total["unexpired_risk"]), _actual(total))


def _short_at_transition(total: Row, basis: Basis) -> Row:
    return {name: amount for name, amount in _short_cover(total).items() if name in BALANCES}


def _short_over_period(total: Row, period: ReportingPeriod, basis: Basis) -> Row:
    kept = {name: total[name] for name in (*KINDS, "liability0", "loss_component0")}
    return _short_cover(total) | kept


GENERAL = MeasurementModel(
    _general_at_transition, _general_over_period, True, "acquisition_recovery"
)
# Its acquisition costs are expenses when they are incurred (59).
PREMIUM_ALLOCATION = MeasurementModel(
    _short_at_transition, _short_over_period, False, "acquisition"
)


def model_of(class_name: str) -> MeasurementModel:
    return PREMIUM_ALLOCATION if class_name == SHORT_COVER else GENERAL
