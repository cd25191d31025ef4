"""Totals the partitions into the run's summary tables, and checks that every row is there."""

from typing import Any

import polars as pl

from valuation.basis import wording
from valuation.database import Connection, statement
from valuation.money import MONEY
from valuation.pipeline.job import Job, part_file, parts_in
from valuation.store.views import attach_runs, create_stored
from valuation.vocabulary import METHODS

_TOTAL = pl.Decimal(38, 2)
_GROUP = {"currency": pl.String, "product": pl.String}
_LINE = {**_GROUP, "position": pl.Int64, "line": pl.String}
# A view needs a file to read, so a run with no opening date or no projection stores these empty.
_EMPTY: dict[str, dict[str, Any]] = {
    "movement": {**_LINE, "amount": _TOTAL, "opening_run_id": pl.String},
    "policy_roll": {**_LINE, "policies": pl.Int64, "sum_assured": _TOTAL},
    "vanished": {"policy_id": pl.String, **_GROUP, "sum_assured": MONEY, "opening_reserve": MONEY},
    "projection": {
        "policy_id": pl.String,
        "valuation_date": pl.Date,
        "projection_date": pl.Date,
        "product": pl.String,
        "currency": pl.String,
        "reserve": MONEY,
        "in_force_probability": pl.Float64,
        "expected_reserve": MONEY,
    },
}
_NO_SCENARIO: dict[str, Any] = {
    "currency": pl.String,
    "position": pl.Int32,
    "scenario": pl.String,
    "policies": pl.UInt32,
    **dict.fromkeys([*METHODS, "held"], _TOTAL),
}


def build_marts(job: Job, opening_run_id: str | None) -> None:
    if not job.basis.settings.sensitivity:
        job.write(part_file(job.scratch / "scenarios", 0), pl.DataFrame(schema=_NO_SCENARIO))
    with job.connect() as connection:
        attach_runs(connection, [job.folder], [job.run_id])
        create_stored(connection, ["reserves", "policies", "rows_read", "rejected_rows"])
        connection.execute(statement("marts/ceded"))
        _build(job, connection, "liabilities")
        _build(job, connection, "reconciliation")
        _build(job, connection, "sensitivities", files=parts_in(job.scratch / "scenarios"))
        if lines := parts_in(job.scratch / "movement"):
            _build(job, connection, "movement", files=lines, opening_run=opening_run_id)
            for table in ("policy_roll", "vanished"):
                _build(job, connection, table, files=parts_in(job.scratch / "pairs"))
        if unreconciled := connection.execute(statement("checks/unreconciled")).fetchall():
            raise RuntimeError(
                f"The rows read do not add up in {unreconciled}; nothing is published."
            )
    for table, schema in _EMPTY.items():
        if not (job.folder / table).exists():
            job.store(table, pl.DataFrame(schema=schema))
    job.store("bases", _bases(job))


def _build(job: Job, connection: Connection, table: str, **parameters: object) -> None:
    job.store(table, pl.DataFrame(connection.sql(statement(f"marts/{table}"), params=parameters)))
    create_stored(connection, [table])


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
