"""Each group's row of the view `ifrs17`, from the totals of its covers."""

from collections.abc import Iterator, Mapping

import polars as pl

from valuation.basis.resolved import Basis
from valuation.errors import ValuationError
from valuation.ifrs17.groups import LABELS, ReportingPeriod
from valuation.ifrs17.models import BALANCES, CLOSING, Row, model_of
from valuation.ifrs17.payments import KINDS, kinds
from valuation.ifrs17.roll_forward import (
    ZERO,
)

AMOUNTS = [
    *BALANCES, "pv_new", "ra_new", "risk_release", "future_service_change", "new_csm", "new_loss",
    "csm_interest", "loss_allocation", "loss_interest", "csm_adjustment", "loss_change",
    "csm_release", "acquisition_recovery", "revenue", "service_expenses", "finance", "oci",
    *KINDS, *(f"expected_{kind}" for kind in KINDS),
]  # fmt: skip
IFRS17 = ["valuation_date", *LABELS, "currency", "covers", *AMOUNTS]
_OF_PERIOD = [
    "pv_new", "ra_new", "base_new", "premiums_new", "acquisition_new", "interest_on_new", "pv_exp",
    "ra_exp", "base_exp", "units",
]  # fmt: skip
_CARRIED = [*BALANCES, "ra_locked", "base"]
# What the next run, the disclosures and `explain` work from.
WORKINGS = [*CLOSING[2:], *_OF_PERIOD, *(f"{name}0" for name in _CARRIED)]
TOTALLED = [*CLOSING, *_OF_PERIOD, "unearned_premium", "unexpired_risk"]


def group_rows(
    slices: pl.DataFrame, earlier: Mapping[int, Row], period: ReportingPeriod, basis: Basis
) -> Iterator[Row]:
    """`earlier` has the opening run's rows by group."""
    amounts = slices.with_columns(**kinds(), **kinds("expected_"))
    summed = pl.col("covers", *TOTALLED, *KINDS, *(f"expected_{kind}" for kind in KINDS)).sum()
    totals = amounts.group_by("group").agg(pl.first("currency"), summed).sort("group")
    if not period.opening:
        _check_all_joined(basis, set(totals["group"]))
    for total in totals.iter_rows(named=True):
        number, group = total["group"], period.groups[total["group"]]
        row = {name: total[name] for name in ("group", "currency", "covers")}
        row |= dict(zip(LABELS, group.labels, strict=True))
        before = {f"{name}0": earlier.get(number, {}).get(name) or ZERO for name in _CARRIED}
        model = model_of(group.class_name)
        if period.opening:
            yield model.over_period(total | before, period, basis) | row
        else:
            yield model.at_transition(total | before, basis) | row


def _check_all_joined(basis: Basis, joined: set[int]) -> None:
    for number, one in enumerate(basis.balances):
        if number not in joined and (one.csm or one.loss_component or one.acquisition_balance):
            raise ValuationError(
                f"{one.place}: no cover in force joins this group, so its balances would be lost. "
                "A cover joins the first row that it matches whose cohort is not before its issue "
                "year. Correct the row, or add its amounts to another."
            )
