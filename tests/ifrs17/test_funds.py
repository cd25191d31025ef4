"""The variable fee approach, through real runs."""

import random
from datetime import date, timedelta

import polars as pl
import pytest

from valuation.errors import ValuationError

from fund_books import fund_basis, host, rider
from ifrs17_books import check_accounts

OLD = {"issue_date": "2024-01-01", "term": 4, "sum_assured": 1000, "gross_premium": 1000}
NOTHING = dict.fromkeys(["premiums", "claims", "surrenders", "maturities", "fund_return"], 0)


@pytest.fixture
def linked(accounts):
    """A tenth of each premium is kept, and 1% of the fund is charged each month."""
    basis = fund_basis({"allocation": 0.9, "charge": 0.12, "surrender_charge": 0.1})
    accounts.entries, (riders, accounts.gpv) = basis["basis"], basis["gpv"]
    accounts.gpv |= {"expenses": {"per_policy": 12}, "loss_ratio": riders["loss_ratio"]}
    accounts.sections |= {"product": basis["product"]}
    accounts.portfolios[0] |= {"model": "variable_fee", "risk_adjustment": {"expenses": 0.5}}
    return accounts


def ledger(year, **amounts):
    return [{"from": f"{year}-12-31"} | NOTHING | amounts]


def funds(start, years):
    """At the end of each month, with a premium at the start of each year."""
    for month in range(12 * years):
        yield (start := (start + 900 * (month % 12 == 0)) * 0.99)


def value(fund, years):
    """Its maturity and its expenses, less its premiums."""
    return [*funds(fund, years)][-1] + 12 * years - 1000 * years


def units(fund, years):
    return sum(1000 + one for one in funds(fund, years))


def test_group_over_two_periods(linked):
    def both(fund):
        return [host(name, **OLD, fund_value=fund) for name in "AB"]

    linked.balances[0]["csm"] = 3000
    linked.run(2024, both(800)).has(pv=2 * value(800, 3), ra=36, csm=3000)

    # Each fund would have come to 1,506.85. It has earned 93.15 more.
    linked.run(2025, both(1600), ledger(2024, premiums=2000, fund_return=186.3))
    change = 2 * (value(1600, 2) - value(800, 3)) + 24 - 2000 - 186.3
    share = units(800, 1) / (units(800, 1) + units(1600, 2))
    csm, release = (3000 - change) * (1 - share), (3000 - change) * share
    linked.has(
        future_service_change=change, finance=186.3, csm_interest=0, risk_release=12,
        csm_release=release, csm=csm, revenue=24 + 12 + release, service_expenses=24,
    )  # fmt: skip
    # The insurer's share of the return is what the charges will take of it.
    assert -change == pytest.approx(186.3 * (1 - 0.99**24), abs=0.02)

    # One dies in January, with a fund of 2,475. Nine tenths of that was its own in any case.
    died = both(2100)[1] | {"status": "death", "exit_date": "2026-01-20"}
    paid = ledger(2025, premiums=2000, claims=3400, fund_return=-106)
    linked.run(2026, [both(2100)[0], died], paid)
    invested = 0.9 * 2475 * (1 - 106 / 2650)
    change = value(2100, 1) - 2 * value(1600, 2) + 24 + invested - 2000 + 106 + (6 - 12)
    now = units(1600, 1) + 3475
    linked.has(
        investment_components=invested, service=3400 - invested + 13, finance=-106,
        future_service_change=change, csm_release=(csm - change) * now / (now + units(2100, 1)),
    )  # fmt: skip
    assert set(linked.view()["model"]) == {"variable_fee"}
    check_accounts(linked.office)


def test_value_is_the_fund_and_the_best_estimate_on_the_portfolios_curve(linked):
    linked.gpv |= {"table": {"law": "constant_force", "mu": 0.05}, "lapse": 0.1, "withdrawal": 0.05}
    linked.gpv["interest"] = linked.portfolios[0]["interest"] = 0.07
    book = [host(**OLD | {"issue_date": "2024-03-17"}), rider(issue_date="2024-05-01")]
    best = linked.run(2024, book).office.sql("SELECT sum(best_estimate) FROM gpv").item()
    linked.gpv["growth"] = 0.2
    assert linked.run(2024, book).view()["pv"].item() == pytest.approx(float(best), abs=0.03)


