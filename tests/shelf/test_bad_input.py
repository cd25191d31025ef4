"""Nothing defaults to 0, and an extract that ran before keeps its figures."""

import pytest

from valuation import RejectedRows, ValuationError

from support import ENTRY, basis_of, policy, quietly_valued, write_basis, write_rows

EVENT = {"death": 1, "event": {"pays": 1, "ends": True}}
BONUS = {"death": 1, "bonus": "simple"}
GPV = {"name": "all", "table": "tmi-2019", "interest": 0.06}
RISK = {"name": "risk", "share": 0.5, "terms": "risk_premium"}


def shelf(product, entry=None, **sections):
    return basis_of(entry or {}, product=[{"name": "X"} | product], **sections)


def row(**changes):
    return policy(product="X", gross_premium=1e6) | changes


@pytest.mark.parametrize(
    ("basis", "changes", "reason"),
    [
        (shelf(BONUS), {}, "bonus is needed"),
        (shelf(BONUS), {"bonus": "n/a"}, "bonus is needed"),
        (shelf(BONUS), {"bonus": "some"}, "bonus is not a number"),
        (shelf(BONUS), {"bonus": -1}, "bonus is negative"),
        (shelf(BONUS, gpv=[GPV]), {"bonus": 0}, "entry needs bonus_rate"),
        (shelf(EVENT), {}, "basis]] entry needs incidence"),
        (shelf(EVENT, {"incidence": 0.01}, gpv=[GPV]), {}, "gpv]] entry needs incidence"),
        (shelf(EVENT, {"incidence": 0.01, "claims": "continuous"}), {}, "can't be \"continuous"),
        (
            shelf(EVENT, {"incidence": 0.01}),
            {"lives": "joint_life", "sex_2": "F", "issue_age_2": 30},
            "must be single",
        ),
        (shelf({"death": 1}), {"status": "claimed"}, "no event that ends it"),
        (shelf({"death": 1}, treaty=[RISK | {"rates": 0}]), {"ceded_amount": 2e8}, "is more than"),
        (
            shelf(BONUS) | {"basis": [{"name": "link", "method": "fund"}]},
            {"bonus": 0, "fund_value": 1},
            "only a net premium method",
        ),
        (
            {"basis": [ENTRY, {"name": "link", "method": "fund"}], "gpv": [{"name": "bare"}]},
            {},
            "needs a table and a curve",
        ),
    ],
)
def test_policy_that_lacks_something_is_rejected(basis, changes, reason):
    with pytest.raises(RejectedRows, match=reason):
        quietly_valued([row(**changes)], basis)


@pytest.mark.parametrize("key", ["premium_scale", "incidence", "bonus_rate", "treaty.rates"])
def test_table_that_lacks_a_needed_year_is_named(tmp_path, key):
    rates = [{"age": age, "rate": 0.01} for age in range(30, 70) if age != 50]
    table = {"file": str(write_rows(tmp_path / "rates.csv", rates)), "keys": "age"}
    basis = {
        "premium_scale": shelf({"death": 1, key: table}),
        "incidence": shelf(EVENT, {key: table}),
        "bonus_rate": shelf(BONUS, gpv=[GPV | {key: table}]),
        "treaty.rates": shelf({"death": 1}, gpv=[GPV], treaty=[RISK | {"rates": table}]),
    }[key]
    with pytest.raises(RejectedRows, match=f"{key} has no value in rates.csv") as refusal:
        quietly_valued([row(bonus=0)], basis)
    assert refusal.value.rejects["value"][0].startswith("age 50")
    assert quietly_valued([row(bonus=0, term=15)], basis).height == 1


