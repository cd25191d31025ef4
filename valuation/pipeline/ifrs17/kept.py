"""What earlier runs have kept of each cover, even of one that has left the extracts."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from valuation.actuarial.calendar import whole_months
from valuation.common.frames import placed_at
from valuation.common.text import counted
from valuation.common.vocabulary import NOT_MEASURED
from valuation.errors import ValuationError
from valuation.events.exits import GIVEN_UP, month_of_eve, renewal_date
from valuation.events.returns import gave_up, has_left, left_in
from valuation.ifrs17.groups import KEPT
from valuation.pipeline.ifrs17.chain import Work
from valuation.pipeline.ifrs17.covers import class_of, opening_covers
from valuation.pipeline.job import Job, part_file, read_parquet
from valuation.policy.fields import KEY, TOTAL
from valuation.portfolio.cleaning import KEY_SEPARATOR, cover_key
from valuation.portfolio.terms import with_months_run
from valuation.store.records import scan

_AT_OPENING = KEPT | {
    "was_held": pl.Boolean(),
    "pending0": pl.Int64(),
    "ceded_pending0": pl.Int64(),
    "ceded_to0": pl.String(),
}
# So that a ledger's late row for a cover that is in no extract finds its slice.
_LABELS = ["currency", "product", "issue_year", "invests"]


def as_at_opening(job: Job, work: Work, covers: pl.DataFrame) -> pl.DataFrame:
    """For each cover. One that has been renewed is a new cover, with no past."""
    kept = pl.DataFrame(schema=_AT_OPENING).clear(covers.height)
    if not work.opening:
        return kept.with_columns(pl.col("has_left", "was_held").fill_null(False))
    opening = work.opening.date
    before = opening_covers(job, work).with_columns(
        gave_up.fill_null(pl.col("exclusion").is_in(GIVEN_UP)),
        left_in.fill_null(month_of_eve(pl.col("exit_date").fill_null(opening)).clip(lower_bound=0)),
        pending0="pending",
        ceded_pending0="ceded_pending",
        ceded_to0="ceded_to",
    )
    is_followed = pl.col("was_held") | pl.col("pending").is_not_null()
    is_measured = class_of(work.chain.period).ne_missing(NOT_MEASURED)
    if rejected := before.filter("rejected", is_followed, is_measured).height:
        raise ValuationError(
            f"IFRS 17 can't tell what became of {counted(rejected, 'cover')} that the opening "
            "run held, and that this one rejects. Mend those that `valuation check` lists."
        )
    _keep_former(job, work, before.filter(pl.col("row").is_null()).drop_nulls("group"))
    renewed_on = renewal_date(pl.lit(covers["issue_date"][before["row"]]), opening, job.date)
    found = before.filter(renewed_on.is_null()).drop_nulls("row")
    kept = placed_at(found[kept.columns], found["row"], covers.height)
    if work.chain.former:
        may_be_back = kept["was_held"].is_null() & (covers["issue_date"] <= opening)
        former = _former(work, cover_key(covers).set(~may_be_back, None))
        kept = kept.with_columns(kept[one.name].fill_null(one) for one in former)
    at_opening = whole_months(pl.lit(covers["issue_date"]), pl.lit(opening))
    return kept.with_columns(
        pl.col("has_left", "was_held", "gave_up").fill_null(False), left_in.fill_null(at_opening)
    )


def _earlier(work: Work, paths: Sequence[Path]) -> pl.LazyFrame:
    assert work.opening
    return work.opening.records.as_current("ifrs17_former", scan(list(paths)))


def _former(work: Work, keys: pl.Series) -> pl.DataFrame:
    """For covers that have come back to the extract: how each last left it."""
    found = _earlier(work, work.chain.former).filter(
        pl.col("key").is_in(keys.drop_nulls().implode())
    )
    former = found.collect(engine="streaming").sort("missed").unique("key", keep="last")
    return keys.to_frame("key").join(former, "key", "left", maintain_order="left")[[*KEPT]]


def _keep_former(job: Job, work: Work, gone: pl.DataFrame) -> None:
    """Those that are in no extract: this partition's, and its share of the earlier ones."""
    within_term = (pl.col("months_run") < pl.col("term_months")).fill_null(True)
    has_vanished = pl.col("was_held") & within_term
    gone = with_months_run(gone, job.date).select(
        cover_key(gone).alias("key"),
        "group",
        has_left | has_vanished,
        pl.when(has_vanished)
        .then(month_of_eve(pl.lit(job.date)))
        .otherwise(left_in)
        .alias("left_in"),
        gave_up | has_vanished,
        *_LABELS,
        missed=job.date,
    )
    parts = [gone.with_columns(pl.col(TOTAL).cast(pl.String))]
    if earlier := work.chain.former[work.number :: len(job.records.partitions)]:
        parts.append(_earlier(work, earlier).select(gone.columns).collect())
    if (former := pl.concat(parts, how="vertical_relaxed")).height:
        job.store("ifrs17_former", former, work.number)


def former_covers(job: Job, number: int) -> pl.DataFrame | None:
    """Those that this run has kept for a partition, with their labels."""
    if not (path := part_file(job.folder / "ifrs17_former", number)).exists():
        return None
    key = pl.col("key").str.splitn(KEY_SEPARATOR, 2).struct.rename_fields(KEY)
    return read_parquet(path).select(key.struct.unnest(), "group", *_LABELS, order=0)
