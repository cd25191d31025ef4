"""Pairs a policy's record at the opening date with its record now, and says what became of it."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from valuation.actuarial.calendar import whole_months
from valuation.basis.resolved import Basis
from valuation.common.frames import placed_at, scattered
from valuation.common.money import cents_of
from valuation.events.exits import renewal_date
from valuation.net_premium.life_tables import typed_statuses
from valuation.net_premium.terms import with_terms
from valuation.policy.fields import RECORD, TOTAL
from valuation.portfolio.terms import end_of_term

# The amounts of a stored reserve that a movement opens and closes with.
HELD = ["reserve", "unfloored", "ceded_reserve", "bonus_reserve"]
exclusion = pl.col("exclusion")


@dataclass(frozen=True)
class Period:
    opening: date
    closing: date
    opening_basis: Basis
    basis: Basis

    def lines(self, possible: list[str]) -> list[str]:
        """Less those for what neither date has."""
        bases = self.opening_basis, self.basis
        has = {
            "bonuses_declared": any(one.products.have("has_bonus") for one in bases),
            "change_in_funds": any(one.has_funds for one in bases),
            "change_in_non_unit": any(one.projects_funds for one in bases),
        }
        return [line for line in possible if has.get(line, True)]


def old(column: str) -> pl.Expr:
    return pl.col(f"old_{column}")


def net_held(reserves: pl.LazyFrame) -> pl.DataFrame:
    """From reserves in cents, for each policy in force."""
    return reserves.select(HELD).collect()


def gross_held(gpv: pl.LazyFrame) -> pl.DataFrame:
    reserve, excess = (cents_of(pl.col(name)) for name in ("reserve", "floor_excess"))
    return gpv.select(
        "margin_choice", "non_unit", gpv_reserve=reserve, gpv_unfloored=reserve - excess
    ).collect()


def with_shared_labels(frames: list[pl.DataFrame]) -> list[pl.DataFrame]:
    """Each partition knows only its own currencies and products, until they are shared."""
    for name in TOTAL:
        kinds = {frame.schema[name] for frame in frames}
        if len(kinds) > 1:
            labels = pl.concat(kind.categories for kind in kinds if isinstance(kind, pl.Enum))
            shared = pl.Enum(labels.unique().sort())
            frames = [frame.with_columns(_relabelled(frame[name], shared)) for frame in frames]
    return frames


def _relabelled(column: pl.Series, labels: pl.Enum) -> pl.Series:
    assert isinstance(column.dtype, pl.Enum)
    return column.dtype.categories.cast(labels).gather(column.to_physical()).alias(column.name)


def pair(before: pl.DataFrame, now: pl.DataFrame, period: Period) -> pl.DataFrame:
    """A row per cover that was held at the opening date, or has been since.

    Each opening record has its cover's `row` in `now`, if it has one, and whether that row was
    `rejected`. Its columns are named old_. The covers of `now` keep their order. One that was
    `renewed` has two rows: its old cover, which has run out, and its new one.
    """
    absent, continues = pl.col("policy_id").is_null(), pl.col("continues")
    was_held, is_held, has_exited = pl.col("was_held"), pl.col("is_held"), pl.col("has_exited")
    is_new = pl.col("issue_date") > period.opening
    # A policy that changes product or currency leaves one total and joins another.
    same_total = pl.all_horizontal(old(c).eq_missing(pl.col(c)) for c in TOTAL)
    before, now = with_shared_labels([before, now])
    is_exit = exclusion.is_in(period.basis.exits).fill_null(False)
    pairs = _with_opening_records(*_apart_if_renewed(before, now, period), is_exit & is_new)
    ending = _ending(pairs, period)
    return (
        # Many extracts drop a policy when its term ends. That is an exit, not a disappearance.
        pairs.with_columns(ran_out=absent & ~pl.col("rejected") & ending["ending"].is_not_null())
        .with_columns(
            basis=pl.when("ran_out").then(ending["basis"]).otherwise("basis"),
            exclusion=pl.when("ran_out").then(ending["ending"]).otherwise(exclusion),
            exit_date=pl.coalesce("exit_date", pl.when("ran_out").then(ending["exit_date"])),
            renewed=pl.coalesce("renewed", old("renewed_on").is_not_null()),
        )
        .with_columns(
            was_held=old("reserve").is_not_null(),
            is_held=pl.col("reserve").is_not_null(),
            has_exited=is_exit,
        )
        .with_columns(continues=was_held & (has_exited | (is_held & ~is_new & same_total)))
        .with_columns(new_business=~continues & (is_held | has_exited) & is_new)
        .with_columns(rolled=continues | is_held | pl.col("new_business"))
    )


def _apart_if_renewed(
    before: pl.DataFrame, now: pl.DataFrame, period: Period
) -> tuple[pl.DataFrame, pl.DataFrame]:
    day = renewal_date(pl.lit(now["issue_date"][before["row"]]), period.opening, period.closing)
    before = before.with_columns(renewed_on=pl.when(pl.col("reserve").is_not_null()).then(day))
    rows = before.drop_nulls("renewed_on")["row"]
    renewed = pl.repeat(False, now.height, eager=True).scatter(rows, True)
    return (
        before.with_columns(pl.when(pl.col("renewed_on").is_null()).then("row")),
        now.with_columns(renewed=renewed),
    )


def _with_opening_records(
    before: pl.DataFrame, now: pl.DataFrame, came_and_went: pl.Expr
) -> pl.DataFrame:
    places = before.select("row", "reserve").with_row_index()
    lost = places.filter(pl.col("row").is_null() & pl.col("reserve").is_not_null())["index"]
    found = places.drop_nulls("row")
    partner = placed_at(found.select("index", old_reserve="reserve"), found["row"], now.height)
    was_held, is_held = partner["old_reserve"].is_not_null(), pl.col("reserve").is_not_null()
    kept = now.select(is_held | was_held | came_and_went).to_series().arg_true()
    earlier = before.drop("row").rechunk()[pl.concat([partner["index"][kept], lost], rechunk=True)]
    return (
        now[kept.extend_constant(None, lost.len()).rechunk()]
        .hstack(earlier.drop("rejected").select(pl.all().name.prefix("old_")))
        .with_columns(earlier["rejected"].fill_null(False))
    )


def _ending(pairs: pl.DataFrame, period: Period) -> pl.DataFrame:
    """For a cover that has no record now: its end by its term or a renewal, and its basis now."""
    basis, absent = period.opening_basis, pairs["policy_id"].is_null()
    records = pairs.filter(absent).select(old(name).alias(name) for name in [*RECORD, "renewed_on"])
    renewed_on, at_term = pl.col("renewed_on"), end_of_term(basis, pl.col("cover_months"))
    records = records.with_columns(
        months_run=whole_months(pl.col("issue_date"), renewed_on.fill_null(period.closing))
    )
    cut_short = pl.when(renewed_on.is_not_null()).then(pl.lit("surrender"))
    found = with_terms(typed_statuses(records, basis), basis).select(
        pl.col("basis").cast(pl.String).cast(period.basis.names, strict=False),
        ending=pl.coalesce(at_term.cast(pl.String), cut_short).cast(period.basis.exclusions),
        exit_date=pl.when(at_term.is_null()).then(renewed_on),
    )
    return scattered(found, absent)
