"""Figures that can be checked with a pencil: three years of round death rates, and no interest."""

from datetime import date

import polars as pl
import pytest

from valuation import RejectedRows, ValuationError

from support import policy, write_rows

# So survival to years 1 to 3 is 0.9, 0.72 and 0.54.
Q = 0.1, 0.2, 0.25
SUM = 1_000_000
pytestmark = pytest.mark.filterwarnings("ignore::valuation.ValuationWarning")


@pytest.fixture
def valued(office):
    rates = [{"age": 40 + t, "qx": q} for t, q in enumerate([*Q, 1])]
    table = str(write_rows(office.folder / "q.csv", rates))

    def run(product, changes=None, entry=None, gpv=None, as_at=date(2025, 12, 31), **sections):
        """One policy, which is one whole year into three unless it is changed."""
        row = policy(product="X", plan=None, issue_date="2025-01-01", issue_age=40, term=3)
        flat = {"name": "all", "table": table, "interest": 0}
        basis = {"basis": [flat | {"method": "net"} | (entry or {})], **sections}
        basis |= {"product": [{"name": "X"} | product]} if product else {}
        basis |= {} if gpv is None else {"gpv": [flat | {"floor": "none"} | gpv]}
        rows = [row | {"sum_assured": SUM, "gross_premium": 300_000} | (changes or {})]
        run.run = office.run(rows, basis, as_at)
        return figures(office, "reserves", as_at)

    return run


def figures(office, view, as_at=date(2025, 12, 31)):
    rows = office.sql(f"FROM {view} WHERE valuation_date = '{as_at}'")
    return rows.with_columns(pl.selectors.decimal().cast(pl.Float64)).row(0, named=True)


def to_the_cent(amount):
    return pytest.approx(amount, abs=0.011)


# Deaths over three years are 0.46, and premiums on the scale 1, 2, 4 are 1 + 1.8 + 2.88.
RISING, P = {"death": 1, "premium_scale": [1, 2, 4]}, 0.46 / 5.68
V1, V2 = 0.36 / 0.9 - P * (1.8 + 2.88) / 0.9, 0.25 - 4 * P


@pytest.mark.parametrize(
    ("timing", "per_unit"),
    [
        ("terminal", V1),
        ("mean", (V1 + 2 * P + V2) / 2),
        ("interpolated", (1 - 184 / 365) * V1 + 184 / 365 * V2 + 181 / 365 * 2 * P),
    ],
)
def test_net_premiums_follow_the_scale_under_each_timing(valued, timing, per_unit):
    row = valued(RISING, {"issue_date": "2024-07-01"}, {"timing": timing, "floor_at_zero": False})
    assert row["net"] == to_the_cent(SUM * per_unit)
    assert row["net_level_premium"] == to_the_cent(SUM * P)
    assert row["renewal_premium"] == to_the_cent(SUM * 2 * P)


def test_floor_on_a_scale_is_the_cover_that_is_paid_for(valued):
    row = valued(RISING, {"issue_date": "2024-07-01"})
    assert row["net"] == row["fpt"] == row["reserve"] == to_the_cent(SUM * 181 / 365 * 0.2)


def test_deficiency_compares_each_years_two_premiums(valued):
    # Today's 100,000 is year 2's, so year 3's is 200,000 against a net premium of 4 P.
    changes = {"issue_date": "2024-01-01", "gross_premium": 100_000}
    row = valued(RISING, changes, {"deficiency": True, "floor_at_zero": False})
    assert row["deficiency_reserve"] == to_the_cent(SUM * 4 * P - 200_000)


def test_extract_shows_the_last_premium_once_premiums_have_ended(valued, office):
    product = {"refund": {"maturity": 1}, "premium_scale": [1, 2, 4]}
    changes = {"issue_date": "2023-01-02", "premium_term": 2, "gross_premium": 200_000}
    row = valued(product, changes, {"timing": "terminal"}, {})
    assert row["net"] == to_the_cent(0.75 * (100_000 + 200_000))
    assert figures(office, "gpv")["pv_premiums"] == 0


def test_paid_up_refund_adds_up_the_scaled_premiums_that_were_paid(valued):
    product = {"refund": {"maturity": 1}, "premium_scale": [1, 2, 4]}
    changes = {"issue_date": "2024-01-01", "gross_premium": 200_000, "premium_frequency": 2}
    row = valued(product, changes | {"status": "paid_up", "paid_up_date": "2025-07-01"})
    assert row["net"] == to_the_cent(0.75 * (100_000 + 100_000))


