"""Users' SQL, on a connection that can read the store and change nothing."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb

from valuation.common.database import Connection, connect, exact_path, statement
from valuation.errors import ValuationError
from valuation.store.run import Run
from valuation.store.runs import at_least_one, choose, counting, stale_opening
from valuation.store.signatures import records
from valuation.store.views import OF_EVERY_RUN, VIEWS, Views

# Some table functions write files or run other statements, so only these may be called.
_HARMLESS = re.compile(
    "range|generate_series|unnest|repeat|json_each|json_tree|pragma_table_info"
    "|duckdb_(columns|views|functions|keywords|schemas|tables|types|settings)"
)
_LISTINGS = re.compile(r"\b(show|information_schema|duckdb_\w+|pragma_\w+)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Sight:
    """Which runs the views show. By default, the one that counts for each date."""

    run_ids: tuple[str, ...] = ()
    # It holds for `history` and `runs` too.
    only_date: date | None = None

    def runs_among(self, runs: list[Run]) -> list[Run]:
        if self.run_ids or self.only_date:
            return [choose(runs, self.only_date, one) for one in self.run_ids or [None]]
        return counting(runs)


@contextmanager
def reading(store: Path, query: str, sight: Sight) -> Iterator[Connection]:
    with opened(store, query, sight) as connection:
        check_reads_only(connection, query)
        if not sight.only_date:
            _check_dates_stay_apart(connection, query, at_least_one(store), sight)
        yield connection


@contextmanager
def opened(store: Path, query: str, sight: Sight) -> Iterator[Connection]:
    """A connection with the views that the text names. Its errors come out in plain words."""
    with TemporaryDirectory() as spill, connect(Path(spill), plain_strings=True) as connection:
        try:
            folders = [run.folder for run in make_views(connection, store, query, sight)]
            allowed = [f"{folder.as_posix()}/" for folder in folders]
            connection.execute("SET allowed_directories = ?", [allowed + _as_patterns(folders)])
            connection.execute("SET enable_external_access = false; SET lock_configuration = true")
            yield connection
        except duckdb.InterruptException:
            raise KeyboardInterrupt from None
        except duckdb.Error as error:
            raise ValuationError(f"{error}\n\nThe views are: {', '.join(VIEWS)}.") from None


def make_views(connection: Connection, store: Path, query: str, sight: Sight) -> list[Run]:
    """Those that the text names. Returns the runs that they read."""
    runs = at_least_one(store)
    chosen = sight.runs_among(runs)
    # Opening a view reads Parquet footers, so those that the query can't need are left out.
    lists = _LISTINGS.search(query)
    names = [view for view in VIEWS if lists or view in query.lower()]
    needs_all = lists or re.search("history|runs|stored|signatures", query, re.IGNORECASE)
    needed = runs if needs_all or not chosen else chosen
    for run in needed:
        run.check_present()
    trail = [record.text for record in records(store)]
    views = Views.of_runs(connection, needed, [run.id for run in chosen], trail)
    views.only_date = sight.only_date
    views.create(names)
    return needed


def cautions(store: Path, query: str, sight: Sight) -> list[str]:
    """What the result of a query would not show: that figures in it are stale."""
    if not re.search("movement|policy_roll|vanished|ifrs17", query, re.IGNORECASE):
        return []
    runs = at_least_one(store)
    return [words for run in sight.runs_among(runs) if (words := stale_opening(run.manifest, runs))]


def names_the_date(connection: Connection, query: str) -> bool:
    return "valuation_date" in _named(connection, query, "column")


def _named(connection: Connection, query: str, kind: str) -> set[str]:
    nodes = connection.execute(statement("checks/query_nodes"), [query]).fetchall()
    return {value.lower() for key, value in nodes if key == kind}


def _check_dates_stay_apart(
    connection: Connection, query: str, runs: list[Run], sight: Sight
) -> None:
    named = partial(_named, connection, query)
    reads_history = "history" in named("schema_name")
    dates = sorted({run.date for run in (runs if reads_history else sight.runs_among(runs))})
    if len(dates) < 2 or "show_ref" in named("type"):
        return
    telling = {"valuation_date", "run_id"}
    if not named("table_name") & {*VIEWS} - {*OF_EVERY_RUN} or named("column") & telling:
        return
    returned = connection.execute("DESCRIBE FROM query(?)", [query]).fetchall()
    if not telling & {name.lower() for name, *_ in returned}:
        raise ValuationError(
            f"The store has {len(dates)} dates, and the query would take them all together. Give "
            f"--date {dates[-1]}, or else filter or group by valuation_date."
        )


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
