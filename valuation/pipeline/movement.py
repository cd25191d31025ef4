"""Pairs each policy with its record at the opening date, and rolls the pairs forward in parts."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl
import pyarrow.parquet as pq

from valuation.basis.resolved import saved_basis
from valuation.database import statement
from valuation.engine.movement import movement
from valuation.pipeline.job import Job, part_file
from valuation.pipeline.runner import Runner
from valuation.store.views import attach_runs, create_stored


@dataclass(frozen=True)
class Opening:
    run_id: str
    date: date
    folder: Path


def roll_forward(job: Job, opening: Opening, runner: Runner) -> None:
    groups = runner.call("Pairing with the opening run", pair_policies, job, opening)
    runner.map("Rolling forward", roll_pairs, job, [(opening, group) for group in range(groups)])


def pair_policies(job: Job, opening: Opening) -> int:
    """Returns the number of row groups written."""
    target = _pairs_file(job)
    target.parent.mkdir(exist_ok=True)
    parameters = {
        "opening_run": opening.run_id,
        "opening_date": opening.date,
        "closing_run": job.run_id,
        "closing_date": job.date,
        "target": str(target),
    }
    with job.connect() as connection:
        attach_runs(connection, [opening.folder, job.folder], [])
        create_stored(connection, ["policies", "reserves", "rejected_rows"])
        connection.execute("SET preserve_insertion_order = false")
        pairs = statement("staging/policy_pairs")
        connection.execute(
            f"COPY ({pairs}) TO $target (FORMAT parquet, COMPRESSION lz4)", parameters
        )
    with target.open("rb") as file:
        return int(pq.ParquetFile(file).num_row_groups)


def roll_pairs(job: Job, work: tuple[Opening, int]) -> None:
    opening, group = work
    with _pairs_file(job).open("rb") as file:
        pairs = pl.DataFrame(pq.ParquetFile(file).read_row_group(group))
    lines = movement(pairs, job.basis, saved_basis(opening.folder), opening.date, job.date)
    totals = lines.cast({"cents": pl.Decimal(38, 0)})
    job.write(part_file(job.scratch / "movement", group), totals)


def _pairs_file(job: Job) -> Path:
    return part_file(job.scratch / "pairs", 0)
