"""Dates, numbers, codes and headings, and the conventions that only a whole file settles."""

from datetime import date, datetime

import polars as pl
import pytest

from valuation import ValuationError

from support import policy, quietly_valued


def column(office, name, cells, partition_rows=1000, also=None, **settings):
    rows = [policy(f"P{n}", **{name: value}, **also or {}) for n, value in enumerate(cells)]
    read = office.read(rows, partition_rows, **settings)
    assert office.rejects["reason"].to_list() == []
    return (
        read[name].cast(float).to_list() if read[name].dtype.is_decimal() else read[name].to_list()
    )


@pytest.mark.parametrize(
    "text",
    [
        *[
            "2015-08-17",
            "2015/8/17",
            "17/08/2015",
            "8/17/2015",
            "17.8.2015",
            "20150817",
            "17082015",
        ],
        *[
            "8172015",
            "17 Agustus 2015",
            "17-Agu-2015",
            "Aug 17, 2015",
            "17th August 2015",
            "17AUG2015",
        ],
        *[
            "2015-08-17T23:30:00+07:00",
            "17/08/2015 00.00.00",
            "8/17/2015 12:00:00 AM",
            "42233",
            "42233.75",
        ],
    ],
)
def test_date_forms(office, text):
    assert column(office, "issue_date", [text]) == [date(2015, 8, 17)]


@pytest.mark.parametrize(("last", "first"), [("28/10/2009", (7, 3)), ("10/28/2009", (3, 7))])
def test_last_row_settles_the_date_order_of_every_partition(office, last, first):
    read = column(office, "issue_date", ["03/07/2015"] * 20 + [last], partition_rows=3)
    assert read == [date(2015, *first)] * 20 + [date(2009, 10, 28)]
    assert f"as '{last}' on line 22 shows" in office.said


def test_last_row_settles_the_decimal_mark_of_every_partition(office):
    read = column(office, "sum_assured", ["250.000"] * 20 + ["1.500,25"], partition_rows=3)
    assert read == [250_000] * 20 + [1500.25]
    with pytest.raises(ValuationError, match="in thousands, or have three decimals"):
        column(office, "sum_assured", ["250.000"] * 20 + ["1500.25"], partition_rows=3)


@pytest.mark.parametrize(
    "cells", [["Rp250.000,-", "Rp1.500.000,-"], ["Rp. 250,000", "Rp. 1,500,000"]]
)
def test_mark_in_a_sign_or_closing_dash_is_not_taken_for_decimals(office, cells):
    assert column(office, "sum_assured", cells) == [250_000, 1_500_000]
    assert "three decimals" not in office.said


def test_one_column_settles_another(office):
    also = {"birth_date": "11/23/1980"}
    assert column(office, "issue_date", ["03/07/2015"], also=also) == [date(2015, 3, 7)]


def test_a_rate_shows_grouping_but_never_shrinks_an_amount(office):
    assert column(office, "sum_assured", ["250.000"], also={"ceded_share": "0,25"}) == [250_000]
    with pytest.raises(ValuationError, match="decimal_mark"):
        column(office, "sum_assured", ["250.000"], also={"ceded_share": "0.25"})


@pytest.mark.parametrize(
    ("name", "values", "setting", "expected"),
    [
        ("issue_date", ["03/07/2015"], {"date_order": "mdy"}, date(2015, 3, 7)),
        ("issue_date", ["17-Mar-15"], {"two_digit_years_from": 1930}, date(2015, 3, 17)),
        (
            "issue_date",
            ["28/10/99"],
            {"two_digit_years_from": {"issue_date": 1950}},
            date(1999, 10, 28),
        ),
        ("sum_assured", ["250.000"], {"decimal_mark": ","}, 250_000),
        ("sum_assured", ["250,000"], {"decimal_mark": "."}, 250_000),
    ],
)
def test_unsettled_file_stops_and_names_the_setting(office, name, values, setting, expected):
    with pytest.raises(ValuationError, match=f"Set {next(iter(setting))}"):
        column(office, name, values)
    assert column(office, name, values, **setting) == [expected]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("issue_date", ["28/10/2009", "10/28/2009"]),
        ("sum_assured", ["1,500.25", "1.500,25"]),
        ("sex", "LPW"),
    ],
)
def test_contradicting_rows_stop_the_run(office, name, values):
    with pytest.raises(ValuationError, match=r"no one .* fits both|both L and W"):
        column(office, name, values, partition_rows=1)


