"""`valuation fill`, on a form with all that a regulator's may have."""

import shutil
import subprocess
import zipfile
from datetime import datetime
from io import BytesIO

import openpyxl
import pytest
import xlsxwriter

from valuation.store.runs import published

from support import ROOT, Office, policy, query, write_basis

TOTAL = "SELECT sum(gross) FROM provisions WHERE valuation_date = $date"
BY_PRODUCT = "SELECT product, gross, ceded FROM provisions WHERE valuation_date = $date ORDER BY 1"
FILLS = [
    {"sheet": "Cadangan", "cell": "B3", "query": TOTAL},
    {"name": "tanggal", "query": "SELECT $date"},
    {"sheet": "Cadangan", "cell": "B5", "query": TOTAL.replace("$date", "$opening_date")},
    {"sheet": "Cadangan", "cell": "B6", "query": "SELECT '=1+1 <&> 007'"},
    {"sheet": "Cadangan", "cell": "B7", "query": "SELECT NULL"},
    {"sheet": "Rincian", "range": "A2:C5", "query": BY_PRODUCT},
    {"sheet": "Per Lini", "labels": "A1:A4", "column": "C", "query": BY_PRODUCT},
]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("filed"), whole=False)
    book = [policy(product="Dana"), policy("P2", product="Beasiswa", ceded_share=0.25)]
    office.run(book, as_at=datetime(2024, 12, 31).date())
    office.run(book)
    return office.store


@pytest.fixture
def form(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "form.xlsx") as book:
        main, detail, lines = map(book.add_worksheet, ["Cadangan", "Rincian", "Per Lini"])
        money = book.add_format({"num_format": "#,##0.00", "bold": True})
        main.merge_range("A1:C1", "Laporan", book.add_format({"align": "center"}))
        main.write("B3", 0, money)
        main.write_formula("B4", "=B3-B5", money, 999)
        main.write("B7", "old")
        main.data_validation("B3", {"validate": "decimal", "criteria": ">=", "value": 0})
        main.insert_image("E2", ROOT / "docs" / "report.png")
        main.protect("secret")
        book.define_name("tanggal", "=Cadangan!$B$2")
        detail.write_row("A5", ["last year's", 1, 2])
        detail.write_formula("B6", "=SUM(B2:B5)", money, 1)
        chart = book.add_chart({"type": "column"})
        chart.add_series({"values": "=Rincian!$B$2:$B$5"})
        detail.insert_chart("F2", chart)
        lines.write_column("A1", ["Lini", "  Dana", "Kredit", "Beasiswa"])
    return tmp_path / "form.xlsx"


@pytest.fixture
def fill(cli, form, store, tmp_path):
    def filled(fills, *more, output="filled.xlsx", draft=True):
        map_file = write_basis(tmp_path / "form.toml", {"fill": fills})
        more += ("--draft",) * draft
        return cli("fill", form, "--map", map_file, "--store", store, "--output", output, *more)

    return filled


def parts(path):
    with zipfile.ZipFile(BytesIO(path.read_bytes())) as package:
        return {name: package.read(name) for name in package.namelist()}


def held(store, year):
    text = f"SELECT product, gross, ceded FROM provisions WHERE year(valuation_date) = {year}"
    return [(name, float(a), float(b)) for name, a, b in sorted(query(store, text).rows())]


