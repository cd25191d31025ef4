"""The stored columns that a run may lack, with their types, so that every view has all of its own.

A first run has no movement, and a run in an earlier format has none of what came later.
"""

from valuation.actuarial.modified import METHODS
from valuation.cash_flows import reinsurance
from valuation.cash_flows.gross_premium import AMOUNTS
from valuation.cash_flows.model import COLUMNS
from valuation.ifrs17 import accounts
from valuation.ifrs17.payments import KINDS
from valuation.movement.net_premium_lines import CEDED, LINES
from valuation.net_premium.life_tables import SYMBOLS
from valuation.store import reserves

AMOUNT, TOTAL = "DECIMAL(18, 2)", "DECIMAL(38, 2)"
TEXT, WHOLE, YEARS, RATE = "VARCHAR", "BIGINT", "INTEGER", "DOUBLE"
Schema = dict[str, str]


def _of(kind: str, *names: str) -> Schema:
    return dict.fromkeys(names, kind)


_BY_PRODUCT = _of(TEXT, "currency", "product")
_LINE = _BY_PRODUCT | {"position": WHOLE, "line": TEXT}
_MOVEMENT = _LINE | {"amount": TOTAL, "opening_run_id": TEXT}
_COHORT = {"plan": TEXT, "issue_year": YEARS}
_GROUP = {"portfolio": TEXT, "cohort": YEARS, "class": TEXT}
_EXCHANGE, _ALLOWANCE = "DECIMAL(24, 14)", "STRUCT(repayment DOUBLE, per_gross DOUBLE, N_k DOUBLE)"
# Formats 1 and 2 called a premium class a cell.
_CLASS = _of(WHOLE, "class_id", "cell_id")

# fmt: off
SCHEMAS: dict[str, Schema] = {
    "run": {"what_if": TEXT},
    "accepted": {'"check"': TEXT, "reason": TEXT, "up_to": RATE, "covers": WHOLE, "share": RATE,
        "finding": TEXT},
    "policies": {"coverage": TEXT, "term_months": YEARS, "paid_up_date": "DATE"},
    "rejects": {"coverage": TEXT},
    "doubts": _of(TEXT, "policy_id", "kind") | _BY_PRODUCT | _of(AMOUNT, "sum_assured", "reserve")
        | {"coverage": TEXT},
    "reserves": _CLASS | {"coverage": TEXT, "gross_rate": RATE}
        | _of(WHOLE, *reserves.STORED, "bonus_reserve_cents") | _of(AMOUNT, *reserves.AMOUNTS),
    "liabilities": {"covers": WHOLE} | _of(TOTAL, "unfloored", *METHODS, "bonus_reserve"),
    "statuses": {"instalments": YEARS},
    "factors": _CLASS | {"loaded_premium": RATE} | _of(_ALLOWANCE, *METHODS),
    "own_commutation": {"status_id": WHOLE, "duration": YEARS} | _of(RATE, *SYMBOLS),
    "legs": _CLASS | {"stream_id": WHOLE, "weight": RATE},
    "streams": {"stream_id": WHOLE, "year": YEARS} | _of(RATE, "scheduled", "outgo"),
    "projection": {"policy_id": TEXT, "projection_date": "DATE", "product": TEXT, "currency": TEXT,
        "reserve": AMOUNT, "in_force_probability": RATE, "expected_reserve": AMOUNT,
        "coverage": TEXT},
    "sensitivities_by_product": _BY_PRODUCT | {"position": YEARS} | _of(TEXT, "scenario", "method")
        | _of(TOTAL, "reserve", "adverse"),
    "provisions": _BY_PRODUCT | {"kind": TEXT} | _of(TOTAL, "gross", "ceded")
        | _of(TEXT, "source", "measure"),
    "given": _BY_PRODUCT | _of(TEXT, "kind", "note", "place") | _of(AMOUNT, "gross", "ceded"),
    "claims_pending": _of(TEXT, "policy_id", "coverage") | _BY_PRODUCT
        | _of(AMOUNT, "gross", "ceded") | {"is_estimate": "BOOLEAN"},
    "rates": _of(TEXT, "currency", "reporting_currency") | _of(_EXCHANGE, "rate", "opening_rate"),

    "movement": _MOVEMENT,
    "policy_movement": _of(TEXT, "policy_id", "coverage") | _BY_PRODUCT | {"event": TEXT}
        | _of(WHOLE, *LINES, *CEDED),
    "movement_by_event": _BY_PRODUCT | {"event": TEXT, "policies": WHOLE}
        | _of(TOTAL, *LINES, *CEDED),
    "policy_roll": _LINE | {"policies": WHOLE, "sum_assured": TOTAL},
    "vanished": {"policy_id": TEXT} | _BY_PRODUCT | _of(AMOUNT, "sum_assured", "opening_reserve")
        | {"coverage": TEXT},

    "gpv": _of(TEXT, "policy_id", "coverage", "product", "currency", "entry") | _COHORT
        | _of(AMOUNT, *AMOUNTS) | {"margin_choice": "UTINYINT", "unexpired_risk": WHOLE},
    "gpv_totals": _of(TEXT, "currency", "entry", "product") | _COHORT | {"covers": WHOLE}
        | _of(TOTAL, *AMOUNTS),
    "gpv_cash_flows": _BY_PRODUCT | {"year": YEARS} | _of(TOTAL, *COLUMNS),
    "gpv_months": _BY_PRODUCT | {"with_margins": "BOOLEAN", "month": YEARS} | _of(TOTAL, *COLUMNS)
        | {"in_force": RATE, "sum_assured_in_force": TOTAL},
    "gpv_movement": _MOVEMENT,
    "reinsurance": _of(TEXT, "policy_id", "coverage", "product", "currency", "treaty")
        | {"ceded_share": RATE} | _of(AMOUNT, *reinsurance.AMOUNTS, "gross"),
    "reinsurance_totals": _BY_PRODUCT | {"treaty": TEXT, "covers": WHOLE}
        | _of(TOTAL, "gross", *reinsurance.AMOUNTS),

    "ifrs17": _GROUP | {"currency": TEXT, "covers": WHOLE} | _of(TOTAL, *accounts.AMOUNTS),
    "ifrs17_covers": _of(TEXT, "policy_id", "coverage") | _GROUP | {"is_new": "BOOLEAN"}
        | _of(AMOUNT, "pv", "ra"),
    "ifrs17_lines": _GROUP | _of(TEXT, "currency", "disclosure", "line", "part")
        | {"position": YEARS, "amount": TOTAL},
    "ifrs17_cash_flows": _GROUP | {"currency": TEXT, "month": YEARS} | _of(TOTAL, *KINDS, "units"),
    # Format 1's premium classes. views/all_factors.sql reads them as `factors`.
    "cells": {"cell_id": WHOLE, "status_id": "UINTEGER", "plan": TEXT}
        | _of(YEARS, "n", "m", "horizon")
        | _of(RATE, "interest", "net_premium", "N_issue", "D_n", "M_n", "N_m", "zillmer_allowance",
            "zillmer_per_gross", "N_zillmer_years", "illinois_allowance", "N_illinois_years",
            "new_jersey_allowance", "N_new_jersey_years", "fpt_allowance", "crvm_allowance"),
}
# fmt: on


def blank_table(table: str) -> str:
    """The statement that makes it, with no rows."""
    columns = ", ".join(f"{name} {kind}" for name, kind in SCHEMAS[table].items())
    return f"CREATE TABLE IF NOT EXISTS blank.{table} ({columns})"
