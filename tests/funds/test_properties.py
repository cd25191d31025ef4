"""What must hold of any unit-linked book, on made-up ones."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest

import valuation
from valuation.basis.loading import load_basis
from valuation.cash_flows import plain
from valuation.cash_flows.assumptions import assumptions_of
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.model import COLUMNS, IN_CASH, net_outgo
from valuation.net_premium.book import Book
from valuation.portfolio import hosts

from fund_books import fund_basis, host, rider
from support import YEAR_END, accepting, cleaned

pytestmark = pytest.mark.filterwarnings("ignore::valuation.ValuationWarning")


def made_up(seed, folder, **changes):
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def rates(most):
        return (random.random(4) * most).round(4).tolist()

    fund = {
        "death": pick("sum", "greater"),
        "allocation": rates(1.05),
        "top_up_allocation": 0.95,
        "cost_of_insurance": rates(0.02),
        "policy_fee": rates(20),
        "charge": rates(0.04),
        "surrender_charge": rates(0.8),
        "loyalty": rates(0.05),
        "no_lapse_years": pick(0, 4, 30),
    }
    (curve := folder / "curve.csv").write_text("term,rate\n1,0.03\n10,0.08\n")
    gpv = {
        "table": "tmi-2019",
        "curve": str(curve),
        "lapse": rates(0.2),
        "premium_holiday": rates(0.3),
        "withdrawal": rates(0.1),
        "commission": rates(0.3),
        "expenses": {"per_policy": 90, "premium": 0.02, "per_claim": 50, "inflation": 0.03},
        "claims": pick("start_of_month", "mid_month", "end_of_month", "end_of_year"),
    }
    covers = []
    for number in range(6):
        issued = YEAR_END - timedelta(int(random.integers(2000)))
        covers.append(
            host(
                str(number),
                issue_date=issued,
                term=pick(6, 20, None),
                premium_frequency=pick(1, 4, 12),
                regular_top_up=pick(0, 300),
                fund_value=pick(50, 5000, 20_000),
                status=pick("active", "active", "paid_up", "waiver"),
            )
        )
        for n in range(pick(0, 1, 2)):
            later = min(issued + timedelta(int(random.integers(-40, 500))), YEAR_END)
            covers.append(
                rider(str(number), coverage=f"r{n}", issue_date=later, term=pick(7, None))
            )
    basis = fund_basis(fund, gpv | changes)
    del basis["gpv"][1]["interest"]
    return pl.DataFrame(covers, infer_schema_length=None), basis


def plainly(covers, settings, **options):
    """Each host's months, beside its row of `gpv`."""
    basis = load_basis(settings)
    policies = cleaned(covers, basis).with_columns(line=0, exit_date=pl.lit(None, pl.Date))
    riders = hosts.link(hosts.hosts_and_riders(policies, basis, 0)).riders
    book = Book.of(policies.with_columns(hosts.riders_of(policies, riders, basis)), basis)
    inputs, assumed = Inputs.of(book, YEAR_END), assumptions_of(basis)[1]
    rows = valuation.gross_premium_value(covers, accepting(settings), YEAR_END).filter(
        product="link"
    )
    rows = rows.with_columns(pl.selectors.decimal().cast(pl.Float64), book.projected["fund_value"])
    for number, row in enumerate(rows.iter_rows(named=True)):
        yield plain.project(inputs, number, assumed, **options), row


@pytest.mark.parametrize("seed", range(6))
def test_kernel_equals_the_plain_projection(seed, tmp_path):
    changes = {"floor": "zeroised"} | ({"growth": 0.04} if seed % 2 else {})
    for months, row in plainly(*made_up(seed, tmp_path, **changes)):
        values = months.select(pl.col(f"pv_{name}") / 100 for name in COLUMNS)
        totals = values.sum().row(0, named=True)
        assert {name: row[name] for name in totals} == pytest.approx(totals, abs=0.006)
        peak = max(net_outgo(values).cum_sum().max(), 0)
        assert row["reserve"] == pytest.approx(row["fund_value"] + peak, abs=0.05)


@pytest.mark.parametrize("seed", range(6, 10))
def test_best_estimate_is_all_that_is_paid_less_whole_premiums(seed, tmp_path):
    for months, row in plainly(*made_up(seed, tmp_path), model=IN_CASH):
        cash = net_outgo(months.select(pl.col("^pv_.*$") / 100)).sum()
        assert row["best_estimate"] == pytest.approx(cash, abs=0.05)


@pytest.mark.parametrize("seed", range(3))
def test_with_no_charges_cover_or_expenses_the_reserve_is_the_fund(seed, tmp_path):
    covers, basis = made_up(seed, tmp_path, commission=0, expenses={}, margins={"lapse": 0.2})
    basis["product"][0] = fund_basis({"top_up_allocation": 1})["product"][0]
    covers = covers.filter(pl.col("status") != "waiver").with_columns(sum_assured=0)
    rows = valuation.gross_premium_value(covers, accepting(basis), YEAR_END)
    assert rows["reserve"].to_list() == covers["fund_value"].to_list()