@pytest.mark.parametrize(("timing", "of_one"), [("terminal", 0.4), ("mean", (0.4 + 0.25) / 2)])
def test_bonus_is_valued_by_the_timing_formula_with_no_premium(valued, timing, of_one):
    changes, entry = {"issue_date": "2024-07-01"}, {"timing": timing}
    without = valued({"death": 1}, changes, entry)
    row = valued({"death": 1, "bonus": "simple"}, changes | {"bonus": 50_000}, entry)
    assert row["bonus_reserve"] == to_the_cent(50_000 * of_one)
    assert row["net"] == to_the_cent(without["net"] + 50_000 * of_one)
    assert row["net_level_premium"] == without["net_level_premium"]


@pytest.mark.parametrize(("kind", "vested"), [("simple", 350_000), ("compound", 397_550)])
def test_future_bonuses_vest_on_each_anniversary(valued, office, kind, vested):
    valued({"maturity": 1, "bonus": kind}, {"bonus": 50_000}, gpv={"bonus_rate": 0.1})
    row = figures(office, "gpv")
    assert row["pv_survival"] == to_the_cent(0.6 * (SUM + vested))
    assert row["pv_future_bonus"] == to_the_cent(0.6 * (vested - 50_000))


@pytest.mark.parametrize("timing", ["terminal", "mean"])
def test_event_that_ends_nothing_adds_its_claims(valued, timing):
    entry = {"incidence": [0.5, 1.5, 2], "timing": timing}
    row = valued({"event": {"pays": 0.1, "ends": False}}, {"issue_date": "2024-07-01"}, entry)
    premium = 0.1 * (0.5 + 0.9 * 1.5 + 0.72 * 2) / 2.62
    first, second = 0.1 * (1.5 + 0.8 * 2) - premium * 1.8, 0.2 - premium
    per_unit = first if timing == "terminal" else (first + premium + second) / 2
    assert row["net"] == to_the_cent(SUM * per_unit)


def test_waiver_holds_all_the_benefits_and_refunds_the_waived_premiums(valued, office):
    product = {"death": 1, "refund": {"maturity": 1}}
    row = valued(product, {"status": "waiver"}, {"deficiency": True}, {"commission": 0.5})
    assert row["net"] == row["fpt"] == row["reserve"] == to_the_cent(0.4 * SUM + 0.6 * 900_000)
    gpv = figures(office, "gpv")
    assert (gpv["pv_premiums"], gpv["pv_commission"]) == (0, 0)
    assert gpv["best_estimate"] == to_the_cent(row["net"])


def test_yardsticks_are_scaled_by_a_level_death_benefit_too(valued):
    long = {"issue_age": 30, "term": 10, "premium_term": 5}
    entry = {"table": "tmi-2019", "interest": 0.05}
    twice = valued({"death": 2, "maturity": 2}, long, entry)
    once = valued({"death": 1, "maturity": 1}, long | {"sum_assured": 2 * SUM}, entry)
    assert once["crvm"] != once["fpt"]
    for method in "illinois", "crvm", "canadian":
        assert twice[method] == to_the_cent(once[method])


OFF_TABLE = {"plan": None, "sex": None, "issue_age": None, "product": "Y"}


def test_fund_is_held_at_its_value_on_both_measures(office):
    row = policy(**OFF_TABLE, term=None, fund_value="1234.56", ceded_share=0.5)
    basis = {"basis": [{"name": "link", "method": "fund"}], "gpv": [{"name": "link"}]}
    run = office.run([row], basis, through=2026)
    held, gpv = figures(office, "reserves"), figures(office, "gpv")
    assert (held["basic_reserve"], held["ceded_reserve"], held["net"]) == (1234.56, 0, None)
    assert (gpv["best_estimate"], gpv["margin"], gpv["reserve"]) == (1234.56, 0, 1234.56)
    assert office.sql("FROM reinsurance").is_empty()
    assert "a fund is ceded only by a treaty" in " ".join(run.manifest.notes)
    with pytest.raises(RejectedRows, match="fund_value is needed"):
        office.run([row | {"fund_value": None}], basis)


