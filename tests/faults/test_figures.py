"""Inputs that once gave a wrong figure, a crash or a needless refusal."""

import shutil
import tomllib
from datetime import date
from pathlib import Path

import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from valuation import ValuationError, gross_premium_value, value
from valuation.files import parquet
from valuation.files.source import FileOptions

from support import YEAR_END, Office, basis_of, policy, quietly_valued, with_gpv

HERE = Path(__file__).parent
FILES = HERE / "files"
NET = basis_of({"method": "net"})


def case(name):
    return HERE / name / "portfolio.csv", HERE / name / "basis.toml"


def edited(name, folder, file, old, new):
    copy = shutil.copytree(HERE / name, folder / name)
    (copy / file).write_text((copy / file).read_text().replace(old, new, 1))
    return copy / "portfolio.csv", copy / "basis.toml"


def total(portfolio, basis=NET):
    return str(quietly_valued(portfolio, basis)["reserve"].sum())


def report(run, name):
    return pl.read_csv(run.folder / "reports" / f"{name}.csv", infer_schema=False)


def test_refund_ends_when_the_annuity_begins(tmp_path):
    assert total(*case("refund-after-deferral")) == "109573932.43"
    for_life = edited(
        "refund-after-deferral", tmp_path, "basis.toml", "death = 1", "death = 1, for_life = true"
    )
    assert total(*for_life) == "147831481.98"


@pytest.mark.parametrize("key", ["per_policy", "per_claim"])
def test_amount_of_money_belongs_to_one_currency(tmp_path, key):
    with pytest.raises(ValuationError, match=f"{key} is an amount of one currency.*IDR and USD"):
        total(*edited("expense-in-two-currencies", tmp_path, "basis.toml", "per_policy", key))


def best_estimate(portfolio, basis):
    return str(gross_premium_value(portfolio, basis, YEAR_END)["best_estimate"].item())


@pytest.mark.parametrize(
    "name", ["percent-cells", "tenor-labels", "yield-beside-spot", "zero-spot-heading"]
)
def test_curves_as_users_have_them(name):
    assert best_estimate(*case(f"curve-{name}")) == "27221847.54"


def test_curve_with_a_column_for_each_currency_needs_its_setting(tmp_path):
    with pytest.raises(ValuationError, match='rate = "IDR"'):
        best_estimate(*case("curve-column-per-currency"))
    named = '{ file = "curve.csv", rate = "IDR" }'
    settled = edited("curve-column-per-currency", tmp_path, "basis.toml", '"curve.csv"', named)
    assert best_estimate(*settled) == "27221847.54"


@pytest.mark.parametrize(
    ("content", "keys"),
    [("1Y,5Y,10 Tahun,240M\n5%,5.6%,6.2%,6.6%\n", {}),
     ("Kurva 2025\nTenor,1,5,10,20\nUSD,4,4,4,4\nIDR,5,5.6,6.2,6.6\n", {"rate": "IDR", "per": 100}),
     ("Tenor (bulan);Spot (%)\n12;5\n60;5,6\n120;6,2\n240;6,6\n", {}),
     ("ccy,n,r\nUSD,1,4\nIDR,1,5\nIDR,5,5.6\nIDR,10,6.2\nIDR,20,6.6\n",
      {"term": "n", "rate": "r", "per": 100, "where": {"ccy": "IDR"}})],
)  # fmt: skip
def test_curve_in_other_layouts(tmp_path, content, keys):
    (tmp_path / "c.csv").write_text(content)
    basis = with_gpv(curve={"file": str(tmp_path / "c.csv"), **keys})
    assert best_estimate(case("curve-tenor-labels")[0], basis) == "27221847.54"


@pytest.mark.parametrize(
    ("content", "cause"),
    [("term,rate (%)\n1,0.05\n", "divided by 100 twice"), ("term,yield\n1,0.05\n", "Set kind")],
)
def test_doubtful_curve_stops_the_run(tmp_path, content, cause):
    (tmp_path / "c.csv").write_text(content)
    with pytest.raises(ValuationError, match=cause):
        best_estimate(case("curve-tenor-labels")[0], with_gpv(curve=str(tmp_path / "c.csv")))


