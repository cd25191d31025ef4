"""Every table that a run stores, declared once: its columns, its view and its report."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from valuation.actuarial.modified import METHODS, with_every_method
from valuation.cash_flows import reinsurance
from valuation.cash_flows.gross_premium import AMOUNTS, GPV
from valuation.cash_flows.model import COLUMNS
from valuation.common.messages import Message
from valuation.ifrs17 import accounts
from valuation.ifrs17.payments import KINDS
from valuation.movement.net_premium_lines import CEDED, LINES
from valuation.net_premium.life_tables import SYMBOLS
from valuation.net_premium.reserves import PARTS, RESERVES
from valuation.net_premium.run_off import PROJECTION

AMOUNT, TOTAL, EXCHANGE = "DECIMAL(18, 2)", "DECIMAL(38, 2)", "DECIMAL(24, 14)"
TEXT, WHOLE, YEARS, RATE, FLAG = "VARCHAR", "BIGINT", "INTEGER", "DOUBLE", "BOOLEAN"
ALLOWANCE = "STRUCT(repayment DOUBLE, per_gross DOUBLE, N_k DOUBLE)"
_IN_POLARS: dict[str, Any] = {
    AMOUNT: pl.Decimal(18, 2), TOTAL: pl.Decimal(38, 2), EXCHANGE: pl.Decimal(24, 14),
    TEXT: pl.String, WHOLE: pl.Int64, YEARS: pl.Int32, RATE: pl.Float64, FLAG: pl.Boolean,
    ALLOWANCE: pl.Struct(dict.fromkeys(["repayment", "per_gross", "N_k"], pl.Float64)),
    "DATE": pl.Date, "UTINYINT": pl.UInt8,
}  # fmt: skip
# Each column's SQL type.
Schema = dict[str, str]


class Listing(NamedTuple):
    """A report of a table's own rows, which a run has if there are any."""

    title: str
    # The sheet of reports/layout.py that it is on.
    sheet: str
    columns: Sequence[str]


@dataclass(frozen=True)
class Table:
    name: str
    # The columns that a run may lack, as a first run lacks a movement. A view still has them all.
    columns: Schema = field(default_factory=dict)
    # Whether users see it as it is, in a view of the same name. sql/views has the other views.
    is_view: bool = False
    # The view's columns, if they are not simply the stored ones. A new one goes last.
    shown: Sequence[str] = ()
    # Whether sql/marts/NAME.sql makes it, from the run's other tables.
    is_mart: bool = False
    report: Listing | None = None

    def frame(self, rows: Sequence[Any] = ()) -> pl.DataFrame:
        return pl.DataFrame(rows, {name: _IN_POLARS[kind] for name, kind in self.columns.items()})


def of_type(kind: str, *names: str) -> Schema:
    return dict.fromkeys(names, kind)


