"""The run's commutation tables: written once as Parquet, and joined to each partition."""

import threading
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from valuation.basis.resolved import Basis
from valuation.database import connect, statement
from valuation.engine.curves import Curves, batches, commutation, distinct_statuses, typed_statuses
from valuation.pipeline.job import Job, part_file, parts_in, read_parquet
from valuation.pipeline.runner import Runner

_BATCH_ROWS = 1_000_000
# Up to this many rows in all (24 bytes each), a process loads the tables once for all partitions.
SHARED_ROWS = 25_000_000
_shared: dict[Path, Curves] = {}
_loading = threading.Lock()


@dataclass(frozen=True)
class Batch:
    # 0 is the basis as it stands, and the sensitivities follow.
    scenario: int
    number: int


def scenario_basis(job: Job, scenario: int) -> Basis:
    return job.basis.under(job.basis.settings.sensitivity[scenario - 1]) if scenario else job.basis


def scenario_folder(job: Job, scenario: int) -> Path:
    return job.folder / f"scenario-{scenario}" if scenario else job.folder


def write_tables(job: Job, runner: Runner) -> int:
    """Returns the rows written."""
    count = runner.call("Listing insured lives", list_statuses, job)
    scenarios = range(len(job.basis.settings.sensitivity) + 1)
    work = [Batch(scenario, number) for scenario in scenarios for number in range(count)]
    return sum(runner.map("Building commutation tables", write_commutation, job, work))


def list_statuses(job: Job) -> int:
    files = {"files": parts_in(job.scratch / "statuses")}
    with job.connect() as connection:
        found = pl.DataFrame(connection.sql(statement("staging/distinct_statuses"), params=files))
    statuses = typed_statuses(found, job.basis).with_row_index("status_id")
    pieces = list(batches(statuses, job.basis, _BATCH_ROWS)) or [statuses]
    for number, piece in enumerate(pieces):
        job.write(part_file(job.scratch / "batches", number), piece)
    return len(pieces)


def write_commutation(job: Job, batch: Batch) -> int:
    statuses = read_parquet(part_file(job.scratch / "batches", batch.number))
    statuses, columns = commutation(statuses, scenario_basis(job, batch.scenario))
    folder = scenario_folder(job, batch.scenario)
    folder.mkdir(exist_ok=True)
    job.write(part_file(folder / "statuses", batch.number), job.stamped(statuses))
    job.write(part_file(folder / "commutation", batch.number), job.stamped(columns))
    return columns.height


def shared_curves(job: Job, scenario: int) -> Curves:
    folder = scenario_folder(job, scenario)
    with _loading:
        if folder not in _shared:
            if not all(known.is_relative_to(job.folder) for known in _shared):
                _shared.clear()
            # A column at a time, so that loading needs little more memory than the result.
            symbols = "qDNM" if job.through and not scenario else "DNM"
            columns = [_whole(folder / "commutation", [name]).rechunk()[name] for name in symbols]
            _shared[folder] = Curves.of(_whole(folder / "statuses"), pl.DataFrame(columns))
        return _shared[folder]


def release_shared_curves() -> None:
    with _loading:
        _shared.clear()


def joined_curves(folder: Path, policies: pl.DataFrame) -> Curves:
    """From a run's folder, the curves of these policies alone."""
    wanted = distinct_statuses(policies)
    statuses = _whole(folder / "statuses").join(
        wanted, wanted.columns, "semi", nulls_equal=True, maintain_order="left"
    )
    files = {"files": parts_in(folder / "commutation")}
    with connect() as connection:
        connection.register("partition_statuses", statuses.select("status_id").to_arrow())
        joined = connection.sql(statement("staging/commutation_of_statuses"), params=files)
        return Curves.of(statuses, pl.DataFrame(joined))


def _whole(folder: Path, columns: list[str] | None = None) -> pl.DataFrame:
    return pl.concat(read_parquet(path, columns) for path in sorted(folder.glob("*.parquet")))
