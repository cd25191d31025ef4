"""DuckDB connections, and the statements in sql/. Users' text is only ever a bound value."""

import glob
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from pathlib import Path

import duckdb

from valuation.common.machine import cores

Connection = duckdb.DuckDBPyConnection

# Larger work spills to disk, so a run's memory does not grow with the book.
MEMORY_LIMIT = "700MB"
# So few rows leave too little memory behind to be worth a new start.
_FEW_ROWS = 50_000


@cache
def statement(name: str) -> str:
    """The text of sql/NAME.sql."""
    folder, _, stem = name.partition("/")
    return (files("valuation.sql") / folder / f"{stem}.sql").read_text(encoding="utf-8")


@cache
def statements_in(folder: str) -> list[str]:
    names = (one.name for one in (files("valuation.sql") / folder).iterdir())
    return sorted(name.removesuffix(".sql") for name in names if name.endswith(".sql"))


def connect(
    spill: Path | None = None, database: Path | None = None, plain_strings: bool = False
) -> Connection:
    """A connection that downloads nothing. With `spill`, its memory is bounded.

    Polars takes Arrow's string views with no copy, but many readers of an export fail on them.
    """
    config: dict[str, str | bool | int | float | list[str]] = {
        "threads": cores(),
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "python_enable_replacements": False,
        "enable_external_file_cache": False,
    }
    if not plain_strings:
        config |= {"produce_arrow_string_view": True, "arrow_output_version": "1.4"}
    if spill is not None:
        config |= {"temp_directory": str(spill), "memory_limit": MEMORY_LIMIT}
    if database is not None:
        # Or else a DuckDB 1.x client could not open the file.
        config["storage_compatibility_version"] = "v1.4.0"
    connection = duckdb.connect(database or ":memory:", config=config)
    connection.execute("SET enable_progress_bar = false")
    return connection


@contextmanager
def shared_connection() -> Iterator[Connection]:
    """For a piece of bounded size. Starting a database costs a third as much as reading a block."""
    database = _shared()
    with database.cursor() as connection:
        yield connection


def release_memory(rows: int) -> None:
    """Once the shared database has done with so many rows."""
    if rows > _FEW_ROWS:
        _shared.cache_clear()


@cache
def _shared() -> Connection:
    connection = connect()
    # Several pieces are read at once. With few cores, sharing each one out as well only costs.
    connection.execute("SET threads = ?", [max(cores() // 4, 1)])
    return connection


def exact_path(path: Path) -> str:
    """A path that DuckDB will not take for a pattern, even if it holds `[`, `*` or `?`."""
    return glob.escape(path.as_posix())


def exact_paths(paths: Iterable[Path]) -> list[str]:
    return [exact_path(path) for path in paths]
