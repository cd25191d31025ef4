"""The rows of `gpv`, and the expected cash flows, for a book of policies in force."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats
from valuation.basis.model import Sensitivity
from valuation.basis.resolved import Basis
from valuation.engine.book import Book
from valuation.engine.reserves import unearned_rows
from valuation.errors import ValuationError
from valuation.gpv.assumptions import Assumed
from valuation.gpv.cells import entry_fact
from valuation.gpv.discounting import Discount, undiscounted
from valuation.gpv.projection import Measured, project
from valuation.gpv.reading import COLUMNS, Measure
from valuation.money import as_money, cents_of, in_whole_cents
from valuation.text import policies

PRESENT_VALUES = [f"pv_{column}" for column in COLUMNS]
AMOUNTS = [*PRESENT_VALUES, "best_estimate", "margin", "floor_excess", "reserve"]
GPV = ["policy_id", "coverage", "valuation_date", "product", "currency", "entry", *AMOUNTS]
CASH_FLOWS = pl.Schema(
    {"currency": pl.String(), "product": pl.String(), "year": pl.Int32()}
    | dict.fromkeys(COLUMNS, pl.Float64())
)
_CARRIED = [
    "row",
    "policy_id",
    "coverage",
    "product",
    "currency",
    "gpv",
    "cash_value",
    "plan",
    "issue_date",
]


@dataclass(frozen=True)
class Valued:
    # The columns of `gpv`, and then `plan` and `issue_year`, in the order of the policies.
    rows: pl.DataFrame
    # In cents, unrounded.
    cash_flows: pl.DataFrame
    # Each policy's reserve under each sensitivity.
    scenarios: list[pl.Series]


def gross_premium_valuation(
    book: Book, as_at: date, scenarios: Sequence[Sensitivity] = (), with_cash_flows: bool = True
) -> Valued:
    basis = book.basis

    def plan(base: Assumed) -> list[Measure | None]:
        prudent = base.with_margins()
        stressed = (base.under(scenario).with_margins() for scenario in scenarios)
        return [
            Measure(base, [Discount(base.discount)], [Discount(undiscounted)] * with_cash_flows),
            Measure(prudent, [Discount(prudent.discount)]) if base.has_margins else None,
            *(Measure(one, [Discount(one.discount)]) for one in stressed),
        ]

    best, prudent, *stressed = project(book, as_at, list(map(plan, basis.gpv)))
    values = _in_cents(best.by_policy[0])
    rows = book.tabular[_CARRIED].hstack(values).with_columns(best_estimate=_less_premiums(values))
    totals = {f"total_{n}": net_outgo(one.by_policy[0]) for n, one in enumerate(stressed)}
    if len(prudent.by_policy):
        has_margins = entry_fact([one.has_margins for one in basis.gpv])
        totals["total"] = pl.when(has_margins).then(net_outgo(prudent.by_policy[0]))
    rows = rows.with_columns(**{"total": pl.lit(None, pl.Int64)} | totals)
    if book.unearned.height:
        unearned = unearned_rows(book.unearned, basis, as_at)
        held = unearned.select(*_CARRIED, best_estimate=cents_of(pl.col("basic_reserve")))
        rows = pl.concat([rows, held], how="diagonal").sort("row")
    lowest = pl.col("lowest")
    rows = rows.with_columns(
        pl.col("^total.*$").fill_null(pl.col("best_estimate")),
        lowest=_floor(basis),
        valuation_date=as_at,
        entry=entry_fact(
            pl.Series(
                [a.entry.name for a in basis.gpv], dtype=pl.Enum([a.entry.name for a in basis.gpv])
            )
        ),
        issue_year=pl.col("issue_date").dt.year(),
    ).with_columns(
        margin=pl.col("total") - pl.col("best_estimate"),
        floor_excess=pl.max_horizontal("total", lowest) - pl.col("total"),
        reserve=pl.max_horizontal("total", lowest),
    )
    under = [
        rows.select(pl.max_horizontal(f"total_{n}", lowest)).to_series()
        for n in range(len(stressed))
    ]
    return Valued(as_money(rows, AMOUNTS)[[*GPV, "plan", "issue_year"]], _by_year(best), under)


def net_outgo(present_values: Floats) -> pl.Expr:
    """The other five less the premiums, each rounded to the cent."""
    return _less_premiums(_in_cents(present_values))


def _less_premiums(in_cents: pl.DataFrame) -> pl.Expr:
    premiums, *others = in_cents
    return pl.sum_horizontal(others) - premiums


def _in_cents(present_values: Floats) -> pl.DataFrame:
    try:
        return in_whole_cents(pl.DataFrame(dict(zip(PRESENT_VALUES, present_values, strict=True))))
    except OverflowError:
        raise ValuationError(
            "A gross premium value is not finite. Check the curve and the inflation."
        ) from None


def _floor(basis: Basis) -> pl.Expr:
    floor = entry_fact([one.entry.floor for one in basis.gpv])
    cash = cents_of(pl.col("cash_value")).fill_null(0)
    return pl.when(floor == "cash_value").then(cash).when(floor == "zero").then(0)


def by_year(months: Floats) -> Floats:
    """From a column per month, the part month first, to a column per year."""
    years = np.maximum(np.arange(months.shape[-1]) - 1, 0) // 12
    return np.add.reduceat(months, np.flatnonzero(np.diff(years, prepend=-1)), axis=-1)


def _by_year(best: Measured) -> pl.DataFrame:
    frames = [CASH_FLOWS.to_frame()]
    for (currency, product), months in best.by_month.items():
        for years in by_year(months):
            labels = {
                "currency": currency,
                "product": product,
                "year": np.arange(1, years.shape[1] + 1),
            }
            frames.append(pl.DataFrame(labels | dict(zip(COLUMNS, years, strict=True)), CASH_FLOWS))
    return pl.concat(frames).filter(pl.any_horizontal(pl.col(COLUMNS) != 0))


def repeated_expenses(rows: pl.LazyFrame, basis: Basis) -> list[str]:
    """A warning for each entry whose expense per policy falls on several covers of one."""
    charging = [entry.name for entry in basis.settings.gpv if entry.expenses.per_policy]
    projected = rows.filter(pl.col("entry").is_in(charging), pl.col("pv_expenses") > 0)
    covers = projected.group_by("entry", "policy_id").len().filter(pl.col("len") > 1)
    return [
        f"Gpv entry '{name}' charges its per_policy expense on each of several covers of "
        f"{policies(count)}. Give riders an entry of their own if that is not meant."
        for name, count in covers.group_by("entry").len().sort("entry").collect().rows()
    ]
