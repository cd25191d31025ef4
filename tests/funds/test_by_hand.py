"""Unit-linked figures that were worked by hand."""

import math
from datetime import date

import polars as pl
import pytest

from fund_books import fund_basis, has, host, rider, valued

pytestmark = pytest.mark.filterwarnings("ignore::valuation.ValuationWarning")
# 1% of those in force die in each month.
DEATHS = {
    "table": {"law": "constant_force", "mu": -12 * math.log(0.99)},
    "fractional": "constant_force",
}
RISK_PREMIUMS = {"name": "re", "terms": "risk_premium", "share": 0.25, "rates": 0.06}


def test_charges_and_the_unallocated_premium_are_income():
    fund = {"allocation": [0.5, 0.8, 0.9], "policy_fee": 10, "cost_of_insurance": 0.005}
    row = valued([host()], fund_basis(fund, {"commission": 0.05}))
    # 240 and 120 are not allocated, and 24 months each bring 10 + 12,000 x 0.005 / 12.
    has(row, pv_premiums=360, pv_charges=360, pv_commission=120, best_estimate=400, reserve=400)


def test_no_lapse_guarantee_that_runs_out(office):
    basis = fund_basis({"policy_fee": 300, "no_lapse_years": 2}, {"expenses": {"per_policy": 120}})
    office.run([host(status="cuti premi")], basis)
    # The fund pays 300 three times and then its last 100. Expenses go on to the end of year 2.
    has(office.sql("FROM gpv").row(0, named=True), pv_charges=1000, pv_expenses=120, reserve=120)
    assert office.sql("SELECT kind, date FROM doubts").rows() == [
        ("fund_runs_out", date(2026, 4, 1))
    ]


def test_with_no_guarantee_the_holder_gets_what_is_left():
    basis = fund_basis({"policy_fee": 300}, {"expenses": {"per_policy": 120}})
    has(valued([host(status="paid_up")], basis), pv_charges=900, pv_expenses=30, reserve=130)


def test_waiver_pays_premiums_and_top_ups_with_no_holiday_or_commission():
    fund = {"allocation": 0.9, "top_up_allocation": 0.95}
    basis = fund_basis(fund, {"premium_holiday": 0.5, "commission": 0.1})
    waived, paying = (host(status=status, regular_top_up=600) for status in ("waiver", "active"))
    has(valued([waived], basis), pv_event=3600, pv_premiums=300, pv_commission=0, reserve=4300)
    # A half pay the second premium, and a quarter the third.
    has(valued([paying], basis), pv_event=0, pv_premiums=112.5, pv_commission=90)


def test_rider_that_starts_off_its_hosts_anniversary():
    row = valued([host(), rider(issue_date="2025-04-15", term=2)], fund_basis())
    # January to April start in its first year, and the next twelve months in its second.
    has(row, pv_charges=4 * 10 + 12 * 20, pv_event=4 * 5 + 12 * 30)


def test_loyalty_is_added_on_each_anniversary_to_the_term():
    row = valued([host(status="paid_up")], fund_basis({"loyalty": [0, 0.1, 0.2]}))
    has(row, pv_survival=100 + 220)


def test_zeroised_floor_lets_no_later_profit_pay_for_an_earlier_loss():
    gpv = {"expenses": {"per_policy": 120}, "floor": "zeroised"}
    row = valued([host()], fund_basis({"allocation": [1, 1, 0.5]}, gpv))
    has(row, best_estimate=1000 + 240 - 600, reserve=1120)


def test_cash_value_floor_is_the_fund_less_this_years_charge():
    basis = fund_basis({"allocation": 0.5, "surrender_charge": [0.3, 0.1]}, {"floor": "cash_value"})
    has(valued([host()], basis), best_estimate=-200, reserve=700)


def test_treaty_takes_its_share_of_what_the_insurer_adds(office):
    basis = fund_basis(
        {"death": "greater"}, DEATHS, treaty=[RISK_PREMIUMS], reports={"liability": "gpv"}
    )
    office.run([host(status="paid_up")], basis)
    died = 1 - 0.99**24
    ceded = office.sql("FROM reinsurance").row(0, named=True)
    has(ceded, pv_recoveries=2750 * died, pv_reinsurance_premiums=2750 * 0.005 * died / 0.01)
    kinds = office.sql("FROM provisions").rows_by_key("kind", named=True, unique=True)
    has(kinds["fund"], gross=1000, ceded=0)
    has(kinds["non_unit"], gross=11_000 * died, ceded=1375 * died)


