"""The rows of `gpv`, and the expected cash flows, for a book of policies in force."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from valuation.basis.model import Sensitivity
from valuation.basis.resolved import Basis
from valuation.cash_flows.assumptions import Assumptions, assumptions_of, entry_fact, margin_choices
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.kernel.projection import Measure, project
from valuation.cash_flows.model import COLUMNS, INCOME
from valuation.common.frames import alike_rows
from valuation.common.messages import Message
from valuation.common.money import as_money, in_whole_cents
from valuation.common.text import policies
from valuation.errors import ValuationError
from valuation.net_premium.book import Book
from valuation.net_premium.reserves import unearned_rows
from valuation.policy.fields import KEY, TOTAL

PRESENT_VALUES = [f"pv_{column}" for column in COLUMNS]
AMOUNTS = [*PRESENT_VALUES, "best_estimate", "margin", "floor_excess", "reserve"]
GPV = [*KEY, "valuation_date", "product", "currency", "entry", *AMOUNTS]
_CARRIED = ["row", *KEY, *TOTAL, "gpv", "plan", "issue_date"]
# More measures in one projection would share more work, and hold more figures at once.
_MEASURES_AT_ONCE = 6


@dataclass(frozen=True)
class Valued:
    # In the policies' order: the columns of `gpv`, `plan`, `issue_year` and `margin_choice`.
    rows: pl.DataFrame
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
    basis, inputs, entry = book.basis, Inputs.of(book, as_at), book.tabular["gpv"]
    base, choices = assumptions_of(basis), margin_choices(basis)
    labels, group = _numbered(groups, book)
    has_margins = any(one.with_margins(n) != one for one in base for n in choices)
    stressed = [[one.under(scenario, basis) for one in base] for scenario in scenarios]
    measures = [Measure(base, with_months=group is not None)] + [
        Measure(
            [one.with_margins(n) for one in assumed],
            with_months=group is not None and assumed is base and len(choices) == 1,
        )
        for assumed in [base] * has_margins + stressed
        for n in choices
    ]
    months: list[pl.DataFrame] = []
    totals: list[pl.Series] = []
    for start in range(0, len(measures), _MEASURES_AT_ONCE):
        for found in project(inputs, measures[start : start + _MEASURES_AT_ONCE], entry, group):
            if not totals:
                values = _in_cents(found.values[0])
            months.append(found.months)
            totals.append(net_outgo(found.values[0]))
    by_choice = [totals[at : at + len(choices)] for at in range(1, len(totals), len(choices))]
    greatest = [greatest_of(one) for one in ([] if has_margins else [totals[:1]]) + by_choice]
    choice = greatest[0]["choice"]
    if group is not None and len(choices) > 1:
        chosen = Measure(with_each_choice(base, choices), [[]] * (len(base) * len(choices)), True)
        months[1] = project(inputs, [chosen], entry * len(choices) + choice, group)[0].months

    rows = (
        book.tabular[_CARRIED]
        .hstack(values)
        .with_columns(
            *(one["value"].alias(f"total_{n}") for n, one in enumerate(greatest)),
            best_estimate=totals[0],
            margin_choice=choice,
        )
    )
    if book.unearned.height:
        unearned = unearned_rows(book.with_table_cash_value(book.unearned, as_at), basis, as_at)
        held = unearned.select(*_CARRIED, best_estimate="basic_reserve")
        rows = pl.concat([rows, held], how="diagonal").sort("row")
    lowest, names = _floor(book, as_at, cash_value), [one.name for one in basis.gpv]
    rows = rows.with_columns(pl.col("^total_.*$").fill_null(pl.col("best_estimate")))
    reserve, *under = rows.select(
        pl.max_horizontal(f"total_{n}", lowest) for n in range(len(greatest))
    )
    rows = rows.with_columns(
        valuation_date=as_at,
        entry=entry_fact(pl.Series(names, dtype=pl.Enum(names))),
        issue_year=pl.col("issue_date").dt.year(),
        margin=pl.col("total_0") - pl.col("best_estimate"),
        floor_excess=reserve - pl.col("total_0"),
        reserve=reserve,
    )
    flows = pl.concat(
        months[at].with_columns(with_margins=bool(n)) for n, at in enumerate([0, has_margins])
    )
    kept = as_money(rows, AMOUNTS)[[*GPV, "plan", "issue_year", "margin_choice"]]
    return Valued(kept, labels[flows["group"]].hstack(flows.drop("group")), under)


def with_each_choice(by_entry: Sequence[Assumptions], choices: range) -> list[Assumptions]:
    """A policy's place among these is its entry times the number of choices, plus its choice."""
    return [one.with_margins(n) for one in by_entry for n in choices]


def greatest_of(by_choice: Sequence[pl.Series]) -> pl.DataFrame:
    """Each policy's greatest `value`, and the first `choice` of margins that gives it."""
    greatest = pl.select(value=pl.max_horizontal(by_choice))
    matches = (
        pl.when(pl.col("value") == one).then(pl.lit(n, pl.UInt8)) for n, one in enumerate(by_choice)
    )
    return greatest.with_columns(choice=pl.coalesce(matches))


def net_outgo(present_values: pl.DataFrame) -> pl.Series:
    """What goes out less what comes in, each column rounded to the cent."""
    signed = (pl.col(f"pv_{column}") * (-1 if column in INCOME else 1) for column in COLUMNS)
    return _in_cents(present_values).select(pl.sum_horizontal(signed)).to_series()


def _in_cents(present_values: pl.DataFrame) -> pl.DataFrame:
    try:
        return in_whole_cents(
            present_values.rename(dict(zip(COLUMNS, PRESENT_VALUES, strict=True)))
        )
    except OverflowError:
        raise ValuationError(
            "A gross premium value is not finite. Check the curve and the inflation."
        ) from None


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


def repeated_expenses(rows: pl.LazyFrame, basis: Basis) -> list[str]:
    """A warning for each entry whose expense per policy falls on several covers of one."""
    charging = [entry.name for entry in basis.gpv if entry.has("expenses.per_policy")]
    projected = rows.filter(pl.col("entry").is_in(charging), pl.col("pv_expenses") > 0)
    covers = projected.group_by("entry", "policy_id").len().filter(pl.col("len") > 1)
    return [
        Message(
            "Gpv entry '{name}' charges its per_policy expense on each of several covers of "
            "{policies}. Give riders an entry of their own if that is not meant.",
            name=name,
            policies=policies(count),
        )
        for name, count in covers.group_by("entry").len().sort("entry").collect().rows()
    ]
