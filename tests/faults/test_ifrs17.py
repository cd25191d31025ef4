"""Real events that once gave wrong IFRS 17 accounts. The data is made up."""

import shutil
import tomllib
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from valuation.errors import ValuationError

from support import accepting, write_basis

HERE = Path(__file__).parent / "ifrs17"


@pytest.fixture
def chain(office):
    """Runs a folder's commands, with any change to each basis. Tiny books fail many checks."""

    def run(name, change=lambda basis: None):
        folder = office.folder / name
        if not folder.exists():
            shutil.copytree(HERE / name, folder)
        shutil.rmtree(office.store, ignore_errors=True)
        for line in (folder / "commands.txt").read_text().splitlines():
            book, basis, day = line.split()[2:7:2]
            change(settings := tomllib.loads((folder / basis).read_text()))
            changed = write_basis(
                folder / "changed.toml", accepting(settings, date.fromisoformat(day))
            )
            office.run(folder / book, changed, date.fromisoformat(day))
        return office

    return run


def profit(office):
    return office.sql("SELECT sum(amount) FROM ifrs17_profit WHERE line = 'profit'").item()


def last(office, columns, where="true"):
    latest = "valuation_date = (SELECT max(valuation_date) FROM ifrs17)"
    return office.sql(f"SELECT {columns} FROM ifrs17 WHERE {latest} AND {where}").row()


def meaning(code, status):
    def change(basis):
        basis["input"] = {"values": {"status": {code: status}}}
        basis["gpv"][0]["surrender"] = 0

    return change


def test_premium_that_a_lapse_takes_from_this_year_is_not_revenue(chain):
    office = chain("premium-experience")
    assert (profit(office), *last(office, "revenue")) == (2180, 10_900)


@pytest.mark.parametrize(
    ("name", "total"), [("declined-claim", 400), ("reinstatement", 300), ("bonus", -250)]
)
def test_profit_over_the_life_is_the_cash(chain, name, total):
    assert profit(chain(name)) == total


def test_funds_are_measured_or_left_out_on_purpose(chain):
    def left_out(basis):
        funds = {"name": "funds", "match": {"product": "link"}, "measured": False}
        basis["ifrs17"]["portfolio"].insert(0, funds)

    with pytest.raises(ValuationError, match=r'model = "variable_fee".*measured = false'):
        chain("unit-linked")
    with pytest.raises(ValuationError, match="line 2: its premiums would be in part for business"):
        chain("unit-linked", left_out)


def test_product_with_cash_values_invests_them(chain):
    assert last(chain("surrender-unstated"), "revenue", "cohort = 2025") == (80,)


def test_annuities_give_service_only_when_they_pay_for_life(chain):
    office = chain("annuities")
    assert last(office, "revenue, investment_components", "portfolio = 'guaranteed'") == (100, 1000)
    assert last(office, "csm_release, csm", "portfolio = 'deferred'") == (0, 600)


def test_renewal_under_the_same_number_is_a_second_cover(chain):
    office = chain("renewal")
    assert last(office, "revenue") == (1_200_000_000,)
    moved = "SELECT event, sum(net_premiums), sum(unexplained) FROM policy_movement GROUP BY 1"
    assert office.sql(moved).rows() == [("renewed", 1_200_000_000, 0)]


def test_rewritten_loan_is_new_business(chain):
    office = chain("rewritten-loan")
    premiums, csm = last(office, "premiums, csm", "cohort = 2025")
    assert (premiums, round(csm)) == (70_000_000, 31_590_396)
    rolled = "SELECT line, policies FROM policy_roll WHERE policies != 0 ORDER BY position"
    assert office.sql(rolled).rows() == [
        ("opening", 2), ("new_business", 1), ("surrender", -1), ("closing", 2),
    ]  # fmt: skip


def test_free_look_refunds_its_premium(chain):
    with pytest.raises(ValuationError, match="lapse; or cancelled"):
        chain("free-look", meaning("unused", "lapse"))
    office = chain("free-look", meaning("BATAL", "cancelled"))
    premiums, csm = last(office, "premiums, csm", "cohort = 2025")
    assert (premiums, round(csm)) == (3_600_000, 9_333_378)


def test_status_date_says_when_premiums_stopped(chain):
    office = chain("paid-up-status-date", meaning("BEBAS PREMI", "paid_up"))
    assert last(office, "premiums") == (86_100_000,)


def test_late_cohort_locks_in_the_nearer_curve(chain):
    found = last(
        chain("late-cohort"),
        "class, csm_interest / (csm + csm_release - csm_interest - csm_adjustment)",
        "cohort = 2025",
    )
    assert found == ("profitable", pytest.approx(0.07, abs=1e-4))


def test_cover_keeps_its_class_in_a_year_to_date(chain):
    office = chain("interim-ytd")
    classes = office.sql("SELECT class FROM ifrs17_covers WHERE policy_id = 'N3'")
    assert classes["class"].to_list() == ["profitable"] * 2


def test_short_cover_has_its_own_risk_adjustment(chain):
    def risks(basis):
        basis["ifrs17"]["portfolio"][0]["risk_adjustment"] = {
            "incidence": 0.2,
            "incurred_claims": 0.1,
        }

    with pytest.raises(ValuationError, match="for expenses, mortality has no effect"):
        chain("short-cover")
    office = chain("short-cover", risks)
    # At a loss ratio of 1.5, on 181 days of one year's premium and on six months of another's.
    first = office.sql("SELECT loss_component FROM ifrs17 WHERE year(valuation_date) = 2024").item()
    assert float(first) == pytest.approx(0.5 * (1200 * 181 / 365 + 600), abs=0.011)
    lines = (
        "SELECT year(valuation_date), line, sum(incurred_claims) FROM ifrs17_coverage GROUP BY ALL"
    )
    claims = {(year, line): total for year, line, total in office.sql(lines).rows()}
    # This year's IBNR of 400 is this year's claims, with a tenth on it and on the 5,000 pending.
    assert (claims[2025, "claims_and_expenses"], claims[2025, "past_service"]) == (6440, 0)
    assert (claims[2025, "closing"], claims[2026, "past_service"]) == (5940, -940)


def test_short_covers_refund_is_no_expense(chain, office):
    with pytest.raises(ValuationError, match=r"are 0\.00, but the extract has 5,000\.00"):
        chain("short-cover-refund")
    ledger = office.folder / "short-cover-refund" / "ledger-2025-12-31.csv"
    ledger.write_text(ledger.read_text().replace("acc,0,", "acc,5000,"))
    found = last(chain("short-cover-refund"), "revenue, service", "class = 'paa'")
    assert found == (Decimal("2404.93"), 5000)
