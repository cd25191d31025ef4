"""A column that matters is read, or stops the run, or gets a warning. It is never just ignored."""

import tomllib
from decimal import Decimal
from pathlib import Path

import openpyxl
import polars as pl
import pytest

from valuation import RejectedRows, ValuationError

from support import basis_of, policy, quietly_valued

HERE = Path(__file__).parent
EXACT = {"timing": "exact"}
LOAN = {"name": "K", "death": {"loan": "loan_rate"}, "single_premium": True}


def total(case, **settings):
    basis = tomllib.loads((HERE / case / "basis.toml").read_text()) | settings
    return str(quietly_valued(HERE / case / "portfolio.csv", basis)["reserve"].sum())


def reserve(row, entry=None, **sections):
    return quietly_valued([row], basis_of(entry or {}, **sections))["reserve"].item()


def reasons(row, entry=None, **sections):
    with pytest.raises(RejectedRows) as error:
        reserve(row, entry, **sections)
    return error.value.rejects["reason"].to_list()


def test_premium_term_in_months_is_read():
    row = policy(issue_date="2020-03-15", premium_term=5)
    assert total("premium-term-in-months") == str(
        reserve(row, {"interest": 0.055, "method": "net"})
    )


@pytest.mark.parametrize(
    ("heading", "value"),
    [("premium_term_months", 180), ("PPT (M)", 180), ("PREM_TERM_MTH", "180 bulan"),
     ("Lama Pembayaran Premi (bln)", 180), ("Premium End Date", "2030-03-17"),
     ("Tgl Akhir Bayar", "2030-03-16"), ("PremiumCessationDate", "2030-03-17"),
     ("Prem Cease Dt", "2030-03-17")],
)  # fmt: skip
def test_premium_term_is_found_by_its_words(heading, value):
    assert reserve(policy(**{heading: value})) == reserve(policy(premium_term=15))


def test_part_year_of_premiums_needs_exact_timing_and_counts_its_instalments():
    row = policy(issue_date="2025-01-01", premium_frequency=12, premium_term_months=18)
    assert 'needs timing = "exact"' in reasons(row)[0]
    free = {"interest": 0.0, "method": "net", "table": {"law": "constant_force", "mu": 0.0}}
    held = quietly_valued([row], basis_of(EXACT | free))
    # With no deaths or interest, 18 instalments pay for the maturity, and 12 are in.
    assert held["reserve"].item() == round(Decimal(100_000_000) * 12 / 18, 2)
    assert held["net_level_premium"].item() == held["reserve"].item()


def test_premium_end_date_must_be_a_monthiversary_within_the_term():
    assert "no whole term" in reasons(policy(premium_end_date="2030-03-20"))[0]
    assert reasons(policy(premium_term_months=252)) == [
        "premium_term_months is longer than the term"
    ]
    assert "whole number of months" in reasons(policy(premium_term_months="5 tahun"))[0]


def test_premium_term_wins_over_its_other_forms_with_a_doubt(office):
    office.run([policy(premium_term=15, premium_term_months=60, premium_end_date="?")])
    assert office.sql("SELECT reserve FROM reserves").item() == reserve(policy(premium_term=15))
    assert office.sql("SELECT kind FROM doubts").item() == "premium_term_differs"
    assert office.sql("SELECT premium_term_months FROM policies").item() == "60"


def test_term_in_months_is_read():
    assert total("term-in-months") == "628637.16"


def test_cover_for_life_is_a_listed_default(office):
    row = policy(plan="whole_life")
    del row["term"]
    absent = office.run([row]).manifest.absent_columns
    assert {"file": "book.csv", "column": "term", "default": "cover for life"} in absent


def test_rows_whose_term_is_in_another_column_stop_the_run():
    rows = [policy(), policy("P2", product="K", term=None, **{"Tenor (Bulan)": 360})]
    with pytest.raises(ValuationError, match=r'term_months = "Tenor \(Bulan\)"'):
        quietly_valued(rows, basis_of(product=[{"name": "K", "death": 1}]))


def test_loan_terms_that_look_like_months_stop_the_run():
    with pytest.raises(ValuationError, match=r"look like months.*term_months"):
        total("loan-term-in-months")
    assert (
        total("loan-term-in-months", input={"columns": {"term_months": "Jangka Waktu"}})
        == "191792.57"
    )


def test_cash_value_floor_needs_cash_values():
    with pytest.raises(ValuationError, match=r'floor = "cash_value".*\[input.columns\]'):
        total("floor-without-cash-values")


