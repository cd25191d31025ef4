"""The steps of an experience study of a store. It works by partition, and changes nothing there.

Each run's covers are dealt into piles by their policy's id, so that a pile is followed by itself.
Each partition then reads just those of its records that stand for a cover.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from threading import Lock

import polars as pl

from valuation.basis.loading import load_basis
from valuation.basis.resolved import Basis
from valuation.errors import ValuationError
from valuation.events.following import followed
from valuation.pipeline import piles
from valuation.pipeline.job import Job
from valuation.pipeline.runner import Runner
from valuation.pipeline.starting import scratch_job
from valuation.policy.fields import KEY, RECORD
from valuation.store import runs
from valuation.store.records import Records
from valuation.store.run import Run, written_parts
from valuation.studies.covers import SIGHTED, columns_needed, hashes, on_the_basis, sightings
from valuation.studies.plan import Plan, groupings
from valuation.studies.tally import Found

# So many sightings are followed at once.
_AT_ONCE = 500_000


@dataclass(frozen=True)
class Study:
    plan: Plan
    # Those that count and bear on it, in order of date.
    runs: Sequence[Run]
    is_census: bool
    basis_name: str


def plan_study(
    store: Path,
    start: date | None,
    end: date | None,
    by: Sequence[str],
    basis: Path | None,
    census: bool,
) -> Study:
    if not (counting := runs.counting(runs.at_least_one(store))):
        raise ValuationError(f"{store} has only what-ifs, and a study reads the runs that count.")
    first, last = counting[0], counting[-1]
    if end and end > last.date:
        raise ValuationError(f"The store ends at {last.date}, so a study can't run to {end}.")
    if (start <= first.date and not census) if start else first is last:
        raise ValuationError(
            f"The store starts at {first.date}, and knows of no earlier exit unless its first "
            "extract has them all. If it has every exit since some day, give that day as --from, "
            f"with --census. Or else start on {first.date + timedelta(1)} or later, in a store "
            "with two dates or more."
        )
    start = start or first.date + timedelta(1)
    # A run that is followed by another before the start has nothing to add.
    used = [
        run
        for run, later in zip(counting, [*counting[1:], None], strict=True)
        if not later or later.date >= start
    ]
    columns: dict[str, pl.DataType] = {}
    for run in used:
        run.check_present()
        records = Records.of(run)
        for part in records.partitions:
            columns |= (
                records.table("policies", part).drop("run_id", "valuation_date").collect_schema()
            )
    assumed = load_basis(basis, last.date) if basis else Records.of(last).basis
    for name in assumed.columns_named - {*columns, "issue_year"} if basis else ():
        raise ValuationError(f"The basis names the column {name}, which no run of the study has.")
    name = basis.name if basis else last.manifest.basis["file"]
    plan = Plan(assumed, start, end or last.date, groupings(by, columns))
    return Study(plan, used, start <= first.date, name)


def carry_out(study: Study, runner: Runner) -> Found:
    parts = [(n, part) for n, run in enumerate(study.runs) for part in Records.of(run).partitions]
    count = sum(run.manifest.counts["read"] for run in study.runs) // _AT_ONCE + 1
    bases = [Records.of(run).basis for run in study.runs]
    found, adding = Found(), Lock()

    def deal(job: Job, place: int) -> None:
        number, part = parts[place]
        rows = _sightings(study, number, part, bases[number]).with_columns(
            run=pl.lit(number, pl.UInt32), part=pl.lit(place, pl.UInt32)
        )
        piles.deal(job, piles.path(job, "sighted", place), rows, rows["id"] % count, count, "lz4")

    def follow(job: Job, pile: int) -> None:
        rows = piles.gathered(written_parts(job.scratch / "sighted"), pile)
        last = followed(rows, [run.date for run in study.runs])
        piles.deal(job, piles.path(job, "followed", pile), last, last["part"], len(parts), "lz4")

    def expose(job: Job, place: int) -> None:
        number, part = parts[place]
        if (last := piles.gathered(written_parts(job.scratch / "followed"), place)).height:
            own = _found(study, study.runs[number], part, last.sort("row"), bases[number])
            with adding:
                found.add(own, study.plan)

    with scratch_job(study.plan.end) as job:
        runner.map("Listing the runs' covers", deal, job, range(len(parts)))
        runner.map("Following covers", follow, job, range(count))
        runner.map("Measuring exposure", expose, job, range(len(parts)))
    return found.finish(study.plan)


def _sightings(study: Study, number: int, part: int, recorded_on: Basis) -> pl.DataFrame:
    run = study.runs[number]
    records = Records.of(run)
    rows = sightings(records.policies(part, SIGHTED), recorded_on, study.plan.basis)
    if not run.manifest.counts["rejected"]:
        return rows
    rejected = records.table("rejected_rows", part).select(KEY).drop_nulls("policy_id").collect()
    return pl.concat([rows, pl.DataFrame(hashes(rejected))], how="diagonal")


def _found(study: Study, run: Run, part: int, last: pl.DataFrame, recorded_on: Basis) -> Found:
    records, rows = Records.of(run), last["row"]
    own = records.policies(part, [*RECORD, "status"])[rows].hstack(last.drop("run", "part", "row"))
    covers = on_the_basis(
        own, records.shown(part, columns_needed(study.plan))[rows], recorded_on, study.plan
    )
    return Found.of(covers, run.date, study.plan, study.is_census)
