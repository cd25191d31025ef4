"""What must hold of any book, on seeded random ones."""

import math
import random
from datetime import date, timedelta

import polars as pl
import pytest

from valuation.ifrs17.accounts import HELD_BALANCES

from ifrs17_books import TRANSITION, check_accounts, cover
from support import write_rows

PRODUCTS = [
    {"name": "term", "death": 1},
    {"name": "savings", "death": 1, "maturity": 1},
    {"name": "stages", "death": 1, "maturity": 0.6, "survival": {"years": {"1": 0.4}},
     "certain": True},
    {"name": "refund", "death": 1, "refund": {"death": 0.5, "maturity": 1}},
    {"name": "annuity", "annuity": {"frequency": 12, "guaranteed": 2}},
]  # fmt: skip
TREATIES = [
    {"name": "quota", "match": {"product": ["savings", "annuity", "stages"]}, "share": 0.4,
     "terms": "original", "commission": [0.3, 0.05], "non_performance": 0.01},
    {"name": "surplus", "retention": 400_000, "terms": "risk_premium", "rates": 0.1,
     "non_performance": 0.02},
]  # fmt: skip
DATES = ["2025-05-31", "2026-02-28", "2026-12-31", "2028-12-31"]


def random_cover(draw, name, first=TRANSITION + timedelta(1)):
    return cover(
        name,
        product=draw.choice(PRODUCTS)["name"],
        issue_date=first + timedelta(draw.randrange(365)),
        term=draw.choice([2, 3]),
        sum_assured=10**6,
        gross_premium=draw.randrange(10**6),
        premium_frequency=draw.choice([1, 4, 12]),
    )


def random_assumptions(accounts, draw):
    accounts.sections["product"], accounts.entries[0]["timing"] = PRODUCTS, "exact"
    accounts.gpv |= {
        "table": {"law": "constant_force", "mu": draw.uniform(0, 0.2)},
        "fractional": "constant_force",
        "lapse": draw.uniform(0, 0.3),
        "surrender": {"of": "premiums", "share": draw.random()},
        "commission": [0.3, 0.05],
        "expenses": {"per_policy": draw.uniform(0, 1e4), "per_claim": 5e4, "premium": 0.02},
        "acquisition": {"per_policy": 2e4},
    }
    risks = {"mortality": [-0.1, 0.2], "lapse": draw.uniform(-0.3, 0.3), "expenses": 0.1}
    accounts.portfolios[0] |= {"interest": draw.uniform(0, 0.1), "risk_adjustment": risks}


@pytest.mark.parametrize("seed", range(2))
def test_over_a_groups_whole_life(accounts, seed):
    draw, accounts.balances = random.Random(seed), []
    accounts.ifrs17 |= {"oci": True, "discount_units": bool(seed % 2)}
    accounts.sections["treaty"] = TREATIES
    book = [random_cover(draw, f"P{n}") for n in range(40)]
    for one in book[:24]:
        one["status"] = draw.choice(["death", "surrender", "lapse"])
        one["exit_date"] = one["issue_date"] + timedelta(draw.randrange(700))
    for day in 2024, *DATES:
        random_assumptions(accounts, draw)
        accounts.gpv["expenses"]["inflation"] = 0.04
        accounts.run(day, book)

    rows = accounts.office.sql("FROM ifrs17 ORDER BY valuation_date")
    assert set(rows["class"]) == {"onerous", "profitable"}
    for group in rows.partition_by("class"):
        balances = "pv ra csm loss_component liability acquisition_balance accumulated_oci"
        assert group[balances.split()].row(-1) == (0,) * 7
        total = group.select(pl.selectors.decimal().sum()).row(0, named=True)
        invested, finance = total["investment_components"], total["finance"]
        cash = total["premiums"] - total["acquisition"] - invested - total["service"]
        assert total["oci"] == 0 != group["oci"][0]
        assert total["revenue"] - total["service_expenses"] - finance == cash
        assert total["revenue"] == total["premiums"] + finance - total["loss_interest"] - invested
    held = accounts.office.sql("FROM ifrs17_reinsurance ORDER BY valuation_date")
    assert held["new_recovery"].sum() > 0
    for group in held.partition_by("treaty", "class"):
        assert group[HELD_BALANCES].row(-1) == (0,) * 7
        total = group.select(pl.selectors.decimal().sum()).row(0, named=True)
        result = total["recovered"] - total["allocation"] - total["non_performance"]
        cash = total["service"] + total["investment_components"] - total["premiums"]
        assert result + total["finance"] == cash
    check_accounts(accounts.office)


