"""What the reference case lacks, in figures that can be checked with a pencil."""

import pytest

from ifrs17_books import PRODUCTS, cover, to_the_cent
from support import write_rows

SAVINGS = {"product": "savings", "gross_premium": 250}
HALF = {"of": "sum_assured", "share": 0.5}
SINCE = {"from": "2024-12-31"}


def test_year_in_which_nothing_happens(accounts):
    accounts.gpv["expenses"] = {"per_policy": 12}
    accounts.portfolios[0]["risk_adjustment"] = {"expenses": 0.5}
    accounts.balances[0]["acquisition_balance"] = 60
    accounts.run(2024, [cover()]).has(pv=36 - 300, ra=18, liability=54)
    assert accounts.view()["revenue"].to_list() == [None]

    accounts.run(2025, [cover()]).has(
        pv=24 - 200, csm_release=100, risk_release=6, acquisition_recovery=20, premiums=100,
        revenue=12 + 6 + 100 + 20, service_expenses=12 + 20, finance=0, future_service_change=0,
    )  # fmt: skip
    assert accounts.view("ifrs17_csm_release")["year", "amount"].rows() == [(1, 100), (2, 100)]
    months = accounts.view("ifrs17_cash_flows")
    assert months.select("premiums", "service", "units").sum().row(0) == (200, 24, 24_000)


def test_discounted_units_release_more_now(accounts):
    accounts.ifrs17["discount_units"] = True
    accounts.balances[0]["locked_rate"] = 0.1
    accounts.run(2024, [cover()]).run(2025, [cover()])
    future = sum(1.1 ** (-month / 12) for month in range(24))
    accounts.has(csm_interest=30, csm_release=330 * 12 / (12 + future))


def test_death_repays_its_surrender_value_as_an_investment_component(accounts):
    accounts.gpv["surrender"] = HALF
    died = {"status": "death", "exit_date": "2025-04-10"}
    accounts.run(2024, [cover(**SAVINGS)]).run(2025, [cover(**SAVINGS, **died)])
    # The value of 1,000 less two premiums goes, and 500 is repaid.
    accounts.has(
        covers=0, service=500, investment_components=500, future_service_change=0, csm_release=300,
        liability=0,
    )  # fmt: skip


def test_premiums_stop_with_the_cover(accounts):
    fates = [
        ({"status": "paid_up", "paid_up_date": "2025-07-01"}, 50),
        ({"status": "waiver", "paid_up_date": "2025-07-02"}, 75),
        ({"status": "paid_up"}, 0),
        ({"status": "lapse", "exit_date": "2025-04-01"}, 25),
        ({"status": "death", "exit_date": "2025-04-01"}, 50),
        ({"status": "lapse", "exit_date": "2024-03-01"}, 0),
        ({"status": "lapse"}, 100),
    ]
    accounts.gpv["commission"] = 0.1
    book = accounts.each_in_a_class([cover(premium_frequency=4)] * len(fates))
    accounts.run(2024, book)
    accounts.run(2025, [one | changes for one, (changes, _) in zip(book, fates, strict=True)])
    for number, (changes, premiums) in enumerate(fates):
        service = premiums / 10 + 1000 * (changes["status"] == "death")
        accounts.has(str(number), premiums=premiums, expected_premiums=100, service=service)


def test_event_that_ends_a_cover_pays_its_own_benefit(accounts):
    accounts.sections["product"] = [
        {"name": "term", "death": 1, "event": {"pays": 0.4, "ends": True}}
    ]
    accounts.entries[0]["incidence"] = accounts.gpv["incidence"] = 0.1
    accounts.run(2024, [cover()]).run(2025, [cover(status="claimed", exit_date="2025-05-05")])
    accounts.has(service=400, expected_service=40)


def test_event_that_ends_nothing_is_as_expected_while_in_force(accounts):
    accounts.sections["product"] = [{"name": "term", "event": {"pays": 1, "ends": False}}]
    accounts.entries[0]["incidence"] = accounts.gpv["incidence"] = 0.12
    accounts.run(2024, [cover()]).run(2025, [cover(status="lapse", exit_date="2025-04-01")])
    accounts.has(service=30, expected_service=120)