def test_new_cover_starts_with_no_fund_and_a_riders_claims_go_to_its_group(linked):
    old, new = host(**OLD, fund_value=800), OLD | {"issue_date": "2025-01-01", "term": 2}
    rows = [
        *ledger(2024, product="link", premiums=2000),
        {"from": "2024-12-31", "product": "hospital", "claims": 77},
    ]
    book = [
        old | {"fund_value": 1507},
        host("N", **new, fund_value=798),
        rider("N", term=2, sum_assured=0.01),
    ]
    linked.run(2024, [old]).run(2025, book, rows)
    linked.has("profitable", covers=1, pv_new=value(0, 2), ra_new=12, service=77 + 12)


def test_ledger_must_give_the_payments_and_tie_to_the_funds(linked):
    book = [host(**OLD, fund_value=800)]
    linked.sections["accept"] = []
    linked.run(2024, book)
    book[0]["fund_value"] = 1590
    with pytest.raises(
        ValuationError, match="give the surrenders, maturities, fund_return of product"
    ):
        linked.run(2025, book, [{"from": "2024-12-31", "premiums": 1000, "claims": 0}])
    with pytest.raises(ValuationError, match=r"funds_do_not_tie.* 1,590\.00.* lead to 1,506\.85"):
        linked.run(2025, book, ledger(2024, premiums=1000))
    linked.run(2025, book, ledger(2024, premiums=1000, fund_return=80)).has(finance=80)


@pytest.mark.parametrize("seed", range(2))
def test_rise_in_the_funds_reaches_the_result_only_through_the_csm_or_a_loss(linked, seed):
    draw = random.Random(seed)
    linked.gpv |= {"table": {"law": "constant_force", "mu": 0.02}, "lapse": 0.1}
    linked.portfolios[0]["interest"] = draw.uniform(0, 0.1)
    linked.balances[0] |= {"csm": 0, "loss_component": 900} if seed else {}
    issues = [date(2024, 1, 1) + timedelta(draw.randrange(360)) for _ in range(20)]
    book = [
        host(n, **OLD | {"issue_date": day}, fund_value=draw.randrange(900))
        for n, day in enumerate(issues)
    ]
    linked.run(2024, book)
    rows = []
    for rise in 0, 100:
        now = [one | {"fund_value": one["fund_value"] + 700 + rise} for one in book]
        linked.run(2025, now, ledger(2024, premiums=20_000, fund_return=20 * rise))
        rows.append(linked.view().select(pl.col(pl.Float64)))
    more = (rows[1] - rows[0]).row(0, named=True)

    assert more["finance"] == 2000 and more["csm_release"] - more["loss_change"] > 50
    result = more["revenue"] - more["service_expenses"]
    assert result == pytest.approx(more["csm_release"] - more["loss_change"], abs=0.005)


def test_over_a_groups_whole_life_with_a_treaty(linked):
    draw, linked.balances = random.Random(0), []
    treaty = {"name": "surplus", "retention": 400, "terms": "risk_premium", "rates": 0.04}
    linked.sections["treaty"] = [treaty | {"non_performance": 0.01}]
    linked.gpv |= {"table": {"law": "constant_force", "mu": 0.05}, "lapse": 0.1, "commission": 0.1}
    book = []
    for n in range(12):
        issued = date(2025, 1, 1) + timedelta(draw.randrange(300))
        terms = {"issue_date": issued, "term": 2, "gross_premium": draw.choice([100, 5000])}
        book.append(host(n, **OLD | terms))
        if n % 2:
            book[-1] |= {
                "status": draw.choice(["death", "lapse"]),
                "exit_date": issued + timedelta(400),
            }
    linked.run(2024, book)
    cash = 0
    for year in 2025, 2026, 2027:
        paid = {name: draw.randrange(9000) for name in (*NOTHING, "expenses", "acquisition")}
        cash += 2 * paid["premiums"] + paid["fund_return"] - sum(paid.values())
        linked.portfolios[0]["interest"] = draw.uniform(0, 0.1)
        linked.run(year, book, ledger(year - 1, **paid))

    income = "SELECT sum(amount) FROM ifrs17_profit WHERE line = 'profit' AND treaty IS NULL"
    assert linked.office.sql(income).item() == cash
    assert set(linked.view()["class"]) == {"onerous", "profitable"}
    assert linked.view("ifrs17_position")["amount"].to_list() == [0, 0]
    check_accounts(linked.office)
