"""Defined products: what must hold for any of them, and what is refused."""

import csv
import io
import tomllib
from datetime import date, timedelta
from random import Random

import polars as pl
import pytest

from valuation import RejectedRows, ValuationError

from random_books import random_book
from reference import METHODS
from support import ROOT, YEAR_END, basis_of, policy, quietly_valued

CASE = ROOT / "tests" / "published" / "products"
BASIS = tomllib.loads((CASE / "basis.toml").read_text())
EXACT = {"timing": "exact"}
LOAN = {"death": {"loan": "rate"}}
AMOUNTS = [*METHODS, "net_level_premium", "deficiency_reserve", "reserve"]


def worst(one, other, columns):
    assert one.height == other.height > 0
    return max(abs(one[name] - other[name]).max() or 0 for name in columns)


@pytest.mark.parametrize("as_list", [False, True])
def test_definition_that_spells_out_a_plan_equals_it(as_list):
    """A list is not level, so it is valued as a stream and not from the commutation columns."""
    policies, basis = random_book(Random(4), 400)
    death = [1, 1] if as_list else 1
    products = [
        {"name": ["my whole_life", "my term"], "death": death},
        {"name": "my endowment", "death": death, "maturity": 1},
        {"name": "my pure_endowment", "death": [0] if as_list else 0, "maturity": 1},
    ]
    for entry in basis["basis"]:
        entry["match"] = {"entry": entry["name"]}
    policies = [row | {"entry": row["product"]} for row in policies]
    defined = [row | {"product": f"my {row['plan']}", "plan": None} for row in policies]
    try:
        outlived = quietly_valued(defined, basis | {"product": products}).clear()
    except RejectedRows as error:
        outlived = error.rejects
        assert set(outlived["reason"]) == {"issue_age has the policy outlive its mortality table"}
    policies, defined = (
        [row for row in rows if row["policy_id"] not in outlived["policy_id"]]
        for rows in (policies, defined)
    )
    plans = quietly_valued(policies, basis)
    assert plans.height > 150
    assert worst(plans, quietly_valued(defined, basis | {"product": products}), AMOUNTS) <= 0.0201


def test_prospective_equals_retrospective_wherever_both_are_defined(office):
    office.run(CASE / "portfolio.csv", CASE / "basis.toml")
    rows = office.sql(
        "SELECT s.*, product, basis FROM schedule s JOIN reserves USING (policy_id) WHERE year < 40"
    )
    defined = rows.drop_nulls("retrospective")
    assert {"staged", "cashback", "growing", "falling", "refund"} <= set(defined["product"])
    assert not {"education", "deferred"} & set(defined["product"])
    assert set(defined["basis"]) == {"mean", "rest"}
    for column in ("retrospective", "fackler"):
        assert abs(defined[column] - defined["net"]).max() <= 0.0101


def test_exact_with_yearly_premiums_gives_the_yearly_terminal_reserves(office):
    book = pl.read_csv(CASE / "portfolio.csv", infer_schema=False).filter(
        ~pl.col("product").is_in(["credit", "pension", "family"])
    )
    book = book.with_columns(premium_frequency=1).drop("office")
    schedules = []
    for entry in ({}, EXACT, EXACT | {"fractional": "constant_force"}):
        rated = entry | {"zillmer": {"rate": 0.03}}
        office.run(book, basis_of(rated, product=BASIS["product"]))
        schedules.append(office.sql("FROM schedule ORDER BY policy_id, year"))
    assert schedules[1]["retrospective"].count() == 0
    assert worst(schedules[0], schedules[1], METHODS) <= 0.0101
    assert worst(schedules[0], schedules[2], METHODS) <= 0.0101


