"""The case of tests/published/experience, through two real runs and the command."""

import shutil
from datetime import date

import openpyxl
import polars as pl
import pytest

import valuation

from support import ROOT, contents

CASE = ROOT / "tests" / "published" / "experience"
CELL = ["decrement", "product", "policy_year"]


def test_reference_figures(office, cli):
    for year in 2024, 2025:
        office.run(
            CASE / f"{year}-12-31.csv", CASE / "basis.toml", date(year, 12, 31), partition_rows=70
        )
    before = contents(office.store)
    options = "--from 2021-01-01 --census --to 2025-12-31 --by product --by policy_year"
    done = cli("study", "--store", office.store, *options.split())

    assert (done.status, contents(office.store)) == (0, before), done.err
    rows = pl.read_csv("study/experience.csv").rows_by_key(CELL, named=True, unique=True)
    expected = pl.read_csv(CASE / "expected.csv")
    misses = [
        (*cell, column, value, found)
        for *cell, column, value in expected.iter_rows()
        if (found := rows[*cell][column]) != pytest.approx(value, rel=1e-6)
    ]
    assert (expected.height, misses) == (448, [])
    assert set(rows) == set(expected[CELL].iter_rows())

    cells = pl.read_parquet("study/exposure.parquet")
    assert cells["exposure"].sum() == pytest.approx(sum(row["exposure"] for row in rows.values()))
    assert openpyxl.load_workbook("study/experience.xlsx").sheetnames == [
        "Summary",
        "Deaths",
        "Lapses",
        "All cells",
    ]


def test_any_grouping_has_the_same_totals():
    totals = [
        valuation.experience(
            CASE / "2024-12-31.csv", CASE / "basis.toml", "2021-03-15", "2024-12-31", by
        )
        .group_by("decrement", maintain_order=True)
        .agg(pl.sum("exposure", "actual", "expected", "expected_amount"))
        .drop("decrement")
        .to_numpy()
        for by in ([], ["age:10", "sex"], ["calendar_year", "issue_year", "sum_assured:100000000"])
    ]
    assert totals[1:] == [pytest.approx(totals[0])] * 2


@pytest.mark.parametrize("version", range(1, 6))
def test_store_of_each_format_can_be_studied(office, cli, version):
    shutil.copytree(ROOT / "tests" / "store" / f"format-{version}" / "store", office.store)
    done = cli("study", "--store", office.store, "--by", "calendar_year")
    assert done.status == 0, done.err
    rows = pl.read_csv("study/experience.csv")
    assert rows.filter(decrement="death")["expected"].sum() > 0
    deaths = "SELECT count(*) FROM policies WHERE status IN ('death', 'claim_pending')"
    deaths += " AND lives = 'single'"
    assert (
        rows.filter(decrement="death")["actual"].sum()
        == office.sql(f"{deaths} AND year(exit_date) = 2025").item()
    )