def test_heading_with_unknown_words_beside_the_needed_ones_stops_the_run():
    with pytest.raises(ValuationError, match='premium_term_months = "Agreed'):
        reserve(policy(**{"Agreed premium term in months": 60}))


@pytest.mark.parametrize("values", [[5, 10, 7], ["2020-03-17"] * 3, ["X1", "X9", "X1"]])
def test_column_whose_heading_says_nothing_stops_the_run_until_it_is_declared(office, values):
    rows = [policy(f"P{n}", F17=value) for n, value in enumerate(values)]
    with pytest.raises(ValuationError, match=f'"F17" = "text"  # {values[0]}'):
        office.run(rows)
    assert office.run(rows, basis_of(input={"extra": {"F17": "text"}})).manifest.warnings == []


def test_strict_accounts_for_every_column(office, cli):
    rows = [policy(Cabang="Medan", premium_term=10)]
    with pytest.raises(
        ValuationError, match=r'(?s)"Cabang" = "text".*absent = \[.*"status"'
    ) as error:
        office.run(rows, basis_of(input={"strict": True}))
    settings = tomllib.loads(str(error.value).splitlines()[-1]) | {"extra": {"Cabang": "text"}}
    assert "premium_term" not in settings["absent"]
    assert office.run(rows, basis_of(input={"strict": True, **settings})).manifest.warnings == []
    settings["absent"].remove("status")
    with pytest.raises(ValuationError, match=r"status \(active\)"):
        quietly_valued(rows, basis_of(input={"strict": True, **settings}))


def test_drafted_basis_lists_what_it_assumes(office, cli):
    (path,), _ = office.files([policy(Cabang="Medan")])
    assert cli("init", "drafted", "--from", path).status == 0
    draft = Path("drafted/basis.toml").read_text()
    assert list(tomllib.loads(draft)["input"]) == ["columns"]
    assert "#   status: active" in draft
    assert cli("check", *office.arguments(path, Path("drafted/basis.toml"))).status == 0


def test_percent_columns(office):
    def loan(rate, **settings):
        row = policy(product="K", loan_rate=rate)
        return reserve(row, EXACT, product=[LOAN], input=settings)

    assert loan(11.5, percent=["loan_rate"]) == loan("11,5%", percent=["loan_rate"]) == loan(0.115)
    book, rated = openpyxl.Workbook(), basis_of(input={"percent": ["mortality_multiple"]})
    for row in (
        policy(mortality_multiple=0),
        policy(mortality_multiple=150).values(),
        policy("P2", mortality_multiple=1.5).values(),
    ):
        book.active.append(list(row))
    book.active["H3"].number_format = "0%"
    book.save(office.folder / "book.xlsx")
    held = office.value(office.folder / "book.xlsx", rated)["reserve"].to_list()
    assert held == [reserve(policy(mortality_multiple=1.5))] * 2


def test_zero_may_stand_for_empty():
    dated = policy(term=0, maturity_date="2035-03-17", mortality_multiple="0.00")
    settings = {"zero_is_empty": ["term", "mortality_multiple"]}
    assert reserve(dated, input=settings) == reserve(policy())


@pytest.mark.parametrize("key", ["percent", "zero_is_empty", "absent"])
def test_misspelt_column_in_a_setting_is_named(key):
    with pytest.raises(ValuationError, match=f"'trem'.*{key}|{key} names an unknown column 'trem'"):
        reserve(policy(), input={key: ["trem"]})


@pytest.mark.parametrize("rating", [100, 50])
def test_rating_is_blamed_and_not_the_age(rating):
    row = policy(product="T", issue_age=75, term=20, mortality_multiple=rating)
    (reason,) = reasons(row, product=[{"name": "T", "death": 1}])
    assert reason.startswith("mortality_multiple")


def test_marker_rows_are_not_policies(office):
    run = office.run(HERE / "marker-rows" / "portfolio.csv", HERE / "marker-rows" / "basis.toml")
    assert office.sql("SELECT reserve::VARCHAR FROM reserves").to_series().to_list() == [
        "62024.82",
        "34017.17",
    ]
    assert any("line 3, 6 is not marked" in note for note in run.manifest.notes)


def test_frame_with_no_readable_amount_is_rejected_and_does_not_crash():
    with pytest.raises(RejectedRows, match="sum_assured is not a number"):
        quietly_valued(pl.DataFrame([policy(sum_assured="lots")]))