def test_select_table_by_issue_age(tmp_path):
    with pytest.raises(ValuationError, match="even the youngest has every duration"):
        value(*case("select-by-issue-age"), YEAR_END)
    portfolio, basis = edited("select-by-issue-age", tmp_path, "rates.csv", "age", "issue_age")
    assert total(portfolio, basis) == "20845.56"
    rates = basis.with_name("rates.csv")
    pl.read_csv(rates).with_columns(pl.col("duration") + 1).write_csv(rates)
    assert total(portfolio, basis) == "20845.56"


def test_file_of_several_tables_names_the_column_that_picks_one(tmp_path):
    portfolio, basis = case("table-smoker-column")
    with pytest.raises(ValuationError, match=r"column 'smoker'.*where = \{ smoker = \"N\" \}"):
        total(portfolio, basis)
    rates = basis.with_name("rates.csv")
    pl.read_csv(rates).filter(smoker="S").drop("smoker").write_csv(tmp_path / "own.csv")
    picked = basis_of({"table": {"file": str(rates), "where": {"smoker": "S"}}})
    assert total(portfolio, picked) == total(
        portfolio, basis_of({"table": str(tmp_path / "own.csv")})
    )


def test_age_is_a_final_end_for_a_renewable_rider(office):
    office.run(*case("rider-past-expiry"), date(2010, 12, 31), through=2016)
    assert office.sql("SELECT max(projection_date) FROM projection").item() == date(2014, 12, 31)
    portfolio, basis = case("rider-past-expiry")
    office.run(portfolio, tomllib.loads(basis.read_text()))
    assert office.sql("SELECT reason FROM excluded").item() == "expiry"
    assert office.sql("SELECT kind FROM doubts").item() == "active_past_term"
    assert (
        office.sql(
            "SELECT sum(abs(amount)) FROM movement WHERE line IN ('closing', 'unexplained')"
        ).item()
        < 0.02
    )


@pytest.mark.whole
def test_floor_by_product_keeps_the_cash_values(office):
    memo = report(office.run(*case("floor-by-product")), "gpv_by_product").filter(kind="memo")
    assert memo["gpv_reserve"].item() == "20000000.00"


@pytest.mark.whole
def test_run_off_counts_covers_throughout(office):
    run = office.run(*case("run-off-count"), through=2028)
    assert report(run, "run_off")["policies"].to_list() == ["2"] * 4


@pytest.mark.whole
def test_every_file_that_is_read_is_listed_and_hashed(office):
    rates = (HERE / "select-by-issue-age" / "rates.csv").read_text()
    (office.folder / "rates.csv").write_text(rates.replace("age", "issue_age"))
    (office.folder / "curve.csv").write_text("term,rate\n1,0.05\n")
    basis, rows = (
        with_gpv(curve="curve.csv", table="rates.csv"),
        [policy(issue_age=45, gross_premium=4e6)],
    )
    first = dict(report(office.run(rows, basis), "inputs")["file", "sha256"].rows())
    (office.folder / "curve.csv").write_text("term,rate\n1,0.06\n")
    second = dict(report(office.run(rows, basis), "inputs")["file", "sha256"].rows())
    assert list(first) == ["book.csv", "rates.csv", "curve.csv", "basis.toml"]
    assert [name for name in first if first[name] != second[name]] == ["curve.csv"]


@pytest.mark.parametrize("name", ["formula-never-calculated.xls", "formula-saved-as-0.0.xlsx"])
def test_placeholder_for_a_formula_is_refused(name):
    with pytest.raises(ValuationError, match="no saved result, as in cell H2"):
        total(FILES / name)


