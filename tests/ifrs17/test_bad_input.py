"""Each fault stops the run with its cause and remedy, and publishes nothing."""

from datetime import date

import pytest

from valuation.errors import NotReady, ValuationError
from valuation.store.runs import published

from ifrs17_books import cover
from support import basis_of, write_rows

ROW, SINCE = {"portfolio": "life", "cohort": 2024, "csm": 300}, {"from": "2024-12-31"}
SHORT = {"name": "short", "match": {"product": "savings"}, "method": "unearned_premium"}


def refused(accounts, said, *arguments, **options):
    before = published(accounts.office.store)
    with pytest.raises(ValuationError, match=said):
        accounts.run(*arguments, **options)
    assert published(accounts.office.store) == before


@pytest.mark.parametrize(
    ("balances", "said"),
    [
        ([], "line 2: 1 cover of portfolio 'life' can join no group.*cohort of 2024 or later"),
        ([ROW | {"cohort": 2023}], "can join no group"),
        ([ROW, ROW | {"cohort": 2020}], "line 3: no cover in force joins this group"),
        ([ROW, ROW], "line 3.*there twice"),
        ([ROW | {"portfolio": "lfe"}], "'lfe' is no .*Known: life"),
        ([ROW | {"cohort": 2025}], "up to 2024"),
        ([ROW | {"csm": None}], "csm is empty"),
        ([ROW | {"csm": -1}], "is below 0"),
        ([ROW | {"loss_component": 1}], "one or the other"),
        ([ROW | {"locked_rate": 6}], "Write 6% as 0.06"),
        ([ROW | {"locked_rat": 0.06}], "locked_rat.*no such column"),
    ],
)
def test_balances(accounts, balances, said):
    accounts.balances = balances
    refused(accounts, said, 2024, [cover()])


@pytest.mark.parametrize(
    ("ledger", "said"),
    [
        ([{"from": "2024-09-30", "claims": 1}], "'2024-09-30' is not the opening date, 2024-12-31"),
        ([SINCE], "has no amount"),
        ([SINCE | {"claim": 1}], "'claim' is not known. Did you mean 'claims'"),
        ([SINCE | {"claims": 1, "product": "trm"}], "line 2: its claims can't be shared"),
        ([SINCE | {"claims": 1}, SINCE | {"claims": 1, "issue_year": 2024}], "line 3.*line 2 too"),
        ([SINCE | {"claims": 1, "currency": "IDR"}], "the policies have none"),
    ],
)
def test_ledger(accounts, ledger, said):
    refused(accounts.run(2024, [cover()]), said, 2025, [cover()], ledger)


def test_missing_ledger_is_waited_for(accounts):
    accounts.ifrs17["actuals"] = "ledger-{date}.csv"
    with pytest.raises(NotReady, match=r"ledger-2025-12-31\.csv, which the basis names"):
        accounts.run(2024, [cover()]).run(2025, [cover()])


def test_short_cover_needs_claims_of_its_own(accounts):
    accounts.entries.insert(0, SHORT)
    book = [cover(), cover("P2", product="savings")]
    refused(accounts, "'life' has both unearned_premium and other covers", 2024, book)
    accounts.portfolios.insert(0, {"name": "short", "match": SHORT["match"]})
    accounts.run(2024, book)
    refused(accounts, "give the claims of product 'savings', if only as 0", 2025, book)
    died = [cover(status="death"), book[1]]
    refused(accounts, "a row of its own", 2025, died, [SINCE | {"claims": 5}])


@pytest.mark.parametrize(
    ("change", "book", "said"),
    [
        ({}, [cover(currency="IDR"), cover("P2", currency="USD")], "has covers in IDR and USD"),
        ({"match": {"product": "savings"}}, [cover()], r"no \[\[ifrs17.portfolio\]\] matches"),
        ({"curve": "c.csv"}, [cover()], r"portfolio entry 1 \('life'\), key 'curve': give either"),
        ({"risk_adjustment": {"interest": 0.01}}, [cover()], "unknown key 'interest'"),
    ],
)
def test_portfolios(accounts, change, book, said):
    accounts.portfolios[0] |= change
    refused(accounts, said, 2024, book)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"transition": date(2024, 6, 30)}, "must be a 31 December"),
        ({"interim": "ytd"}, "'ytd' is not known"),
        ({"oci": True}, "has a bonus, so its .* needs oci = false"),
        ({"incurred_claims": ["ibnr"]}, r"\[reports\] other, which is not set"),
    ],
)
def test_settings(accounts, change, said):
    accounts.sections["product"] = [{"name": "term", "death": 1, "bonus": "simple"}]
    accounts.ifrs17 |= change
    refused(accounts, said, 2024, [cover()])


def test_date_must_be_a_month_end_from_the_transition_on(accounts):
    assert accounts.run("2024-06-15", [cover()]).view().is_empty()
    refused(accounts, "2025-06-15 is not one", "2025-06-15", [cover()])


def test_chain_needs_its_start(accounts):
    refused(accounts, "Value 2024-12-31 into this store first", 2025, [cover()])
    accounts.office.run([cover()], basis_of(**accounts.sections), date(2024, 12, 31))
    refused(accounts, "has no IFRS 17. Run 2024-12-31 on this basis", 2025, [cover()])
    accounts.run(2024, [cover()]).ifrs17["interim"] = "year_to_date"
    refused(accounts, "Value 2025-12-31 into this store first", "2026-03-31", [cover()])
    accounts.balances[0]["csm"] = 301
    refused(accounts, "balances have changed", 2025, [cover()])


def test_stale_link_anywhere_stops_the_chain(accounts):
    for day in 2024, "2025-06-30", 2025, 2024:
        accounts.run(day, [cover()])
    refused(accounts, "is stale", 2026, [cover()])
    refused(accounts.run("2025-06-30", [cover()]), "at 2025-12-31 is stale", 2026, [cover()])
    accounts.run(2025, [cover()]).run(2026, [cover()]).has(csm=100)


def test_only_a_what_if_may_open_from_another_run(accounts):
    accounts.run(2024, [cover()]).run("2025-06-30", [cover()])
    for opening in "2024-12-31", "none":
        refused(accounts, "Leave out --opening", 2025, [cover()], opening=opening)
    accounts.run(2025, [cover()], opening="2024-12-31", what_if="one step").has(csm_release=100)
    assert accounts.office.sql("SELECT max(valuation_date) FROM ifrs17").item().month == 6


def test_covers_that_can_no_longer_be_followed(accounts):
    accounts.run(2024, [cover(), cover("P2")])
    rejected = [cover(), cover("P2", sex="X")]
    refused(accounts, "1 cover that the opening run held", 2025, rejected, max_rejects=1)
    new = cover("P3", issue_date="2025-02-01", status="lapse")
    for lacking, said in ("gross_premium", "gross_premium is needed"), ("sum_assured", "line 3"):
        refused(accounts, said, 2025, [cover(), new | {lacking: None}])
    table = write_rows(accounts.office.folder / "costs.csv", [{"product": "savings", "cost": 1}])
    accounts.gpv["acquisition"] = {"per_policy": {"file": table.name, "keys": ["product"]}}
    refused(accounts, "acquisition.per_policy has no value.*product term", 2025, [cover(), new])


def test_given_claims_need_one_portfolio(accounts):
    write_rows(accounts.office.folder / "o.csv", [{"kind": "ibnr", "product": "trm", "amount": 1}])
    accounts.sections["reports"] = {"other": "o.csv"}
    accounts.ifrs17["incurred_claims"] = ["ibnr"]
    refused(accounts, "line 2: its incurred claims belong to no IFRS 17", 2024, [cover()])
