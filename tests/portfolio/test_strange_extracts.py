"""Columns that look like absent ones, and `init --from`."""

import re

import polars as pl
import pytest
import xlsxwriter

from valuation import ValuationError
from valuation.synthetic.book import synthetic_book

from support import basis_of, policy, quietly_valued

BOOK = next(synthetic_book(3000, seed=4))


@pytest.mark.parametrize(
    ("heading", "column"),
    [("STSPOLIS", "status"), ("PolStat", "status"), ("Tgl Batal", "exit_date"),
     ("Lama Bayar", "premium_term"), ("Premium Trem", "premium_term"),
     ("KD_FREK", "premium_frequency"), ("Pol Ccy", "currency"), ("Usia Pasangan", "issue_age_2"),
     ("EM %", "extra_mortality"), ("Rating", "mortality_multiple"), ("NIL_TUNAI", "cash_value")],
)  # fmt: skip
def test_heading_gives_a_column_away(heading, column):
    with pytest.raises(ValuationError, match=f'{column} = "{heading}"'):
        quietly_valued([policy(**{heading: "7"})])


@pytest.mark.parametrize(
    "column",
    ["status", "exit_date", "premium_term", "premium_frequency", "currency", "mortality_multiple",
     "cash_value"],
)  # fmt: skip
def test_column_under_a_meaningless_heading_stops_the_run(column):
    with pytest.raises(ValuationError, match=f'FIELD = "F17".*{column}'):
        quietly_valued(BOOK.rename({column: "F17"}))


@pytest.mark.parametrize(
    "heading",
    ["Nama Tertanggung", "Alamat", "No HP", "E-mail", "Kode Cabang", "Region", "Agent Code",
     "Channel", "Remarks", "No"],
)  # fmt: skip
def test_harmless_column_raises_no_alarm(heading):
    assert quietly_valued([policy(**{heading: "1"})]).height == 1


def test_harmless_word_does_not_hide_an_absent_field():
    with pytest.raises(ValuationError, match="Status Name"):
        quietly_valued([policy(**{"Status Name": "Lapsed"})])
    assert quietly_valued([policy(status="active", **{"Status Name": "In force"})]).height == 1


def exported(book, path):
    """As an Indonesian administration system writes it."""
    plans = {
        "whole_life": "SH1",
        "term": "TL2",
        "endowment": "Dwiguna Plus",
        "pure_endowment": "PE9",
    }
    statuses = {
        "active": "10",
        "paid_up": "20",
        "death": "31",
        "surrender": "32",
        "lapse": "33",
        "maturity": "41",
        "expiry": "42",
    }
    modes = {1: "THN", 2: "SMT", 4: "TRW", 12: "BLN"}
    instalment = pl.col("gross_premium") / pl.col("premium_frequency")
    columns = {
        ("NO", ""): pl.int_range(1, pl.len() + 1),
        ("NO_SERTIFIKAT", ""): "policy_id",
        ("KD_PLAN", ""): pl.col("plan").replace(plans),
        ("TGL", "MULAI"): pl.col("issue_date").dt.strftime("%d/%m/%Y"),
        ("TGL", "LHR"): pl.col("birth_date").dt.strftime("%d/%m/%Y"),
        ("TGL", "STS"): pl.coalesce("exit_date", "issue_date").dt.strftime("%d/%m/%Y"),
        ("JNS_KEL", ""): pl.col("sex").replace({"M": "L", "F": "P"}),
        ("NILAI_UP", ""): "sum_assured",
        ("MASA", "ASS"): "term",
        ("MASA", "BYR"): pl.col("premium_term").replace(1, 0),
        ("CR_BAYAR", ""): pl.col("premium_frequency").replace_strict(modes),
        ("PREMI", ""): instalment.cast(pl.Float64),
        ("STS_POLIS", ""): pl.col("status").replace(statuses),
        ("KD_VALUTA", ""): "currency",
        ("EM", ""): pl.format("{}%", (pl.col("mortality_multiple") * 100 - 100).cast(pl.Int32)),
        ("NIL_TUNAI", ""): "cash_value",
        ("CABANG", ""): "branch",
    }
    with xlsxwriter.Workbook(path) as file:
        sheet = file.add_worksheet("Data")
        sheet.merge_range(0, 0, 0, 6, "DAFTAR POLIS PER 31 DESEMBER 2025")
        for at, (upper, lower) in enumerate(columns):
            span = [n for n, (other, _) in enumerate(columns) if other == upper]
            if at == span[0]:
                sheet.merge_range(2, at, 2 if lower else 3, span[-1], upper)
            if lower:
                sheet.write(3, at, lower)
        cells = book.select(**{f"c{n}": value for n, value in enumerate(columns.values())})
        for number, row in enumerate(cells.iter_rows(), start=4):
            sheet.write_row(number, 0, row)
    return {code: word for words in (plans, statuses, modes) for word, code in words.items()}


def test_strange_workbook_is_valued_by_editing_the_basis_alone(office, cli):
    yearly = (pl.col("gross_premium") / 12).cast(pl.Int64) * 12
    twin = BOOK.filter(lives="single").with_columns(gross_premium=yearly).drop("ceded_share")
    path, basis = office.folder / "polis.xlsx", office.folder / "drafted" / "basis.toml"
    meanings = exported(twin, path)

    assert cli("init", basis.parent, "--from", path).status == 0
    draft = basis.read_text("utf-8")
    assert re.search(r'instalment_premium = "PREMI" +# CHECK: \d', draft)
    assert cli("check", *office.arguments(path, basis)).status == 1
    chosen = re.sub(r'(?m)^# (?!gross_premium)(\w+ = ".*# CHECK)', r"\1", draft)
    settled = re.sub(
        r'# "([\w ]+)" = "[\w?]+"',
        lambda code: f'"{code[1]}" = "{meanings[code[1]]}"' if code[1] in meanings else code[0],
        chosen,
    )
    basis.write_text(settled.replace('method = "net"', 'method = "net"\ndeficiency = true'))
    done = cli("run", *office.arguments(path, basis), "--direct")

    assert done.status == 0, done.err
    expected = quietly_valued(twin, basis_of({"method": "net", "deficiency": True}))
    assert expected["deficiency_reserve"].sum() > 0
    assert office.sql("FROM reserves").drop("product").equals(expected.drop("product"))
