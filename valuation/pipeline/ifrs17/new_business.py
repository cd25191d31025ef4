"""Values a period's new covers at issue, and finds which of them are onerous."""

from functools import partial
from pathlib import Path

import polars as pl

from valuation.common.frames import placed_at
from valuation.events.outcomes import is_cancelled
from valuation.ifrs17 import joining
from valuation.ifrs17.projections import at_entry
from valuation.pipeline.ifrs17.chain import Work
from valuation.pipeline.ifrs17.covers import closing_covers
from valuation.pipeline.ifrs17.sides import on_both_sides
from valuation.pipeline.job import Job, part_file, read_parquet
from valuation.policy.fields import KEY
from valuation.store.records import scan
from valuation.store.run import written_parts

_POLICY = ["policy_id", "portfolio"]


def value_new_covers(job: Job, work: Work) -> None:
    """It keeps a row for each side of each, with the cover's `position` in its partition."""
    found = read_parquet(
        part_file(job.scratch / "grouped", work.number), ["group", "portfolio", "is_new"]
    )
    if not found["is_new"].any():
        return
    new = closing_covers(job, work.number).hstack(found).filter("is_new", ~is_cancelled)
    if new.is_empty():
        return
    new = joining.as_issued(new, job.basis, job.date)
    new = new.with_columns(was_onerous=_earlier_classes(new, work) == "onerous")
    sides = on_both_sides(new, job.basis, partial(at_entry, period=work.chain.period))
    labels = ["position", "treaty", "was_onerous", *_POLICY]
    rows = pl.concat(covers[labels].hstack(values) for covers, values in sides)
    job.write(part_file(job.scratch / "new", work.number), rows)


def _earlier_classes(new: pl.DataFrame, work: Work) -> pl.Series:
    """A cover keeps the class that it was first given (24)."""
    if not work.chain.classed:
        return pl.Series(dtype=pl.String).clear(new.height)
    is_wanted = pl.col("is_new") & pl.col("policy_id").is_in(new["policy_id"].implode())
    classed = scan(list(work.chain.classed)).filter(is_wanted)
    known = classed.select(*KEY, pl.col("class").cast(pl.String)).collect(engine="streaming")
    return new[KEY].join(known, KEY, "left", nulls_equal=True, maintain_order="left")["class"]


def _to_class(rows: pl.LazyFrame) -> pl.LazyFrame:
    direct = rows.filter(pl.col("treaty").is_null())
    return direct.select(
        "position", "was_onerous", *_POLICY, outgo=pl.col("pv_new") + pl.col("ra_new")
    )


def total_new_policies(job: Job) -> None:
    """A policy's new covers are onerous or not together (16, 17), wherever they are in the file."""
    if parts := written_parts(job.scratch / "new"):
        unclassed = _to_class(scan(parts)).filter(pl.col("was_onerous").is_null())
        totals = unclassed.group_by(_POLICY).agg(pl.sum("outgo"), pl.len())
        job.write(_totals(job), totals.filter(pl.col("len") > 1).collect())


def new_values(job: Job, number: int) -> pl.DataFrame | None:
    path = part_file(job.scratch / "new", number)
    return read_parquet(path) if path.exists() else None


def with_classes(covers: pl.DataFrame, new: pl.DataFrame, job: Job) -> pl.DataFrame:
    """Moves each onerous cover to its group, which is the next after its cohort's other one."""
    own = _to_class(new.lazy()).collect()
    outgo = own["outgo"]
    if _totals(job).exists():
        of_policy = own[_POLICY].join(
            read_parquet(_totals(job)), _POLICY, "left", maintain_order="left"
        )
        outgo = of_policy["outgo"].fill_null(outgo)
    is_onerous = own["was_onerous"].fill_null(outgo > 0).cast(pl.UInt32).to_frame()
    step = placed_at(is_onerous, own["position"], covers.height).to_series().fill_null(0)
    return covers.with_columns(pl.col("group") + step)


def _totals(job: Job) -> Path:
    return job.scratch / "policies" / "new.parquet"
