"""Every report ties to `reserves`, in all three forms, and users' text stays text."""

import re
from decimal import Decimal

import openpyxl
import polars as pl
import pytest

from valuation.reports import workbook
from valuation.store.runs import published

from reference import METHODS
from support import basis_of, policy, query, with_gpv

pytestmark = pytest.mark.whole
HOSTILE = [
    "=1+1",
    "<script>alert(1)</script>",
    "@SUM(A1)",
    "\x1b[2J[red]",
    "http://127.0.0.1/",
    "{=1+1}",
]


@pytest.fixture(scope="module")
def folder(demo_store):
    return published(demo_store)[-1].folder / "reports"


@pytest.fixture(scope="module", params=["IDR", "USD"])
def reserves(request, demo_store):
    return query(
        demo_store,
        f"FROM reserves WHERE year(valuation_date) = 2025 AND currency = '{request.param}'",
    )


def rows_in(folder, name, reserves):
    return pl.read_csv(folder / f"{name}.csv", infer_schema=False).filter(
        currency=pl.lit(reserves["currency"][0])
    )


def total(column):
    return sum(map(Decimal, column.drop_nulls()))


@pytest.mark.parametrize(
    ("name", "where", "column", "stored"),
    [
        ("liability", {}, "liability_held", "reserve"),
        ("liability", {}, "ceded", "ceded_reserve"),
        ("reconciliation", {"outcome": "valued"}, "sum_assured", "sum_assured"),
        ("standards", {"kind": "basic"}, "gross", "basic_reserve"),
        ("standards", {"description": "Deficiency reserves"}, "gross", "deficiency_reserve"),
        (
            "standards",
            {"description": "Excess of cash values over reserves"},
            "gross",
            "cash_value_excess",
        ),
        ("standards", {"kind": "memo"}, "gross", "net_deferred_premium"),
        *(
            (f"by_{name}", {}, "reserve", "reserve")
            for name in ("product", "plan", "issue_year", "branch")
        ),
        ("by_branch", {}, "ceded", "ceded_reserve"),
        ("liabilities", {}, "reserve", "reserve"),
        *(("methods", {"method": method}, "reserve", method) for method in METHODS),
        ("movement", {"line": "closing"}, "amount", "reserve"),
        ("movement_by_product", {"line": "closing"}, "amount", "reserve"),
        ("policy_roll", {"line": "closing"}, "sum_assured", "sum_assured"),
        ("sensitivities", {"scenario": "base", "method": "held"}, "reserve", "reserve"),
        ("run_off", {"date": "2025-12-31"}, "expected_reserve", "reserve"),
    ],
)
def test_csv_ties_to_reserves(folder, reserves, name, where, column, stored):
    rows = rows_in(folder, name, reserves).filter(True, **{k: pl.lit(v) for k, v in where.items()})
    assert rows.height
    assert total(rows[column]) == reserves[stored].sum()


def test_standards_add_up_gross_ceded_and_net(folder, reserves):
    rows = rows_in(folder, "standards", reserves).filter(pl.col("kind") != "memo")
    gross, ceded = reserves["reserve"].sum(), reserves["ceded_reserve"].sum()
    assert [total(rows[column]) for column in ("gross", "ceded", "net")] == [
        gross,
        ceded,
        gross - ceded,
    ]
    assert "1980 CSO 4.50% CRVM ANB 1995-2004" in (folder / "standards.csv").read_text()


def test_rows_and_releases_add_up(folder, reserves):
    read, *outcomes = rows_in(folder, "reconciliation", reserves).iter_rows(named=True)
    for column in ("rows", "sum_assured"):
        assert Decimal(read[column]) == sum(Decimal(outcome[column]) for outcome in outcomes)
    released = rows_in(folder, "methods", reserves).filter(method=pl.lit("fpt"))["released"]
    assert total(released) == (reserves["net"] - reserves["fpt"]).sum()


@pytest.mark.parametrize("sheet", ["Summary", "Net premium reserves", "Analyses", "Movement"])
def test_workbook_ties_to_reserves(folder, reserves, sheet):
    rows = list(openpyxl.load_workbook(folder / "valuation.xlsx")[sheet].values)
    ours = [row for row in rows if row[0] == reserves["currency"][0]]
    totals = [row for row in ours if row[1] in ("Total", "Closing")]
    totals += [row for row in rows if row[0] == "Net premium reserve"]
    tables = 4 if sheet == "Analyses" else 1
    assert sum(float(reserves["reserve"].sum()) in row for row in totals) == tables


