"""`valuation sql`: formats, mistakes, and that it can change nothing."""

import json
import re
from decimal import Decimal

import openpyxl
import polars as pl
import pytest

from valuation.store.runs import published
from valuation.store.views import VIEWS

from support import ROOT, contents, policy, query

EXAMPLES = re.findall(
    r"```sql\n(.*?)```", (ROOT / "docs" / "views.md").read_text("utf-8"), re.DOTALL
)


@pytest.mark.parametrize("example", EXAMPLES)
def test_documented_query_returns_rows(demo_store, cli, example):
    done = cli("sql", "--store", demo_store, "--format", "json", "--", example)
    assert (done.status, done.err) == (0, "")
    assert json.loads(done.out)


@pytest.mark.parametrize("view", VIEWS)
def test_every_view_is_dated_and_documented(demo_store, view):
    page = (ROOT / "docs" / "views.md").read_text("utf-8")
    columns = query(demo_store, f"FROM {view} LIMIT 0").columns
    assert "valuation_date" in columns
    assert "run_id" in query(demo_store, f"FROM history.{view} LIMIT 0")
    assert f"| `{view}` |" in page


def test_formats_keep_every_cent(demo_store, cli, tmp_path):
    text = (
        "SELECT 1234567890123456.78 AS total, DATE '2025-12-31' AS day, NULL AS nothing, 'a,b' AS t"
    )

    def shown(*flags):
        return cli("sql", text, "--store", demo_store, *flags).out

    assert "1,234,567,890,123,456.78" in shown()
    assert (
        shown("--format", "csv") == 'total,day,nothing,t\n1234567890123456.78,2025-12-31,,"a,b"\n'
    )
    expected = {
        "total": Decimal("1234567890123456.78"),
        "day": "2025-12-31",
        "nothing": None,
        "t": "a,b",
    }
    assert json.loads(shown("--format", "json"), parse_float=Decimal) == [expected]
    assert shown("--output", "out.parquet") == ""
    assert pl.read_parquet(tmp_path / "out.parquet")["total"][0] == expected["total"]


def test_result_of_many_batches_is_whole(demo_store, cli, tmp_path):
    cli("sql", "FROM schedule;", "--store", demo_store, "--output", "all.csv")
    rows = query(demo_store, "SELECT count(*) FROM schedule").item()
    assert pl.scan_csv(tmp_path / "all.csv").select(pl.len()).collect().item() == rows > 100_000


@pytest.mark.parametrize("text", ["DESCRIBE reserves", "SHOW TABLES", "SUMMARIZE liabilities",
                                  "PIVOT liabilities ON plan IN ('term') USING sum(reserve)",
                                  "SELECT created_at, now() FROM runs -- a comment"])  # fmt: skip
def test_other_kinds_of_reading(demo_store, cli, text):
    done = cli("sql", text, "--store", demo_store)
    assert (done.status, done.err) == (0, "")
    assert len(done.out.splitlines()) > 2


@pytest.mark.parametrize("text", ["FROM reserve", "SELEC 1", "SELECT nothing FROM reserves", ""])
def test_mistake_lists_the_views(demo_store, cli, text):
    done = cli("sql", text, "--store", demo_store)
    assert done.status == 1
    assert "The views are: accepted, bases" in done.err


@pytest.mark.parametrize(
    "text",
    [
        "COPY (SELECT 1) TO '{file}'",
        "WITH a AS (COPY (SELECT 1) TO '{file}') SELECT 1",
        "SELECT 1; COPY (SELECT 1) TO '{file}'",
        "FROM query('WITH a AS (COPY (SELECT 1) TO ''{file}'') SELECT 1')",
        "EXPLAIN ANALYZE COPY (SELECT 1) TO '{file}'",
        "PIVOT (WITH a AS (COPY (SELECT 1) TO '{file}') FROM liabilities) ON plan USING count(*)",
        "PIVOT enable_logging(storage = 'file', storage_path = '{folder}') ON a USING count(*)",
        "EXPORT DATABASE '{folder}'",
        "ATTACH '{folder}/new.duckdb'",
        "FROM enable_logging(storage = 'file', storage_path = '{folder}')",
        "FROM enable_profiling(save_location = '{file}')",
        "SET enable_external_access = true",
        "DELETE FROM reserves",
    ],
)
def test_query_cannot_change_a_run(office, first_run, cli, text):
    folder = first_run.folder
    before = contents(office.store)
    filled = text.format(folder=folder, file=folder / "reserves" / "part-00000.parquet")
    assert cli("sql", filled, "--store", office.store).status == 1
    assert contents(office.store) == before


def test_output_cannot_replace_a_file_of_a_run(office, first_run, cli):
    folder = first_run.folder
    before = contents(office.store)
    assert (
        cli("sql", "SELECT 1", "--store", office.store, "-o", folder / "manifest.json").status == 2
    )
    assert contents(office.store) == before


def test_demo_raises_no_doubt_or_warning(demo_store):
    assert query(demo_store, "FROM doubts").is_empty()
    assert [run.manifest.warnings for run in published(demo_store)] == [[], []]


def test_output_named_xlsx_is_a_workbook_whose_text_stays_text(office, cli):
    office.run([policy("007", product="=1+1")])
    text = "SELECT policy_id, product, valuation_date, reserve FROM reserves"
    assert cli("sql", text, "--store", office.store, "--output", "r.xlsx").status == 0
    heading, row = openpyxl.load_workbook("r.xlsx").active.rows
    assert [cell.value for cell in heading] == office.sql(text).columns
    assert [cell.data_type for cell in row] == ["s", "s", "d", "n"]
    assert [row[0].value, row[3].value] == ["007", float(office.sql(text)["reserve"][0])]
