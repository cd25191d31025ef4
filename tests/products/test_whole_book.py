"""The rest of a real book: riders, unearned premiums, exclusions, and the other statuses."""

from datetime import date

import pytest

from valuation import RejectedRows
from valuation.store.views import VIEWS

from support import YEAR_END, basis_of, policy, quietly_valued

OPENING = date(2024, 12, 31)
HEALTH = {"name": "health", "match": {"product": "health"}, "method": "unearned_premium"}


def with_health(**changes):
    basis = basis_of()
    return basis | {"basis": [HEALTH | changes, *basis["basis"]]}


def health(policy_id="H", **changes):
    row = {
        "policy_id": policy_id,
        "product": "health",
        "plan": None,
        "sex": None,
        "issue_age": None,
    }
    return policy(**row | {"issue_date": "2025-10-01", "term": 1, "gross_premium": 3650} | changes)


@pytest.mark.parametrize(
    ("changes", "reserve"),
    [
        ({}, 3650 * 273 / 365),
        ({"premium_frequency": 2}, 1825 * 90 / 182),
        ({"premium_frequency": 4}, 0),
        ({"term": None, "term_months": 4, "premium_frequency": "single"}, 3650 * 31 / 123),
        ({"term": 10, "issue_date": "2021-10-01"}, 3650 * 273 / 365),
        ({"issue_date": "2019-10-01"}, 3650 * 273 / 365),
    ],
)
def test_unearned_premium_is_the_share_of_the_instalment_after_the_date(changes, reserve):
    row = quietly_valued([health(**changes)], with_health(renewable=True)).row(0, named=True)
    assert float(row["reserve"]) == pytest.approx(reserve, abs=0.005)
    assert (row["method"], row["net"], row["canadian"]) == ("unearned_premium", None, None)


def test_unearned_premium_expires_unless_renewable_and_is_for_a_year_at_most():
    assert quietly_valued([health(issue_date="2019-10-01")], with_health()).is_empty()
    with pytest.raises(RejectedRows, match="bought for more than a year"):
        quietly_valued([health(term=5, premium_term=1)], with_health())
    with pytest.raises(RejectedRows, match="gross_premium is needed"):
        quietly_valued([health(gross_premium=None)], with_health())


def test_unearned_premium_enters_as_premium_and_is_earned_as_cost(office, cli):
    rows = [health(issue_date="2019-10-01"), health("new"), policy()]
    for as_at in (OPENING, YEAR_END):
        office.run(rows, with_health(renewable=True), as_at, through=2026)
    lines = "SELECT net_premiums, tabular_cost, unexplained FROM policy_movement"
    assert office.sql(f"{lines} WHERE product = 'health' ORDER BY 2").rows() == [
        (3650, -3650, 0),
        (3650, -920, 0),
    ]
    projected = "SELECT reserve FROM projection WHERE policy_id = 'new'"
    assert office.sql(projected).item() == 2730
    assert "3,650.00 x 273 / 365 days" in cli("explain", "H", "--store", office.store).out


def test_book_with_no_table_at_all(office):
    run = office.run([health()], {"basis": [HEALTH]})
    assert run.manifest.totals[0]["reserve"] == "2730.00"
    assert office.sql("FROM schedule").is_empty()


def test_covers_are_keyed_counted_and_moved_apart(office, cli):
    rider = policy(coverage="ADB", plan="term", product="accident")
    book = [policy(), rider, policy("P2", coverage="base")]
    office.run(book, as_at=OPENING)
    run = office.run(
        [*book, rider | {"coverage": "CI", "issue_date": "2025-02-01"}], partition_rows=1
    )
    total = run.manifest.totals[0]

    assert (total["policies"], total["covers"]) == (2, 4)
    moved = office.sql("SELECT policy_id, coverage, event FROM policy_movement ORDER BY ALL")
    assert moved.rows() == [
        ("P1", "ADB", "none"), ("P1", "CI", "new"), ("P1", None, "none"), ("P2", "base", "none"),
    ]  # fmt: skip
    for view in VIEWS:
        columns = office.sql(f"FROM {view} LIMIT 0").columns
        assert ("policy_id" in columns) == ("coverage" in columns)
    assert cli("explain", "P1", "--store", office.store).out.count("Liability held") == 3
    one = cli("explain", "P1", "--coverage", "CI", "--store", office.store).out
    assert one.count("Liability held") == 1
    with pytest.raises(RejectedRows, match="more than one row"):
        office.run([*book, rider])


def test_naming_the_covers_later_loses_no_policy(office):
    office.run([policy(product="a")], as_at=OPENING)
    office.run([policy(product="a", coverage="1"), policy(product="b", coverage="2")])
    moved = office.sql("SELECT coverage, event FROM policy_movement ORDER BY ALL")
    assert moved.rows() == [("1", "none"), ("2", "late_entry")]


def test_covers_that_disagree_are_doubts(office):
    book = [
        policy(coverage="base", status="lapse"),
        policy(coverage="rider"),
        *(policy("P2", coverage=name, cash_value=5e6) for name in ("base", "rider")),
    ]
    run = office.run(book, partition_rows=1)
    assert office.sql("SELECT kind, policy_id, coverage FROM doubts ORDER BY ALL").rows() == [
        ("cash_value_repeated", "P2", "base"),
        ("cash_value_repeated", "P2", "rider"),
        ("cover_beside_exit", "P1", "rider"),
    ]
    assert {one.check for one in run.manifest.accepted} == {
        "cash_value_repeated",
        "cover_beside_exit",
    }


@pytest.mark.whole
def test_excluded_business_needs_no_valid_terms_and_is_on_the_first_page(office, cli):
    basis = basis_of(exclude=[{"match": {"product": "Link"}, "reason": "unit-linked"}])
    linked = policy("U", product="Link", plan="UL", issue_age="?", term=999, sex=None)
    office.run([policy(), policy("U")], as_at=OPENING)
    run = office.run([policy(), linked], basis)

    assert office.sql("SELECT policy_id, reason FROM excluded").rows() == [("U", "unit-linked")]
    assert (
        office.sql("SELECT event FROM policy_movement WHERE policy_id = 'U'").item() == "excluded"
    )
    assert "valued elsewhere" in cli("explain", "U", "--store", office.store).out
    first_page = (run.folder / "reports" / "valuation.html").read_text("utf-8").split("<footer")[0]
    assert "unit-linked" in first_page


def test_extended_term_is_paid_up_term_insurance():
    extended = policy(plan="whole_life", status="extended_term")
    term = policy(plan="term", status="paid_up")
    assert quietly_valued([extended])["reserve"][0] == quietly_valued([term])["reserve"][0] > 0
    with pytest.raises(RejectedRows, match="term is needed"):
        quietly_valued([extended | {"term": None}])


def test_conversion_after_the_date_has_not_happened():
    later = policy(status="paid_up", paid_up_date="2026-01-01")
    assert quietly_valued([later]).equals(quietly_valued([policy()]))


@pytest.mark.whole
def test_pending_claim_holds_no_reserve_and_is_on_the_first_page(office):
    run = office.run([policy(), policy("C", status="claim_pending", sum_assured=777)])
    first_page = (run.folder / "reports" / "valuation.html").read_text("utf-8").split("<footer")[0]
    assert office.sql("SELECT policy_id, reason FROM excluded").rows() == [("C", "death")]
    assert "Claims pending" in first_page
    assert "777.00" in first_page
