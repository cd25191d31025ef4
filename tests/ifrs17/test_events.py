"""Claims that wait, and covers that come back or were never taken up, worked with a pencil."""

import pytest

from valuation.errors import ValuationError

from ifrs17_books import PRODUCTS, cover
from support import write_rows

SAVINGS = {"product": "savings", "gross_premium": 250}
HALF = {"of": "sum_assured", "share": 0.5}
PENDING = {"status": "claim_pending", "exit_date": "2025-06-15"}


def claims(accounts):
    return {
        line: total
        for line, total in accounts.lines("coverage", "incurred_claims").items()
        if total
    }


def test_claim_is_incurred_once_at_the_amount_that_is_held(accounts):
    accounts.gpv["surrender"] = HALF
    one, other = cover(**SAVINGS), cover("P2")
    accounts.run(2024, [one, other]).run(2025, [one | PENDING | {"claim_amount": 700}, other])
    accounts.has(service=200, investment_components=500)
    assert claims(accounts) == {
        "claims_and_expenses": 200,
        "investment_components": 500,
        "closing": 700,
    }
    accounts.run("2026-06-30", [one | PENDING | {"claim_amount": 900}, other]).has(service=0)
    assert claims(accounts) == {"opening": 700, "past_service": 200, "closing": 900}
    accounts.run(2026, [other])
    assert claims(accounts) == {"opening": 900, "claims_and_expenses_paid": -900}


def test_declined_claim_is_released_and_the_cover_goes_on_or_is_surrendered(accounts):
    accounts.gpv["surrender"] = HALF
    book = accounts.each_in_a_class([cover(**SAVINGS)] * 2)
    accounts.run(2024, book).run(2025, [one | PENDING for one in book])
    accounts.run(2026, [book[0], book[1] | PENDING | {"status": "surrender"}])
    accounts.has("0", premiums=250, covers=1).has("1", premiums=0, investment_components=500)
    assert claims(accounts)["past_service"] == -2000


def test_reinstated_cover_repays_its_surrender_value(accounts):
    accounts.gpv["surrender"] = HALF
    one = cover(**SAVINGS, premium_frequency=2)
    lapsed = one | {"status": "lapse", "exit_date": "2025-07-01"}
    accounts.run(2024, [one]).run(2025, [lapsed]).has(premiums=125, investment_components=500)
    accounts.run(2026, [one]).has(premiums=375, investment_components=-500)


def test_lapse_that_proves_to_be_a_death_is_paid_as_one(accounts):
    accounts.run(2024, [cover()]).run(2025, [cover(status="lapse", exit_date="2025-08-01")])
    died = [cover(status="death", exit_date="2025-07-10")]
    accounts.run("2026-06-30", died).has(service=1000, premiums=0)
    assert accounts.run(2026, died).view().is_empty()


def test_cancellation_takes_back_an_earlier_periods_premium_and_commission(accounts):
    accounts.gpv |= {"commission": 0.3, "surrender": HALF, "acquisition": {"per_policy": 5}}
    new = cover("P2", **SAVINGS | {"gross_premium": 400}, issue_date="2025-12-20")
    accounts.run(2024, [cover()]).run(2025, [cover(), new])
    accounts.has("profitable", premiums=400, acquisition=125)
    accounts.run("2026-01-31", [cover(), new | {"status": "cancelled", "exit_date": "2026-01-04"}])
    accounts.has(
        "profitable", premiums=-400, acquisition=-120, investment_components=0, liability=0
    )


def test_cover_that_is_rewritten_ends_with_its_surrender_value(accounts):
    accounts.gpv["surrender"] = HALF
    one = cover(**SAVINGS, premium_frequency=2)
    accounts.run(2024, [one]).run(2025, [one | {"issue_date": "2025-07-01", "gross_premium": 300}])
    accounts.has("transition", covers=0, premiums=125, investment_components=500, liability=0)
    accounts.has("profitable", covers=1, premiums=150, new_csm=200)


def test_claim_on_a_cover_that_had_no_group_is_an_expense(accounts):
    late = cover("P0", issue_date="2022-01-01", status="claim_pending", exit_date="2024-11-11")
    accounts.run(2024, [cover()]).run(2025, [cover(), late])
    assert claims(accounts) == {"claims_and_expenses": 1000, "closing": 1000}


