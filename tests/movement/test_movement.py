"""Each line of the movement against its own definition, and the identity that ties them."""

from datetime import date, timedelta
from random import Random

import pytest

from random_books import random_book
from reference import Contract
from support import ENTRY, YEAR_END, basis_of, policy, quietly_valued

OPENING = date(2024, 12, 31)
LINES = [
    *["opening", "net_premiums", "tabular_interest", "tabular_cost", "survival_payments"],
    "released_by_death",
    *["released_by_other_terminations", "released_by_maturity", "change_in_basis"],
    *["change_in_policies", "floors_and_additional", "unexplained", "closing"],
]


@pytest.fixture(autouse=True)
def ranges(request, monkeypatch):
    """Small books are rolled with more ranges of keys than policies, so that some are empty."""
    is_small = "timing" not in request.fixturenames
    monkeypatch.setattr("valuation.pipeline.pairing._AT_ONCE", 1 if is_small else 250)


def moved(office, before, after=None, basis=None, new_basis=None, opening=OPENING, **options):
    office.run(before, basis, opening)
    office.run(after or before, new_basis or basis, **options)
    rows = office.sql(
        "SELECT line, sum(amount) FROM movement GROUP BY line, position ORDER BY position"
    )
    lines = dict(rows.rows())
    assert list(lines) == LINES
    assert sum(lines.values()) == 2 * lines["closing"]
    # Only rounding is left: under a tenth of a unit for each policy.
    assert abs(lines["unexplained"]) < 0.1 * len(before)
    roll = office.sql(
        "SELECT sum(if(line = 'closing', -1, 1) * COLUMNS(['policies', 'sum_assured'])) "
        "FROM policy_roll GROUP BY currency, product"
    )
    assert set(roll.rows()) == {(0, 0)}
    return {line: float(amount) for line, amount in lines.items()}


def held(row, as_at, basis=None):
    return float(quietly_valued([row], basis, as_at)["reserve"][0])


def roll(office):
    return dict(office.sql("SELECT line, sum(policies)::INT FROM policy_roll GROUP BY line").rows())


@pytest.mark.parametrize("opening", [OPENING, date(2025, 9, 30), date(2021, 2, 28)])
@pytest.mark.parametrize("timing", ["interpolated", "mean", "terminal"])
def test_unchanged_book_leaves_nothing_unexplained(office, timing, opening):
    random = Random(5)
    policies, basis = random_book(random, 600)
    for entry in basis["basis"]:
        entry["timing"] = timing
    for row in policies[::5]:
        if row["status"] == "active":
            day = max(row["issue_date"], YEAR_END - timedelta(random.randrange(500)))
            row |= {"status": random.choice(["death", "surrender", "lapse"]), "exit_date": day}

    rows = 300 if timing == "interpolated" else None
    lines = moved(office, policies, basis=basis, opening=opening, partition_rows=rows)

    assert abs(lines["unexplained"]) < 1e-4 * lines["closing"]
    assert lines["change_in_basis"] == lines["change_in_policies"] == 0
    assert lines["released_by_death"] < 0


def test_premium_interest_and_cost_of_one_whole_policy_year(office):
    row = policy(issue_date=date(2015, 1, 1))
    contract = Contract(row, ENTRY)
    premium = contract.premiums("illinois")
    before, after = (1e8 * contract.terminal(premium, t) for t in (10, 11))
    q = 1 - contract.alive[11] / contract.alive[10]

    lines = moved(office, [row])

    assert lines["net_premiums"] == pytest.approx(1e8 * premium(10), abs=0.011)
    assert lines["tabular_interest"] == pytest.approx(
        0.05 * (before + 1e8 * premium(10)), abs=0.011
    )
    assert lines["tabular_cost"] == pytest.approx(-q * (1e8 - after), abs=0.011)


