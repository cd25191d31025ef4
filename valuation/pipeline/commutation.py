"""The run's commutation tables: written as Parquet, and laid out for every partition to read."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from valuation.basis.resolved import Basis
from valuation.common.database import release_memory, shared_connection, statement
from valuation.net_premium.life_tables import (
    SYMBOLS,
    LifeTables,
    batches,
    commutation,
    distinct_statuses,
    typed_statuses,
)
from valuation.pipeline.job import Job, part_file, parts_in, read_parquet
from valuation.pipeline.runner import Runner
from valuation.store.run import written_parts

_BATCH_ROWS = 1_000_000


@dataclass(frozen=True)
class Batch:
    # 0 is the basis as it stands, and the sensitivities follow.
    scenario: int
    number: int


def scenario_basis(job: Job, scenario: int) -> Basis:
    return job.basis.under(job.basis.settings.sensitivity[scenario - 1]) if scenario else job.basis


def scenario_folder(job: Job, scenario: int) -> Path:
    return job.folder / f"scenario-{scenario}" if scenario else job.folder


def write_tables(job: Job, runner: Runner) -> None:
    count = runner.call("Listing insured lives", list_statuses, job)
    scenarios = range(len(job.basis.settings.sensitivity) + 1)
    work = [Batch(scenario, number) for scenario in scenarios for number in range(count)]
    runner.map("Building commutation tables", write_commutation, job, work)
    runner.map("Joining lives to tables", join_tables, job, scenarios)


def list_statuses(job: Job) -> int:
    parts = map(read_parquet, written_parts(job.scratch / "statuses"))
    statuses = distinct_statuses(typed_statuses(pl.concat(parts), job.basis)).with_row_index(
        "status_id"
    )
    pieces = list(batches(statuses, job.basis, _BATCH_ROWS)) or [statuses]
    for number, piece in enumerate(pieces):
        job.write(part_file(job.scratch / "batches", number), piece)
    return len(pieces)


def write_commutation(job: Job, batch: Batch) -> None:
    statuses = read_parquet(part_file(job.scratch / "batches", batch.number))
    statuses, columns = commutation(statuses, scenario_basis(job, batch.scenario))
    folder = scenario_folder(job, batch.scenario)
    folder.mkdir(exist_ok=True)
    job.write(part_file(folder / "statuses", batch.number), job.stamped(statuses))
    job.write(part_file(folder / "commutation", batch.number), job.stamped(columns))


def join_tables(job: Job, scenario: int) -> None:
    """Puts each status's columns in order in one array, which partitions map and do not load."""
    folder, laid_out = scenario_folder(job, scenario), _laid_out(job, scenario)
    statuses = pl.concat(map(read_parquet, written_parts(folder / "statuses")))
    statuses = LifeTables.of(statuses.drop("run_id", "valuation_date"), pl.DataFrame()).statuses
    shape = (len(SYMBOLS), int(statuses["horizon"].sum()) + statuses.height)
    with job.writing(laid_out.with_suffix(".npy")) as file, shared_connection() as connection:
        connection.register("statuses", statuses.select("status_id", "start").to_arrow())
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": shape}
        )
        origin, done = file.tell(), 0
        for part in parts_in(folder / "commutation"):
            joined = connection.sql(statement("staging/placed_commutation"), params={"file": part})
            rows = pl.DataFrame(joined)
            # A batch's statuses are neighbours, so each of its columns fills one stretch.
            places, stretch = rows["place"].to_numpy() - done, np.empty(rows.height, "<f8")
            for number, symbol in enumerate(SYMBOLS):
                stretch[places] = rows[symbol].to_numpy()
                file.seek(origin + (number * shape[1] + done) * stretch.itemsize)
                file.write(stretch.data)
            done += rows.height
    release_memory(shape[1])
    job.write(laid_out, statuses)


def life_tables_of(job: Job, scenario: int = 0) -> LifeTables:
    laid_out = _laid_out(job, scenario)
    columns = zip(SYMBOLS, np.load(laid_out.with_suffix(".npy"), mmap_mode="r"), strict=True)
    return LifeTables(
        read_parquet(laid_out), pl.DataFrame(pl.Series(*column) for column in columns)
    )


def _laid_out(job: Job, scenario: int) -> Path:
    return part_file(job.scratch / "life_tables", scenario)
