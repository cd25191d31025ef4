"""The figures of README.md in this folder, through a real run and its SQL views."""

import csv
from pathlib import Path

import polars as pl
import pytest

from support import write_workbook

CASES = Path(__file__).parent
FIGURES = {
    "net-level": 246,
    "illinois": 63,
    "new-jersey": 335,
    "joint-life": 300,
    "continuous": 270,
    "valuation-date": 1072,
    "published-products": 8,
    "products": 888,
    "gross-premium": 1099,
    "company-tables": 624,
    "whole-shelf": 1743,
    "published-shelf": 4,
    "unit-linked": 400,
}


def test_no_figure_is_left_out():
    assert sum(FIGURES.values()) == 7052
    tested_elsewhere = {"ifrs17", "experience"}
    cases = {path.parent.name for path in CASES.glob("*/expected.csv")}
    assert cases == {*FIGURES, *tested_elsewhere}


@pytest.mark.parametrize("case", FIGURES)
def test_published_figures(case, office):
    office.whole = case in (
        "products",
        "gross-premium",
        "company-tables",
        "whole-shelf",
        "unit-linked",
    )
    office.run(CASES / case / "portfolio.csv", CASES / case / "basis.toml")
    check_figures(case, office)


def test_unit_linked_with_riders_far_from_their_hosts(office):
    case = CASES / "unit-linked"
    run = office.run(case / "portfolio.csv", case / "basis.toml", partition_rows=7)
    assert len(run.parts("policies")) > 5
    check_figures("unit-linked", office)


def test_company_tables_as_sheets_of_one_workbook_in_indonesian(office):
    case, sheets = CASES / "company-tables", {}
    text = (case / "basis.toml").read_text()
    words = {
        "product": "Produk", "issue_age": "Usia Masuk", "term": "Masa Asuransi",
        "sex": "Jenis Kelamin", "policy_year": "Tahun Polis", "issue_year": "Tahun Terbit",
        "premium_frequency": "Cara Bayar", "channel": "Kanal", "M": "L", "F": "P",
    }  # fmt: skip
    for name in "cash-values", "commission", "curves", "expenses", "lapses", "selection":
        rows = csv.reader((case / f"{name}.csv").read_text().splitlines())
        sheets[name] = [[words.get(cell, cell) for cell in row] for row in rows]
        text = text.replace(f'file = "{name}.csv"', f'file = "asumsi.xlsx", sheet = "{name}"')
    write_workbook(office.folder / "asumsi.xlsx", sheets)
    basis = office.folder / "asumsi.toml"
    # The user's own column is found by its own name, so the extract is headed the same.
    basis.write_text(text.replace('"channel"', '"kanal"').replace("{ channel =", "{ kanal ="))
    book = (case / "portfolio.csv").read_text().replace("channel", "Kanal", 1)
    office.run(book, basis)
    check_figures("company-tables", office)


def check_figures(case, office):
    own = "WHERE coverage IS NULL" * (case == "unit-linked")
    at_date = office.sql(f"FROM reserves {own}")
    for view in "gpv", "reinsurance":
        amounts = pl.selectors.decimal().name.prefix(f"{view}.")
        at_date = at_date.join(
            office.sql(f"FROM {view} {own}").select("policy_id", amounts), "policy_id", "left"
        )
    views = pl.concat([office.sql("FROM schedule"), at_date], how="diagonal_relaxed")
    rows = {(row["policy_id"], row["year"]): row for row in views.iter_rows(named=True)}
    types = {"policy_id": pl.String, "year": pl.Int64, "value": pl.Float64, "tolerance": pl.Float64}
    expected = pl.read_csv(CASES / case / "expected.csv", schema_overrides=types)

    misses = [
        (policy_id, year, column, value, rows[policy_id, year][column])
        for policy_id, year, column, value, tolerance in expected.iter_rows()
        if not abs(float(rows[policy_id, year][column]) - value) <= tolerance
    ]

    assert expected.height == FIGURES[case]
    assert misses == []
    assert set(views["policy_id"]) == set(expected["policy_id"])


def test_commutation_table_of_syifaurohmah_appendix_3(cli, tmp_path):
    done = cli(
        "tables", "commutation", "tmi-2011", "--sex=M", "--interest=0.035", "-o", "t.parquet"
    )
    printed = pl.read_csv(CASES / "commutation-tmi-2011-male-3.5.csv", infer_schema=False)
    ours = pl.read_parquet(tmp_path / "t.parquet")

    def rounding(text):
        return 0.5 * 10.0 ** -len(text.partition(".")[2])

    assert (done.status, printed.height) == (0, 101)
    for age, row in enumerate(printed.iter_rows(named=True)):
        for column in ("age", "lx", "dx", "Cx", "Dx"):
            assert abs(ours[column][age] - float(row[column])) <= rounding(row[column]), (
                age,
                column,
            )
        # The thesis stops its sums at age 100.
        for column in ("Mx", "Nx"):
            theirs = float(row[column]) - float(printed[column][100])
            allowed = rounding(row[column]) + rounding(printed[column][100])
            assert abs(ours[column][age] - ours[column][100] - theirs) <= allowed, (age, column)
