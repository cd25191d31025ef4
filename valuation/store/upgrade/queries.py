"""Upgrades a table for DuckDB. The queries are in sql/upgrade, and each is named for its table."""

from collections.abc import Sequence

import duckdb

from valuation.actuarial.modified import METHODS
from valuation.common.database import statement, statements_in
from valuation.store import reserves
from valuation.store.manifest import Manifest
from valuation.store.tables import ALLOWANCE, AMOUNT, RATE, TEXT, WHOLE, YEARS, Schema, of_type

# The columns that a table once had, or that a run of an earlier format lacks.
# fmt: off
COLUMNS: dict[str, Schema] = {
    "run": {"what_if": TEXT},
    "policies": {"coverage": TEXT, "term_months": YEARS, "paid_up_date": "DATE"},
    "rejects": {"coverage": TEXT},
    "reserves": {"coverage": TEXT} | of_type(AMOUNT, *reserves.OVER)
        | of_type(WHOLE, "class_id", "cell_id", *reserves.STORED, "bonus_reserve_cents"),
    "statuses": {"instalments": YEARS},
    "legs": {"cell_id": WHOLE},
    "factors": of_type(WHOLE, "class_id", "cell_id") | {"loaded_premium": RATE}
        | of_type(ALLOWANCE, *METHODS),
    "cells": {"cell_id": WHOLE, "status_id": "UINTEGER", "plan": TEXT}
        | of_type(YEARS, "n", "m", "horizon")
        | of_type(RATE, "interest", "net_premium", "N_issue", "D_n", "M_n", "N_m",
            "zillmer_allowance", "zillmer_per_gross", "N_zillmer_years", "illinois_allowance",
            "N_illinois_years", "new_jersey_allowance", "N_new_jersey_years", "fpt_allowance",
            "crvm_allowance"),
}
# fmt: on


def need_upgrading(manifests: Sequence[Manifest]) -> list[Manifest]:
    """From format 4 on, all tables but `ifrs17` are as this release writes them."""
    return [one for one in manifests if one.format_version < 4]


def knows_signatures(manifests: Sequence[Manifest]) -> bool:
    """Whether the catalogue of a store with these runs does."""
    return any(one.format_version > 1 for one in manifests)


def macros(old: Sequence[Manifest]) -> str:
    lists = {
        "upgraded_runs": [one.run_id for one in old],
        "upgraded_gpv_runs": [one.run_id for one in old if one.liability == "gpv"],
    }
    listed = (
        f"CREATE MACRO {name}() AS {duckdb.ConstantExpression(ids)}::VARCHAR[];"
        for name, ids in lists.items()
    )
    return "\n".join([*listed, statement("upgrade/macros")])


def query_for(table: str, has_old_runs: bool) -> str | None:
    """`has_old_runs` is whether any needs upgrading."""
    if not (has_old_runs or table == "ifrs17"):
        return None
    if table == "reserves":
        return _packed_reserves()
    return statement(f"upgrade/{table}") if table in statements_in("upgrade") else None


def _packed_reserves() -> str:
    """Formats 1 and 2 stored each amount as it is shown, and format 3 had no bonuses."""
    in_cents = [f"({name} * 100)::BIGINT AS {name}_in_cents" for name in reserves.OVER]
    packed = [
        f"coalesce({column}, {name}_in_cents - {reserves.base_in_sql(base)}) AS {column}"
        for column, (name, base) in zip(reserves.STORED, reserves.OVER.items(), strict=True)
    ]
    return f"""
        SELECT * EXCLUDE ({", ".join(f"{name}_in_cents" for name in reserves.OVER)}) REPLACE (
            {", ".join(packed)},
            coalesce(bonus_reserve_cents, 0) AS bonus_reserve_cents,
            coalesce(class_id, cell_id) AS class_id
        )
        FROM (SELECT *, {", ".join(in_cents)} FROM written)
    """
