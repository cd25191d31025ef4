"""Files as people really write them, and what goes wrong on a machine."""

import json
import zipfile
from pathlib import Path

import openpyxl
import polars as pl
import pytest
import xlsxwriter

from valuation import gross_premium_value
from valuation.errors import ValuationError
from valuation.files.outputs import replacing

from support import (
    YEAR_END,
    basis_of,
    command,
    policy,
    quietly_valued,
    with_gpv,
    write_basis,
    write_rows,
)

FORMS = Path(__file__).parent / "forms"
PAYING = policy(gross_premium=4e6)


def on_lapses(folder, text, keys=("policy_year",), rows=(PAYING,), **settings):
    (folder / "lapse.csv").write_text(text)
    table = {"file": str(folder / "lapse.csv"), "keys": list(keys), **settings}
    book, basis = pl.DataFrame(rows), with_gpv(lapse=table, surrender=0)
    return gross_premium_value(book, basis, YEAR_END)["best_estimate"].to_list()


@pytest.mark.parametrize(
    "text",
    [
        "policy_year,lapse\nThn 1-12,0.1\nTahun 13 dst,0.03\n",
        "policy_year,lapse\n<=12,0.1\n>12,0.03\n",
        "policy_year,Lapse (%),Remarks\n1-12,10,from the study\n13+,3,\n",
        "policy_year from,policy_year to,lapse\n1,12,0.1\n13,,0.03\n",
    ],
)
def test_keys_of_a_table_in_any_form(tmp_path, text):
    plain = "policy_year,lapse\n1-12,0.1\n13+,0.03\n"
    assert on_lapses(tmp_path, text) == on_lapses(tmp_path, plain)


def test_term_to_an_age_is_a_key(tmp_path):
    plain = on_lapses(tmp_path, "term,lapse\n20,0.1\n*,0.2\n", ["term"])
    assert on_lapses(tmp_path, "term,lapse\nTO_55,0.1\n*,0.2\n", ["term"]) == plain


def test_term_with_an_exponent():
    assert quietly_valued([policy(term="3.0E+01")]).equals(quietly_valued([policy(term=30)]))


def test_term_of_a_defined_whole_life_product_is_ignored():
    product = [{"name": "Life", "death": 1}]
    basis = basis_of(product=product, input={"ignore_whole_life_term": True}, accept=[])
    rows = [policy(plan=None, product="Life", term=term) for term in (99, None)]
    assert quietly_valued(rows[:1], basis).equals(quietly_valued(rows[1:], basis))


def test_files_of_two_systems_share_a_run(office):
    rows = [policy("A", currency="USD"), policy("B")]
    files = [office.folder / name for name in ("a.csv", "b.csv")]
    for path, row, heading in zip(files, rows, ["Sertifikat", "KEY7"], strict=True):
        write_rows(path, [{heading: row.pop("policy_id")} | row])
    columns = {"policy_id": ["Sertifikat", "KEY7"]}
    assert office.read(files, columns=columns)["policy_id"].to_list() == ["A"]
    assert "other rows have one" in office.rejects["reason"][0]
    read = office.read(files, columns=columns, fixed={"currency": "IDR"})
    assert read["policy_id", "currency"].rows() == [("A", "USD"), ("B", "IDR")]


@pytest.mark.whole
def test_measure_that_is_held_is_what_held_and_ceded_show(office, cli):
    more = {"reports": {"liability": "gpv"}, "sensitivity": [{"name": "up", "interest": 0.07}]}
    office.run([PAYING | {"ceded_share": 0.5}], with_gpv() | more)
    base = office.sql("SELECT method, reserve FROM sensitivities WHERE scenario = 'base'")
    gross, ceded = office.sql("SELECT gross, ceded FROM provisions").row(0)
    assert dict(base.rows())["held"] == gross != dict(base.rows())["net_premium"]
    assert cli("report", "--policies", "--store", office.store, "--output", "out").status == 0
    rows = (row for sheet in openpyxl.load_workbook("out/valuation.xlsx") for row in sheet.values)
    assert float(ceded) in next(row for row in rows if "P1" in row)


def test_list_past_its_limit_is_refused():
    many = [{"name": f"S{n}", "interest": 0.05} for n in range(5000)]
    with pytest.raises(ValuationError, match="5,000 items; the limit is 50"):
        quietly_valued([policy()], basis_of(sensitivity=many))


def test_manifest_of_the_wrong_shape_is_a_clear_error(office, first_run, cli):
    path = first_run.folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"files": None}))
    done = cli("runs", "--store", office.store)
    assert (done.status, "manifest" in done.err) == (1, True)


@pytest.mark.slow
def test_damaged_cache_of_the_compiled_loop_is_made_again(office):
    cache, arguments = office.folder / "cache", office.arguments([PAYING], with_gpv())
    assert command("check", *arguments, NUMBA_CACHE_DIR=str(cache)).returncode == 0
    for path in (files := list(cache.rglob("*.nb?"))):
        path.write_bytes(b"")
    assert files
    assert command("check", *arguments, NUMBA_CACHE_DIR=str(cache)).returncode == 0


