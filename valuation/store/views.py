"""The SQL views over runs, in three layers.

`stored.X` is a table of every run, upgraded to today's format. `history.X` is a view for users over
every run, with its run_id. Plain `X` is the same for the runs that count.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Protocol

from valuation.actuarial.modified import METHODS
from valuation.common.database import Connection, exact_paths, statement, statements_in
from valuation.net_premium.schedule import SCHEDULE
from valuation.provisions.kinds import KINDS
from valuation.store.disclosure_views import DISCLOSURE_VIEWS
from valuation.store.reserves import unpacking_query
from valuation.store.run import Run
from valuation.store.tables import TABLES
from valuation.store.upgrade import queries as upgrade

VIEWS = sorted(
    [*(name for name in TABLES if TABLES[name].is_view), *statements_in("views"), *DISCLOSURE_VIEWS]
)
OF_EVERY_RUN = ("runs", "signatures")
_SHOWN = {name: table.shown for name, table in TABLES.items()} | {"schedule": SCHEDULE}


class HasTables(Protocol):
    """A published run, or one that is being made."""

    def parts(self, table: str) -> list[Path]: ...


class Views:
    """Makes views on a connection, each only when it is asked for: that reads Parquet footers."""

    # Or else each view would work through all those below it, as the query will do again.
    options = "WITH (DEFER_BINDING)"

    def __init__(self, connection: Connection, runs: Sequence[HasTables]) -> None:
        self.connection, self.runs = connection, runs
        # Set before any view is made, it keeps them all to one date.
        self.only_date: date | None = None
        self._made: set[str] = set()
        self._old = upgrade.need_upgrading([run.manifest for run in runs if isinstance(run, Run)])
        schemas = [f"CREATE SCHEMA {name};" for name in ("stored", "history")]
        lists = {"methods": list(METHODS), "kinds": list(KINDS)}
        listed = [f"CREATE MACRO {name}() AS {words};" for name, words in lists.items()]
        macros = statement("stored/macros"), upgrade.macros(self._old)
        connection.execute("\n".join([*schemas, *listed, *macros]))

    @classmethod
    def of_runs(
        cls,
        connection: Connection,
        runs: Sequence[HasTables],
        counting: list[str],
        signatures: Sequence[str] = (),
    ) -> "Views":
        """For a command: the runs that it found when it started, whatever is published later."""
        connection.execute("SET VARIABLE counting_runs = ?", [counting])
        connection.execute("SET VARIABLE signature_records = ?::VARCHAR[]", [list(signatures)])
        connection.execute(statement("stored/open_runs"))
        return cls(connection, runs)

    def files_query(self, table: str) -> str | None:
        """The query that reads a table's files, if any run has one."""
        if not (files := [path for run in self.runs for path in run.parts(table)]):
            return None
        self.connection.execute(f"SET VARIABLE files_{table} = ?", [exact_paths(files)])
        return (
            f"FROM read_parquet(getvariable('files_{table}'), hive_partitioning = false, "
            "union_by_name = true)"
        )

    def with_sources(self, text: str) -> str:
        """The text, once the stored tables and the views that it names are there."""
        named = re.findall(r"(?:FROM|JOIN) (\w+)\b(?!\.)", text)
        self.create(view for view in VIEWS if view in named)
        for table in re.findall(r"(?:FROM|JOIN) stored\.(\w+)", text):
            if f"stored.{table}" not in self._made:
                self._view(f"stored.{table}", self.with_sources(self._stored(table)))
        return text

    def create(self, views: Iterable[str] = VIEWS) -> None:
        for view in (view for view in views if f"history.{view}" not in self._made):
            has_query = view in statements_in("views")
            text = statement(f"views/{view}") if has_query else f"FROM stored.{view}"
            text = DISCLOSURE_VIEWS.get(view, text)
            self._made.add(f"history.{view}")
            self.with_sources(text)
            if shown := _SHOWN.get(view):
                names = ", ".join(f'"{name}"' for name in shown)
                text = f"SELECT run_id, {names} FROM ({text})"
            if self.only_date:
                text = f"FROM ({text}) WHERE valuation_date = '{self.only_date}'"
            self._view(f"history.{view}", text)
            current = f"SELECT * EXCLUDE (run_id) FROM history.{view} WHERE counts(run_id)"
            self._view(view, f"FROM history.{view}" if view in OF_EVERY_RUN else current)

    def _stored(self, table: str) -> str:
        """Its files and its declared columns, through any steps that make it today's table."""
        if table in statements_in("stored"):
            return statement(f"stored/{table}")
        columns = TABLES[table].columns if table in TABLES else {}
        steps = [unpacking_query()] if table == "reserves" else []
        if self._old:
            columns = columns | upgrade.COLUMNS.get(table, {})
        steps[:0] = filter(None, [upgrade.query_for(table, bool(self._old))])
        columns = {"run_id": "VARCHAR", "valuation_date": "DATE"} | columns
        nulls = ", ".join(f'NULL::{kind} AS "{name}"' for name, kind in columns.items())
        sources = [self.files_query(table), f"SELECT {nulls} WHERE false"]
        query = " UNION ALL BY NAME ".join(filter(None, sources))
        for step in steps:
            query = f"WITH written AS NOT MATERIALIZED ({query}) FROM ({step})"
        return query

    def _view(self, name: str, query: str) -> None:
        self._made.add(name)
        self.connection.execute(f"CREATE VIEW {name} {self.options} AS {query}")