@pytest.mark.parametrize(
    ("ratio", "best_estimate", "reserve"),
    [(0.6, 354, 590), (1.25, 737.5 + 450, 1187.5), ([9, 1], 590, 590)],
)
def test_unexpired_risk(office, cli, ratio, best_estimate, reserve):
    # A quarter's 900 pays for the 90 days from 1 December. Two more fall due before the renewal.
    row = policy(**OFF_TABLE, issue_date="2024-09-01", term=1, premium_frequency=4)
    short = {"name": "short", "method": "unearned_premium", "renewable": True}
    basis = {"basis": [short], "gpv": [{"name": "short", "loss_ratio": ratio}]}
    office.run([row | {"gross_premium": 3600}], basis)
    gpv = figures(office, "gpv")
    assert figures(office, "reserves")["reserve"] == 590
    assert (gpv["best_estimate"], gpv["reserve"]) == (best_estimate, reserve)
    assert "590.00 unearned" in cli("explain", "P1", "--store", office.store).out


SURPLUS = {"name": "surplus", "retention": 400_000, "limit": 500_000, "terms": "original"}


@pytest.mark.parametrize(
    ("columns", "share", "said"),
    [
        ({}, 0.5, ""),
        ({"sum_assured": 500_000}, 0.2, ""),
        ({"ceded_share": 0.3}, 0.3, ""),
        ({"ceded_amount": 250_000}, 0.25, ""),
        ({"ceded_share": 0, "ceded_amount": 250_000}, 0.25, ""),
        ({"ceded_share": 0.3, "ceded_amount": 250_000}, 0.3, "the share is used"),
    ],
)
def test_extracts_share_wins_over_the_treatys(valued, office, columns, share, said):
    row = valued({"death": 1}, columns, gpv={}, treaty=[SURPLUS])
    ceded, gpv = figures(office, "reinsurance"), figures(office, "gpv")
    assert (ceded["treaty"], ceded["ceded_share"]) == ("surplus", share)
    assert row["ceded_reserve"] == to_the_cent(share * row["reserve"])
    assert ceded["asset"] == to_the_cent(share * gpv["reserve"])
    warnings = [one for one in valued.run.manifest.warnings if "ceded" in one]
    assert [said in one for one in warnings] == [True] * bool(said)


def test_cover_with_no_treaty_cedes_its_share_of_its_own_values(valued, office):
    valued({"death": 1}, {"ceded_share": 0.25}, gpv={"floor": "zero"})
    ceded = figures(office, "reinsurance")
    assert (ceded["treaty"], ceded["pv_recoveries"], ceded["asset"]) == (None, None, 0)
    assert ceded["best_estimate"] == to_the_cent(0.25 * (0.4 * SUM - 1.8 * 300_000))


def test_nothing_ceded_under_a_treaty_needs_its_meaning(valued):
    with pytest.raises(ValuationError, match="A treaty meets 1 policy with a ceded_share of 0"):
        valued({"death": 1}, {"ceded_share": 0}, treaty=[SURPLUS])
    blank = {"zero_is_empty": ["ceded_share"]}
    row = valued({"death": 1}, {"ceded_share": 0}, treaty=[SURPLUS], input=blank)
    assert row["ceded_reserve"] == to_the_cent(row["reserve"] / 2) != 0


def test_ceded_amount_counts_with_no_treaty(valued):
    row = valued({"death": 1}, {"ceded_amount": 250_000})
    assert row["ceded_reserve"] == to_the_cent(row["reserve"] / 4) != 0


def test_risk_premiums_on_the_benefit(valued, office):
    treaty = {"name": "risk", "share": 0.5, "terms": "risk_premium", "at_risk": "benefit"}
    treaty |= {"rates": 0.12, "commission": [0, 0, 0.5]}
    assert valued({"death": 1}, gpv={}, treaty=[treaty])["ceded_reserve"] == 0
    ceded = figures(office, "reinsurance")
    # With deaths spread evenly, a year's twelve month starts have 12 - 5.5 q lives.
    second, third = 5000 * (12 - 5.5 * 0.2), 5000 * 0.8 * (12 - 5.5 * 0.25)
    assert ceded["pv_recoveries"] == to_the_cent(0.4 * SUM / 2)
    assert ceded["pv_reinsurance_premiums"] == to_the_cent(second + third)
    assert ceded["asset"] == to_the_cent(0.2 * SUM - second - third / 2)


def test_retention_is_in_one_currency(office):
    book = [policy(currency="IDR"), policy("P2", currency="USD")]
    entry = {"name": "all", "table": "tmi-2019", "interest": 0.05, "method": "net"}
    with pytest.raises(ValuationError, match=r"Treaty 'surplus': its retention .* IDR and USD"):
        office.run(book, {"basis": [entry], "treaty": [SURPLUS]})
