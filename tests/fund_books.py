"""Unit-linked policies whose figures a pencil can follow: no deaths, lapses or interest."""

import polars as pl
import pytest

import valuation

from ifrs17_books import NO_DEATHS
from support import YEAR_END, accepting

FUND = {"death": "sum", "allocation": 1, "cost_of_insurance": 0}


def host(policy_id="U1", **changes):
    """At the year-end it has run one whole year of three, and its second premium is due next."""
    terms = {"issue_date": "2025-01-01", "issue_age": 40, "sex": "F", "term": 3}
    amounts = {"sum_assured": 12_000, "gross_premium": 1200, "fund_value": 1000}
    return {"policy_id": policy_id, "product": "link"} | terms | amounts | changes


def rider(policy_id="U1", **changes):
    terms = {"coverage": "hospital", "product": "hospital", "sum_assured": 1200}
    return host(policy_id, **terms, gross_premium=None, fund_value=None) | changes


def fund_basis(fund=None, gpv=None, **sections):
    """A rider's charge is 10 a month in its first year, and 20 after."""
    return {
        "product": [
            {"name": "link", "fund": FUND | (fund or {})},
            {"name": "hospital", "from_fund": [0.1, 0.2]},
        ],
        "basis": [{"name": "funds", "method": "fund"}],
        "gpv": [
            {"name": "riders", "match": {"product": "hospital"}, "loss_ratio": [0.5, 1.5]},
            {"name": "link", "table": NO_DEATHS, "interest": 0, "floor": "none"} | (gpv or {}),
        ],
        **sections,
    }


def valued(covers, basis):
    """The first row of `gpv`."""
    frame = pl.DataFrame(covers, infer_schema_length=None)
    rows = valuation.gross_premium_value(frame, accepting(basis), YEAR_END)
    return rows.with_columns(pl.selectors.decimal().cast(pl.Float64)).row(0, named=True)


def has(row, **amounts):
    assert {name: float(row[name]) for name in amounts} == pytest.approx(amounts, abs=0.011)
