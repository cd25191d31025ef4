"""What moved the gross premium reserve, with its margins, between two dates.

Each policy is projected on its opening terms and assumptions. Then, at the closing date, the curve
is changed, then the other assumptions, and last the policy's own terms.
"""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from valuation.basis.resolved import Basis
from valuation.cash_flows.assumptions import assumptions_of, margin_choices
from valuation.cash_flows.discount import UNDISCOUNTED
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.kernel.projection import Measure, project
from valuation.cash_flows.model import net_outgo
from valuation.cash_flows.needs import lacks, without_lacks
from valuation.cash_flows.present_values import greatest_of, in_cents, with_each_choice
from valuation.common.frames import placed_at
from valuation.common.money import whole
from valuation.events.histories import continues, was_dead
from valuation.events.pairs import Period, old
from valuation.movement.net_premium_lines import balanced, identity, is_rolled, was_rolled
from valuation.movement.spells import as_valued
from valuation.net_premium.book import Book
from valuation.net_premium.terms import is_dead, on_table
from valuation.policy.fields import KEY, RECORD, TOTAL
from valuation.portfolio.terms import with_months_run

LINES = [
    "opening", "unwinding", "expected_cash_flows", "new_business", "exits", "bonuses_declared",
    "change_in_funds", "change_in_non_unit", "change_of_curve", "change_of_other_assumptions",
    "change_in_policies", "floors", "unexplained", "closing",
]  # fmt: skip
_RECORD = [*RECORD, "margin_choice"]
_DAYS_IN_MONTH = 365.25 / 12


def gpv_movement(pairs: pl.DataFrame, histories: pl.DataFrame, period: Period) -> pl.DataFrame:
    """A row per cover, and a column of cents per line. One that changes total has two rows."""
    was, now = old("gpv_reserve"), pl.col("gpv_reserve")
    left = histories.filter(pl.col("was_held") & ~continues).select(
        *(old(name).alias(name) for name in [*KEY, *TOTAL]),
        "event",
        opening=was,
        change_in_policies=-was,
        change_in_non_unit=-old("non_unit"),
        is_rolled=was_rolled(period),
    )
    unfloored, is_new = pl.col("gpv_unfloored").fill_null(0), pl.col("new_business")
    entered = histories.filter(pl.col("is_held") & ~continues).select(
        *identity(),
        new_business=pl.when(is_new).then(unfloored),
        change_in_policies=pl.when(~is_new).then(unfloored),
        floors=now - unfloored,
        closing=now,
        change_in_non_unit="non_unit",
        is_rolled=is_rolled(period),
    )
    records = pairs.filter(continues).select(
        old(name).alias(name) for name in [*_RECORD, *period.opening_basis.key_columns]
    )
    stayed = _continuing(records, histories.filter(continues), period)
    lines = period.lines(LINES)
    rows = balanced(pl.concat([stayed, left, entered], how="diagonal"), lines)
    return rows.select(*KEY, *TOTAL, "event", *lines)


