"""What must hold for any policy, on seeded random books."""

from datetime import date
from random import Random

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import valuation
from valuation.actuarial import calendar, modified
from valuation.actuarial.commutation import LAST
from valuation.basis.loading import load_basis
from valuation.net_premium.book import Book
from valuation.net_premium.life_tables import SYMBOLS
from valuation.net_premium.schedule import schedule

from random_books import random_book
from reference import METHODS, Contract, plus_months
from support import YEAR_END, Office, cleaned, quietly_valued

# Half a cent for each of the three rounded parts of a reserve, and a little for the doubles.
ROUNDING = 0.016


@pytest.fixture(scope="module", params=[1, 2, 3])
def book(request, tmp_path_factory):
    policies, basis = random_book(Random(request.param), 400)
    office = Office(tmp_path_factory.mktemp("book"))
    office.run(policies, basis, partition_rows=150)
    entries = {entry["name"]: entry for entry in basis["basis"]}
    office.contracts = {p["policy_id"]: Contract(p, entries[p["product"]]) for p in policies}
    office.policies, office.basis = policies, basis
    office.schedule = office.sql("FROM schedule ORDER BY policy_id, year")
    assumed = load_basis(basis)
    held = cleaned(pl.DataFrame(policies), assumed).filter(pl.col("exclusion").is_null())
    office.priced = Book.of(held, assumed).priced
    return office


def differences(reserves, contracts, as_at):
    expected = {name: contract.reserves(as_at) for name, contract in contracts.items()}
    assert set(reserves["policy_id"]) == {name for name, amounts in expected.items() if amounts}
    return [
        (row["policy_id"], column, row[column], amount)
        for row in reserves.iter_rows(named=True)
        for column, amount in expected[row["policy_id"]].items()
        if not abs(float(row[column]) - amount) <= ROUNDING
    ]


def test_pipeline_agrees_with_summed_cash_flows(book):
    assert differences(book.sql("FROM reserves"), book.contracts, YEAR_END) == []


@pytest.mark.parametrize("as_at", [date(2024, 2, 28), date(2024, 2, 29), date(2025, 6, 30)])
def test_value_agrees_with_summed_cash_flows_within_a_year(book, as_at):
    reserves = quietly_valued(book.policies, book.basis, as_at)
    assert differences(reserves, book.contracts, as_at) == []


def test_schedule_agrees_with_summed_cash_flows(book):
    for row in book.schedule.sample(500, seed=1).iter_rows(named=True):
        contract = book.contracts[row["policy_id"]]
        for method in METHODS:
            unit = contract.terminal(contract.premiums(method), row["year"])
            assert float(row[method]) == pytest.approx(
                unit * contract.policy["sum_assured"], abs=0.006
            )


def sound_years(book):
    """The backward-looking formulas divide by D, and lose precision as it nears zero."""
    return pl.Series(
        book.contracts[name].alive[year] * book.contracts[name].v ** year > 1e-3
        for name, year in book.schedule.select("policy_id", "year").iter_rows()
    )


def test_three_net_approaches_agree(book):
    rows = book.schedule.filter(sound_years(book)).drop_nulls("retrospective")
    assert rows.height > 5000
    for column in ("retrospective", "fackler"):
        assert (rows[column] - rows["net"]).cast(pl.Float64).abs().max() <= 0.0101


def test_schedule_view_is_the_same_as_the_formulas(book):
    formulas = schedule(book.priced).sort("policy_id", "year")
    assert formulas.height == book.schedule.height
    for column in formulas.columns[2:]:
        rows = (
            pl.repeat(True, formulas.height, eager=True) if column in METHODS else sound_years(book)
        )
        ours, view = formulas[column].filter(rows), book.schedule[column].filter(rows)
        assert ours.is_null().equals(view.is_null())
        assert (ours - view).cast(pl.Float64).abs().max() <= 0.0101


@pytest.mark.parametrize("method", METHODS)
def test_modified_premiums_are_worth_the_same_as_level_ones(book, method):
    years = book.priced.policies.with_columns(t=pl.int_ranges("horizon")).explode("t")
    weight = LAST.D * LAST.column("pay")
    worth = (
        book.priced.life_tables.look_up(years, LAST, [*SYMBOLS, "g"])
        .group_by("policy_id")
        .agg(
            modified=(weight * modified.premium(method, LAST)).sum(),
            level=(weight * modified.premium("net", LAST)).sum(),
        )
    )
    assert worth["level"].max() > 0.5
    assert worth["modified"].to_list() == pytest.approx(worth["level"].to_list(), abs=1e-12)


@pytest.mark.parametrize("method", METHODS[1:])
def test_modified_reserve_is_at_most_net_level_and_meets_it_at_year_k(book, method):
    periods = {name: contract.allowance(method)[1] for name, contract in book.contracts.items()}
    repaid = book.schedule.filter(pl.col("year") >= pl.col("policy_id").replace_strict(periods))
    assert (book.schedule[method] <= book.schedule["net"]).all()
    assert (book.schedule[method] < book.schedule["net"]).any()
    assert repaid.height > 1000
    assert repaid[method].equals(repaid["net"])


@pytest.mark.parametrize("claims", ["end_of_year", "mid_year", "immediate", "continuous"])
@pytest.mark.parametrize(
    "table", ["tmi-2011", "cso-1958", {"law": "gompertz", "b": 1e-4, "c": 1.09}]
)
def test_whole_life_is_worth_one_at_zero_interest(table, claims):
    values = valuation.commutation_table(table, "F", 0, claims=claims)["Ax"].to_list()
    assert values == pytest.approx([1] * len(values), abs=1e-12)


days = st.dates(date(1900, 1, 1), date(2100, 1, 1))


@given(days, st.integers(0, 1200), st.integers(-1, 1))
def test_whole_months_counts_clipped_anniversaries(start, months, days_off):
    end = date.fromordinal(plus_months(start, months).toordinal() + days_off)
    got = pl.select(
        counted=calendar.whole_months(pl.lit(start), pl.lit(end)),
        added=calendar.add_months(pl.lit(start), months),
    )
    assert got.row(0) == (months - (days_off < 0), plus_months(start, months))