_COVER, _PRODUCT = of_type(TEXT, "policy_id", "coverage"), of_type(TEXT, "currency", "product")
_LINE = _PRODUCT | {"position": WHOLE, "line": TEXT}
_MOVEMENT = _LINE | {"amount": TOTAL, "opening_run_id": TEXT}
_COHORT = {"plan": TEXT, "issue_year": YEARS}
_GROUP = {"portfolio": TEXT, "cohort": YEARS, "class": TEXT, "currency": TEXT}
_HELD = {"treaty": TEXT} | _GROUP
_BY_PORTFOLIO = of_type(TEXT, "currency", "portfolio", "treaty") | {"position": YEARS}
# fmt: off
_LIABILITIES = [*with_every_method([
    "valuation_date", "currency", "basis", "product", "plan", "issue_year", "method", "policies",
    "sum_assured", "net", "zillmer", "illinois", "new_jersey", "fpt", "crvm", "net_level_premium",
    *PARTS, "reserve", "ceded_reserve", "net_deferred_premium", "covers",
]), "bonus_reserve"]
_DECLARED = [
    # The run and its input.
    Table("accepted", {"check": TEXT, "reason": TEXT, "up_to": RATE, "covers": WHOLE,
        "share": RATE, "finding": TEXT}, is_view=True),
    Table("bases", is_view=True),
    Table("policies", is_view=True),
    Table("reconciliation", is_view=True, is_mart=True),
    Table("doubts", of_type(TEXT, "policy_id", "kind") | _PRODUCT
        | of_type(AMOUNT, "sum_assured", "reserve") | {"coverage": TEXT, "date": "DATE"},
        is_view=True),
    Table("rates", of_type(TEXT, "currency", "reporting_currency")
        | of_type(EXCHANGE, "rate", "opening_rate")),

    # Net premium reserves, and what the view `schedule` works them out from.
    Table("reserves", {"gross_rate": RATE}, is_view=True, shown=RESERVES),
    Table("liabilities", {"covers": WHOLE} | of_type(TOTAL, "unfloored", *METHODS, "bonus_reserve"),
        is_view=True, shown=_LIABILITIES),
    Table("projection", {"policy_id": TEXT, "projection_date": "DATE", "product": TEXT,
        "currency": TEXT, "reserve": AMOUNT, "in_force_probability": RATE,
        "expected_reserve": AMOUNT, "coverage": TEXT}, is_view=True, shown=PROJECTION),
    Table("factors", {"class_id": WHOLE, "loaded_premium": RATE} | of_type(ALLOWANCE, *METHODS)),
    Table("own_commutation", {"status_id": WHOLE, "duration": YEARS} | of_type(RATE, *SYMBOLS)),
    Table("legs", of_type(WHOLE, "class_id", "stream_id") | {"weight": RATE}),
    Table("streams", {"stream_id": WHOLE, "year": YEARS} | of_type(RATE, "scheduled", "outgo")),
    Table("sensitivities", is_view=True, is_mart=True),
    Table("sensitivities_by_product", _PRODUCT | {"position": YEARS}
        | of_type(TEXT, "scenario", "method") | of_type(TOTAL, "reserve", "adverse"),
        is_view=True, is_mart=True),

    # One total.
    Table("provisions", _PRODUCT | {"kind": TEXT} | of_type(TOTAL, "gross", "ceded")
        | of_type(TEXT, "source", "measure")),
    Table("given", _PRODUCT | of_type(TEXT, "kind", "note", "place")
        | of_type(AMOUNT, "gross", "ceded"),
        report=Listing(Message("Worked out elsewhere"), "Provisions",
            [*_PRODUCT, "kind", "gross", "ceded", "note"])),
    Table("claims_pending", _COVER | _PRODUCT | of_type(AMOUNT, "gross", "ceded")
        | {"is_estimate": FLAG}, is_view=True,
        report=Listing(Message("Claims pending"), "Provisions",
            [*_PRODUCT, *_COVER, "gross", "ceded"])),

    # The movement.
    Table("movement", _MOVEMENT, is_view=True),
    Table("gpv_movement", _MOVEMENT, is_view=True),
    Table("policy_movement", _COVER | _PRODUCT | {"event": TEXT} | of_type(WHOLE, *LINES, *CEDED)),
    Table("movement_by_event", _PRODUCT | {"event": TEXT, "policies": WHOLE}
        | of_type(TOTAL, *LINES, *CEDED)),
    Table("policy_roll", _LINE | {"policies": WHOLE, "sum_assured": TOTAL}, is_view=True),
    Table("vanished", {"policy_id": TEXT} | _PRODUCT
        | of_type(AMOUNT, "sum_assured", "opening_reserve") | {"coverage": TEXT}, is_view=True),

    # The gross premium valuation, and reinsurance.
    Table("gpv", _COVER | of_type(TEXT, "product", "currency", "entry") | _COHORT
        | of_type(AMOUNT, *AMOUNTS) | {"margin_choice": "UTINYINT", "runs_out": "DATE"}
        | of_type(WHOLE, "unexpired_risk", "non_unit"),
        is_view=True, shown=GPV),
    Table("gpv_totals", of_type(TEXT, "currency", "entry", "product") | _COHORT | {"covers": WHOLE}
        | of_type(TOTAL, *AMOUNTS)),
    Table("gpv_cash_flows", _PRODUCT | {"year": YEARS} | of_type(TOTAL, *COLUMNS)),
    Table("gpv_months", _PRODUCT | {"with_margins": FLAG, "month": YEARS} | of_type(TOTAL, *COLUMNS)
        | {"in_force": RATE} | of_type(TOTAL, "sum_assured_in_force", "fund")),
    Table("reinsurance", _COVER | of_type(TEXT, "product", "currency", "treaty")
        | {"ceded_share": RATE} | of_type(AMOUNT, *reinsurance.AMOUNTS, "gross")),
    Table("reinsurance_totals", _PRODUCT | {"treaty": TEXT, "covers": WHOLE}
        | of_type(TOTAL, "gross", *reinsurance.AMOUNTS)),

    # IFRS 17.
    Table("ifrs17", _GROUP | {"covers": WHOLE, "model": TEXT} | of_type(TOTAL, *accounts.AMOUNTS),
        is_view=True, shown=accounts.IFRS17),
    Table("ifrs17_reinsurance", _HELD | {"covers": WHOLE, "model": TEXT}
        | of_type(TOTAL, *accounts.HELD_AMOUNTS) | of_type(RATE, "q", "q_new"),
        is_view=True, shown=accounts.HELD),
    Table("ifrs17_covers", _COVER | _GROUP | {"is_new": FLAG} | of_type(AMOUNT, "pv", "ra")),
    Table("ifrs17_lines", _HELD | of_type(TEXT, "disclosure", "line", "part")
        | {"position": YEARS, "amount": TOTAL}),
    Table("ifrs17_cash_flows", _GROUP | {"month": YEARS} | of_type(TOTAL, *KINDS, "units"),
        is_view=True),
    Table("ifrs17_reinsurance_cash_flows", _HELD | {"month": YEARS}
        | of_type(TOTAL, "premiums", "investment_components", "service", "units"), is_view=True),
    Table("ifrs17_position", _BY_PORTFOLIO | {"line": TEXT}
        | of_type(TOTAL, "remaining_coverage", "incurred_claims", "amount"), is_view=True),
    Table("ifrs17_consolidated", of_type(TEXT, "currency", "statement") | {"position": YEARS}
        | {"line": TEXT, "amount": TOTAL}, is_view=True),
    Table("ifrs17_journal", _BY_PORTFOLIO | of_type(TEXT, "entry", "account", "account_name")
        | of_type(TOTAL, "debit", "credit"), is_view=True),
    Table("ifrs17_ledger", _COVER | of_type(TEXT, "currency", "treaty", "kind")
        | {"amount": AMOUNT}, is_view=True),
]
# fmt: on
TABLES = {table.name: table for table in _DECLARED}