def test_formula_that_xlwt_leaves_empty_is_refused(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("A")
    for column, cells in enumerate(policy(cash_value=xlwt.Formula("F2*0.9")).items()):
        sheet.write(0, column, cells[0])
        sheet.write(1, column, cells[1])
    book.save(tmp_path / "book.xls")
    with pytest.raises(ValuationError, match="no saved result, as in cell H2"):
        total(tmp_path / "book.xls")


def test_file_that_stops_within_an_amount_gets_a_warning(office):
    cut = (FILES / "cut-in-last-cell.csv").read_text()
    for text, is_doubted in (cut, True), (cut + "\n", False), (cut + "00000", False):
        office.read(text)
        assert ("may have been cut off" in office.said) == is_doubted


@pytest.mark.parametrize(
    ("name", "column"),
    [("infinite-timestamp.parquet", "valid_to"), ("lower-case-zone.parquet", "loaded")],
)
def test_unused_parquet_column_does_no_harm(name, column):
    assert total(FILES / name, NET | {"input": {"extra": {column: "text"}}}) == "75442205.92"


@pytest.mark.parametrize(
    "column",
    [pa.array([-(2**63) + 1], pa.timestamp("ms", "Asia/Jakarta")),
     pa.array([0], pa.timestamp("ns", "Mars/X")),
     pa.array([2**31 - 1], pa.date32()), pa.array([2**62], pa.duration("ms")),
     pa.array([[2**62]], pa.list_(pa.timestamp("us"))), pa.array([None], pa.null())],
    ids=lambda column: str(column.type),
)  # fmt: skip
def test_nor_does_any_other(tmp_path, column):
    pq.write_table(
        pa.Table.from_pylist([policy()]).append_column("notes", column), tmp_path / "b.parquet"
    )
    assert total(tmp_path / "b.parquet") == total([policy()])


def test_partition_with_no_policy_does_no_harm(office):
    two = [policy(name, issue_date="2016-03-15") for name in ("P1", "P2")]
    (clean,), _ = office.files(two)
    padded = clean.read_text() + ",,,,,,\n" * 400
    office.run([clean, FILES / "only-a-totals-row.csv"], NET, date(2024, 12, 31))
    office.run(padded, NET, partition_rows=100, through=2026)
    held = "SELECT sum(reserve)::VARCHAR FROM reserves WHERE valuation_date = '2025-12-31'"
    assert office.sql(held).item() == "75442205.92"
    rows = [row | {"gross_premium": 4e6} for row in two]
    (clean,), _ = office.files(rows)
    assert (
        gross_premium_value(
            *office.files([FILES / "only-a-totals-row.csv", clean], with_gpv()), YEAR_END
        ).height
        == 2
    )


@pytest.mark.parametrize("name", ["Tutup Buku [2025]", "what?*"])
@pytest.mark.usefixtures("with_catalogue")
def test_store_may_have_any_name(tmp_path, name, cli):
    (tmp_path / name).mkdir()
    office = Office(tmp_path / name, whole=False)
    office.run([policy()], as_at=date(2024, 12, 31))
    office.whole = True
    office.run([policy()])
    assert office.sql("FROM policy_movement").height == 1
    assert cli("explain", "P1", "--store", office.store).status == 0


@pytest.mark.parametrize(
    "name", ["float-noise.xlsx", "formatted-empty-rows.xlsx", "spill-on-another-sheet.xlsx"]
)
def test_workbook_is_read_as_excel_shows_it(office, name):
    spare = {f"x{n}": "text" for n in range(60)}
    assert office.read(FILES / name, extra=spare)["term"].to_list() == [20] * 3


def test_float_noise_in_text_is_whole_too():
    assert total([policy(term="20.000000000000004")]) == total([policy()])


def test_newer_excel_error_is_a_fault_in_its_cell(office):
    book = openpyxl.Workbook()
    for row in policy(cash_value=0), policy(cash_value="#SPILL!").values():
        book.active.append(list(row))
    book.active["H2"].data_type = "e"
    book.save(office.folder / "book.xlsx")
    office.read(office.folder / "book.xlsx")
    assert office.rejects["field", "value"].rows() == [("cash_value", "#SPILL!")]


def test_stray_cell_is_named():
    with pytest.raises(ValuationError, match="reaches AU1048576"):
        total(FILES / "stray-cell.xlsx")


def test_parquet_blocks_are_capped_by_bytes_and_by_cells(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "BLOCK_BYTES", 5_000_000)
    monkeypatch.setattr("valuation.files.source.BLOCK_CELLS", 600_000)
    wide = {str(at): pa.array([0] * 6000, pa.int8()) for at in range(300)}
    for columns in {"note": ["x" * 2000] * 6000}, wide:
        pq.write_table(pa.table(columns), tmp_path / "b.parquet")
        (sheet,) = parquet.split_parquet(
            tmp_path / "b.parquet", "b", tmp_path, FileOptions()
        ).sheets
        assert [(block.first_line, block.lines) for block in sheet.blocks] == [
            (1, 2000),
            (2001, 2000),
            (4001, 2000),
        ]