def test_vanished_cover_is_a_surrender_and_is_reported(accounts):
    accounts.gpv["surrender"] = HALF
    accounts.run(2024, [cover(**SAVINGS), cover("P2")]).run(2025, [cover("P2")])
    accounts.has(investment_components=500, premiums=350)
    said = "IFRS 17 takes 1 policy that vanished as surrendered, for 500.00."
    assert said in accounts.last.manifest.notes


def test_maturity_is_paid_once_even_if_dated_on_its_eve(accounts):
    book = accounts.each_in_a_class([cover(**SAVINGS, term=2)] * 2)
    accounts.run(2024, book)
    book[1] |= {"status": "maturity", "exit_date": "2025-12-31"}
    accounts.run(2025, book).has("0", service=0).has("1", service=1000)
    assert accounts.run(2026, book).has(service=1000).view()["class"].item() == "0"


def test_death_that_is_reported_after_the_term_is_paid_once(accounts):
    """Whether or not the extracts kept the cover meanwhile."""
    brief = [cover(name, issue_date="2024-03-01", term=1) for name in ("kept", "dropped")]
    died = [one | {"status": "death", "exit_date": "2025-02-20"} for one in brief]
    accounts.run(2024, [cover(), *brief]).run("2025-06-30", [cover(), brief[0]])
    accounts.run("2025-09-30", [cover(), *died]).has(service=2000, expected_service=0)
    accounts.run(2025, [cover(), *died]).has(service=0)


def test_new_cover_that_came_and_went_unreported(accounts):
    accounts.gpv |= {"acquisition": {"per_policy": 5, "premium": 0.2, "sum_assured": 0.001}}
    accounts.gpv["commission"] = [0.3, 0.1]
    late = cover("P2", issue_date="2025-02-10", status="lapse", exit_date="2025-02-10")
    accounts.run(2024, [cover()]).run("2025-06-30", [cover()]).run(2025, [cover(), late])
    accounts.has(
        "profitable", pv_new=56 + 30 - 400, premiums=100, acquisition=56, csm_release=44, csm=0
    )
    assert accounts.lines("new_contracts", "profitable") == to_the_cent(
        claims_and_expenses=30, acquisition=56, premiums=-400, risk_adjustment=0, csm=314,
        increase_in_liability=0,
    )  # fmt: skip


def test_policy_is_onerous_or_not_with_its_riders_in_any_partition(accounts):
    new = {"issue_date": "2025-01-01"}
    book = [
        cover(),
        cover("A", **new, product="savings", gross_premium=200),
        cover("B", **new, product="savings", gross_premium=100),
        *(cover(name, **new, coverage="rider") for name in "AB"),
    ]
    accounts.run(2024, book[:1]).run(2025, book, partition_rows=3)
    # Each rider brings 400. One main cover loses 200, and the other 600.
    accounts.has("profitable", covers=2, new_csm=200).has("onerous", covers=2, new_loss=200)
    classes = accounts.view("ifrs17_covers").filter("is_new").select("policy_id", "class").unique()
    assert sorted(classes.rows()) == [("A", "profitable"), ("B", "onerous")]


def test_bonus_beyond_the_expected_one_comes_out_of_the_csm(accounts):
    accounts.sections["product"] = [PRODUCTS[1] | {"bonus": "simple"}]
    accounts.gpv |= {"bonus_rate": 0.01, "surrender": HALF}
    # Bonuses of 10 vest on the anniversaries from 1 January 2025 to the maturity in 2028.
    accounts.run(2024, [cover(**SAVINGS, bonus=0)]).has(pv=1040 - 750)
    accounts.run(2025, [cover(**SAVINGS, bonus=25)]).has(pv=1055 - 500, future_service_change=15)
    accounts.gpv["bonus_rate"] = 0.02
    accounts.run(2026, [cover(**SAVINGS, bonus=35)]).has(csm_adjustment=-20)