@pytest.fixture
def fill(office, first_run, cli):
    def filled(form, entries):
        place = (
            entries
            if isinstance(entries, Path)
            else write_basis(Path("map.toml"), {"fill": entries})
        )
        return cli(
            "fill", form, "--map", place, "--store", office.store, "--draft", "--output", "out.xlsx"
        )

    return filled


def test_heading_of_a_table_is_not_written_over(fill):
    done = fill(*(FORMS / "fill-table-header" / name for name in ("form.xlsx", "form.toml")))
    assert (done.status, "heading" in done.err) == (1, True)


def test_range_skips_the_cells_that_a_merge_hides(fill):
    done = fill(*(FORMS / "fill-range-over-merged" / name for name in ("form.xlsx", "form.toml")))
    assert done.status == 0
    assert [c.value for c in openpyxl.load_workbook("out.xlsx")["F"][2] if c.value] == ["x", 5, 6]


def test_form_on_manual_calculation_with_awkward_labels_and_a_whole_sheet_as_range(fill):
    with xlsxwriter.Workbook("form.xlsx") as book:
        book.set_calc_mode("manual")
        sheet, _ = book.add_worksheet("F"), book.add_worksheet("Rows")
        sheet.write("A1", "Whole\nlife")
        sheet.write("A2", YEAR_END, book.add_format({"num_format": "dd/mm/yyyy"}))
        sheet.data_validation("B1", {"validate": "any", "input_message": "one\ntwo"})
    labelled = "SELECT 'Whole life', 1234567890123456.78 UNION ALL SELECT '2025-12-31', 2"
    entries = [
        {"sheet": "F", "labels": "A1:A2", "column": "B", "query": labelled},
        {"sheet": "Rows", "range": "A2:Z1048576", "query": "FROM range(3)"},
    ]
    done = fill("form.xlsx", entries)
    assert done.status == 0, done.err
    filled = openpyxl.load_workbook("out.xlsx")
    assert (filled["F"]["B2"].value, filled["Rows"].max_row) == (2, 4)
    assert "15" in done.err
    assert filled.calculation.fullCalcOnLoad and filled.calculation.calcMode != "manual"
    with zipfile.ZipFile("out.xlsx") as package:
        assert b"one&#10;two" in package.read("xl/worksheets/sheet1.xml")


def test_header_that_comes_again_is_no_policy(office):
    header, row = (",".join(map(str, cells)) for cells in (policy(), policy().values()))
    assert office.read("\n".join([header, row, header, row.replace("P1", "P2"), ""])).height == 2


@pytest.mark.parametrize("heading", ["UP (juta)", "Sum Assured (Rp '000)"])
def test_amounts_in_thousands_are_not_taken_for_whole_units(heading):
    row = policy(**{heading: 100})
    del row["sum_assured"]
    with pytest.raises(ValuationError, match="says thousands or millions"):
        quietly_valued([row], basis_of(input={"columns": {"sum_assured": heading}}))


@pytest.mark.parametrize("heading", ["Monthly lapse rate", "Persistensi"])
def test_values_that_seem_to_be_something_else_must_be_named(tmp_path, heading):
    text = f"policy_year,{heading}\n1+,0.1\n"
    with pytest.raises(ValuationError, match=f'value = "{heading}"'):
        on_lapses(tmp_path, text)
    assert on_lapses(tmp_path, text, value=heading) == on_lapses(
        tmp_path, "policy_year,x\n1+,0.1\n"
    )


def test_curve_whose_bare_terms_are_months(tmp_path):
    (tmp_path / "curve.csv").write_text("term,rate\n12,0.06\n60,0.065\n120,0.07\n")
    with pytest.raises(ValuationError, match="terms look like months"):
        quietly_valued([PAYING], with_gpv(curve=str(tmp_path / "curve.csv")))


def test_pivot_table_is_refreshed_and_the_draft_that_a_kill_left_is_cleared(fill):
    relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = f'<Relationship Id="p" Type="{relations}/pivotCacheDefinition" Target="pivot.xml"/>'
    with xlsxwriter.Workbook("plain.xlsx") as book:
        book.add_worksheet("F")
    with zipfile.ZipFile("plain.xlsx") as plain, zipfile.ZipFile("form.xlsx", "w") as form:
        for name in plain.namelist():
            extra = link * name.endswith("workbook.xml.rels")
            text = plain.read(name).decode()
            form.writestr(name, text.replace("</Relationships>", f"{extra}</Relationships>"))
        form.writestr("xl/pivot.xml", "<pivotCacheDefinition/>")
    with replacing(Path("out.xlsx")) as draft:
        draft.touch()
    draft.touch()

    assert fill("form.xlsx", [{"sheet": "F", "cell": "A1", "query": "SELECT 1"}]).status == 0

    assert not draft.exists()
    with zipfile.ZipFile("out.xlsx") as filled:
        assert b'refreshOnLoad="1"' in filled.read("xl/pivot.xml")
