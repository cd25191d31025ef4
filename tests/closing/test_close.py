"""A whole year's close, through the command line."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import duckdb
import openpyxl
import polars as pl
import pytest

from valuation import ValuationError
from valuation.reports.language import Language
from valuation.store.runs import published
from valuation.synthetic.book import as_extracted_on, synthetic_book

from support import basis_of, contents, policy, with_gpv

LAST, THIS = date(2024, 12, 31), date(2025, 12, 31)
QUARTERS = [date(2025, 3, 31), date(2025, 6, 30), date(2025, 9, 30)]
RATES = dict(zip([LAST, *QUARTERS, THIS], [16_162, 16_588, 16_233, 16_680, 16_782.5], strict=True))
ENTITY = "=PT <b>Contoh</b>"
BASIS = with_gpv(lapse=0.05, surrender={"of": "net_reserve", "share": 0.9}) | {
    "reports": {
        "entity": ENTITY,
        "currency": "IDR",
        "liability": "gpv",
        "rates": {str(day): {"USD": rate} for day, rate in RATES.items()},
    }
}


def in_rupiah(office, view, day):
    totals = office.sql(
        f"SELECT currency, sum(reserve) FROM {view} WHERE valuation_date = '{day}' GROUP BY 1"
    )
    rates = {"IDR": 1, "USD": Decimal(str(RATES[day]))}
    return sum(
        (total * rates[currency]).quantize(Decimal("0.01"), ROUND_HALF_UP)
        for currency, total in totals.rows()
    )


@pytest.mark.usefixtures("with_catalogue")
def test_a_close(office, cli):
    book = next(synthetic_book(300))

    def ask(*words):
        done = cli(*words, "--store", office.store)
        assert done.status == 0, done.err
        return done

    def run(day, *flags, basis=BASIS):
        done = cli(
            "run", *office.arguments(as_extracted_on(book, day), basis, day), "--direct", *flags
        )
        assert done.status == 0, done.err
        return max(published(office.store), key=lambda run: run.manifest.sequence), done.out

    last, *quarters = (run(day)[0] for day in [LAST, *QUARTERS])
    final, _ = run(THIS, "--opening", LAST)
    assert quarters[2].manifest.opening_run_id == quarters[1].id
    assert final.manifest.opening_run_id == last.id
    held = office.sql("FROM reserves ORDER BY ALL")

    cheaper = BASIS | {"gpv": [BASIS["gpv"][0] | {"interest": 0.07}]}
    trial, said = run(THIS, "--what-if", "7%", basis=cheaper)
    assert "WHAT-IF '7%'" in said
    ask("compare", trial.id, "--output", "differences.parquet")
    differences = pl.read_parquet("differences.parquet")
    for column, run_id in ("ours", final.id), ("theirs", trial.id):
        assert differences[column].sum() == office.sql("FROM gpv", run_id)["reserve"].sum()
    assert "differs" in differences["outcome"]

    signed_files = contents(final.folder)
    ask("sign", "--date", THIS, "--by", "<i>Aktuaris</i>")
    draft, said = run(THIS, basis=BASIS | basis_of({"interest": 0.04}))
    assert "DRAFT" in said
    assert contents(final.folder) == signed_files
    assert office.sql("FROM reserves ORDER BY ALL").equals(held)
    standing = "SELECT run_id, is_current, what_if, signed_by FROM runs ORDER BY sequence OFFSET 4"
    assert office.sql(standing).rows() == [
        (final.id, True, None, "<i>Aktuaris</i>"),
        (trial.id, False, "7%", None),
        (draft.id, False, None, None),
    ]
    with duckdb.connect(office.store / "valuation.duckdb", read_only=True) as catalogue:
        assert catalogue.execute(standing).fetchall() == office.sql(standing).rows()

    now = f"WHERE valuation_date = '{THIS}'"
    by_policy = office.sql(f"FROM policy_movement {now}")
    for line, amount in office.sql(
        f"SELECT line, sum(amount) FROM movement {now} GROUP BY 1"
    ).rows():
        assert by_policy[line].sum() == amount
    assert {"none", "new", "surrender", "maturity"} <= set(by_policy["event"])
    consolidated = office.sql(f"FROM consolidated {now}")
    for measure, view, column in (
        ("net_premium", "reserves", "translated_reserve"),
        ("gpv", "gpv", "translated_gpv_reserve"),
    ):
        text = f"SELECT line, amount FROM consolidated_movement {now} AND measure = '{measure}'"
        lines = dict(office.sql(text).rows())
        assert lines["opening"] == in_rupiah(office, view, LAST)
        assert lines["closing"] == in_rupiah(office, view, THIS) == consolidated[column].sum()
        assert sum(lines.values()) == 2 * lines["closing"]
        assert lines["change_in_rates"] > 0

    ask("report", "--output", "laporan", "--language", "id", "--policies")
    page = (office.folder / "laporan" / "valuation.html").read_text("utf-8")
    workbook = openpyxl.load_workbook("laporan/valuation.xlsx")
    closing, opening = in_rupiah(office, "gpv", THIS), in_rupiah(office, "gpv", LAST)
    shown = [page.index(Language("id").figure(f)) for f in (closing, opening, closing - opening)]
    assert shown == sorted(shown)
    assert "Ditandatangani oleh &lt;i&gt;Aktuaris" in page
    assert "<b>" not in page
    assert "31 Desember 2025" in page
    assert ("Cadangan premi bruto", float(closing)) in [r[:2] for r in workbook["Ringkasan"].values]
    assert "kurs pada tanggal valuasi" in str(list(workbook["Ringkasan"].values))
    assert workbook["Ringkasan"]["A2"].value.startswith(ENTITY)
    assert workbook["Ringkasan"]["A2"].data_type == "s"
    listed = {row[1] for row in workbook["Polis"].values}
    assert set(held.filter(valuation_date=THIS)["policy_id"]) <= listed
    again = office.folder / "laporan" / "by_product.csv"
    assert again.read_bytes() == (final.folder / "reports" / "by_product.csv").read_bytes()


@pytest.mark.parametrize(
    ("rates", "missing"),
    [
        ({"2025-12-30": {"USD": 16_000}, "2024-12-31": {"USD": 16_000}}, "USD at 2025-12-31"),
        ({"2025-12-31": {"USD": 16_000}}, "USD at 2024-12-31"),
    ],
)
def test_currency_needs_a_rate_for_that_very_date(office, rates, missing):
    book = [policy(currency="USD")]
    office.run(book, None, LAST)
    with pytest.raises(ValuationError, match=f"no rate for {missing}"):
        office.run(book, basis_of(reports={"currency": "IDR", "rates": rates}))
    assert len(published(office.store)) == 1


def test_check_finds_a_missing_rate(office, cli):
    basis = basis_of(reports={"currency": "IDR"})
    done = cli("check", *office.arguments([policy(currency="USD")], basis))
    assert (done.status, "no rate for USD at 2025-12-31" in done.err) == (1, True)


def test_without_a_reporting_currency_nothing_is_translated(office):
    office.run([policy(currency="USD"), policy("P2", currency="IDR")])
    rows = office.sql("FROM consolidated")
    assert (rows.height, rows["translated_reserve"].count(), rows["gpv_reserve"].count()) == (
        2,
        0,
        0,
    )