@pytest.mark.parametrize("opening", [date(2024, 12, 31), date(2025, 9, 30), date(2019, 2, 28)])
def test_movement_of_every_product_leaves_only_rounding(office, opening):
    random = Random(1)
    with (CASE / "portfolio.csv").open() as file:
        rows = list(csv.DictReader(file))
    book = []
    for status in ("", "death", "surrender", "paid_up"):
        for row in rows:
            day = max(
                date.fromisoformat(row["issue_date"]), YEAR_END - timedelta(random.randrange(700))
            )
            change = {"status": status, "paid_up_date" if status == "paid_up" else "exit_date": day}
            copy = {"policy_id": row["policy_id"] + status}
            book.append(row | copy | (change if status and not row["status"] else {}))
    for as_at in (opening, YEAR_END):
        office.run(book, BASIS, as_at, partition_rows=200)
    moved = office.sql("FROM policy_movement")

    assert moved.filter(pl.col("unexplained").abs() > 0.25).to_dicts() == []
    assert moved["change_in_basis"].abs().sum() == 0
    assert set(moved.filter(pl.col("change_in_policies") != 0)["event"]) <= {"made_paid_up", "new"}
    paying = set(moved.filter(pl.col("survival_payments") < 0)["product"])
    assert (
        {"pension", "family"}
        <= paying
        <= {"pension", "family", "deferred", "education", "staged", "cashback"}
    )
    assert moved.filter(pl.col("closing") > 0, event="death").height


def test_death_releases_the_reserve_less_what_is_still_held(office):
    basis = basis_of(product=[{"name": "edu", "death": 1, "maturity": 1, "certain": True}])
    alive, day = policy(product="edu", issue_date="2016-01-01"), date(2025, 6, 30)
    dead = alive | {"status": "claim_pending", "exit_date": str(day)}
    office.run([alive], basis, date(2024, 12, 31))
    office.run([dead], basis)
    before, after = (quietly_valued([row], basis, day)["reserve"][0] for row in (alive, dead))
    moved = office.sql("FROM policy_movement").row(0, named=True)

    assert float(moved["closing"]) == pytest.approx(1e8 / 1.05**10, abs=0.005)
    assert (moved["event"], moved["released_by_death"]) == ("death", after - before)


def test_stages_and_annuity_payments_are_a_line_of_the_movement(office):
    products = [
        {"name": "staged", "maturity": 1, "survival": {"years": {"10": 0.1, "20": 0.2}}},
        {"name": "pension", "annuity": {"frequency": 12}},
    ]
    rows = [
        policy("stage", product="staged"),
        policy("last", product="staged", issue_date="2005-03-17"),
        policy("pension", product="pension", term=None),
    ]
    for as_at in (date(2024, 12, 31), YEAR_END):
        office.run(rows, basis_of(EXACT, product=products), as_at)
    moved = (
        "SELECT policy_id, survival_payments, released_by_maturity FROM policy_movement ORDER BY 1"
    )
    expected = [("last", -2e7, -1e8), ("pension", -1e8, 0), ("stage", -1e7, 0)]
    assert office.sql(moved).rows() == expected


def test_changed_definition_is_a_change_of_basis(office):
    for as_at, maturity in (date(2024, 12, 31), 1), (YEAR_END, 1.5):
        basis = basis_of(product=[{"name": "mine", "death": 1, "maturity": maturity}])
        office.run([policy(product="mine")], basis, as_at)
    moved = office.sql("FROM policy_movement").row(0, named=True)
    assert moved["change_in_basis"] > 1e7
    assert (moved["change_in_policies"], abs(moved["unexplained"]) < 0.05) == (0, True)


def test_refund_of_a_paid_up_policy_counts_the_premiums_before_its_date():
    basis = basis_of(
        {"interest": 0}, product=[{"name": "r", "refund": {"death": 1, "maturity": 1}}]
    )
    row = policy(product="r", status="paid_up", gross_premium=1200, premium_frequency=12)
    rows = [
        row | {"policy_id": "on a due date", "paid_up_date": "2017-03-17"},
        row | {"policy_id": "the day after", "paid_up_date": "2017-03-18"},
        row | {"policy_id": "fully paid", "premium_term": 10},
    ]
    assert quietly_valued(rows, basis)["reserve"].to_list() == [2400, 2500, 12000]


