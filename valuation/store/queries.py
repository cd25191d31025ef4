"""Users' SQL, on a connection that can read the store and change nothing."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from valuation.common.database import Connection, connect, exact_path, statement
from valuation.errors import ValuationError
from valuation.store.run import Run
from valuation.store.runs import at_least_one, choose, counting, stale_opening
from valuation.store.signatures import records
from valuation.store.views import VIEWS, Views

# Some table functions write files or run other statements, so only these may be called.
_HARMLESS = re.compile(
    "range|generate_series|unnest|repeat|json_each|json_tree|pragma_table_info"
    "|duckdb_(columns|views|functions|keywords|schemas|tables|types|settings)"
)
_LISTINGS = re.compile(r"\b(show|information_schema|duckdb_\w+|pragma_\w+)\b", re.IGNORECASE)


@contextmanager
def reading(store: Path, query: str, run_id: str | None = None) -> Iterator[Connection]:
    with opened(store, query, run_id) as connection:
        check_reads_only(connection, query)
        yield connection


@contextmanager
def opened(store: Path, query: str, run_id: str | None) -> Iterator[Connection]:
    """A connection with the views that the text names. Its errors come out in plain words."""
    with TemporaryDirectory() as spill, connect(Path(spill), plain_strings=True) as connection:
        try:
            folders = [run.folder for run in make_views(connection, store, query, run_id)]
            allowed = [f"{folder.as_posix()}/" for folder in folders]
            connection.execute("SET allowed_directories = ?", [allowed + _as_patterns(folders)])
            connection.execute("SET enable_external_access = false; SET lock_configuration = true")
            yield connection
        except duckdb.InterruptException:
            raise KeyboardInterrupt from None
        except duckdb.Error as error:
            raise ValuationError(f"{error}\n\nThe views are: {', '.join(VIEWS)}.") from None


def make_views(connection: Connection, store: Path, query: str, run_id: str | None) -> list[Run]:
    """Those that the text names. Returns the runs that they read."""
    runs = at_least_one(store)
    chosen = counting(runs) if run_id is None else [choose(runs, run_id=run_id)]
    # Opening a view reads Parquet footers, so those that the query can't need are left out.
    lists = _LISTINGS.search(query)
    views = [view for view in VIEWS if lists or view in query.lower()]
    needs_all = lists or re.search("history|runs|stored|signatures", query, re.IGNORECASE)
    needed = runs if needs_all or not chosen else chosen
    for run in needed:
        run.check_present()
    trail = [record.text for record in records(store)]
    Views.of_runs(connection, needed, [run.id for run in chosen], trail).create(views)
    return needed


def cautions(store: Path, query: str, run_id: str | None = None) -> list[str]:
    """What the result of a query would not show: that a movement in it is stale."""
    if not re.search("movement|policy_roll|vanished", query, re.IGNORECASE):
        return []
    runs = at_least_one(store)
    chosen = counting(runs) if run_id is None else [choose(runs, run_id=run_id)]
    return [words for run in chosen if (words := stale_opening(run.manifest, runs))]


def _as_patterns(folders: list[Path]) -> list[str]:
    return [f"{exact_path(folder)}/" for folder in folders]


def check_reads_only(connection: Connection, query: str) -> None:
    statements = connection.extract_statements(query)
    nodes = connection.execute(statement("checks/query_nodes"), [query]).fetchall()
    kinds = (value for key, value in nodes if key == "type")
    writes = any(re.match("(COPY|INSERT|UPDATE|DELETE|MERGE)", kind) for kind in kinds)
    if len(statements) > 1 and re.search(r"\bpivot\b", query, re.IGNORECASE):
        raise duckdb.PermissionException("A PIVOT must list its values here: ON plan IN ('term').")
    if len(statements) != 1 or ("error", "true") in nodes or writes:
        raise duckdb.PermissionException(
            "Give one SELECT query: published runs can't be changed. --output saves a result."
        )
    for name in (value.lower() for key, value in nodes if key == "table_function"):
        if not _HARMLESS.fullmatch(name):
            raise duckdb.PermissionException(
                f"{name}() is not available here. Open valuation.duckdb to read other files."
            )
