"""Each group's row of the view `ifrs17`, from the totals of its covers."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import polars as pl

from valuation.basis.resolved import Basis
from valuation.basis.transition import Balance
from valuation.common.vocabulary import SHORT_COVER
from valuation.errors import ValuationError
from valuation.ifrs17.groups import LABELS, ReportingPeriod
from valuation.ifrs17.payments import KINDS, kinds
from valuation.ifrs17.roll_forward import (
    ZERO,
    Figures,
    Payments,
    Values,
    roll_forward,
    short_cover,
)

Row = dict[str, Any]

BALANCES = [
    "pv",
    "ra",
    "csm",
    "loss_component",
    "liability",
    "acquisition_balance",
    "accumulated_oci",
]
AMOUNTS = [
    *BALANCES, "pv_new", "ra_new", "risk_release", "future_service_change", "new_csm", "new_loss",
    "csm_interest", "loss_allocation", "loss_interest", "csm_adjustment", "loss_change",
    "csm_release", "acquisition_recovery", "revenue", "service_expenses", "finance", "oci",
    *KINDS, *(f"expected_{kind}" for kind in KINDS),
]  # fmt: skip
IFRS17 = ["valuation_date", *LABELS, "currency", "covers", *AMOUNTS]
_CLOSING = ["pv", "ra", "pv_locked", "ra_locked", "base", "future_units"]
_OF_PERIOD = [
    "pv_new", "ra_new", "base_new", "premiums_new", "acquisition_new", "interest_on_new", "pv_exp",
    "ra_exp", "base_exp", "units",
]  # fmt: skip
_CARRIED = [*BALANCES, "ra_locked", "base"]
# What the next run, the disclosures and `explain` work from.
WORKINGS = [*_CLOSING[2:], *_OF_PERIOD, *(f"{name}0" for name in _CARRIED)]
TOTALLED = [*_CLOSING, *_OF_PERIOD, "unearned_premium", "unexpired_risk"]


def group_rows(
    slices: pl.DataFrame, earlier: Mapping[int, Row], period: ReportingPeriod, basis: Basis
) -> Iterator[Row]:
    """`earlier` has the opening run's rows by group."""
    amounts = slices.with_columns(**kinds(), **kinds("expected_"))
    summed = pl.col("covers", *TOTALLED, *KINDS, *(f"expected_{kind}" for kind in KINDS)).sum()
    totals = amounts.group_by("group").agg(pl.first("currency"), summed).sort("group")
    with_oci = bool(basis.settings.ifrs17 and basis.settings.ifrs17.oci)
    if not period.opening:
        _check_all_joined(basis, set(totals["group"]))
    for total in totals.iter_rows(named=True):
        number, group = total["group"], period.groups[total["group"]]
        row = {name: total[name] for name in ("group", "currency", "covers")}
        row |= dict(zip(LABELS, group.labels, strict=True))
        before = {f"{name}0": earlier.get(number, {}).get(name) or ZERO for name in _CARRIED}
        if group.class_name == SHORT_COVER:
            yield row | _short(total | before, period)
        elif period.opening:
            interest = Decimal(group.interest(period.closing, period.months))
            rolled = roll_forward(figures(total | before, interest), with_oci)
            yield total | before | row | rolled
        else:
            yield row | _at_transition(total, basis.balances[number], with_oci)


def figures(row: Row, interest: Decimal) -> Figures:
    def values(suffix: str) -> Values:
        return Values._make(row[name + suffix] for name in Values._fields)

    return Figures(
        **{name: row[name] for name in Figures._fields if name in row},
        opening=values("0"),
        interest=interest,
        new=values("_new"),
        expected=Payments._make(row[f"expected_{kind}"] for kind in KINDS),
        left=values("_exp"),
        actual=Payments._make(row[kind] for kind in KINDS),
        closing=values(""),
    )


def _at_transition(total: Row, balance: Balance, with_oci: bool) -> Row:
    given = ("csm", "loss_component", "acquisition_balance")
    row = {name: total[name] for name in _CLOSING}
    row |= {name: Decimal(getattr(balance, name)).scaleb(-2) for name in given}
    return row | {
        "liability": row["pv"] + row["ra"] + row["csm"],
        "accumulated_oci": row["pv"] - row["pv_locked"] if with_oci else ZERO,
    }


def _short(total: Row, period: ReportingPeriod) -> Row:
    actual, loss0 = Payments._make(total[kind] for kind in KINDS), total["loss_component0"]
    unearned = total["liability0"] - loss0, total["unearned_premium"]
    rolled = short_cover(unearned, (loss0, total["unexpired_risk"]), actual)
    if not period.opening:
        return {name: amount for name, amount in rolled.items() if name in BALANCES}
    return rolled | actual._asdict() | {n: total[n] for n in ("liability0", "loss_component0")}


def _check_all_joined(basis: Basis, joined: set[int]) -> None:
    for number, one in enumerate(basis.balances):
        if number not in joined and (one.csm or one.loss_component or one.acquisition_balance):
            raise ValuationError(
                f"{one.place}: no cover in force joins this group, so its balances would be lost. "
                "A cover joins the first row that it matches whose cohort is not before its issue "
                "year. Correct the row, or add its amounts to another."
            )
