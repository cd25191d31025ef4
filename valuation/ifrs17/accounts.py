"""The rows of the views `ifrs17` and `ifrs17_reinsurance`, from the totals of their covers."""

from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from valuation.basis.resolved import Basis
from valuation.basis.transition import GIVEN_AMOUNTS, Balance
from valuation.errors import ValuationError
from valuation.ifrs17.groups import LABELS, Group, ReportingPeriod
from valuation.ifrs17.models import CLOSING, DIRECT_MODELS, HELD_MODELS, Row
from valuation.ifrs17.payments import KINDS, kinds
from valuation.ifrs17.roll_forward import ZERO

_PAYMENTS = [*KINDS, *(f"expected_{kind}" for kind in KINDS)]
BALANCES = [
    "pv", "ra", "csm", "loss_component", "liability", "acquisition_balance", "accumulated_oci",
]  # fmt: skip
AMOUNTS = [
    *BALANCES, "pv_new", "ra_new", "risk_release", "future_service_change", "new_csm", "new_loss",
    "csm_interest", "loss_allocation", "loss_interest", "csm_adjustment", "loss_change",
    "csm_release", "acquisition_recovery", "revenue", "service_expenses", "finance", "oci",
    *_PAYMENTS, "premium_experience", "fund_return",
]  # fmt: skip
IFRS17 = ["valuation_date", *LABELS, "currency", "covers", *AMOUNTS, "model"]

HELD_BALANCES = ["pv", "ra", "csm", "default", "loss_recovery", "asset", "accumulated_oci"]
HELD_AMOUNTS = [
    *HELD_BALANCES, "pv_new", "ra_new", "default_new", "risk_release", "premium_experience",
    "change", "new_recovery", "recovery_interest", "recovery_allocation", "recovery_change",
    "recovery_reversal", "new_csm", "csm_interest", "csm_adjustment", "csm_release", "allocation",
    "recovered", "non_performance", "finance", "oci",
    *(name for name in _PAYMENTS if "acquisition" not in name),
]  # fmt: skip
HELD = ["valuation_date", "treaty", *LABELS, "currency", "covers", *HELD_AMOUNTS]
HELD += ["q", "q_new", "model"]

_OF_PERIOD = [
    "pv_new", "ra_new", "base_new", "benefits_new", "default_new", "premiums_new",
    "acquisition_new", "interest_on_new", "pv_exp", "ra_exp", "base_exp", "units", "fund_return",
]  # fmt: skip
_CARRIED = list(dict.fromkeys([*BALANCES, *HELD_BALANCES, "ra_locked", "base"]))
# What the next run, the disclosures and `explain` work from.
WORKINGS = [*CLOSING, *_OF_PERIOD, *(f"{name}0" for name in _CARRIED)]
TOTALLED = [*CLOSING, *_OF_PERIOD, "unearned_premium", "unexpired_risk", "base_again"]
# A group's treaty, or None for direct business; and its number.
GroupKey = tuple[str | None, int]


def group_rows(
    slices: pl.DataFrame, earlier: Mapping[GroupKey, Row], period: ReportingPeriod, basis: Basis
) -> list[Row]:
    """`earlier` has the opening run's rows. Direct business comes first."""
    rows: dict[GroupKey, Row] = {}
    totals = _totals(slices)
    balances = {} if period.opening else _transition_balances(totals, basis, period)
    for total in totals.iter_rows(named=True):
        treaty, number = key = total["treaty"], total["group"]
        group = period.groups[number]
        model = group.model(basis, of_treaty=bool(treaty))
        labels = {name: total[name] for name in ("treaty", "group", "currency", "covers")}
        labels |= dict(zip(LABELS, group.labels, strict=True)) | {"model": model}
        row = total | {f"{name}0": earlier.get(key, {}).get(name) or ZERO for name in _CARRIED}
        if period.values_base_again:
            row["base0"] = total["base_again"]
        row |= {"with_oci": _has_oci(group, basis), "underlying": rows.get((None, number))}
        if period.opening and model != "paa":
            row["interest"] = Decimal(group.interest(period.closing, period.months))
        elif model != "paa":
            row |= {
                name: Decimal(getattr(balances[key], name)).scaleb(-2) for name in GIVEN_AMOUNTS
            }
        measure = (HELD_MODELS if treaty else DIRECT_MODELS)[model]
        rows[key] = (measure.over_period if period.opening else measure.at_transition)(row) | labels
    return list(rows.values())


def _totals(slices: pl.DataFrame) -> pl.DataFrame:
    # Short cover's refunds reduce its premiums, and so its revenue (B126).
    refunds = pl.when(model="paa").then("surrenders").otherwise(0)
    amounts = slices.with_columns(pl.col("premiums", "surrenders") - refunds)
    amounts = amounts.with_columns(**kinds(), **kinds("expected_"))
    summed = pl.col("covers", *TOTALLED, *_PAYMENTS).sum()
    totals = amounts.group_by("treaty", "group").agg(pl.first("currency"), summed)
    return totals.sort("treaty", "group")


def _has_oci(group: Group, basis: Basis) -> bool:
    settings, portfolio = basis.settings.ifrs17, basis.portfolio(group.portfolio)
    return bool(settings and portfolio and settings.has_oci(portfolio))


def _transition_balances(
    totals: pl.DataFrame, basis: Basis, period: ReportingPeriod
) -> dict[GroupKey, Balance]:
    numbers = {group.labels: number for number, group in enumerate(period.groups)}
    balances = {(one.treaty, numbers[one[:3]]): one for one in basis.balances}
    held = [key for key in totals["treaty", "group"].rows() if period.groups[key[1]].cohort]
    if lacking := [key for key in held if key not in balances]:
        raise ValuationError(
            "A treaty needs a balance for each transition group that it takes covers of. In the "
            "file that `balances` names, give each of these a row with its treaty and its csm, if "
            "only 0:" + "".join(f"\n  {period.groups[n].name}, {treaty}" for treaty, n in lacking)
        )
    for key, one in balances.items():
        if key not in held and any(getattr(one, name) for name in GIVEN_AMOUNTS):
            raise ValuationError(
                f"{one.place}: no cover in force joins this group, so its balances would be lost. "
                "A cover joins the first row that it matches whose cohort is not before its issue "
                "year. Correct the row, or add its amounts to another."
            )
    return balances
