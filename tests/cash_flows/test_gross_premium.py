"""What must hold for any gross premium valuation, and how it reaches the rest of the product."""

import re
import tomllib
from datetime import date
from decimal import Decimal

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import valuation

from support import ROOT, YEAR_END, Office, basis_of, policy, quietly_valued, with_gpv

COLUMNS = ["premiums", "death", "survival", "surrender", "expenses", "commission"]
CASE = ROOT / "tests" / "published" / "gross-premium"
BOOK = pl.read_csv(CASE / "portfolio.csv", infer_schema=False)
BASIS = tomllib.loads((CASE / "basis.toml").read_text())
OPENING = date(2024, 12, 31)
pytestmark = pytest.mark.filterwarnings("ignore::valuation.ValuationWarning")


def with_every_entry(**changes):
    entries = [{k: v for k, v in entry.items() if k != "curve"} for entry in BASIS["gpv"]]
    return BASIS | {"gpv": [entry | {"interest": 0.06} | changes for entry in entries]}


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("gpv"))
    office.run(CASE / "portfolio.csv", CASE / "basis.toml")
    return office


@pytest.mark.parametrize("claims", ["end_of_year", "mid_month"])
@pytest.mark.parametrize("fractional", ["udd", "constant_force"])
def test_on_the_statutory_basis_it_is_the_exact_net_reserve(claims, fractional):
    shared = {"table": "tmi-2011", "interest": 0.05, "claims": claims, "fractional": fractional}
    basis = basis_of(
        shared | {"method": "net", "timing": "exact", "floor_at_zero": False},
        product=BASIS["product"],
        gpv=[shared | {"name": "same", "floor": "none"}],
    )
    # A refund's net premium depends on the gross premium, which is to be replaced.
    refunds = [product["name"] for product in BASIS["product"] if "refund" in product]
    book = BOOK.filter(~pl.col("product").is_in(refunds)).drop("cash_value", "office")
    # The premium is taken from a far larger policy, as its rounding would otherwise show.
    large = book.with_columns(pl.col("sum_assured").cast(pl.Int64) * 1000)
    premiums = quietly_valued(large, basis).select(
        "policy_id", gross_premium=pl.col("net_level_premium").cast(pl.Float64) / 1000
    )
    book = book.drop("gross_premium").join(premiums, "policy_id")

    gross = valuation.gross_premium_value(book, basis, YEAR_END)

    assert gross.height > 80
    assert abs(gross["reserve"] - quietly_valued(book, basis)["net"]).max() <= Decimal("0.02")


def test_at_zero_interest_present_values_are_the_sums_of_the_cash_flows(office):
    office.run(BOOK, with_every_entry(interest=0))
    values, flows = office.sql("FROM gpv"), office.sql("FROM gpv_cash_flows")
    for column in COLUMNS:
        assert flows[column].sum() > 0
        rounding = Decimal("0.005") * (values.height + flows.height)
        assert abs(values[f"pv_{column}"].sum() - flows[column].sum()) <= rounding


def test_parts_add_up_exactly_and_a_frame_gives_the_same(valued):
    rows = valued.sql("FROM gpv ORDER BY policy_id")
    outgo = pl.sum_horizontal(f"pv_{column}" for column in COLUMNS[1:]) - pl.col("pv_premiums")
    assert rows.filter(pl.col("best_estimate") != outgo).is_empty()
    assert (rows["best_estimate"] + rows["margin"] + rows["floor_excess"] == rows["reserve"]).all()
    assert_frame_equal(rows, valuation.gross_premium_value(BOOK, CASE / "basis.toml", YEAR_END))


def test_statutory_reserve_is_the_same_without_it(valued):
    without = {key: value for key, value in BASIS.items() if key != "gpv"}
    assert_frame_equal(
        valued.sql("FROM reserves ORDER BY policy_id"), quietly_valued(BOOK, without)
    )


def test_reports_tie_to_the_view(valued):
    (folder,) = valued.store.glob("runs/*/reports")
    rows = valued.sql("FROM gpv")
    products = rows.group_by("product").agg(
        total=(pl.col("best_estimate") + pl.col("margin")).sum()
    )
    *shown, memo = pl.read_csv(folder / "gpv_by_product.csv", infer_schema=False).to_dicts()

    assert sum(Decimal(row["gpv_reserve"]) for row in shown) == rows["reserve"].sum()
    assert Decimal(memo["gpv_reserve"]) == sum(max(total, 0) for total in products["total"])
    for row in shown:
        over = Decimal(row["gpv_reserve"]) - Decimal(row["reserve"])
        assert Decimal(row["shortfall"]) == max(over, 0)
    assert "<td>the curve curve.csv" in (folder / "valuation.html").read_text("utf-8")


