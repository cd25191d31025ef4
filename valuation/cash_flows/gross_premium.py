"""The rows of `gpv` and `reinsurance`, and the expected cash flows, for policies in force."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from valuation.actuarial import unearned
from valuation.actuarial.calendar import year_of
from valuation.basis.rates import gpv_rate
from valuation.basis.resolved import Basis
from valuation.basis.sensitivity import Sensitivity
from valuation.cash_flows import reinsurance
from valuation.cash_flows.assumptions import entry_fact
from valuation.cash_flows.model import COLUMNS, FLOWS
from valuation.cash_flows.present_values import present_values
from valuation.common.alike import alike_rows
from valuation.common.money import as_money, cents
from valuation.net_premium.book import Book
from valuation.net_premium.reserves import off_table_rows
from valuation.policy.fields import KEY, TOTAL

PRESENT_VALUES = [f"pv_{column}" for column in COLUMNS]
# In the order of `gpv`, where a new column goes last.
AMOUNTS = [
    "pv_premiums", "pv_death", "pv_survival", "pv_surrender", "pv_expenses", "pv_commission",
    "best_estimate", "margin", "floor_excess", "reserve",
]  # fmt: skip
AMOUNTS += [name for name in (*PRESENT_VALUES, "pv_future_bonus") if name not in AMOUNTS]
GPV = [*KEY, "valuation_date", "product", "currency", "entry", *AMOUNTS]
_CARRIED = ["row", *KEY, *TOTAL, "gpv", "plan", "issue_date", "treaty", "ceded_share"]


@dataclass(frozen=True)
class Valued:
    # In the policies' order: the columns of `gpv`, `plan`, `issue_year`, `margin_choice`, and the
    # cents of `unexpired_risk`.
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
    nothing = dict.fromkeys(["least", "unexpired_risk"], pl.lit(None, pl.Int64))
    rows = book.tabular[_CARRIED].hstack(values).with_columns(**nothing)
    if book.off_table.height:
        rows = pl.concat([rows, _off_table(book, as_at)], how="diagonal").sort("row")
    lowest, names = _floor(book, as_at, cash_value), [one.name for one in book.basis.gpv]
    rows = rows.with_columns(pl.col("^total_.*$").fill_null(pl.col("best_estimate")))
    reserve, *under = rows.select(
        pl.max_horizontal(f"total_{n}", "least", lowest) for n in range(len(scenarios) + 1)
    )
    rows = rows.with_columns(
        valuation_date=as_at,
        entry=entry_fact(pl.Series(names, dtype=pl.Enum(names))),
        issue_year=year_of(pl.col("issue_date")),
        margin=pl.col("total_0") - pl.col("best_estimate"),
        floor_excess=reserve - pl.col("total_0"),
        reserve=reserve,
    )
    kept = as_money(rows, AMOUNTS)[[*GPV, "plan", "issue_year", "margin_choice", "unexpired_risk"]]
    flows = labels[months["group"]].hstack(months.drop("group"))
    return Valued(kept, reinsurance.rows_of(rows, book.basis), flows, under)


def unused_columns(basis: Basis) -> list[str]:
    """The cash flows, and parts of them, that none of its products has."""
    traits = {flow.column: flow.for_products for flow in FLOWS} | {"future_bonus": "has_bonus"}
    return [column for column, trait in traits.items() if trait and not basis.products.have(trait)]


def _off_table(book: Book, as_at: date) -> pl.DataFrame:
    """Each is held as it is, unless it has a loss ratio. Its reserve is then the `least` too."""
    basis, policies = book.basis, book.with_table_cash_value(book.off_table, as_at)
    rows = off_table_rows(policies, basis, as_at)
    ratio = gpv_rate("loss_ratio", basis).rates(policies).in_year(rows["policy_year"] - 1)
    has_ratio = entry_fact([entry.loss_ratio is not None for entry in basis.gpv])
    has_ratio &= basis.assumed("is_unearned")
    expected = cents(pl.when(has_ratio).then(unearned.at_loss_ratio(pl.lit(ratio))))
    return rows.select(
        *_CARRIED,
        best_estimate=pl.coalesce(expected, "basic_reserve"),
        least=pl.when(has_ratio).then("basic_reserve"),
    ).with_columns(unexpired_risk=(pl.col("best_estimate") - pl.col("least")).clip(lower_bound=0))


def _numbered(groups: pl.DataFrame | None, book: Book) -> tuple[pl.DataFrame, pl.Series | None]:
    """The distinct labels, and each tabular policy's among them."""
    if groups is None:
        return book.tabular[TOTAL].clear(), None
    own = groups[book.tabular["row"]]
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