def test_projection_and_sensitivities_cover_every_product(office):
    shifted = BASIS | {"sensitivity": [{"name": "up", "interest_shift": 0.01}]}
    office.run(CASE / "portfolio.csv", shifted, through=2027)
    book = pl.read_csv(CASE / "portfolio.csv", infer_schema=False)
    up = BASIS | {"basis": [e | {"interest": e["interest"] + 0.01} for e in BASIS["basis"]]}
    total = "SELECT reserve FROM sensitivities WHERE scenario = 'up' AND method = 'held'"
    assert office.sql(total).item() == quietly_valued(book, up)["reserve"].sum()

    projected = office.sql("FROM projection WHERE projection_date = '2027-12-31' ORDER BY 1")
    # A projection knows of no exit that is dated after the valuation.
    staying = book.filter(pl.col("exit_date").fill_null("") < "2026").drop("cash_value")
    later = quietly_valued(staying, BASIS, date(2027, 12, 31))
    both = projected.join(later, "policy_id")
    assert both.height == later.height > 60
    assert both.filter(pl.col("reserve") != pl.col("reserve_right"))["policy_id"].to_list() == []


def test_explain_reaches_every_stored_reserve(office, cli):
    office.run(CASE / "portfolio.csv", CASE / "basis.toml")
    for stored in office.sql("SELECT DISTINCT ON (product, basis) * FROM reserves").iter_rows(
        named=True
    ):
        out = cli("explain", stored["policy_id"], "--store", office.store).out
        assert f"excess = {stored['reserve']:,}\n" in out
        assert "WARNING" not in out
        assert ("Payments by year" in out) == (stored["plan"] is None)


def test_quote_shows_the_payments_by_year(cli):
    def quoted(*flags):
        common = ["--basis", CASE / "basis.toml", "--age=30", "--sex=F", "--sum-assured=1000"]
        return cli("quote", *common, *flags)

    out = quoted("--product=education", "--term=13", "--format=csv").out
    years = pl.read_csv(io.StringIO(out))
    assert years["survival"].to_list() == [0, 100, *[0] * 5, 150, 0, 0, 250, 0, 0, 500]
    assert years["death"].to_list() == [*[1000] * 13, 0]
    assert years["net"][13] == 500
    loan = quoted(
        "--product=credit", "--term-months=18", "--premium-term=1", "--column=loan_rate=0"
    )
    assert all(words in loan.out for words in ("balance of a loan", "388.89", "333.33", "55.56"))
    assert "Did you mean 'education'" in quoted("--product=educaton").err
    assert quoted("--product=education", "--interest=0.05").status == 2


