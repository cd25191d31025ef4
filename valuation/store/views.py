"""The SQL views over runs, in three layers.

`stored.X` is a run's Parquet as it is, and `stored.all_X` unites its formats. `history.X` is a
view of sql/views over every run, with its run_id. Plain `X` is the same for the runs that count.
"""

import re
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Protocol

import polars as pl

from valuation.actuarial.modified import METHODS, with_every_method
from valuation.cash_flows.gross_premium import GPV
from valuation.common.database import Connection, exact_paths, statement
from valuation.ifrs17.accounts import IFRS17
from valuation.net_premium.reserves import PARTS, RESERVES
from valuation.net_premium.run_off import PROJECTION
from valuation.net_premium.schedule import SCHEDULE
from valuation.provisions.kinds import KINDS
from valuation.store.reserves import unpacking_query
from valuation.store.run import Run
from valuation.store.schemas import SCHEMAS, blank_table

VIEWS = [
    "runs", "policies", "reserves", "excluded", "rejects", "schedule", "commutation", "liabilities",
    "movement", "projection", "sensitivities", "reconciliation", "policy_roll", "vanished", "bases",
    "doubts", "policy_movement", "gpv", "gpv_cash_flows", "gpv_movement", "consolidated",
    "consolidated_movement", "signatures", "gpv_months", "sensitivities_by_product",
    "reinsurance", "provisions", "claims_pending", "ifrs17", "ifrs17_covers", "ifrs17_cash_flows",
    "ifrs17_coverage", "ifrs17_components", "ifrs17_revenue", "ifrs17_new_contracts",
    "ifrs17_csm_release", "ifrs17_profit", "ifrs17_sources", "accepted",
]  # fmt: skip
OF_EVERY_RUN = ("runs", "signatures")
# The views whose columns are not simply in their stored order. A new column goes last.
_COLUMNS = {
    "reserves": RESERVES,
    "schedule": SCHEDULE,
    "projection": PROJECTION,
    "gpv": GPV,
    "ifrs17": IFRS17,
    "liabilities": [*with_every_method([
        "valuation_date", "currency", "basis", "product", "plan", "issue_year", "method",
        "policies", "sum_assured", "net", "zillmer", "illinois", "new_jersey", "fpt", "crvm",
        "net_level_premium", *PARTS, "reserve", "ceded_reserve", "net_deferred_premium", "covers",
    ]), "bonus_reserve"],
}  # fmt: skip
_BLANK_FRAMES: dict[str, pl.DataFrame] = {}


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
        schemas = [f"CREATE SCHEMA {name};" for name in ("stored", "history", "blank")]
        lists = {"methods": METHODS, "kinds": KINDS}
        listed = [f"CREATE MACRO {name}() AS {list(words)};" for name, words in lists.items()]
        connection.execute("\n".join([*schemas, *listed, statement("views/macros")]))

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
        manifests = [run.manifest for run in runs if isinstance(run, Run)]
        for name, ids in {
            "gpv_runs": [one.run_id for one in manifests if one.liability == "gpv"],
            "earlier_runs": [one.run_id for one in manifests if one.format_version < 4],
        }.items():
            connection.execute(f"SET VARIABLE {name} = ?::VARCHAR[]", [ids])
        connection.execute(statement("views/open_runs"))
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

    def stored(self, *tables: str) -> None:
        for table in (table for table in tables if table not in self._made):
            sources = list(filter(None, [self.files_query(table)]))
            if table in SCHEMAS:
                self.connection.execute(blank_table(table))
                stamps = "run_id: NULL::VARCHAR, valuation_date: NULL::DATE"
                sources.append(f"SELECT {stamps}, * FROM blank.{table}")
            self._view(f"stored.{table}", " UNION ALL BY NAME ".join(sources))
            self._made.add(table)

    def blank(self, table: str) -> pl.DataFrame:
        if table not in _BLANK_FRAMES:
            self.connection.execute(blank_table(table))
            _BLANK_FRAMES[table] = pl.DataFrame(self.connection.sql(f"FROM blank.{table}"))
        return _BLANK_FRAMES[table]

    def with_sources(self, text: str) -> str:
        """The text, once the stored tables and the views that it names are there."""
        named = re.findall(r"(?:FROM|JOIN) (\w+)\b(?!\.)", text)
        self.create(view for view in VIEWS if view in named)
        for table in re.findall(r"(?:FROM|JOIN) stored\.(\w+)", text):
            if table.startswith("all_") and table not in self._made:
                uniting = (
                    unpacking_query() if table == "all_reserves" else statement(f"views/{table}")
                )
                self._view(f"stored.{table}", self.with_sources(uniting))
                self._made.add(table)
            self.stored(table)
        return text

    def create(self, views: Iterable[str] = VIEWS) -> None:
        for view in (view for view in views if f"history.{view}" not in self._made):
            self._made.add(f"history.{view}")
            text = self.with_sources(statement(f"views/{view}"))
            if view in _COLUMNS:
                text = f"SELECT run_id, {', '.join(_COLUMNS[view])} FROM ({text})"
            if self.only_date:
                text = f"FROM ({text}) WHERE valuation_date = '{self.only_date}'"
            self._view(f"history.{view}", text)
            current = f"SELECT * EXCLUDE (run_id) FROM history.{view} WHERE counts(run_id)"
            self._view(view, f"FROM history.{view}" if view in OF_EVERY_RUN else current)

    def _view(self, name: str, query: str) -> None:
        self.connection.execute(f"CREATE VIEW {name} {self.options} AS {query}")