def test_past_parts_of_the_ledger_and_of_other_amounts_are_past_service(accounts):
    for year, more in (2024, {"amount": 70}), (2025, {"amount": 100, "past": 20}):
        write_rows(accounts.office.folder / f"{year}.csv", [{"kind": "ibnr", **more}])
    accounts.sections["reports"], accounts.ifrs17["incurred_claims"] = (
        {"other": "{year}.csv"},
        ["ibnr"],
    )
    ledger = [{"from": "2024-12-31", "claims": 500, "past_claims": 45}]
    accounts.run(2024, [cover()]).run(2025, [cover()], ledger)
    assert claims(accounts) == {
        "opening": 70, "claims_and_expenses": 455 + 80, "past_service": 45 + 20 - 70,
        "claims_and_expenses_paid": -500, "closing": 100,
    }  # fmt: skip


def test_undated_conversion_stops_unless_the_ledger_has_the_premiums(accounts):
    accounts.sections["accept"] = []
    now = [cover(status="waiver")]
    with pytest.raises(ValuationError, match="undated_paid_up: 1 policy became paid up or waived"):
        accounts.run(2024, [cover()]).run(2025, now)
    accounts.sections["accept"] = [{"check": "altered", "up_to": 1, "reason": "A test"}]
    accounts.run(2025, now, [{"from": "2024-12-31", "premiums": 100}]).has(premiums=100)


def test_short_cover_that_is_reported_late_or_cancelled(accounts):
    accounts.entries = [{"name": "all", "method": "unearned_premium"}]
    accounts.portfolios, accounts.balances = [{"name": "accident"}], []
    first = cover(issue_date="2024-12-22", term=1, gross_premium=365)
    late = cover("P2", issue_date="2025-03-02", term=1, gross_premium=730)
    cancelled = first | {"status": "cancelled", "exit_date": "2025-04-02"}
    accounts.run(2024, [first]).run("2025-03-31", [first], [{"from": "2024-12-31", "claims": 0}])
    accounts.run("2025-06-30", [cancelled, late], [{"from": "2025-03-31", "claims": 0}])
    # The first had earned 100 days. The second has earned 121.
    accounts.has(premiums=730 - 365, revenue=2 * 121 - 100)


def test_each_portfolio_has_its_own_choice_of_oci(accounts):
    accounts.sections["product"] = [PRODUCTS[0], PRODUCTS[1] | {"bonus": "simple"}]
    accounts.gpv["bonus_rate"], accounts.ifrs17["oci"] = 0, True
    with_bonus = accounts.portfolios[0] | {
        "name": "par",
        "match": {"product": "savings"},
        "oci": False,
    }
    accounts.portfolios.insert(0, with_bonus)
    accounts.balances.append({"portfolio": "par", "cohort": 2024, "csm": 0, "class": "par"})
    accounts.run(2024, book := [cover(), cover("P2", **SAVINGS, bonus=0)])
    for portfolio in accounts.portfolios:
        portfolio["interest"] = 0.25
    accounts.run(2025, book).has("transition", oci=20).has("par", oci=0, finance=640 - 450 - 500)


def test_loss_component_survives_a_change_in_how_payments_are_sorted(accounts, monkeypatch):
    """Releases before store format 5 took an annuity's guaranteed payments as service."""
    accounts.sections["product"] = [{"name": "term", "annuity": {"guaranteed": 3}}]
    accounts.balances[0] |= {"csm": 0, "loss_component": 600}
    book = [cover(premium_term=1)]
    with monkeypatch.context() as as_then:
        as_then.setattr("valuation.cash_flows.by_month.Policy.guaranteed_annuity", 0)
        accounts.run(2024, book)
    monkeypatch.setattr("valuation.pipeline.ifrs17.chain.sorts_payments_as_now", lambda _: False)
    # Only the last payment is service, so none of the loss is allocated before it.
    accounts.run(2025, book).has(investment_components=1000, loss_component=600, loss_interest=0)


def test_cancellation_after_years_is_probably_a_lapse(accounts):
    accounts.accepts_all_but("cancelled_late")
    with pytest.raises(ValuationError, match="cancelled_late: The status cancelled is on 1 policy"):
        accounts.run(2024, [cover()]).run(2025, [cover(status="Cancelled")])
