"""The rows of `gpv` and `reinsurance`, and the expected cash flows, for policies in force."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from valuation.actuarial import unearned
from valuation.actuarial.calendar import year_of
from valuation.basis.rates import gpv_rate
from valuation.basis.resolved import Basis
from valuation.basis.sensitivity import Sensitivity
from valuation.cash_flows import reinsurance
from valuation.cash_flows.assumptions import entry_fact
from valuation.cash_flows.funds.reserve import with_funds
from valuation.cash_flows.model import COLUMNS, FLOWS
from valuation.cash_flows.present_values import present_values
from valuation.common.alike import alike_rows
from valuation.common.money import as_money, cents, whole
from valuation.net_premium.book import Book
from valuation.net_premium.reserves import off_table_rows
from valuation.policy.fields import KEY, TOTAL

PRESENT_VALUES = [f"pv_{column}" for column in COLUMNS]
# In the order of `gpv`, where a new column goes last.
AMOUNTS = [
    "pv_premiums", "pv_death", "pv_survival", "pv_surrender", "pv_expenses", "pv_commission",
    "best_estimate", "margin", "floor_excess", "reserve",
]  # fmt: skip
AMOUNTS += ["pv_event", "pv_future_bonus"]
AMOUNTS += [name for name in PRESENT_VALUES if name not in AMOUNTS]
GPV = [*KEY, "valuation_date", "product", "currency", "entry", *AMOUNTS]
_CARRIED = ["row", *KEY, *TOTAL, "gpv", "plan", "issue_date", "treaty", "ceded_share"]
_FOR_SOME: dict[str, Any] = {"unexpired_risk": pl.Int64, "fund": pl.Int64, "runs_out": pl.Date}
_ALSO_KEPT = ["plan", "issue_year", "margin_choice", "unexpired_risk", "non_unit", "runs_out"]


@dataclass(frozen=True)
class Valued:
    # In the policies' order: the columns of `gpv`, `plan`, `issue_year`, `margin_choice`, the cents
    # of `unexpired_risk` and of `non_unit`, and the day on which a fund `runs_out`.
    rows: pl.DataFrame
    # For those that are ceded, each with its `row`.
    reinsurance: pl.DataFrame
    # By group, `with_margins` and month: undiscounted, in cents and unrounded.
    months: pl.DataFrame
    # Each policy's reserve under each sensitivity, in cents.
    scenarios: list[pl.Series]


def gross_premium_valuation(
    book: Book,
    as_at: date,
    scenarios: Sequence[Sensitivity] = (),
    groups: pl.DataFrame | None = None,
    cash_value: pl.Series | None = None,
) -> Valued:
    """`groups` labels each policy, if `months` are wanted. `cash_value` spares its working."""
    labels, group = _numbered(groups, book)
    values, months = present_values(book, as_at, scenarios, group)
    multiples = [1.0, *(scenario.fund_multiple for scenario in scenarios)]
    rows = book.projected[_CARRIED].hstack(values)
    if book.projected.height > book.tabular.height:
        rows = with_funds(rows, book, as_at, multiples)
    if (others := book.off_table.filter(~book.basis.is_host)).height:
        held = _not_projected(
            book.with_table_cash_value(others, as_at), book.basis, as_at, multiples
        )
        rows = pl.concat([rows, held], how="diagonal").sort("row")
    rows = pl.concat([rows, pl.DataFrame(schema=_FOR_SOME)], how="diagonal")
    lowest = pl.when(pl.col("fund").is_null()).then(_floor(book, as_at, cash_value))
    names = [one.name for one in book.basis.gpv]
    reserve, *under = rows.select(
        pl.max_horizontal(f"total_{n}", f"^least_{n}$", lowest) for n in range(len(multiples))
    )
    rows = rows.with_columns(
        valuation_date=as_at,
        entry=entry_fact(pl.Series(names, dtype=pl.Enum(names))),
        issue_year=year_of(pl.col("issue_date")),
        margin=pl.col("total_0") - pl.col("best_estimate"),
        floor_excess=reserve - pl.col("total_0"),
        reserve=reserve,
        non_unit=reserve - pl.col("fund"),
    )
    kept = as_money(rows, AMOUNTS)[[*GPV, *_ALSO_KEPT]]
    flows = labels[months["group"]].hstack(months.drop("group"))
    return Valued(kept, reinsurance.rows_of(rows, book.basis), flows, under)


def unused_columns(basis: Basis) -> list[str]:
    """The cash flows, and parts of them, that none of its products has."""
    traits = {flow.column: flow.for_products for flow in FLOWS} | {"future_bonus": ["has_bonus"]}
    have = basis.products.have
    return [column for column, some in traits.items() if some and not any(map(have, some))]


def _not_projected(
    policies: pl.DataFrame, basis: Basis, as_at: date, multiples: list[float]
) -> pl.DataFrame:
    """Each is held as it is, unless it has a loss ratio. Its reserve is then the `least` too."""
    rows = off_table_rows(policies, basis, as_at)
    ratio = gpv_rate("loss_ratio", basis).rates(policies).in_year(rows["policy_year"] - 1)
    has_ratio = entry_fact([entry.loss_ratio is not None for entry in basis.gpv])
    has_ratio &= basis.assumed("is_unearned")
    expected = cents(pl.when(has_ratio).then(unearned.at_loss_ratio(pl.lit(ratio))))
    best, least = pl.coalesce(expected, "basic_reserve"), pl.when(has_ratio).then("basic_reserve")
    totals = (pl.when(basis.is_fund()).then(whole(best * one)).otherwise(best) for one in multiples)
    return rows.select(
        *_CARRIED,
        *(total.alias(f"total_{n}") for n, total in enumerate(totals)),
        *(least.alias(f"least_{n}") for n in range(len(multiples))),
        best_estimate=best,
        unexpired_risk=(best - least).clip(lower_bound=0),
    )


def _numbered(groups: pl.DataFrame | None, book: Book) -> tuple[pl.DataFrame, pl.Series | None]:
    """The distinct labels, and each projected policy's among them."""
    if groups is None:
        return book.projected[TOTAL].clear(), None
    own = groups[book.projected["row"]]
    first, group = alike_rows(own)
    return own[first], group


def _floor(book: Book, as_at: date, cash_value: pl.Series | None) -> pl.Expr:
    floors = [entry.floor for entry in book.basis.gpv]
    if "cash_value" not in floors:
        return pl.when(entry_fact(floors) == "zero").then(0)
    if cash_value is None:
        cash_value = book.reserves_in_cents(as_at)["cash_value"]
    floor, cash = entry_fact(floors), pl.lit(cash_value).fill_null(0)
    return pl.when(floor == "cash_value").then(cash).when(floor == "zero").then(0)
