"""Sensitivities and the projection equal the runs that they stand in for."""

from datetime import date

import polars as pl
import pytest

from reference import METHODS, Contract
from support import ENTRY, ROOT, basis_of, policy, quietly_valued

BOOK = ROOT / "data" / "synthetic-2025-12-31.csv"
RATED = {"zillmer": {"rate": 0.03}, "deficiency": True, "mortality_multiple": 1.25}


@pytest.mark.parametrize("partition_rows", [2000, 250_000])
def test_each_sensitivity_equals_a_run_on_that_basis(office, partition_rows):
    scenarios = [
        ({"name": "base"}, {}),
        ({"name": "7%", "interest": 0.07}, {"interest": 0.07}),
        ({"name": "down", "interest_shift": -0.01}, {"interest": 0.05 - 0.01}),
        ({"name": "heavy", "mortality_multiple": 2}, {"mortality_multiple": 2.5}),
    ]
    named = [scenario for scenario, _ in scenarios[1:]]
    office.run(BOOK, basis_of(RATED, sensitivity=named), partition_rows=partition_rows)
    stored = office.sql("FROM sensitivities WHERE currency = 'USD'")
    for scenario, change in scenarios:
        rows = quietly_valued(BOOK, basis_of(RATED | change)).filter(currency="USD")
        totals = stored.filter(scenario=scenario["name"]).select("method", "reserve")
        assert dict(totals.rows()) == rows.select(*METHODS, held="reserve").sum().row(0, named=True)


@pytest.mark.parametrize("partition_rows", [1, 250_000])
def test_projection_is_the_valuation_at_each_later_year_end(office, partition_rows):
    rows = [policy(issue_date=date(2008, 1, 1)), policy("P2", plan="whole_life", term=None)]
    office.run(rows, through=2030, partition_rows=partition_rows)
    projected = office.sql("FROM projection ORDER BY projection_date, policy_id")
    text = [row | {"issue_date": str(row["issue_date"])} for row in rows]
    later = pl.concat(quietly_valued(text, as_at=date(year, 12, 31)) for year in range(2026, 2031))
    alive = Contract(rows[0], ENTRY).alive

    assert projected.select("policy_id", "projection_date", "reserve").rows() == (
        later.select("policy_id", "valuation_date", "reserve").rows()
    )
    assert projected.filter(policy_id="P1")["in_force_probability"].to_list() == pytest.approx(
        [alive[19] / alive[18], alive[20] / alive[18]]
    )
    assert office.sql("SELECT valuation_date FROM reserves").rows() == [(date(2025, 12, 31),)] * 2
