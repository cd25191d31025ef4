"""Reinsurance held, and what is left out on purpose, through real runs."""

import pytest

from valuation.errors import ValuationError

from ifrs17_books import check_accounts, cover, to_the_cent
from support import write_rows

ON_RISK = {
    "name": "risk", "share": 0.5, "terms": "risk_premium", "rates": 0.024, "at_risk": "benefit",
    "non_performance": 0.1,
}  # fmt: skip
QUOTA = {"name": "quota", "share": 0.4, "terms": "original", "non_performance": 0}
SINCE = {"from": "2024-12-31"}


def ceding(accounts, treaty, csm=30):
    accounts.sections["treaty"] = [treaty]
    accounts.balances.append(accounts.balances[0] | {"treaty": treaty["name"], "csm": csm})
    return accounts


def test_treaty_on_risk_premiums_over_two_periods(accounts):
    """Each year it takes 12 of premiums, and is expected to pay half of 12 of claims."""
    accounts.sections["product"] = [{"name": "term", "event": {"pays": 1, "ends": False}}]
    accounts.entries[0]["incidence"] = accounts.gpv["incidence"] = 0.012
    accounts.portfolios[0]["risk_adjustment"] = {"incidence": 0.5}
    ceding(accounts, ON_RISK).run(2024, [cover()]).holds(pv=-18, ra=9, default=1.8, asset=19.2)

    accounts.run(2025, [cover()]).holds(
        premiums=12, risk_release=3, csm_release=10, allocation=6 + 3 + 10, recovered=6,
        non_performance=-0.6, asset=12.8, q=0.5,
    )  # fmt: skip
    assert accounts.lines("profit")["profit"] == pytest.approx(100 + 6 - 13 + 0.6)

    accounts.gpv["incidence"] = 0.024
    accounts.run(2026, [cover()], [{"from": "2025-12-31", "claims": 40}]).holds(
        pv=0, ra=6, change=6 + 3, csm_release=5.5, allocation=6 + 3 + 5.5, recovered=20,
        non_performance=0, asset=6 + 5.5 - 1.2,
    )  # fmt: skip
    check_accounts(accounts.office)


def test_treaty_that_first_meets_a_cover_in_force_has_it_as_new(accounts):
    accounts.run(2024, [cover()]).sections["treaty"] = [QUOTA | {"commission": 0.25}]
    accounts.run(2025, [cover()]).holds(pv_new=-90, new_csm=90, premiums=30, allocation=30, asset=0)
    accounts.sections["treaty"] = []
    accounts.run(2026, [cover()]).holds(covers=0, premiums=30, allocation=30, asset=0)


def test_ledger_may_give_a_treatys_own_amounts(accounts):
    book = [cover(), cover("P2")]
    ceding(accounts, QUOTA).run(2024, book)
    book[1] |= {"status": "death", "exit_date": "2025-06-01"}
    rows = [SINCE | {"premiums": 150, "claims": 900}]
    accounts.run(2025, book, rows).holds(premiums=60, service=360)
    rows.append(SINCE | {"treaty": "Quota", "ceded_premiums": 55, "recoveries": 333})
    accounts.run(2025, book, rows).holds(premiums=55, service=333)
    assert accounts.lines("reinsurance_sources", "from_ledger") == {
        "ceded_premiums": 55,
        "recoveries": 333,
    }


def test_short_cover_and_incurred_claims(accounts):
    accounts.entries = [{"name": "all", "method": "unearned_premium", "renewable": True}]
    accounts.gpv = {"name": "all", "loss_ratio": 1.5}
    accounts.portfolios, accounts.balances = [{"name": "accident"}], []
    accounts.sections["treaty"] = [QUOTA | {"commission": 0.25, "non_performance": 0.1}]
    for year, ceded in (2024, 0), (2025, 50):
        write_rows(
            accounts.office.folder / f"{year}.csv",
            [{"kind": "ibnr", "amount": 2 * ceded, "ceded": ceded}],
        )
    accounts.sections["reports"], accounts.ifrs17["incurred_claims"] = (
        {"other": "{year}.csv"},
        ["ibnr"],
    )
    book = [cover(name, issue_date="2024-10-20", term=1, gross_premium=365) for name in "AB"]
    # 292 days of each are to come.
    accounts.run(2024, book).holds(loss_recovery=0.4 * 292, asset=0.4 * 292 + 0.3 * 584)

    book[1] |= {"status": "claim_pending", "exit_date": "2025-03-01"}
    accounts.run(2025, book, [SINCE | {"claims": 1000}])
    accounts.holds(premiums=0.3 * 365, allocation=0.3 * (292 + 365), recovered=400 - 0.4 * 146)
    claims = accounts.lines("reinsurance_coverage", "incurred_claims")
    assert {line: total for line, total in claims.items() if total} == to_the_cent(
        claims_recovered=450, non_performance=-45, closing=405
    )
    check_accounts(accounts.office)


