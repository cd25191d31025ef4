"""The case of tests/published/ifrs17, through four real runs."""

from datetime import date

import polars as pl

from support import ROOT

CASE = ROOT / "tests" / "published" / "ifrs17"
GROUP = ["valuation_date", "portfolio", "cohort", "class"]


def test_reference_figures(office):
    for extract in sorted(CASE.glob("20*.csv")):
        day = date.fromisoformat(extract.stem)
        # The later dates have two partitions.
        office.run(extract, extract.with_suffix(".toml"), day, partition_rows=48)
    rows = office.sql("FROM ifrs17").rows_by_key(GROUP, named=True, unique=True)
    expected = pl.read_csv(CASE / "expected.csv", try_parse_dates=True)

    misses = [
        (*group, column, value, float(found))
        for *group, column, value, tolerance in expected.iter_rows()
        if abs(float(found := rows[*group][column]) - value) > tolerance
    ]

    assert expected.height == 886
    assert misses == []
    assert set(rows) == set(expected[GROUP].iter_rows())