def test_zillmer_total_says_what_it_covers(office, cli):
    basis = basis_of({"name": "rated", "match": {"sex": "F"}, "zillmer": {"rate": 0.03}}, {})
    done = cli("run", *office.arguments([policy(), policy("P2", sex="F")], basis), "--direct")
    methods = pl.read_csv(next(office.store.glob("runs/*/reports/methods.csv")))
    assert "Zillmer, for 1 of 2 covers" in done.out
    assert methods["policies"].to_list() == [1 if m == "zillmer" else 2 for m in METHODS]
    assert methods["released"][1] < 3_000_000


def test_users_text_is_inert(office, cli):
    rows = [
        policy(f"P{n}", product=text, currency=text, agent=text) for n, text in enumerate(HOSTILE)
    ]
    basis = basis_of({"name": "=2+2"}, reports={"title": HOSTILE[1], "group_by": "agent"})
    outputs = [
        cli("run", *office.arguments(rows, basis), "--direct", "--through", 2027),
        cli("sql", "FROM reserves", "--store", office.store),
        cli("explain", "P3", "--store", office.store),
    ]
    folder = published(office.store)[0].folder / "reports"
    cells = [
        c
        for sheet in openpyxl.load_workbook(folder / "valuation.xlsx")
        for row in sheet
        for c in row
    ]

    for done in outputs:
        assert "\x1b" not in done.out + done.err
        assert "\\x1b[2j[red]" in done.out.lower()
    assert {"=1+1", "{=1+1}", "=2+2"} <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert "<script" not in (folder / "valuation.html").read_text("utf-8").lower()
    for path in folder.glob("*.csv"):
        assert not re.search(r'(^|,)"?[=@]', path.read_text("utf-8"), re.MULTILINE)
    assert "'=1+1" in (folder / "by_product.csv").read_text("utf-8")


def test_sheet_that_is_too_long_says_so(office, monkeypatch):
    monkeypatch.setattr(workbook, "SHEET_ROWS", 50)
    monkeypatch.setattr(workbook, "_SHARED_ROWS", 20)
    run = office.run([policy(f"P{n}") for n in range(120)], group_by=["policy_id"])
    folder = run.folder / "reports"
    rows = list(openpyxl.load_workbook(folder / "valuation.xlsx")["By policy id"].values)

    assert "shows 50 of 120 rows" in run.manifest.warnings[0]
    assert run.manifest.warnings[0] in [row[0] for row in rows]
    assert rows[-1][1:3] == ("Total", 120)
    assert pl.read_csv(folder / "by_policy_id.csv").height == 120
    assert "20 more rows are in by_policy_id.csv" in (folder / "valuation.html").read_text("utf-8")


def test_any_column_can_be_grouped_by(office):
    named = ["term", "status", "issue_date", "currency", "sum_assured", "reserve", "label", "kind"]
    run = office.run([policy(reserve="a", label="b", kind="memo")], group_by=named)
    for name in named:
        assert pl.read_csv(run.folder / "reports" / f"by_{name}.csv")["policies"].to_list() == [1]


def test_demo_has_few_sheets_and_its_chart_ends_at_the_total(folder):
    assert len(openpyxl.load_workbook(folder / "valuation.xlsx", read_only=True).sheetnames) <= 30
    chart = (folder / "valuation.html").read_text("utf-8").partition('id="first_movement"')[2]
    bars = re.findall(r"<title>(.*?): (.*?)</title>", chart.partition("</svg>")[0])
    opening, *steps, closing = (
        Decimal(re.sub(r"[,)]", "", one).replace("(", "-")) for _, one in bars
    )
    totals = pl.read_csv(folder / "history.csv", infer_schema=False)["gross"]
    assert [opening, closing] == list(map(Decimal, totals))
    assert abs(opening + sum(steps) - closing) < closing / 10**6


@pytest.mark.whole
def test_measure_that_is_held_leads_and_only_the_chosen_methods_are_shown(office, cli):
    basis = with_gpv() | {"reports": {"liability": "gpv", "methods": ["fpt", "net"]}}
    done = cli("run", *office.arguments([policy(gross_premium=4e6)], basis), "--direct")
    (folder,) = office.store.glob("runs/*/reports")
    assert done.out.splitlines()[1].endswith("on the gross premium reserve")
    assert ("FPT" in done.out, "CRVM" in done.out) == (True, False)
    assert pl.read_csv(folder / "methods.csv")["method"].to_list() == ["net", "fpt"]
    body, appendix = (folder / "valuation.html").read_text("utf-8").split('id="part_appendix"')
    assert ('id="gpv_parts"' in body, 'id="standards"' in appendix) == (True, True)