@pytest.mark.parametrize(
    ("definition", "key", "words"),
    [
        ({}, "", "pays nothing"),
        ({"death": "decresing"}, "death", "Did you mean 'decreasing'"),
        ({"death": -1}, "death", "at least 0"),
        ({"death": []}, "death", "at least 1 item"),
        ({"death": {"step": 0.1, "growth": 0.1}}, "death", "exactly one"),
        ({"death": {"loan": 12}}, "death.loan", "Did you mean 0.12"),
        ({"death": 1, "certain": True}, "certain", "needs a survival or maturity"),
        ({"survival": {"every": 3}}, "survival", "go together"),
        ({"survival": {"years": {"five": 0.1}}}, "survival.years", "whole number"),
        ({"survival": {"years": {"5": 10}}}, "survival.years", "Did you mean 0.1"),
        ({"refund": {}}, "refund", "give the share"),
        ({"annuity": {"frequency": 5}}, "annuity.frequency", "not 5"),
        ({"annuity": {"survivor": 60}}, "annuity.survivor", "Did you mean 0.6"),
        ({"annuity": {"survivor": 1, "deferred": 5, "guaranteed": 5}}, "annuity.survivor", "both"),
        ({"annuity": {}, "certain": True}, "certain", "annuity.guaranteed"),
        ({"maturty": 1}, "", "Did you mean 'maturity'"),
    ],
)
def test_bad_definition_names_the_product_and_the_key(definition, key, words):
    with pytest.raises(ValuationError) as raised:
        quietly_valued([policy()], basis_of(product=[{"name": "mine", **definition}]))
    place = "product entry 1 ('mine')" + (f", key '{key}'" if key else "")
    assert f"{place}: " in str(raised.value)
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("definition", "changes", "entry", "words"),
    [
        (LOAN, {"rate": 0.1, "premium_term": 1}, {}, 'needs timing = "exact"'),
        (LOAN, {"rate": 0.1}, EXACT, "premium_term is needed for a loan"),
        (LOAN, {"rate": 12, "premium_term": 1}, EXACT, "rate must give the loan's yearly rate"),
        (LOAN, {"premium_term": 1}, EXACT, "rate must give the loan's yearly rate"),
        ({"death": 1}, {"term": None, "term_months": 230}, {}, 'needs timing = "exact"'),
        ({"death": 1}, {"term_months": 180}, EXACT, "differs from the term"),
        ({"death": 1}, {"term": None, "issue_age": 105}, {}, "outlive its mortality table"),
        ({"death": {"step": -0.1}}, {}, {}, "below zero"),
        ({"maturity": 1}, {"term": None}, {}, "term is needed"),
        ({"annuity": {"frequency": 4}}, {}, {}, 'needs timing = "exact"'),
        ({"annuity": {}}, {"premium_term": 5}, {}, "no deferral has a single premium"),
        ({"annuity": {"deferred": 10}}, {}, {}, "premium_term is needed"),
        ({"annuity": {"deferred": 10}}, {"premium_term": 11}, {}, "longer than the deferral"),
        ({"annuity": {"deferred": 20}}, {"premium_term": 1}, {}, "ends before the annuity starts"),
        ({"annuity": {"survivor": 0.5}}, {"issue_age_2": 30}, {}, "sex_2 is needed"),
        ({"refund": {"death": 1}}, {}, {}, "gross_premium is needed"),
        ({"refund": {"death": 1}}, {"gross_premium": 1, "status": "paid_up"}, {}, "paid_up_date"),
    ],
)
def test_policy_that_its_definition_cannot_value_is_rejected(definition, changes, entry, words):
    basis = basis_of(entry, product=[{"name": "mine", **definition}])
    with pytest.raises(RejectedRows) as raised:
        quietly_valued([policy(product="mine", **changes)], basis)
    assert [words in reason for reason in raised.value.rejects["reason"]] == [True]


@pytest.mark.parametrize(
    ("entry", "key"),
    [
        (EXACT | {"claims": "mid_year"}, "claims"),
        (EXACT | {"premiums": "continuous"}, "premiums"),
        ({"claims": "mid_month"}, "claims"),
        ({"fractional": "udd"}, "fractional"),
        ({"renewable": True}, "renewable"),
        ({"method": "unearned_premium", "deficiency": True}, "deficiency"),
    ],
)
def test_keys_that_do_not_go_together(entry, key):
    with pytest.raises(ValuationError, match=f"key '{key}'"):
        quietly_valued([policy()], basis_of(entry))


def test_unused_product_gets_a_note_and_a_repeated_name_an_error(office):
    product = {"name": ["Mine", "Beasiswa"], "death": 1}
    run = office.run([policy(product="MINE")], basis_of(product=[product]))
    assert "No policy has the product 'Beasiswa'." in run.manifest.notes
    with pytest.raises(ValuationError, match="product name 'mine' is already taken"):
        quietly_valued([policy()], basis_of(product=[product, {"name": "mine", "death": 2}]))
