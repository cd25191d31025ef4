"""Totals the partitions into the run's summary tables, and checks that every row is there."""

from typing import Any

import polars as pl

from valuation.basis import wording
from valuation.database import statement
from valuation.engine.movement import LINES
from valuation.pipeline.job import Job, part_file, parts_in
from valuation.store.views import Views

_NO_SCENARIO: dict[str, Any] = {
    "currency": pl.String,
    "position": pl.Int32,
    "scenario": pl.String,
    "policies": pl.UInt32,
    "method": pl.String,
    "reserve": pl.Decimal(38, 2),
}


def build_marts(job: Job, opening_run_id: str | None, has_riders: bool) -> None:
    if not job.basis.settings.sensitivity:
        job.write(part_file(job.scratch / "scenarios", 0), pl.DataFrame(schema=_NO_SCENARIO))
    with job.views() as views:
        connection = views.connection
        views.stored("reserves", "policies", "rows_read", "rejected_rows")
        connection.execute(statement("marts/ceded"))
        connection.execute(statement("marts/covers" if has_riders else "marts/covers_alone"))
        _build(job, views, "liabilities")
        _build(job, views, "reconciliation")
        _build(job, views, "sensitivities", files=parts_in(job.scratch / "scenarios"))
        if opening_run_id:
            views.stored("policy_movement")
            _build(job, views, "movement_by_event")
            _build(job, views, "movement", lines=LINES, opening_run=opening_run_id)
            for table in ("policy_roll", "vanished"):
                _build(job, views, table, files=parts_in(job.scratch / "pairs"))
        if unreconciled := connection.execute(statement("checks/unreconciled")).fetchall():
            raise RuntimeError(
                f"The rows read do not add up in {unreconciled}; nothing is published."
            )
        # The catalogue's views need a file to read.
        for table in (table for table in views.blank if not (job.folder / table).exists()):
            job.store(table, pl.DataFrame(connection.sql(f"FROM blank.{table}")))
    job.store("bases", _bases(job))


def _build(job: Job, views: Views, table: str, **parameters: object) -> None:
    rows = views.connection.sql(statement(f"marts/{table}"), params=parameters)
    job.store(table, pl.DataFrame(rows))
    views.stored(table)


def _bases(job: Job) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "position": position,
            "basis": entry.name,
            "standard": wording.standard(entry, job.basis.tables[entry.name].title),
            "applies_to": wording.conditions(entry.match),
            "description": wording.in_words(entry, job.basis.tables[entry.name].title),
        }
        for position, entry in enumerate(job.basis.entries, start=1)
    )
