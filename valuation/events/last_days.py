"""How and when each cover ended, from its last record and what `followed` adds to that."""

from datetime import date

import polars as pl

from valuation.actuarial.calendar import add_months, day_before
from valuation.basis.resolved import Basis
from valuation.common.vocabulary import ENDINGS
from valuation.events.exits import AT_TERM, BY_CLAIM

_ending, _left_on, _term_end = pl.col("ending"), pl.col("left_on"), pl.col("term_end")


def with_last_days(covers: pl.DataFrame, basis: Basis, recorded_on: date) -> pl.DataFrame:
    """Adds `last_day`, which is null for a cover with no end, and the `ending` that it had then.

    A cover that ran to its term, or was renewed, has no ending. `how_dated` says why the day is not
    the record's own: "undated", "vanished" or "expired"; or "unknown", if there is none to give.
    """
    status = pl.col("status").cast(pl.String)
    term_end = add_months(pl.col("issue_date"), pl.col("term_months"))
    covers = covers.with_columns(
        ending=status.replace_strict(ENDINGS, default=None),
        term_end=pl.when(~basis.renews.fill_null(False)).then(term_end),
    )
    is_missed = _ending.is_null() & pl.col("missed_on").is_not_null() & pl.col("ends_on").is_null()
    is_undated = _ending.is_not_null() & pl.col("exit_date").is_null()
    has_run_out = _ending.is_in(AT_TERM) & (day_before(_term_end) <= recorded_on)
    how = pl.col("how_dated")
    covers = covers.with_columns(
        how_dated=pl.when(is_missed & (_term_end <= pl.col("missed_on")))
        .then(pl.lit("expired"))
        .when(is_missed)
        .then(pl.lit("vanished"))
        .when(is_undated & ~has_run_out.fill_null(False))
        .then(
            pl.when(pl.col("placed_on").is_null())
            .then(pl.lit("unknown"))
            .otherwise(pl.lit("undated"))
        )
    ).with_columns(
        ending=pl.when(how == "vanished").then(pl.lit("surrender")).otherwise(_ending),
        left_on=pl.when(how.is_in(["vanished", "undated"]))
        .then("placed_on")
        .when(_ending.is_not_null())
        .then("exit_date"),
    )
    # A claim falls on a day of cover. Any other exit is from the start of its day.
    by_exit = pl.when(_ending.is_in(BY_CLAIM)).then(_left_on).otherwise(day_before(_left_on))
    is_within = (_left_on < _term_end).fill_null(True) & (_left_on <= pl.col("ends_on")).fill_null(
        True
    )
    return covers.with_columns(
        last_day=pl.min_horizontal(by_exit, day_before(_term_end), day_before(pl.col("ends_on"))),
        ending=pl.when(is_within).then(_ending),
    )