def story(draw, name):
    """A cover's record at each of the `DATES`, and all the cash that it really brings."""
    issued, premium = (
        date(2025, draw.randrange(3, 6), draw.randrange(1, 29)),
        draw.randrange(1, 999),
    )
    one = cover(name, issue_date=issued, term=3, gross_premium=4 * premium, premium_frequency=4)
    one["product"], left = draw.choice(["term", "savings"]), issued + timedelta(200)
    pending, lapsed = (
        {"status": status, "exit_date": left} for status in ("claim_pending", "lapse")
    )
    died = pending | {"status": "death"}
    saved = 1000 * (one["product"] == "savings")
    in_full, again = 12 * premium - saved, {"issue_date": issued.replace(year=2026), "term": 2}
    stories = [
        ([{}, lapsed, {}, {}], in_full),
        ([{}, pending, {}, {}], in_full),
        ([{}, pending, lapsed, lapsed], 3 * premium - saved / 2),
        ([{}, pending, pending | {"claim_amount": 900}, died], 3 * premium - 900),
        ([{}, lapsed, pending, died], 3 * premium - 1000),
        ([{}, *[{"status": "cancelled", "exit_date": date(2025, 6, 3)}] * 3], 0),
        ([{}, {}, again, again], in_full - saved / 2),
    ]  # fmt: skip
    changes, cash = stories[name % len(stories)]
    return [one | change for change in changes], cash


@pytest.mark.parametrize("seed", range(2))
def test_profit_over_the_life_is_the_cash_whatever_happens(accounts, seed):
    draw, accounts.balances = random.Random(seed), []
    stories = [story(draw, n) for n in range(28)]
    accounts.sections["treaty"] = TREATIES[:1]
    accounts.run(2024, [records[0] for records, _ in stories])
    for n, day in enumerate(DATES):
        random_assumptions(accounts, draw)
        table = write_rows(
            accounts.office.folder / "values.csv",
            [{"product": "term", "share": 0}, {"product": "savings", "share": 0.5}],
        )
        values = {"of": "sum_assured", "share": {"file": table.name, "keys": ["product"]}}
        accounts.gpv |= {"surrender": values, "commission": 0, "expenses": {}, "acquisition": {}}
        accounts.portfolios[0]["risk_adjustment"]["incurred_claims"] = 0.1
        accounts.run(day, [records[n] for records, _ in stories], partition_rows=15)

    income = "SELECT sum(amount) FROM ifrs17_profit WHERE line = 'comprehensive_income'"
    direct, ceded = (
        float(accounts.office.sql(f"{income} AND treaty IS {word} NULL").item())
        for word in ("", "NOT")
    )
    assert direct == pytest.approx(sum(cash for _, cash in stories), abs=0.005)
    assert ceded != 0
    assert set(accounts.view("ifrs17_position")["amount"]) == {0}
    check_accounts(accounts.office)