@pytest.mark.parametrize(("interim", "released"), [("period", 50 + 190 / 5), ("year_to_date", 80)])
def test_year_to_date_forgets_the_half_year(accounts, interim, released):
    accounts.ifrs17["interim"] = interim
    accounts.run(2024, [cover()]).run("2025-06-30", [cover()]).has(csm_release=50)
    accounts.gpv["expenses"] = {"per_policy": 30}
    accounts.run(2025, [cover()]).has(csm=(190 * 4 / 5) if interim == "period" else 160)
    assert 300 - 60 - accounts.view()["csm"].item() == released
    opened = "2025-06-30" if interim == "period" else "2024-12-31"
    assert accounts.last.manifest.opening_run_id.startswith(opened)


def test_reinstated_cover_returns_to_its_group_and_has_paid_since_it_lapsed(accounts):
    """Whether or not the extracts kept the cover meanwhile."""
    new = [cover(name, issue_date="2025-01-01") for name in ("kept", "dropped")]
    lapsed = [one | {"status": "lapse", "exit_date": "2025-05-01"} for one in new]
    accounts.run(2024, [cover()]).run("2025-06-30", [cover(), *lapsed])
    accounts.has("profitable", covers=0, liability=0)
    for day in "2025-08-31", "2025-09-30":
        accounts.run(day, [cover(), lapsed[0]])
    accounts.portfolios.insert(
        0, accounts.portfolios[0] | {"name": "other", "match": {"product": "savings"}}
    )

    changed = {"product": "savings", "gross_premium": 400}
    accounts.run(2026, [cover(), *(one | changed for one in new)])
    # Each has paid 400, is to pay 800 more for 1,000, and has units for 15 of its last 39 months.
    accounts.has("profitable", pv_new=0, premiums=800, future_service_change=-400)
    accounts.has("profitable", csm_release=400 * 15 / 39)
    assert set(accounts.view()["portfolio"]) == {"life"}


def test_cohort_keeps_the_curve_that_was_nearest_to_its_first_issue(accounts):
    new = cover("P2", issue_date="2025-07-01", term=2)
    for day, rate in (2024, 0.02), ("2025-06-30", 0.1):
        accounts.portfolios[0]["interest"] = rate
        accounts.run(day, [cover()])
    accounts.portfolios[0]["interest"] = 0.3
    accounts.run(2025, [cover(), new]).has("profitable", pv_new=-100 - 100 / 1.1)
    before = accounts.view().filter(**{"class": "profitable"})["csm"].item()
    accounts.run(2026, [cover(), new]).has("profitable", csm_interest=before / 10)


def test_transition_classes_are_told_apart_by_columns_of_the_extract(accounts):
    accounts.balances = [
        {"portfolio": "life", "cohort": 2024, "csm": 1, "class": "rest"},
        {"portfolio": "life", "cohort": 2023, "csm": 2, "class": "bank", "Kanal": "bank"},
    ]
    book = [
        cover(f"{year} {kanal}", issue_date=f"{year}-06-01", kanal=kanal)
        for year in (2022, 2024)
        for kanal in ("bank", "agen")
    ]
    accounts.run(2024, book).has("bank", covers=1, csm=2).has("rest", covers=3, csm=1)
    assert "kanal" not in str(accounts.last.manifest.unused_columns)


