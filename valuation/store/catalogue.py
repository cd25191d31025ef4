"""valuation.duckdb: views for other tools. They find new runs by themselves, and hold no data."""

from pathlib import Path

import duckdb

from valuation.common.database import Connection, connect, statement
from valuation.store.manifest import FORMAT_VERSION
from valuation.store.run import Run
from valuation.store.runs import published
from valuation.store.views import Views

CATALOGUE = "valuation.duckdb"


class _Catalogue(Views):
    """Its views look for the runs' files at each query, and hold them to the manifests."""

    # Other tools list a view's columns from the file, and DuckDB 1.4 needs them there.
    options = ""

    def __init__(self, connection: Connection, runs: list[Run]) -> None:
        super().__init__(connection, runs)
        self._tables = _tables_of(runs)

    def files_query(self, table: str) -> str | None:
        if table not in self._tables:
            return None
        return (
            f"SELECT * EXCLUDE (\"stored file\") FROM read_parquet(stored_files('{table}'), "
            "hive_partitioning = false, union_by_name = true, filename = 'stored file') "
            f"WHERE list_contains((SELECT list(listed_file) FROM listed_files('{table}')), "
            '"stored file")'
        )


def is_outdated(store: Path) -> bool:
    """It is rebuilt for the first run of this format, and when a run brings a new table."""
    current = [run for run in published(store) if run.manifest.format_version == FORMAT_VERSION]
    current.sort(key=lambda run: run.manifest.sequence)
    is_new = len(current) < 2 or not _tables_of(current[-1:]) <= _tables_of(current[:-1])
    return is_new or not (store / CATALOGUE).exists()


def _tables_of(runs: list[Run]) -> set[str]:
    return {name.partition("/")[0] for run in runs for name in run.manifest.files if "/" in name}


def build_catalogue(store: Path, scratch: Path) -> None:
    """Built aside and moved in, so that it is never seen half made."""
    draft = scratch / "catalogue.duckdb"
    home = duckdb.ConstantExpression(f"{store.resolve().as_posix()}/")
    with connect(database=draft) as connection:
        # Or else each statement would wait for the disk.
        connection.begin()
        connection.execute(f"CREATE MACRO home() AS {home}")
        connection.execute(statement("catalogue/files"))
        connection.execute(statement("catalogue/stand_ins"))
        _Catalogue(connection, published(store)).create()
        connection.execute(statement("catalogue/manifests"))
        connection.commit()
    # A client that died may have left a log, which would not fit the new file.
    (store / f"{CATALOGUE}.wal").unlink(missing_ok=True)
    draft.replace(store / CATALOGUE)
