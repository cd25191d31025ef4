"""The case of tests/published/ifrs17, through four real runs."""

from datetime import date

import polars as pl
import pytest

from support import ROOT

CASE = ROOT / "tests" / "published" / "ifrs17"
GROUP = ["valuation_date", "portfolio", "cohort", "class"]


def run_case(office, **options):
    for extract in sorted(CASE.glob("20*.csv")):
        day = date.fromisoformat(extract.stem)
        office.run(extract, extract.with_suffix(".toml"), day, **options)


@pytest.mark.parametrize("partition_rows", [1000, 20])
def test_reference_figures(office, partition_rows):
    office.whole = partition_rows == 1000
    run_case(office, partition_rows=partition_rows)
    rows = office.sql("FROM ifrs17").rows_by_key(GROUP, named=True, unique=True)
    expected = pl.read_csv(CASE / "expected.csv", try_parse_dates=True)

    misses = [
        (*group, column, value, float(found))
        for *group, column, value, tolerance in expected.iter_rows()
        if abs(float(found := rows[*group][column]) - value) > tolerance
    ]

    assert expected.height == 860
    assert misses == []
    assert set(rows) == set(expected[GROUP].iter_rows())
