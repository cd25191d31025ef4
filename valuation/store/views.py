"""The SQL views over runs, in three layers.

`stored.X` is a run's Parquet as it is. `history.X` is a view of sql/views over every run, with
its run_id. Plain `X` is the same for the runs that count.
"""

from collections.abc import Iterable
from pathlib import Path

from valuation.database import Connection, exact_paths, statement

VIEWS = [
    "runs", "policies", "reserves", "excluded", "rejects", "schedule", "commutation", "liabilities",
    "movement", "projection", "sensitivities", "reconciliation", "policy_roll", "vanished", "bases",
]  # fmt: skip
_SOURCES = {
    "runs": ["run"],
    "excluded": ["policies"],
    "schedule": ["reserves", "cells", "commutation"],
    "commutation": ["statuses", "commutation"],
}


def attach_runs(connection: Connection, folders: list[Path], counting_ids: list[str]) -> None:
    connection.execute("SET VARIABLE run_folders = ?", [exact_paths(folders)])
    connection.execute("SET VARIABLE counting_runs = ?", [counting_ids])
    connection.execute(statement("views/open_runs"))


def create_stored(connection: Connection, tables: Iterable[str]) -> None:
    connection.execute("CREATE SCHEMA IF NOT EXISTS stored")
    for table in tables:
        # Portfolios differ in their own columns.
        by_name = table == "policies"
        connection.execute(
            f"CREATE VIEW IF NOT EXISTS stored.{table} AS FROM read_parquet("
            f"stored_files('{table}'), hive_partitioning = false, union_by_name = {by_name})"
        )


def create_views(connection: Connection, views: Iterable[str] = VIEWS) -> None:
    connection.execute("CREATE SCHEMA history")
    connection.execute(statement("views/outstanding"))
    for view in views:
        create_stored(connection, _SOURCES.get(view, [view]))
        connection.execute(f"CREATE VIEW history.{view} AS {statement(f'views/{view}')}")
        current = f"SELECT * EXCLUDE (run_id) FROM history.{view} WHERE counts(run_id)"
        everything = f"FROM history.{view}"
        connection.execute(f"CREATE VIEW {view} AS {everything if view == 'runs' else current}")
