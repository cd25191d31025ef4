"""IFRS 17 in `explain`, the reports and the catalogue; and nowhere for a basis without it."""

from decimal import Decimal

import duckdb
import openpyxl
import polars as pl
import pytest

from valuation.store.runs import published

from ifrs17_books import cover
from support import query


def test_explain_gives_a_covers_group_and_each_groups_steps(demo_store, cli):
    rows = query(demo_store, "FROM ifrs17 WHERE year(valuation_date) = 2025")
    for row in rows.iter_rows(named=True):
        name = "/".join(str(row[part]) for part in ("portfolio", "cohort", "class") if row[part])
        shown = cli("explain", "--group", name, "--store", demo_store).out
        assert f"{row['revenue']:,}" in shown and "WARNING" not in shown
        assert ("CSM released" in shown) == (row["class"] != "paa")
    text = "SELECT min(policy_id) FROM ifrs17_covers WHERE is_new AND portfolio = 'savings'"
    shown = cli("explain", query(demo_store, text).item(), "--store", demo_store).out
    assert "savings/2025/" in shown
    assert "Did you mean" in cli("explain", "--group", "saving/2025", "--store", demo_store).err
    assert cli("explain", "--store", demo_store).status == 2


def test_reports_tie_to_the_view(demo_store):
    folder = published(demo_store)[-1].folder / "reports"
    text = "SELECT sum(revenue), sum(csm) FROM ifrs17 WHERE year(valuation_date) = 2025"
    revenue, csm = query(demo_store, f"{text} AND currency = 'IDR'").row(0)

    def total(name, **where):
        rows = pl.read_csv(folder / f"ifrs17_{name}.csv", infer_schema=False)
        return sum(map(Decimal, rows.filter(currency="IDR", **where)["amount"]))

    for name in "revenue", "profit", "revenue_by_portfolio", "profit_by_portfolio":
        assert total(name, line="insurance_revenue") == revenue
    assert total("revenue") == 2 * revenue
    assert total("csm_release") == total("csm", line="closing") == total("csm") / 2 == csm
    page = (folder / "valuation.html").read_text("utf-8")
    for name in "ifrs17_csm", "ifrs17_csm_release":
        assert "<svg" in page.partition(f'id="{name}"')[2].partition("</section>")[0]
    assert 'id="ifrs17_position"' in page
    assert 'id="ifrs17_result"' in page.partition("<footer")[0]
    workbook = openpyxl.load_workbook(folder / "valuation.xlsx")
    assert "IFRS 17 Reconciliations" in workbook.sheetnames
    # The summary's profit would mislead without its note.
    assert "no investment income" in str(list(workbook["Summary"].values))


@pytest.mark.usefixtures("with_catalogue")
@pytest.mark.whole
def test_catalogue_gains_the_groups_when_they_come(accounts, cli):
    for day in "2024-03-31", "2024-06-30", 2024:
        accounts.run(day, [cover()])
    with duckdb.connect(accounts.office.store / "valuation.duckdb", read_only=True) as catalogue:
        assert catalogue.execute("SELECT csm FROM ifrs17").fetchall() == [(300,)]
    (accounts.last.folder / "groups.json").write_text("{}")
    assert "groups.json has changed" in cli("sign", "--by", "A", "--store", "store").err


def test_basis_without_it_never_hears_of_it(first_run):
    names = " ".join(first_run.manifest.files)
    page = (first_run.folder / "reports" / "valuation.html").read_text("utf-8")
    assert "ifrs" not in (names + page).lower()
