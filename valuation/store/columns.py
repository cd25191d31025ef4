"""Tells SQL the columns that follow from lists kept in Python: the methods, and the lines."""

import re

from valuation.actuarial.modified import METHODS, later_methods
from valuation.database import Connection, statement
from valuation.engine.movement import CEDED, LINES
from valuation.gpv.reading import COLUMNS
from valuation.gpv.valuing import AMOUNTS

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


def declare_columns(connection: Connection) -> list[str]:
    """Makes the macros that list the methods, and the `blank` tables, whose names it returns."""
    lists = {
        "methods": list(METHODS),
        "first_methods": [name for name in METHODS if name not in later_methods()],
        "later_methods": later_methods(),
    }
    statements = [statement("views/blank_tables"), statement("views/macros")]
    statements += [f"CREATE MACRO {name}() AS {names}::VARCHAR[];" for name, names in lists.items()]
    for table, (names, kind) in _LISTED.items():
        added = "".join(f", NULL::{kind} AS {name}" for name in names)
        statements.append(
            f"CREATE OR REPLACE TABLE blank.{table} AS SELECT *{added} FROM blank.{table};"
        )
    connection.execute("\n".join(statements))
    return re.findall(r"CREATE TABLE blank\.(\w+)", statements[0])
