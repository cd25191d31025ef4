"""A curve in any form, and an error that names the cause for each kind of bad assumption."""

import polars as pl
import pytest

from valuation import RejectedRows, ValuationError, gross_premium_value

from support import YEAR_END, basis_of, policy, with_gpv

PLAIN = b"term,rate\n0.5,0.055\n10,0.065\n"


def reserve(basis, *rows):
    book = pl.DataFrame(list(rows) or [policy(gross_premium=3e6)])
    return gross_premium_value(book, basis, YEAR_END)["reserve"].sum()


def on_curve(folder, content):
    (path := folder / "bonds.csv").write_bytes(content)
    return reserve(with_gpv(curve=str(path)))


@pytest.mark.parametrize(
    "content",
    [
        "Kurva imbal hasil\r\n\r\nTenor;Suku Bunga\r\n10;6,5%\r\n0,5;5,5%\r\n".encode("utf-16"),
        b"term,rate\n5.0E-01,5.5E-02\n1.0E+01,6.5E-02\n",
        b"Term (years)\tRate (%)\n0.5\t5.5\n10\t6.5\n\n",
    ],
)
def test_curve_is_read_in_any_form(tmp_path, content):
    assert on_curve(tmp_path, content) == on_curve(tmp_path, PLAIN)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_curve_may_be_a_workbook_or_parquet(tmp_path, suffix):
    rows, path = pl.read_csv(PLAIN), tmp_path / f"bonds.{suffix}"
    (rows.write_excel if suffix == "xlsx" else rows.write_parquet)(path)
    assert reserve(with_gpv(curve=str(path))) == on_curve(tmp_path, PLAIN)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (b"1,0.05\n1.0,0.06", "line 3: the term 1.0 is repeated"),
        (b"1,0.05\n2,\n3,0.06", "line 3: the rate is empty"),
        (b",0.05", "line 2: the term is empty"),
        (b"1,6.5", "line 2: the rate 6.5 is outside .* write 6.5% or 0.065"),
        (b"1,high", "line 2: the rate 'high' is not a number"),
        (b"6W,0.05", "line 2: the term '6W' is not a number of years"),
        (b"1,0,05", "line 2: more cells than the header"),
    ],
)
def test_bad_curve_names_the_file_and_the_cause(tmp_path, rows, cause):
    with pytest.raises(ValuationError, match=f"bonds.csv, {cause}"):
        on_curve(tmp_path, b"term,rate\n" + rows + b"\n")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lapse": [0.1, 15]}, "lapse.*15"),
        ({"lapse": -0.1}, "lapse.*-0.1"),
        ({"margins": {"lapse": -1.5}}, "margins.lapse.*below -1"),
        ({"margins": {"mortality": 10}}, "margins.mortality.*Did you mean 0.1"),
        ({"surrender": 0.9}, "surrender.*must be 0, or a table"),
        ({"expenses": {"frequency": 4}}, "expenses.frequency.*12 or 1"),
        ({"curve": "bonds.csv", "interest": 0.05}, "curve.*not both"),
        ({"curve": "missing.csv"}, "curve.*no file"),
        ({"lapses": 0.1}, "lapses.*lapse"),
    ],
)
def test_bad_key_is_named(changes, cause):
    with pytest.raises(ValuationError, match=f"current.*{cause}"):
        reserve(with_gpv(**changes))


@pytest.mark.parametrize(
    ("changes", "row", "reason"),
    [
        ({"match": {"sex": "F"}}, {"gross_premium": 3e6}, "no [[gpv]] entry matches"),
        ({}, {}, "gross_premium is needed for the gross premium valuation"),
        ({"lapse": 0.05}, {"gross_premium": 3e6}, "must state surrender"),
    ],
)
def test_policy_that_cannot_be_projected_is_rejected(changes, row, reason):
    with pytest.raises(RejectedRows) as error:
        reserve(with_gpv(**changes), policy(**row))
    assert reason in error.value.rejects["reason"].item()


def test_policy_with_no_premium_to_come_needs_none():
    assert reserve(with_gpv(), policy(premium_term=5)) > 5e7


def test_expense_per_policy_on_several_covers_stops_the_run():
    covers = [policy(coverage=name, premium_term=5) for name in ("base", "rider")]
    with pytest.raises(ValuationError, match="rider_expenses: 2 policies"):
        reserve(with_gpv(expenses={"per_policy": 1e5}), *covers)


def test_basis_without_an_entry_is_refused():
    with pytest.raises(ValuationError, match=r"no \[\[gpv\]\] entry"):
        reserve(basis_of())
