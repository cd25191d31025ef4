"""What moved the gross premium reserve, with its margins, between two dates.

Each policy is projected on its opening terms and assumptions. Then, at the closing date, the curve
is changed, then the other assumptions, and last the policy's own terms.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from valuation.actuarial.calendar import whole_months
from valuation.actuarial.monthly import Floats, Whole
from valuation.basis.resolved import Basis
from valuation.engine.book import Book
from valuation.engine.histories import continues, was_dead
from valuation.engine.months import placed_at
from valuation.engine.movement import balanced
from valuation.engine.pairs import GROUP, TERMS, Period, old
from valuation.engine.spells import as_valued
from valuation.engine.terms import is_dead, on_table
from valuation.gpv.assumptions import Assumed
from valuation.gpv.discounting import Discount, undiscounted
from valuation.gpv.projection import project
from valuation.gpv.reading import Measure
from valuation.gpv.valuing import net_outgo
from valuation.money import as_money, whole

LINES = [
    "opening", "unwinding", "expected_cash_flows", "new_business", "exits", "change_of_curve",
    "change_of_other_assumptions", "change_in_policies", "floors", "unexplained", "closing",
]  # fmt: skip
_RECORD = [*TERMS, *GROUP, "basis", "gpv"]
_DAYS_IN_MONTH = 365.25 / 12


def gpv_movement(pairs: pl.DataFrame, histories: pl.DataFrame, period: Period) -> pl.DataFrame:
    """Totals by currency and product, with a column for each line."""
    was, now = old("gpv_reserve"), pl.col("gpv_reserve")
    left = histories.filter(pl.col("was_held") & ~continues).select(
        *(old(name).alias(name) for name in GROUP), opening=was, change_in_policies=-was
    )
    unfloored, is_new = pl.col("gpv_unfloored").fill_null(0), pl.col("new_business")
    entered = histories.filter(pl.col("is_held") & ~continues).select(
        *GROUP,
        new_business=pl.when(is_new).then(unfloored),
        change_in_policies=pl.when(~is_new).then(unfloored),
        floors=now - unfloored,
        closing=now,
    )
    records = pairs.filter(continues).select(old(name).alias(name) for name in _RECORD)
    stayed = _continuing(records, histories.filter(continues), period)
    rows = balanced(pl.concat([stayed, left, entered], how="diagonal"), LINES)
    totals = as_money(rows, LINES).select(*GROUP, pl.col(LINES).cast(pl.Decimal(38, 2)))
    return totals.group_by(GROUP).sum()


def _continuing(records: pl.DataFrame, rows: pl.DataFrame, period: Period) -> pl.DataFrame:
    before, after = period.opening_basis, period.basis
    months = round((period.closing - period.opening).days / _DAYS_IN_MONTH)
    prudent = [one.with_margins() for one in before.gpv]
    in_period = [
        Measure(
            one,
            [
                Discount(one.discount),
                Discount(one.discount, months),
                Discount(undiscounted, months),
            ],
        )
        for one in prudent
    ]
    opening, discounted, paid = _values(records, before, period.opening, in_period)
    growth = pl.Series([1 / one.discount(np.array(months)) for one in prudent], dtype=pl.Float64)
    expected = whole(pl.lit(growth[records["gpv"]]) * (opening - discounted))

    stays = rows.select(pl.col("is_held") & (was_dead | ~is_dead)).to_series()
    # A policy's new curve is that of the entry that it takes now.
    entries = records["gpv"] * len(after.gpv) + rows["gpv"].set(~stays, None)
    used = entries.drop_nulls().unique().sort()
    later = [
        _later(prudent[entry // len(after.gpv)], after.gpv[entry % len(after.gpv)], months)
        for entry in used
    ]
    places = used.search_sorted(entries).set(entries.is_null(), None)
    rolled, recurved = _values(records.with_columns(gpv=places), before, period.closing, later, 2)
    altered = records.with_columns(
        rows["basis"], gpv=rows["gpv"].set(~(stays & rows["altered"]), None)
    )
    current = [
        Measure(one, [Discount(one.discount)]) for one in (a.with_margins() for a in after.gpv)
    ]
    (unaltered,) = _values(altered, after, period.closing, current)

    was, now = old("gpv_unfloored"), pl.col("gpv_unfloored").fill_null(0)
    rolled, recurved = rolled.fill_null(0), recurved.fill_null(0)
    reassumed = pl.when("altered").then(pl.coalesce(unaltered, recurved)).otherwise(now)
    projected = pl.lit(opening.is_not_null())
    moves = projected & stays
    return rows.select(
        *GROUP,
        opening=old("gpv_reserve"),
        unwinding=expected - opening + paid,
        # An unearned premium is not projected: it moves by what is paid and earned.
        expected_cash_flows=pl.when(projected).then(-paid).otherwise(now - was),
        exits=pl.when(stays).then(rolled).otherwise(now) - expected,
        change_of_curve=pl.when(moves).then(recurved - rolled),
        change_of_other_assumptions=pl.when(moves).then(reassumed - recurved),
        change_in_policies=pl.when(moves).then(now - reassumed),
        floors=pl.col("gpv_reserve").fill_null(0) - now - (old("gpv_reserve") - was),
        closing="gpv_reserve",
    )


def _later(before: Assumed, after: Assumed, months: int) -> Measure:
    """The opening assumptions, `months` on: with their curve rolled forward, and with the new."""

    def forward(j: Whole) -> Floats:
        return before.discount(j + months) / before.discount(np.array(months))

    curves = forward, replace(before, curve=after.curve).discount
    return Measure(before, [Discount(curve, inflated_for=months) for curve in curves])


def _values(
    records: pl.DataFrame, basis: Basis, as_at: date, measures: Sequence[Measure], size: int = 0
) -> list[pl.Series]:
    """In cents, for each discount; null for a record with no `gpv`, or that can't be projected."""
    in_term = whole_months(pl.col("issue_date"), pl.lit(as_at)) < pl.col("cover_months")
    wanted = records.with_row_index("record").drop_nulls("gpv")
    policies = on_table(as_valued(wanted, basis), basis).filter(in_term)
    if policies.is_empty():
        nothing = pl.repeat(None, records.height, dtype=pl.Int64, eager=True)
        return [nothing] * (size or len(measures[0].by_policy))
    (found,) = project(Book(basis, policies, policies.clear()), as_at, [[one] for one in measures])
    values = pl.select(net_outgo(one).alias(str(n)) for n, one in enumerate(found.by_policy))
    return placed_at(values, policies["record"], records.height).get_columns()
