"""The recipes of docs/architecture.md, followed on a copy of the source."""

import re
import shutil

import openpyxl
import polars as pl
import pytest

from ifrs17_books import Accounts, cover
from support import ROOT, Office, command

pytestmark = pytest.mark.slow
RECIPES = (ROOT / "docs" / "architecture.md").read_text("utf-8")
# Each step names a file and, unless that is new, the line after which its code goes.
STEP = re.compile(r'```\w+ title="([\w/.]+)(?:, after: (.*?))?"\n(.*?)```', re.DOTALL)


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """Runs a command with the changed copy, on a store that has an IFRS 17 period with a tax."""
    folder = tmp_path_factory.mktemp("extended")
    package = shutil.copytree(ROOT / "valuation", folder / "source" / "valuation")
    for name in "flows", "sql", "tables", "data":
        shutil.copytree(ROOT / name, package / name)
    for name, line, code in STEP.findall(RECIPES):
        path = package / name.removeprefix("valuation/")
        before, found, after = path.read_text().partition(f"{line}\n") if line else ("", "", "")
        assert found or not line
        path.write_text(before + found + code + after)
    office = Office(folder)

    def run(*arguments):
        done = command(*arguments, "--store", office.store, cwd=package.parent)
        assert done.returncode == 0, done.stderr
        return done.stdout

    accounts = Accounts(office)
    accounts.gpv["premium_tax"] = 0.02
    for year in 2024, 2025:
        book = [cover(), cover("new", issue_date="2025-01-01")][: year - 2023]
        run("run", *office.arguments(book, accounts.basis(), f"{year}-12-31")[:-2], "--direct")
    run.store, run.reports = office.store, max(office.store.glob("runs/*/reports"))
    return run


def test_payment_with_a_new_rate_and_a_new_column_is_everywhere(extended):
    def value(text):
        return float(extended("sql", text, "--date", "2025-12-31", "--format", "csv").split()[1])

    # Five premiums of 100 are still to come, and nothing is discounted.
    assert value("SELECT sum(pv_tax) FROM gpv") == 10
    assert value("SELECT sum(tax) FROM gpv_cash_flows") == 10
    assert value("SELECT sum(best_estimate) FROM gpv") == -490
    assert value("SELECT sum(pv) FROM ifrs17") == -490
    assert value("SELECT sum(service) FROM ifrs17_cash_flows") == 10
    parts = dict(pl.read_csv(extended.reports / "gpv_parts.csv")["line", "amount"].rows())
    assert (parts["premium_tax"], "unearned_premium" in parts) == (10, False)
    assert pl.read_csv(extended.reports / "gpv_cash_flows.csv")["costs"].sum() == 10
    page = (extended.reports / "valuation.html").read_text("utf-8")
    assert re.search(r'<td>Premium tax</td>\s*<td class="number">10.00', page)
    assert re.search(r"<td>Tax on premiums</td>\s*<td>2%", page)
    assert re.search(r"pv_tax +4.00", extended("explain", "P1"))


def test_stored_table_has_its_view_and_its_report(extended):
    text = "SELECT sex, covers FROM covers_by_sex WHERE valuation_date = '2025-12-31'"
    assert extended("sql", text, "--format", "csv").split() == ["sex,covers", "M,2"]
    assert pl.read_csv(extended.reports / "covers_by_sex.csv")["covers"].to_list() == [2]
    assert "Covers by sex" in (extended.reports / "valuation.html").read_text("utf-8")
    sheet = openpyxl.load_workbook(extended.reports / "valuation.xlsx")["Analyses"]
    assert "Covers by sex" in [row[0] for row in sheet.values]
