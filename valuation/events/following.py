"""Follows each cover through all of a store's runs, to the one record that stands for it.

A sighting is one cover in one `run`, counted from 0, at a `part` and `row` of it. It has hashes of
its policy's `id`, its `cover` and its `product`. One that was rejected has no `row`.
"""

from collections.abc import Sequence
from datetime import date

import polars as pl

from valuation.actuarial.calendar import day_after
from valuation.common.frames import looked_up
from valuation.events.exits import renewal_date

_run, _cover = pl.col("run"), pl.col("cover")
_COVER = ["id", "cover"]


def followed(sightings: pl.DataFrame, dates: Sequence[date]) -> pl.DataFrame:
    """From all the sightings of some policies: the last one of each cover, with what it can't say.

    `placed_on` is the day for an exit that has none, and `missed_on` that of the first run without
    the cover. `ends_on` is the day after its last, where it was renewed or rejected.
    """

    def day(run: pl.Expr) -> pl.Expr:
        return looked_up(pl.Series([*dates, None], dtype=pl.Date), run)

    rows = _under_last_names(sightings.drop_nulls("row"))
    issued_next = pl.when(_is_same_as(-1)).then(pl.col("issue_date").shift(-1))
    rows = rows.with_columns(renewed_on=renewal_date(issued_next, day(_run), date.max))
    # A renewal starts a second cover under the same name.
    starts = ~_is_same_as(1) | pl.col("renewed_on").shift(1).is_not_null()
    covers = rows.group_by(number=starts.cum_sum().set_sorted(), maintain_order=True).agg(
        pl.col(*_COVER, "run", "part", "row", "issue_date", "renewed_on", "is_life").last(),
        pl.col("run", "part", "row").first().name.prefix("first_"),
        held_in=pl.when("in_force").then(_run).max(),
        # The record of an exit may have lost its amounts.
        known_assured=pl.col("assured").drop_nulls().last(),
    )
    rejected = sightings.filter(pl.col("row").is_null(), _run > 0).select(
        *_COVER, _run - 1, is_rejected=True
    )
    covers = covers.join(rejected.unique(), [*_COVER, "run"], "left")

    held_in, first = pl.col("held_in"), pl.col("first_run")
    unseen = pl.when(first > 0).then(
        pl.max_horizontal(day(first.clip(lower_bound=1) - 1), "issue_date")
    )
    since, until = pl.coalesce(day(held_in), unseen), day(pl.coalesce(held_in + 1, first))
    return covers.select(
        "run",
        "part",
        "row",
        "known_assured",
        placed_on=((since.cast(pl.Int32) + until.cast(pl.Int32)) // 2).cast(pl.Date),
        missed_on=pl.when(held_in == _run).then(day(_run + 1)),
        ends_on=pl.coalesce("renewed_on", pl.when("is_rejected").then(day_after(day(_run)))),
        counts_deaths=_is_first_life(covers),
    )


def _is_same_as(rows_back: int) -> pl.Expr:
    return pl.all_horizontal(
        pl.col(name).eq_missing(pl.col(name).shift(rows_back)) for name in _COVER
    )


def _under_last_names(rows: pl.DataFrame) -> pl.DataFrame:
    """In order. Where two runs name a policy's covers differently, their products tell."""
    rows, alike = rows.sort("cover", "run"), ["id", "product", "run"]
    lost = rows.filter(~_is_same_as(-1)).select("id", "product", _run + 1, "cover")
    new = rows.filter(~_is_same_as(1), _run > 0).select(*alike, later="cover")
    pairs = new.join(lost, alike, nulls_equal=True).filter(
        _cover.is_unique(), pl.col("later").is_unique()
    )
    if pairs.is_empty():
        return rows
    # A cover may have been renamed more than once.
    later = pairs["later"]
    while later.is_in(pairs["cover"].implode()).any():
        later = later.replace(pairs["cover"], pairs["later"])
    return rows.with_columns(_cover.replace(pairs["cover"], later)).sort("cover", "run")


def _is_first_life(covers: pl.DataFrame) -> pl.Series:
    """Riders on the same life would count one death twice, so one cover of a policy counts."""
    lives = covers.filter("is_life")
    if lives["id"].is_unique().all():
        return covers["is_life"]
    firsts = lives.sort("first_run", "first_part", "first_row").unique("id", keep="first")
    return covers["is_life"] & covers["cover"].is_in(firsts["cover"].implode())
