"""Tells SQL the columns that follow from lists kept in Python: the methods, and the lines."""

import re
from functools import cache

from valuation.actuarial.modified import METHODS, later_methods
from valuation.database import Connection, statement
from valuation.engine.movement import CEDED, LINES
from valuation.gpv.reading import COLUMNS
from valuation.gpv.valuing import AMOUNTS

_TABLE = r"CREATE TABLE blank\.(\w+) \((.*?)\);"
_AMOUNT, _TOTAL = "DECIMAL(18, 2)", "DECIMAL(38, 2)"
_LISTED = {
    "reserves": (later_methods(), _AMOUNT),
    "liabilities": (later_methods(), _TOTAL),
    "factors": (later_methods(), "STRUCT(repayment DOUBLE, per_gross DOUBLE, N_k DOUBLE)"),
    "policy_movement": ([*LINES, *CEDED], "BIGINT"),
    "movement_by_event": ([*LINES, *CEDED], _TOTAL),
    "gpv": (AMOUNTS, _AMOUNT),
    "gpv_totals": (AMOUNTS, _TOTAL),
    "gpv_cash_flows": (COLUMNS, _TOTAL),
}


def declare_columns(connection: Connection) -> None:
    """Makes the macros, some of which list the methods, and a schema for the blank tables."""
    lists = {
        "methods": list(METHODS),
        "first_methods": [name for name in METHODS if name not in later_methods()],
        "later_methods": later_methods(),
    }
    statements = ["CREATE SCHEMA blank;", statement("views/macros")]
    statements += [f"CREATE MACRO {name}() AS {names}::VARCHAR[];" for name, names in lists.items()]
    connection.execute("\n".join(statements))


@cache
def blank_tables() -> dict[str, str]:
    """By name, the statement that makes each."""
    found = {}
    for table, columns in re.findall(_TABLE, statement("views/blank_tables"), re.DOTALL):
        names, kind = _LISTED.get(table, ([], ""))
        added = "".join(f", {name} {kind}" for name in names)
        found[table] = f"CREATE TABLE IF NOT EXISTS blank.{table} ({columns}{added})"
    return found