@pytest.mark.parametrize("seed", range(2))
def test_treaty_that_takes_everything_leaves_no_profit(accounts, seed):
    draw, accounts.balances = random.Random(seed), []
    accounts.ifrs17 |= {"oci": bool(seed), "discount_units": bool(seed)}
    whole = {"name": "whole", "share": 1, "terms": "original", "non_performance": 0}
    accounts.sections["treaty"] = [whole]
    book = [random_cover(draw, f"P{n}") for n in range(40)]
    for one in book[:20]:
        one["status"] = draw.choice(["death", "surrender", "claim_pending"])
        one["exit_date"] = one["issue_date"] + timedelta(draw.randrange(700))
    for day, since in (2024, None), *zip(DATES, [TRANSITION, *DATES], strict=False):
        random_assumptions(accounts, draw)
        accounts.gpv |= {"commission": 0, "expenses": {}, "acquisition": {}}
        ledger = [{"from": since, "premiums": draw.randrange(10**7)}] if since and seed else None
        accounts.run(day, book, ledger)

    sides = "sum(amount), sum(amount) FILTER (treaty IS NULL)"
    totals = accounts.office.sql(
        f"SELECT {sides} FROM ifrs17_profit WHERE line = 'profit' GROUP BY valuation_date, class"
    )
    net, direct = totals.cast(pl.Float64)
    assert (net.abs().max(), direct.abs().max() > 10**5) == (pytest.approx(0, abs=0.25), True)
    assert accounts.office.sql("SELECT max(loss_recovery) FROM ifrs17_reinsurance").item() > 0


def test_demo_reconciles(demo_store, office):
    office.store = demo_store
    check_accounts(office)


@pytest.mark.parametrize("seed", range(2))
def test_with_no_exits_only_interest_moves_the_liability(accounts, seed):
    draw = random.Random(seed)
    random_assumptions(accounts, draw)
    accounts.gpv |= {"table": accounts.entries[0]["table"], "lapse": 0}
    accounts.balances[0]["csm"] = 10**7
    book = [random_cover(draw, f"P{n}", date(2024, 1, 1)) for n in range(30)]
    opening = accounts.run(2024, book).view().row(0, named=True)
    months = accounts.view("ifrs17_cash_flows").filter(pl.col("month") <= 12)

    row = accounts.run(2025, book).has(future_service_change=0).view().row(0, named=True)

    growth, outgo = (
        1 + accounts.portfolios[0]["interest"],
        pl.sum_horizontal("acquisition", "investment_components", "service"),
    )
    held = opening["pv"] + opening["csm"]
    # On average a month's payments fall in its middle.
    earned = (pl.col("premiums") - outgo) * (growth ** ((12.5 - pl.col("month")) / 12) - 1)
    interest = held * (growth - 1) + months.select(earned.sum()).item()
    size = (
        abs(opening["pv"])
        + opening["csm"]
        + months.select((outgo + pl.col("premiums")).sum()).item()
    )
    assert row["finance"] == pytest.approx(interest, abs=0.003 * size)


@pytest.mark.parametrize("product", [one["name"] for one in PRODUCTS[:4]])
def test_exits_weighted_by_their_chances_are_as_expected(accounts, product):
    draw = random.Random(product)
    random_assumptions(accounts, draw)
    day = draw.randrange(2, 29)
    model = random_cover(draw, "") | {"product": product, "issue_date": date(2024, 2, day)}
    # Each policy month of the quarter: its last day in the period, and its share that is.
    ends = [date(2025, month, day - 1) for month in (1, 2, 3)] + [date(2025, 3, 30)]
    shares = [(day - 1) / 31, 1, 1, (32 - day) / 31]
    fates, staying = [], 1.0
    for end, share in zip(ends, shares, strict=True):
        dying = staying * -math.expm1(-accounts.gpv["table"]["mu"] * share / 12)
        lapsing = (staying - dying) * (1 - (1 - accounts.gpv["lapse"]) ** (share / 12))
        fates += [("death", end, dying), ("surrender", end + timedelta(1), lapsing)]
        staying -= dying + lapsing
    fates.append(("active", None, staying))
    book = accounts.each_in_a_class([model] * len(fates))

    accounts.run(2024, book)
    left = [
        one | {"status": how, "exit_date": on}
        for one, (how, on, _) in zip(book, fates, strict=True)
    ]
    rows = accounts.run("2025-03-31", left).view().sort("class")

    chances = pl.Series([chance for *_, chance in fates])
    for surprise in rows["future_service_change"], rows["service"] - rows["expected_service"]:
        assert surprise.abs().max() > 1000
        assert surprise.dot(chances) == pytest.approx(0, abs=0.05)