def test_results_go_in_and_all_else_stays(fill, form, store, tmp_path):
    before = form.read_bytes()

    done = fill(FILLS, "--date", "2025-12-31")

    book, now = openpyxl.load_workbook(tmp_path / "filled.xlsx"), held(store, 2025)
    main, detail, lines = book.worksheets
    assert [cell.value for (cell,) in main["B2:B7"]] == [
        datetime(2025, 12, 31),
        pytest.approx(sum(row[1] for row in now), abs=0.001),
        "=B3-B5",
        pytest.approx(sum(row[1] for row in held(store, 2024)), abs=0.001),
        "=1+1 <&> 007",
        None,
    ]
    assert (main["B6"].data_type, main["B3"].number_format) == ("s", "#,##0.00")
    assert list(detail.values)[1:5] == [*now, (None,) * 3, (None,) * 3]
    assert [row[2:] for row in lines.values][1:] == [now[1][1:], (None, None), now[0][1:]]
    assert str(main.merged_cells) == "A1:C1"
    assert main.protection.sheet and main.protection.password
    assert [str(one.sqref) for one in main.data_validations.dataValidation] == ["B3"]
    old, new = parts(form), parts(tmp_path / "filled.xlsx")
    assert old.keys() == new.keys()
    assert [n for n in old if "media" in n or "drawing" in n if old[n] != new[n]] == []
    assert b"Rincian!$B$2:$B$5" in new["xl/charts/chart1.xml"]
    stale = openpyxl.load_workbook(tmp_path / "filled.xlsx", data_only=True)["Cadangan"]["B4"]
    assert stale.value is None
    assert form.read_bytes() == before
    assert "Cadangan!B3" in done.out
    assert "is not signed" in done.err


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice on the PATH")
def test_libreoffice_works_out_the_new_totals(fill, store, tmp_path):
    fill(FILLS)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    words = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "opened"]
    subprocess.run([*words, "filled.xlsx"], check=True, capture_output=True, timeout=300)

    book = openpyxl.load_workbook(tmp_path / "opened" / "filled.xlsx", data_only=True)
    now, before = (sum(row[1] for row in held(store, year)) for year in (2025, 2024))
    assert book["Rincian"]["B6"].value == pytest.approx(now, abs=0.001)
    assert book["Cadangan"]["B4"].value == pytest.approx(now - before, abs=0.001)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"cell": "B4"}, "formula"),
        ({"cell": "B1"}, "merged"),
        ({"cell": "B3"}, "filled by an earlier entry too"),
        ({"cell": "9Z"}, "9Z"),
        ({"sheet": "Cadangn"}, "Cadangan"),
        ({"cell": None, "name": "tangal"}, "tanggal"),
        ({"range": "A9:B9"}, "exactly one of"),
        ({"query": "SELECT 1, 2"}, "gives 2 columns"),
        ({"query": "SELECT 1 WHERE false"}, "gives no row"),
        ({"query": "FROM range(2)"}, "gives several rows"),
        ({"query": "SELECT $day"}, "$day is not known"),
        ({"query": "SELECT grss FROM provisions"}, "grss"),
        ({"query": "SELECT 'nan'::DOUBLE"}, "nan"),
        ({"query": "COPY (SELECT 1) TO 'filled.xlsx'"}, "SELECT"),
        ({"cell": None, "range": "A9:C9", "query": BY_PRODUCT}, "more rows than the 1"),
        ({"cell": None, "range": "A9:B12", "query": BY_PRODUCT}, "more columns than the 2"),
        (FILLS[-1] | {"cell": None, "labels": "A1:A3"}, "has no label for: 'Beasiswa'"),
    ],
)
def test_any_fault_writes_nothing(fill, tmp_path, changes, said):
    entry = {"sheet": "Cadangan", "cell": "B9", "query": "SELECT 1"} | changes
    done = fill([FILLS[0], {key: value for key, value in entry.items() if value}])
    assert done.status == 1
    assert said in " ".join(done.err.split())
    assert sorted(path.name for path in tmp_path.iterdir()) == ["form.toml", "form.xlsx"]


def test_form_is_never_overwritten(fill, form):
    before = form.read_bytes()
    assert fill(FILLS, output=form).status != 0
    assert form.read_bytes() == before


def test_run_may_be_named(fill, store, tmp_path):
    assert fill(FILLS[:2], "--run", published(store)[0].id).status == 0
    assert openpyxl.load_workbook(tmp_path / "filled.xlsx").active["B2"].value.year == 2024


def test_demo_ends_with_a_filled_form(demo_store):
    sheet = openpyxl.load_workbook(demo_store / "filled-form.xlsx")["Provisions"]
    both = "provisions JOIN consolidated USING (valuation_date, currency)"
    text = f"SELECT sum(gross * rate) FROM {both} WHERE year(valuation_date) = 2025"
    total = query(demo_store, text).item()
    assert sum(cell.value or 0 for (cell,) in sheet["C8:C14"]) * 1e6 == pytest.approx(float(total))