@pytest.mark.parametrize(
    ("basis", "problem"),
    [
        (shelf(BONUS | {"maturity": 1, "certain": True}), "'bonus': can't go with certain"),
        (shelf(BONUS | EVENT), "'bonus': can't go with event"),
        (shelf(EVENT | {"annuity": {}}), "'event': can't go with annuity"),
        (shelf({"event": {"pays": 1}}), "'event.ends': is required"),
        (shelf({"death": 1, "premium_scale": [1, 0]}), "premium_scale.*greater than 0"),
        (basis_of(treaty=[RISK]), "'rates': is required"),
        (basis_of(treaty=[RISK | {"retention": 1}]), "either a share or a retention"),
        (basis_of(treaty=[RISK | {"terms": "original", "rates": 0.1}]), "only for terms"),
        (basis_of(gpv=[{"name": "bare"}]), "'table': is required"),
        (basis_of(sensitivity=[{"name": "s", "incidence_multiple": 2}]), "no product has an event"),
    ],
)
def test_basis_with_no_meaning_is_refused_by_name(basis, problem):
    with pytest.raises(ValuationError, match=problem):
        quietly_valued([row()], basis)


def test_zero_in_a_table_of_premium_rates_is_named_by_its_cell(tmp_path):
    rates = write_rows(tmp_path / "g.csv", [{"age": "0-40", "g": 1}, {"age": "41+", "g": 0}])
    with pytest.raises(ValuationError, match=r"g.csv, .*3.*: must be above 0"):
        quietly_valued(
            [row()], shelf({"death": 1, "premium_scale": {"file": str(rates), "keys": "age"}})
        )


def test_amount_that_a_policy_cannot_use_is_a_reject_until_it_is_declared(office):
    rows = [policy(bonus=1500), policy("P2", bonus=0)]
    with pytest.raises(RejectedRows, match=r"(?s)1 of 2 rows.*the product has no bonuses"):
        office.run(rows)
    assert office.run(rows, basis_of(input={"extra": {"bonus": "text"}})).manifest.warnings == []
    with pytest.raises(RejectedRows, match="bonus is needed"):
        office.run([row(bonus=5)], shelf(BONUS, input={"extra": {"bonus": "number"}}))


def test_bonus_is_read_by_the_files_decimal_mark(office):
    rows = [
        row(bonus="1.500", gross_premium=1),
        row(policy_id="P2", bonus="2.000,50", gross_premium=1),
    ]
    office.run(rows, shelf(BONUS), partition_rows=1)
    first, second = office.sql("SELECT bonus_reserve::DOUBLE FROM reserves ORDER BY policy_id")[
        :, 0
    ]
    assert first / second == pytest.approx(1500 / 2000.5, rel=1e-3)


@pytest.mark.parametrize(
    ("heading", "column"),
    [("Bonus Terkumpul", "bonus"), ("Nilai Dana", "fund_value"), ("UNIT_BALANCE", "fund_value")],
)
def test_column_that_looks_like_one_stops_the_run_and_is_offered(office, cli, heading, column):
    with pytest.raises(ValuationError, match=f'{column} = "{heading}"'):
        office.run([policy(**{heading: 1000})])
    assert cli("init", "drafted", "--from", "book.csv").status == 0
    assert f'\n# {column} = "{heading}"' in (office.folder / "drafted" / "basis.toml").read_text()


def test_quote_shows_the_scale_and_the_event(office, cli):
    product = EVENT | {"premium_scale": [1, 2]}
    basis = write_basis(office.folder / "b.toml", shelf(product, {"incidence": 0.01}))
    asked = ["--product", "X", "--age", 30, "--sex", "M", "--term", 3, "--format", "csv"]
    header, *years = (
        line.split(",") for line in cli("quote", "--basis", basis, *asked).out.split()
    )
    premiums = [float(year[header.index("net_level_premium")]) for year in years]
    assert premiums == pytest.approx([premiums[0] * g for g in (1, 2, 2, 0)], abs=0.02)
    assert years[0][header.index("event")] == "100000000.00"


def test_incidence_multiple_is_a_stress_on_both_measures(office):
    def basis(rate, **more):
        return shelf(EVENT, {"incidence": rate}, gpv=[GPV | {"incidence": rate}], **more)

    stress = {"name": "more", "incidence_multiple": 1.5}
    totals = "SELECT method, reserve FROM sensitivities WHERE scenario = '{}' ORDER BY 1"
    office.run([row()], basis([0.01, 0.02], sensitivity=[stress]))
    stressed = office.sql(totals.format("more"))
    office.run([row()], basis([0.015, 0.03]))
    assert stressed.equals(office.sql(totals.format("base")))