class TestLedger:
    """Of four savings covers, one dies, one is surrendered, one matures and one is new."""

    @pytest.fixture
    def year(self, accounts):
        accounts.gpv |= {"surrender": HALF, "expenses": {"per_policy": 12}}
        accounts.gpv["acquisition"] = {"per_policy": 40}
        held = [cover(n, **SAVINGS) for n in "AB"] + [
            cover("C", **SAVINGS, issue_date="2021-07-01")
        ]
        left = {"exit_date": "2025-06-15"}
        now = [held[0] | left | {"status": "death"}, held[1] | left | {"status": "surrender"}]
        accounts.run(2024, held)

        def run(*rows):
            new = cover("D", issue_date="2025-01-01")
            return accounts.run(2025, [*now, new], [SINCE | row for row in rows])

        return run

    @pytest.mark.parametrize(
        ("row", "earlier", "new"),
        [
            ({"premiums": 900}, {"premiums": 750}, {"premiums": 150}),
            ({"claims": 1200}, {"service": 618, "investment_components": 2100}, {"service": 12}),
            ({"maturities": 990}, {"service": 518, "investment_components": 1990}, {}),
            ({"surrenders": 440}, {"service": 518, "investment_components": 1940}, {}),
            ({"expenses": 60}, {"service": 536}, {"service": 24}),
            ({"acquisition": 55}, {"acquisition": 0}, {"acquisition": 55}),
            # Where the extracts have none, units share it.
            ({"claims": 7, "product": "term"}, {"service": 518}, {"service": 19}),
            ({"surrenders": 7, "issue_year": 2025}, {}, {"investment_components": 7}),
        ],
    )
    def test_each_column_replaces_its_amounts_in_proportion(self, year, row, earlier, new):
        accounts = (
            year(row).has("transition", covers=0, **earlier).has("profitable", covers=1, **new)
        )
        name, amount = next(iter(row.items()))
        posted = accounts.lines("sources", "from_ledger")
        assert {line: total for line, total in posted.items() if total} == {name: amount}
        assert "ledger-file.csv" in accounts.last.manifest.files


class TestShortCover:
    @pytest.fixture
    def short(self, accounts):
        accounts.entries = [{"name": "all", "method": "unearned_premium", "renewable": True}]
        accounts.gpv = {"name": "all", "loss_ratio": 1.5}
        accounts.portfolios, accounts.balances = [{"name": "accident"}], []
        return cover(issue_date="2024-10-20", term=1, gross_premium=365)

    def test_revenue_is_the_premium_that_is_earned(self, accounts, short):
        # 292 days of the year are to come.
        accounts.run(2024, [short]).has("paa", liability=292 * 1.5, loss_component=146)
        accounts.gpv["loss_ratio"] = 1.25
        new = short | {"policy_id": "P2", "issue_date": "2025-12-22", "gross_premium": 730}
        ledger = [SINCE | {"claims": 200, "expenses": 30, "acquisition": 9}]

        accounts.run(2025, [short, new], ledger)

        loss = (292 + 710) / 4
        accounts.has(
            covers=2, premiums=1095, revenue=365 + 20, loss_component=loss, liability=1002 + loss,
            service_expenses=239 + loss - 146,
        )  # fmt: skip
        assert accounts.view()["cohort", "csm"].rows() == [(None, None)]
        assert accounts.lines("components", "short_cover")["closing"] == 1002 + loss


def test_incurred_claims_turn_claims_into_payments_and_expenses(accounts):
    for year, amount in (2024, 70), (2025, 100):
        kinds = [("IBNR", amount), ("catastrophe", 5)]
        rows = [{"kind": kind, "product": "term", "amount": one} for kind, one in kinds]
        write_rows(accounts.office.folder / f"{year}.csv", rows)
    accounts.sections["reports"] = {"other": "{year}.csv"}
    accounts.ifrs17["incurred_claims"] = ["ibnr"]
    earlier = cover("P0", sum_assured=400, status="claim_pending", exit_date="2024-11-11")
    accounts.run(2024, [earlier, cover(), cover("P2")])
    assert accounts.lines("coverage", "incurred_claims") == {"closing": 470}

    pending = cover("P2", status="claim_pending", exit_date="2025-11-11")
    accounts.run(2025, [earlier | {"status": "death"}, cover(), pending])

    moved = accounts.lines("coverage", "incurred_claims")
    assert {line: amount for line, amount in moved.items() if amount} == {
        "opening": 470, "claims_and_expenses": 1100, "past_service": -70,
        "claims_and_expenses_paid": -400, "closing": 1100,
    }  # fmt: skip
    assert accounts.lines("profit")["service_expenses"] == -1030