def test_exits_release_the_reserve_held_on_their_day(office):
    day, ending = date(2025, 6, 15), policy("ends", issue_date="2005-06-01")
    before = [
        policy("dies"),
        policy("leaves", status="paid_up"),
        ending,
        ending | {"policy_id": "dropped"},
    ]
    after = [
        policy("dies", status="death", exit_date=day),
        policy("leaves", status="surrender", exit_date=day, sum_assured=0),
        ending,
    ]
    lines = moved(office, before, after)
    assert lines["released_by_death"] == -held(before[0], day)
    assert lines["released_by_other_terminations"] == -held(before[1], day)
    assert lines["released_by_maturity"] == -200_000_000
    assert roll(office) == {"opening": 4, "death": -1, "surrender": -1, "maturity": -2}


def test_changes_of_basis_and_of_terms_are_measured_at_the_opening(office):
    old, new, cheaper = policy(), policy(sum_assured=150_000_000), basis_of({"interest": 0.04})
    lines = moved(office, [old], [new], new_basis=cheaper)
    rebased = held(old, OPENING, cheaper)
    assert lines["change_in_basis"] == pytest.approx(rebased - held(old, OPENING), abs=1e-3)
    assert lines["change_in_policies"] == pytest.approx(
        held(new, OPENING, cheaper) - rebased, abs=1e-3
    )


def test_new_age_basis_is_a_change_of_basis_and_a_new_name_is_none(office):
    row = policy(issue_age=None, birth_date="1980-01-01")
    lines = moved(office, [row], new_basis=basis_of({"age_basis": "next"}))
    assert (lines["change_in_basis"] != 0, lines["change_in_policies"]) == (True, 0)
    assert moved(office, [row], new_basis=basis_of({"name": "renamed"}))["change_in_basis"] == 0


def test_policies_that_vanish_appear_move_or_are_rejected(office):
    before = [policy("gone"), policy("bad"), policy("moves", currency="IDR"), policy("stays")]
    after = [
        policy("bad", sex="X"),
        policy("moves", currency="USD"),
        policy("stays", cash_value=90_000_000),
        policy("found"),
        policy("new", issue_date="2025-04-01", status="paid_up"),
    ]
    before, after = ([{"currency": "EUR"} | row for row in rows] for rows in (before, after))
    lines = moved(office, before, after, max_rejects=1)
    assert lines["change_in_policies"] == pytest.approx(-held(policy(), OPENING))
    assert lines["floors_and_additional"] == pytest.approx(90_000_000 - held(policy(), YEAR_END))
    assert office.sql("FROM vanished")["policy_id"].to_list() == ["gone"]
    assert roll(office) == {
        **{"opening": 4, "new_business": 1, "other_entries": 2, "alterations": 0},
        **{"vanished": -1, "rejected": -1, "other_exits": -1, "closing": 4},
    }
    assert (
        set(office.sql("FROM movement WHERE line = 'unexplained' AND abs(amount) > 1")["line"])
        == set()
    )


def test_movement_opens_from_the_run_that_counts_for_the_previous_date(office):
    office.run([policy()], as_at=date(2023, 12, 31))
    office.run([policy()], as_at=OPENING)
    rerun = office.run([policy(sum_assured=5)], as_at=OPENING)
    closing = office.run([policy()])
    opened = office.sql(
        "SELECT DISTINCT opening_run_id FROM movement WHERE valuation_date = '2025-12-31'"
    )
    assert opened.item() == closing.manifest.opening_run_id == rerun.id
    warnings = office.run([policy()], as_at=OPENING).manifest.warnings
    assert any("did not open from this run" in warning for warning in warnings)


def test_policies_are_paired_in_any_order_whatever_became_of_them(office):
    before = [policy(f"P{n}", product=f"{n // 20}", issue_age=20 + n % 30) for n in range(120)]
    after = [*before[:50], *before[53:], policy("new", issue_date="2025-05-05")]
    after[7] = after[7] | {"sum_assured": -1}
    office.run(before, None, OPENING, partition_rows=30)
    results = []
    for rows in after, Random(1).sample(after, len(after)):
        office.run(rows, partition_rows=15, max_rejects=1)
        results.append(office.sql("FROM policy_movement ORDER BY policy_id"))
    assert results[0].equals(results[1])
    events = dict(results[0]["event"].value_counts().rows())
    assert events == {"none": 116, "vanished": 3, "rejected": 1, "new": 1}
    assert office.sql("FROM vanished")["policy_id"].to_list() == ["P50", "P51", "P52"]