@pytest.mark.parametrize("flags", [[], ["--months"]])
def test_explain_adds_up_to_the_present_values(valued, cli, flags):
    for held in valued.sql(
        "FROM gpv QUALIFY 1 = row_number() OVER (PARTITION BY entry)"
    ).to_dicts():
        shown = cli("explain", held["policy_id"], "--store", valued.store, *flags).out
        table = shown.split("Present values, without margins")[1].split("\n\n")[0]
        *periods, total = (
            [Decimal(figure.replace(",", "")) for figure in line.split()[1:]]
            for line in table.splitlines()
            if re.match(r"\s+(\d+|total) ", line)
        )
        assert "WARNING" not in shown
        assert [sum(column) for column in zip(*periods, strict=True)] == total
        assert total == [held[f"pv_{column}"] for column in COLUMNS]


def test_run_keeps_its_curve(office, cli):
    curve = office.folder / "curve.csv"
    curve.write_text("term,rate\n1,0.05\n10,0.07\n")
    office.run([policy(gross_premium=3e6)], with_gpv(curve="curve.csv"))
    curve.unlink()
    shown = cli("explain", "P1", "--store", office.store)
    assert (shown.status, "WARNING" in shown.out) == (0, False)
    assert "from 5.00% at year 1 to 7.00% at year 10" in shown.out


def test_each_sensitivity_equals_a_run_on_its_assumptions(office):
    usual = {"lapse": 0.1, "surrender": 0, "expenses": {"per_policy": 1e5}, "floor": "none"}
    cases = [
        ({"lapse_multiple": 1.5}, {"lapse": 0.15}),
        ({"expense_multiple": 2}, {"expenses": {"per_policy": 2e5}}),
        ({"mortality_multiple": 1.2}, {"mortality_multiple": 1.2}),
        ({"interest_shift": -0.01}, {"interest": 0.05}),
    ]
    book = pl.DataFrame([policy(gross_premium=3e6), policy("P2", plan="term", gross_premium=1e5)])
    scenarios = [{"name": str(n), **stress} for n, (stress, _) in enumerate(cases)]
    office.run(book, with_gpv(**usual) | {"sensitivity": scenarios})
    base, *stressed = office.sql(
        "SELECT reserve FROM sensitivities WHERE method = 'gpv' ORDER BY position"
    )["reserve"]
    for total, (_, changes) in zip(stressed, cases, strict=True):
        direct = valuation.gross_premium_value(book, with_gpv(**usual | changes), YEAR_END)
        assert total == direct["reserve"].sum() != base


def movement(office, before, now, first, second):
    office.run(before, with_gpv(**first), OPENING)
    office.run(now, with_gpv(**second))
    lines = dict(office.sql("SELECT line, sum(amount) FROM gpv_movement GROUP BY 1").rows())
    ends = office.sql(
        "SELECT sum(reserve) FROM gpv GROUP BY valuation_date ORDER BY valuation_date"
    )
    assert [lines["opening"], lines["closing"]] == [*ends.to_series(), 0][:2]
    assert sum(lines.values()) == 2 * lines["closing"]
    assert abs(lines.pop("unexplained")) <= Decimal("0.05")
    return {line: float(amount) for line, amount in lines.items() if abs(amount) > 0.05}


PAYING = [policy(issue_date="2015-01-01", gross_premium=3e6)]
USUAL = {"opening", "unwinding", "expected_cash_flows", "exits", "closing"}


def test_movement_of_a_policy_that_survives(office):
    """Its one premium is paid the morning after the opening, so nearly all unwinds a whole year."""
    lines = movement(office, PAYING, PAYING, {}, {})
    claims = lines["expected_cash_flows"] - 3e6
    assert set(lines) == USUAL
    assert -0.004 * 1e8 < claims < -0.002 * 1e8
    assert lines["unwinding"] == pytest.approx(0.06 * (lines["opening"] + 3e6 + claims / 2), 1e-4)
    assert lines["exits"] == pytest.approx(lines["closing"] * -claims / 1e8, 1e-6)


@pytest.mark.parametrize(
    ("now", "changes", "line"),
    [
        (PAYING, {"interest": 0.05}, "change_of_curve"),
        (PAYING, {"mortality_multiple": 2}, "change_of_other_assumptions"),
        ([PAYING[0] | {"sum_assured": 2e8}], {}, "change_in_policies"),
        ([*PAYING, policy("N", issue_date="2025-06-01", gross_premium=1e6)], {}, "new_business"),
    ],
)
def test_each_change_has_its_own_line(office, now, changes, line):
    lines = movement(office, PAYING, now, {}, changes)
    unchanged = valuation.gross_premium_value(pl.DataFrame(PAYING), with_gpv(), YEAR_END)
    assert set(lines) == USUAL | {line}
    assert lines[line] == pytest.approx(lines["closing"] - float(unchanged["reserve"][0]), abs=0.05)


def test_exit_releases_what_was_expected_to_be_held(office):
    gone = [PAYING[0] | {"status": "surrender", "exit_date": "2025-06-30"}]
    assert set(movement(office, PAYING, gone, {}, {})) == USUAL - {"closing"}


def test_opening_run_without_one_gives_no_movement_and_says_so(office):
    office.run(PAYING, None, OPENING)
    run = office.run([*PAYING, policy("P2", gross_premium=3e6)], with_gpv())
    assert "no movement of the gross premium reserve" in run.manifest.warnings[0]
    assert office.sql("FROM gpv_movement").is_empty()