def test_each_file_has_its_own_conventions(office):
    paths = []
    for name, last in ("a", "28/10/2009"), ("b", "10/28/2009"):
        rows = [policy(f"{name}1", issue_date="03/07/2015"), policy(f"{name}2", issue_date=last)]
        paths.append(office.files(rows)[0][0].rename(office.folder / f"{name}.csv"))
    assert office.read(paths)["issue_date"][::2].to_list() == [date(2015, 7, 3), date(2015, 3, 7)]


@pytest.mark.parametrize(
    "text",
    [
        *[
            "1250000",
            "1,250,000",
            "1.250.000",
            "Rp1.250.000,-",
            "Rp. 1.250.000,00",
            "IDR 1,250,000.00",
        ],
        *[
            "1 250 000,00 €",
            "1'250'000",
            "US$1,250,000",
            "12,50,000",
            "1.25e6",
            "1.25000E+06",
            "1250000.",
            "+1250000",
        ],
    ],
)
def test_amount_forms(office, text):
    assert column(office, "sum_assured", [text]) == [1_250_000]


def test_mixed_currency_signs_need_a_currency_column(office):
    with pytest.raises(ValuationError, match="different currencies"):
        column(office, "sum_assured", ["Rp 5000", "$5000"])


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("sex", ["L", "P", "Pria", "wanita", "laki_laki", "Female"], list("MFMFMF")),
        ("sex", ["P", "W"], ["M", "F"]),
        (
            "plan",
            ["Berjangka", "Pure Endowment", "DWIGUNA"],
            ["term", "pure_endowment", "endowment"],
        ),
        (
            "status",
            ["In Force", "paid-up", "Meninggal", ""],
            ["active", "paid_up", "death", "active"],
        ),
        ("premium_frequency", ["Monthly", "Bulanan", "Triwulanan", "2.0", ""], [12, 12, 4, 2, 1]),
        ("term", ["TO_65", "to age 60", "20 tahun", "20.0"], [30, 25, 20, 20]),
        ("premium_term", ["TO_45", "", "NULL"], [10, 20, 20]),
        ("mortality_multiple", ["150%", "1,25", "-"], [1.5, 1.25, 1]),
        ("currency", ["Rp", "idr", "USD"], ["IDR", "IDR", "USD"]),
        ("exit_date", ["9999-12-31", "", "00000000"], [None] * 3),
    ],
)
def test_codes(office, name, values, expected):
    assert column(office, name, values) == expected


def test_p_alone_needs_its_setting(office):
    with pytest.raises(ValuationError, match="no L or W beside it"):
        column(office, "sex", ["P"])
    assert column(office, "sex", ["P"], values={"sex": {"P": "M"}}) == ["M"]


def test_maturity_date_stands_for_a_term(office):
    rows = [policy(day, term=None, maturity_date=day) for day in ("2035-03-17", "2035-03-16")]
    assert office.read(rows)["term"].to_list() == [20, 20]


def test_single_frequency_means_one_premium(office):
    assert office.read([policy(premium_frequency="Sekaligus")])["premium_term"].to_list() == [1]


def test_input_table_names_columns_and_maps_products_to_plans(office):
    text = "Sertifikat,Produk,entry_date,IssueAge,JK,SumAssured,PolicyTerm,Kode Cabang,Basis\n"
    read = office.read(
        text + "01,DW-1,2015-03-17,35,1,5000,20,007,x\n",
        columns={"policy_id": "Sertifikat"},
        extra={"Basis": "text"},
        values={"plan": {"DW-1": "endowment"}, "sex": {"1": "F"}},
    )
    chosen = read.select(
        "policy_id", "product", "plan", "sex", "kode_cabang", "basis", "basis_input"
    )
    assert chosen.rows() == [("01", "DW-1", "endowment", "F", "007", "all", "x")]
    assert "'Sertifikat' as policy_id" in office.said


def test_misspelt_heading_stops_a_run(office):
    with pytest.raises(ValuationError, match='premium_term = "premium_trem"'):
        office.read([policy(premium_trem=5)])
    with pytest.raises(ValuationError, match='ceded_share = "ceded_shaer"'):
        office.read([policy(ceded_shaer=0.5)])


def test_typed_frame_reads_as_its_text_does():
    typed = pl.DataFrame(
        [policy(7, issue_date=datetime(2015, 3, 17, 9), term=20.0, premium_frequency=12)]
    )
    typed = typed.cast(
        {"plan": pl.Categorical, "sum_assured": pl.Decimal(20, 2), "issue_age": pl.UInt8}
    )
    assert quietly_valued(typed).equals(quietly_valued([policy("7", premium_frequency="12")]))