def _continuing(records: pl.DataFrame, rows: pl.DataFrame, period: Period) -> pl.DataFrame:
    before, after = period.opening_basis, period.basis
    months = round((period.closing - period.opening).days / _DAYS_IN_MONTH)
    choices = margin_choices(before)
    prudent = with_each_choice(assumptions_of(before), choices)
    # A policy keeps the margins that gave it the greatest value at the opening date.
    place = records["gpv"] * len(choices) + records["margin_choice"].fill_null(0)
    in_period = [
        [one.discount, one.discount._replace(until=months), UNDISCOUNTED._replace(until=months)]
        for one in prudent
    ]
    ((opening, discounted, paid),) = _values(
        records, before, period.opening, place, [Measure(prudent, in_period)]
    )
    growth = pl.Series([1 / one.discount.factors(np.array([months]))[0] for one in prudent])
    expected = whole(pl.lit(growth[place]) * (opening - discounted))

    # From here on a policy has the bonus that it was expected to have.
    records = with_months_run(records, period.opening).with_columns(
        record_year=pl.col("months_run") // 12
    )
    stays = rows.select(pl.col("is_held") & (was_dead | ~is_dead)).to_series()
    # A policy's new curve is that of the entry that it takes now.
    pairs = place * len(after.gpv) + rows["gpv"].set(~stays, None)
    used = pairs.drop_nulls().unique().sort().to_list() or [0]
    later = [prudent[pair // len(after.gpv)] for pair in used]
    curves = [
        [
            one.discount._replace(rolled=months, inflated_for=months),
            one.discount._replace(
                curve=after.curve_of(after.gpv[pair % len(after.gpv)]), inflated_for=months
            ),
        ]
        for one, pair in zip(later, used, strict=True)
    ]
    place = pl.Series(used, dtype=pairs.dtype).search_sorted(pairs).set(pairs.is_null(), None)
    ((rolled, recurved),) = _values(
        records, before, period.closing, place, [Measure(later, curves)]
    )

    differs = rows["altered"] | rows["bonus"].is_not_null()
    altered = records.with_columns(rows[["basis", *after.key_columns]]).with_columns(
        gpv=rows["gpv"].set(~(stays & differs), None)
    )
    current = [
        Measure([one.with_margins(n) for one in assumptions_of(after)])
        for n in margin_choices(after)
    ]
    by_choice = _values(altered, after, period.closing, altered["gpv"], current, may_lack=True)
    unaltered = greatest_of([value for (value,) in by_choice])["value"]

    was, now = old("gpv_unfloored"), pl.col("gpv_unfloored").fill_null(0)
    rolled, recurved = rolled.fill_null(0), recurved.fill_null(0)
    reassumed = pl.when(differs).then(pl.coalesce(unaltered, recurved)).otherwise(now)
    projected = pl.lit(opening.is_not_null())
    moves = projected & stays
    return rows.select(
        *identity(),
        opening=old("gpv_reserve"),
        unwinding=expected - opening + paid,
        # An unearned premium is not projected: it moves by what is paid and earned.
        expected_cash_flows=pl.when(projected).then(-paid).otherwise(now - was),
        exits=pl.when(stays).then(rolled).otherwise(now) - expected,
        change_of_curve=pl.when(moves).then(recurved - rolled),
        change_of_other_assumptions=pl.when(moves).then(reassumed - recurved),
        bonuses_declared=pl.when(moves & ~pl.col("altered")).then(now - reassumed),
        change_in_policies=pl.when(moves & pl.col("altered")).then(now - reassumed),
        change_in_non_unit=pl.col("non_unit").fill_null(0) - old("non_unit").fill_null(0),
        is_rolled=was_rolled(period) & is_rolled(period),
        floors=pl.col("gpv_reserve").fill_null(0) - now - (old("gpv_reserve") - was),
        closing="gpv_reserve",
    )


def _values(
    records: pl.DataFrame,
    basis: Basis,
    as_at: date,
    place: pl.Series,
    measures: Sequence[Measure],
    may_lack: bool = False,
) -> list[list[pl.Series]]:
    """In cents, by measure and discount. Null for a record with no `place`, or with no values."""
    wanted = records.with_row_index("record").with_columns(place=place).drop_nulls("place")
    policies = with_months_run(on_table(as_valued(wanted, basis), basis), as_at)
    policies = policies.filter(pl.col("months_run") < pl.col("cover_months"))
    if may_lack:
        policies = without_lacks(policies, lacks(policies, basis))
    if policies.is_empty():
        nothing = pl.repeat(None, records.height, dtype=pl.Int64, eager=True)
        return [[nothing] * len(measure.discounted_by[0]) for measure in measures]
    found = project(Inputs.of(Book.of(policies, basis), as_at), measures, policies["place"])
    return [
        [
            placed_at(
                net_outgo(in_cents(values)).to_frame(), policies["record"], records.height
            ).to_series()
            for values in one.values
        ]
        for one in found
    ]
