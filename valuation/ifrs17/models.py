"""The measurement models. Each takes a group's totals to its balances and its results."""

from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

from valuation.ifrs17.payments import KINDS
from valuation.ifrs17.reinsurance import Treaty, Underlying, reinsurance_held, short_cover_held
from valuation.ifrs17.roll_forward import (
    ZERO,
    Figures,
    Payments,
    Values,
    roll_forward,
    short_cover,
    variable_fee,
)

# A group's figures, by name. Those of the opening run end in 0. On the way in it also has its
# `interest`, whether it is `with_oci` and, if it is a treaty's, its `underlying` group's row.
Row = dict[str, Any]
# What the closing projection gives.
CLOSING = ["pv", "ra", "pv_locked", "ra_locked", "base", "benefits", "default", "future_units"]


class MeasurementModel(NamedTuple):
    # Each gives the figures that the group's row keeps. The first is given the transition balances.
    at_transition: Callable[[Row], Row]
    over_period: Callable[[Row], Row]


def figures(row: Row) -> Figures:
    def values(suffix: str) -> Values:
        return Values._make(row[name + suffix] for name in Values._fields)

    return Figures(
        **{name: row[name] for name in Figures._fields if name in row},
        opening=values("0"),
        new=values("_new"),
        expected=Payments._make(row[f"expected_{kind}"] for kind in KINDS),
        left=values("_exp"),
        actual=_actual(row),
        closing=values(""),
    )


def _actual(row: Row) -> Payments:
    return Payments._make(row[kind] for kind in KINDS)


def _only(row: Row, *names: str) -> Row:
    return {name: row[name] for name in names}


def _as_projected(row: Row) -> Row:
    oci = row["pv"] - row["pv_locked"] if row["with_oci"] else ZERO
    return _only(row, *CLOSING, "csm") | {"accumulated_oci": oci}


def _direct_at_transition(row: Row) -> Row:
    given = _only(row, "loss_component", "acquisition_balance")
    return _as_projected(row) | given | {"liability": row["pv"] + row["ra"] + row["csm"]}


def _held_at_transition(row: Row) -> Row:
    asset = row["pv"] + row["ra"] + row["csm"] - row["default"]
    return _as_projected(row) | _only(row, "loss_recovery") | {"asset": asset}


def _held_over_period(row: Row) -> Row:
    underlying = row["underlying"]

    def recovered_share(name: str) -> Decimal:
        whole: Decimal = underlying[name]
        return min(row[name] / whole, Decimal(1)) if whole > 0 else ZERO

    row = row | {"q": recovered_share("benefits"), "q_new": recovered_share("benefits_new")}
    treaty = Treaty(**_only(row, *Treaty._fields))
    of_group = Underlying(**_only(underlying, *Underlying._fields))
    return row | reinsurance_held(figures(row), treaty, of_group, row["with_oci"])


def _short(function: Callable[..., Row], held: str, loss: str) -> MeasurementModel:
    """`held` and `loss` name the whole balance, and its part that is for a loss."""

    def over_period(row: Row) -> Row:
        unearned = row[f"{held}0"] - row[f"{loss}0"], row["unearned_premium"]
        found = function(unearned, (row[f"{loss}0"], row["unexpired_risk"]), _actual(row))
        return found | _only(row, *KINDS, f"{held}0", f"{loss}0")

    def at_transition(row: Row) -> Row:
        balances = held, loss, "acquisition_balance", "accumulated_oci"
        return {name: amount for name, amount in over_period(row).items() if name in balances}

    return MeasurementModel(at_transition, over_period)


# By the name of a group's model: for the group itself, and for what a treaty holds of it.
DIRECT_MODELS = {
    "general": MeasurementModel(
        _direct_at_transition, lambda row: row | roll_forward(figures(row), row["with_oci"])
    ),
    "variable_fee": MeasurementModel(
        _direct_at_transition, lambda row: row | variable_fee(figures(row))
    ),
    "paa": _short(short_cover, "liability", "loss_component"),
}
HELD_MODELS = {
    "general": MeasurementModel(_held_at_transition, _held_over_period),
    "paa": _short(short_cover_held, "asset", "loss_recovery"),
}
