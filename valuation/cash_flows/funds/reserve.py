"""From the insurer's own cash flows on a unit-linked policy to its reserve, with the fund."""

from datetime import date

import polars as pl

from valuation.actuarial.calendar import add_months
from valuation.basis.rates import fund_rate
from valuation.basis.resolved import Basis
from valuation.cash_flows.assumptions import entry_fact
from valuation.cash_flows.inputs import position
from valuation.cash_flows.model import FLOW_OF, MODEL, Formula, Model, Payment
from valuation.common.money import cents, whole
from valuation.net_premium.book import Book


def _signed(payment: Payment) -> Payment:
    sign = -1 if FLOW_OF[payment.column].is_income else 1
    return payment._replace(column="outgo", amount=lambda p, a: payment.amount(p, a) * sign)


def is_zeroised(basis: Basis) -> pl.Expr:
    return entry_fact([entry.floor == "zeroised" for entry in basis.gpv])


# Its peak is what the floor `zeroised` adds to the fund.
NET_OUTGO = Model(
    MODEL.exits, [_signed(one) for one in MODEL.payments if one.when != "count"]
).only(lambda p, a: p.once("zeroised", lambda: p.constant(is_zeroised(p.basis))))


def first_month(happens: Formula) -> Model:
    """Undiscounted, its one value is the first month from issue in which that holds, or else 0."""
    return Model(
        {"first": happens},
        [Payment("month_from_issue", "first", "start", lambda p, a: p.vector(p.k[None]))],
    )


RUNS_OUT = first_month(lambda p, a: a.fund.is_empty)


def with_funds(rows: pl.DataFrame, book: Book, as_at: date, multiples: list[float]) -> pl.DataFrame:
    """Adds each fund to the present values of the projected policies, and gives it its floors.

    `multiples` are on the funds, for each of the totals in turn.
    """
    basis, policies = book.basis, book.projected
    years = position(policies, as_at)["months"] // 12
    charge = fund_rate("fund.surrender_charge", basis).rates(policies).in_year(years)
    today = policies.select(pl.when(basis.is_host).then("fund_value")).to_series()
    floor, changes = entry_fact([entry.floor for entry in basis.gpv]), dict[str, pl.Expr]()
    for n, multiple in enumerate(multiples):
        fund = cents(pl.lit(today) * multiple)
        changes[f"total_{n}"] = pl.sum_horizontal(f"total_{n}", fund)
        changes[f"least_{n}"] = (
            pl.when(floor == "cash_value")
            .then(whole(fund * (1 - pl.lit(charge))))
            .when(floor != "none")
            .then(fund + pl.sum_horizontal(0, pl.col(f"^peak_{n}$")))
        )
    month = pl.col("empty_month")
    return rows.with_columns(
        **changes,
        best_estimate=pl.sum_horizontal("best_estimate", cents(pl.lit(today))),
        fund=cents(pl.lit(today)),
        runs_out=pl.when(month > 0).then(add_months(pl.col("issue_date"), month)),
    )
