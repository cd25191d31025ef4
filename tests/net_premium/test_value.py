"""`valuation.value` and `valuation.commutation_table`."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import valuation

from reference import METHODS, Contract
from support import ENTRY, ROOT, YEAR_END, basis_of, policy, quietly_valued

BOOK, BASIS = ROOT / "data" / "synthetic-2025-12-31.csv", ROOT / "data" / "basis.toml"


def test_promised_names():
    promised = [
        "RejectedRows",
        "ValuationError",
        "ValuationWarning",
        "commutation_table",
        "experience",
        "gross_premium_value",
        "value",
    ]
    assert valuation.__all__ == promised
    assert all(getattr(valuation, name) for name in promised)


def test_path_frame_and_run_give_the_same_rows(office):
    office.run(BOOK, BASIS)
    stored = office.sql("FROM reserves ORDER BY policy_id")
    assert_frame_equal(valuation.value(str(BOOK), str(BASIS), "2025-12-31"), stored)
    assert_frame_equal(valuation.value(pl.scan_csv(BOOK), BASIS, YEAR_END), stored)


def test_reserve_is_the_exact_sum_of_its_parts():
    rows = valuation.value(BOOK, BASIS, YEAR_END)
    parts = rows.select("basic_reserve", "deficiency_reserve", "cash_value_excess")
    own = pl.coalesce(pl.when(method=pl.lit(name)).then(name) for name in METHODS)
    assert all(part.max() > 0 for part in parts)
    assert (parts.sum_horizontal() == rows["reserve"]).all()
    assert rows.select((own == pl.col("basic_reserve")).all()).item()


def test_zillmer_is_null_where_the_basis_has_no_rate():
    rows = quietly_valued([policy(), policy("P2", premium_term=1), policy("P3", status="paid_up")])
    assert rows["zillmer"].to_list() == [None] * 3


def test_who_is_in_force(office):
    rows = [
        policy("issued-today", issue_date="2025-12-31"),
        policy("not_yet_issued", issue_date="2026-01-01"),
        policy("matures-tomorrow", issue_date="2006-01-01"),
        policy("maturity", issue_date="2005-12-31"),
        policy("expiry", issue_date="2005-12-31", plan="term"),
        policy("death", status="death", exit_date="2025-12-31"),
        policy("dies-tomorrow", status="death", exit_date="2026-01-01"),
        policy("lapse", status="lapse", sum_assured=0),
    ]
    office.run(rows)
    excluded = office.sql("FROM excluded")
    assert set(office.sql("FROM reserves")["policy_id"]) == {
        "issued-today",
        "matures-tomorrow",
        "dies-tomorrow",
    }
    assert excluded.height == 5
    assert excluded["policy_id"].equals(excluded["reason"])


def test_book_with_nothing_in_force_publishes_an_empty_run(office, cli):
    rows = [policy(status="lapse")]
    done = cli("run", *office.arguments(rows), "--direct", "--through", 2030)
    assert "No policy is in force" in done.out
    assert office.sql("FROM reserves").is_empty()
    assert quietly_valued(rows).is_empty()


def test_policy_older_than_its_table_is_held_at_its_sum_assured_and_counted():
    old = pl.DataFrame(
        [policy(plan="whole_life", term=None, issue_date="1950-01-10", issue_age=60)]
    )
    with pytest.warns(valuation.ValuationWarning, match="1 policy outlived the mortality table"):
        rows = valuation.value(old, basis_of(), YEAR_END)
    assert rows["reserve"][0] == 100_000_000


def test_largest_sum_assured_is_right_to_the_cent():
    large = policy(issue_date=date(2015, 3, 17), sum_assured=10**13)
    expected = Contract(large, ENTRY | {"zillmer": {"rate": 0}}).reserves(YEAR_END)["reserve"]
    assert float(quietly_valued([large])["reserve"][0]) == pytest.approx(expected, abs=0.015)


def test_arithmetic_that_would_lose_cents_is_refused():
    endless = {"table": {"law": "constant_force", "mu": 0.001}, "interest": -0.09, "last_age": 1000}
    with pytest.raises(valuation.ValuationError, match="can't be valued to the cent"):
        quietly_valued([policy()], basis_of(endless))


def test_very_many_distinct_ratings_keep_their_own_curves():
    ratings = pl.Series([1 + n / 40_000 for n in range(40_000)])
    book = pl.DataFrame([policy(plan="term", issue_age=90, term=15)] * len(ratings)).with_columns(
        policy_id=pl.int_range(pl.len()), mortality_multiple=ratings
    )
    assert quietly_valued(book)[-3:].equals(quietly_valued(book[-3:]))


def test_temporary_and_deferred_values_are_one_call_away():
    row = valuation.commutation_table("tmi-2019", "M", 0.05, years=20).row(35, named=True)
    contract = Contract(policy(), ENTRY)
    endowed = contract.cover(0, "pure_endowment")
    assert row["pure_endowment"] == pytest.approx(endowed)
    assert row["endowment_insurance"] == pytest.approx(contract.cover(0))
    assert row["term_insurance"] == pytest.approx(contract.cover(0, "term"))
    assert row["temporary_annuity_due"] == pytest.approx(contract.annuity(0, 20))
    assert row["temporary_annuity_immediate"] == pytest.approx(contract.annuity(0, 21) - 1)
    assert row["deferred_annuity_due"] == pytest.approx(endowed * contract.annuity(20, 999))
    assert row["deferred_annuity_immediate"] == pytest.approx(
        endowed * (contract.annuity(20, 999) - 1)
    )
    assert row["Px"] == pytest.approx(
        contract.cover(0, "whole_life", 999) / contract.annuity(0, 999)
    )