@pytest.mark.parametrize(
    ("treaty", "row", "book", "said"),
    [
        ({"non_performance": None}, {}, {}, "'non_performance': is required under IFRS 17"),
        ({}, None, {}, "if only 0:\n  life/2024/transition, quota"),
        ({}, {"treaty": "quoto"}, {}, r"'quoto' is no \[\[treaty\]\]. Known: quota"),
        ({}, {"loss_recovery": 1}, {}, "is over its group's loss component"),
        ({}, {"cohort": 2023}, {}, "needs a row for the same group with no treaty"),
        ({"measured": False}, {}, {}, "has measured = false, and so has no balances"),
        ({"match": {"product": "savings"}}, {}, {}, "line 3: no cover in force joins this group"),
        ({"match": {"product": "savings"}}, None, {"ceded_share": 0.5}, "needs a .*treaty.* that"),
    ],
)
def test_bad_input(accounts, treaty, row, book, said):
    ceding(accounts, {key: one for key, one in (QUOTA | treaty).items() if one is not None})
    accounts.balances[1:] = [] if row is None else [accounts.balances[1] | row]
    with pytest.raises(ValuationError, match=said):
        accounts.run(2024, [cover(**book)])


@pytest.mark.whole
def test_what_is_not_measured_is_shown_at_its_provisions(accounts):
    accounts.entries.insert(0, {"name": "funds", "match": {"product": "link"}, "method": "fund"})
    accounts.portfolios.insert(
        0, {"name": "funds", "match": {"product": "link"}, "measured": False}
    )
    accounts.sections["treaty"] = [QUOTA | {"measured": False, "match": {"product": "savings"}}]
    book = [
        cover(product="savings", gross_premium=250),
        cover("U", product="link", fund_value=7000),
    ]
    rows = [
        SINCE | {"product": "link", "premiums": 9000},
        SINCE | {"treaty": "quota", "recoveries": 5},
    ]
    accounts.run(2024, book).run(2025, book, rows).has(premiums=250)

    assert accounts.view("ifrs17_position")["line", "portfolio", "treaty", "amount"].rows() == [
        ("insurance_contract_liabilities", "life", None, 500 + 200),
        ("not_measured", "funds", None, 7000),
        ("reinsurance_not_measured", None, "quota", 0.4 * 500),
    ]
    reports = accounts.last.folder / "reports"
    assert (reports / "ifrs17_left_out.csv").read_text().split()[1:] == [
        "2025-12-31,,premiums,9000.00",
        "2025-12-31,,recoveries,5.00",
    ]
    first_page = (reports / "valuation.html").read_text("utf-8").partition("<footer")[0]
    assert "Not measured" in first_page
    accounts.sections["treaty"][0]["measured"] = True
    with pytest.raises(ValuationError, match="'quota' was not measured in the opening run"):
        accounts.run(2026, book)


def test_statements_in_one_currency(accounts):
    accounts.portfolios.insert(
        0, accounts.portfolios[0] | {"name": "dollar", "match": {"currency": "USD"}}
    )
    accounts.balances.append({"portfolio": "dollar", "cohort": 2024, "csm": 360})
    accounts.balances[0]["csm"] = 150
    rates = {"2024-12-31": {"USD": 10}, "2025-12-31": {"USD": 12}}
    accounts.sections["reports"] = {"currency": "IDR", "rates": rates}
    accounts.ifrs17["accounts"] = {"cash": 1100}
    book = [cover(currency="IDR"), cover("P2", currency="USD")]
    accounts.run(2024, book).run(2025, book)

    # The dollar liability has gone from 60 to 40, and the other portfolio is an asset of 100.
    lines = accounts.lines("consolidated")
    income = ["insurance_revenue", "service_result", "profit", "comprehensive_income"]
    journal = accounts.view("ifrs17_journal").filter(currency="USD")
    assert {line: total for line, total in lines.items() if total} == {
        "insurance_contract_assets": 100, "insurance_contract_liabilities": 480,
        **dict.fromkeys(income, 50 + 120 * 11), "exchange_differences": -(480 - 600 + 20 * 11),
    }  # fmt: skip
    assert journal["account", "debit", "credit"].rows() == [
        ("remaining_coverage", 120, 0), ("insurance_revenue", 0, 120),
        ("1100", 100, 0), ("remaining_coverage", 0, 100),
    ]  # fmt: skip