@pytest.mark.parametrize(
    ("death", "owed", "ceded"), [("sum", 13_000, 3000), ("greater", 12_000, 2750)]
)
def test_pending_claim_is_the_fund_and_what_is_added(office, death, owed, ceded):
    basis = fund_basis({"death": death}, treaty=[RISK_PREMIUMS], accept=[])
    office.run([host(status="claim_pending"), rider(), host("U2")], basis)
    assert office.sql("SELECT gross, ceded, is_estimate FROM claims_pending").rows() == [
        (owed, ceded, False)
    ]
    assert office.sql("SELECT reason FROM excluded WHERE coverage = 'hospital'").item() == "death"


def test_fall_in_markets_and_in_growth(office):
    scenarios = [
        {"name": "fall", "fund_multiple": 0.6},
        {"name": "growth", "growth_shift": 0.05},
        {"name": "interest", "interest_shift": 0.05},
    ]
    basis = fund_basis({"charge": 0.12}, sensitivity=scenarios)
    office.run([host(status="paid_up")], basis)
    found = office.sql("FROM sensitivities").filter(pl.col("method") == "gpv")
    kept, grown = 0.99**24, 0.99 * 1.05 ** (1 / 12)
    has(
        dict(found["scenario", "reserve"].rows()),
        base=1000 * kept,
        fall=600 * kept,
        growth=1000 - 10 * (1 - grown**24) / (1 - grown),
        # The fund then grows as fast as it is discounted.
        interest=1000 * kept,
    )
    net = office.sql("FROM sensitivities WHERE scenario = 'fall' AND method = 'held'")
    assert net["reserve"].to_list() == [600]


def test_movement_over_a_year_in_which_funds_grow_as_assumed(office):
    basis = fund_basis({"policy_fee": 10}, {"growth": 0.1}, reports={"liability": "gpv"})
    office.run([host(), rider(), host("gone")], basis)
    fund = 2200
    for _ in range(12):
        fund = (fund - 30) * 1.1 ** (1 / 12)
    later = [host(fund_value=round(fund, 2)), rider(), host("gone", status="surrender")]
    office.run(later, basis, date(2026, 12, 31))
    lines = dict(office.sql("SELECT line, sum(amount) FROM gpv_movement GROUP BY line").rows())
    # Each month costs 30 in claims, against charges of 30; or brings a fee of 10 with no rider.
    has(lines, opening=1760, change_in_funds=fund - 2000, change_in_non_unit=240, unexplained=0)


@pytest.mark.whole
def test_explain_and_quote_show_the_fund(office, cli):
    basis = fund_basis({"policy_fee": 300, "no_lapse_years": 2})
    run = office.run([host(status="paid_up"), rider()], basis)
    said = cli("explain", "U1", "--store", office.store, "--months").out
    assert "fall short on 2026-04-01" in said and "to end on 2027-01-01" in said
    assert "of which non-unit" in said and "WARNING" not in said
    assert "Charges from funds" in (run.folder / "reports" / "valuation.html").read_text("utf-8")
    assert (
        office.sql("SELECT fund FROM gpv_months WHERE month = 2 AND NOT with_margins").item() == 680
    )

    office.files(
        [host()], fund_basis({"policy_fee": 10, "allocation": 0.5}, {"premium_holiday": 0.5})
    )
    options = "--age 40 --sex F --term 2 --sum-assured 5000 --gross-premium 1200 --format csv"
    quoted = cli("quote", "--basis", "basis.toml", "--product", "link", *options.split()).out
    assert quoted.split()[:3] == [
        "year,premiums,allocated,charges,fund,surrender_value,death_benefit",
        "1,1200.00,600.00,120.00,480.00,480.00,5480.00",
        "2,1200.00,600.00,120.00,960.00,960.00,5960.00",
    ]
