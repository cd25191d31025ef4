"""A unit-linked policy's own fund: for `explain`, and as the illustration that `quote` prints."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from valuation.actuarial.calendar import add_months
from valuation.audit.sections import Section, table
from valuation.basis.product_in_words import by_year, in_words
from valuation.basis.resolved import Basis
from valuation.cash_flows import plain
from valuation.cash_flows.assumptions import Assumptions, assumptions_of
from valuation.cash_flows.funds.reserve import first_month
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.model import EXITS, Formula, Model, Payment, premium
from valuation.common.money import as_money, whole
from valuation.common.text import amount
from valuation.net_premium.book import Book

_PAID: dict[str, Formula] = {
    "premiums": lambda p, a: premium(p, a) + a.fund.top_up + a.fund.waived,
    "allocated": lambda p, a: a.fund.allocated,
    "loyalty": lambda p, a: a.fund.loyalty,
    "charges": lambda p, a: a.fund.taken,
    "withdrawn": lambda p, a: a.fund.withdrawn,
}
_AT_END: dict[str, Formula] = {
    # At the term the holder gets the fund, with that anniversary's loyalty.
    "fund": lambda p, a: a.fund.closing + a.fund.charged * p.at_term,
    "surrender_value": lambda p, a: a.fund.closing - a.fund.surrender_charge,
    "death_benefit": lambda p, a: a.fund.closing + a.fund.added_on_death,
}
# Nobody dies or lapses, so the amounts are those of a policy that stays for as long as it can.
_STAYING = Model(
    {"empty": EXITS["empty"]},
    [Payment(name, "in_force", "end", amount) for name, amount in (_PAID | _AT_END).items()],
)


def path(inputs: Inputs, assumed: Assumptions, period: pl.Expr) -> pl.DataFrame:
    """What is paid in each period, and the fund and the benefits at its end."""
    months = plain.project(inputs, 0, assumed, _STAYING)
    last = pl.col("month").filter(pl.col("death_benefit") + pl.col("fund") > 0).max()
    rows = (
        months.filter(pl.col("month") <= last.fill_null(0))
        .group_by(period, maintain_order=True)
        .agg(whole(pl.col(*_PAID).sum()), whole(pl.col(*_AT_END).last()))
    )
    used = (name for name in _PAID if rows[name].sum() or name in ("premiums", "charges"))
    return as_money(rows, [*_PAID, *_AT_END]).select(pl.first(), *used, *_AT_END)


def illustration(book: Book, issued: date) -> pl.DataFrame:
    """By policy year, for a policy that pays every premium and withdraws nothing."""
    at_issue = pl.DataFrame({"months": -1, "phi": 0.0}, {"months": pl.Int32, "phi": pl.Float64})
    inputs = Inputs.of(book, issued).with_columns(at_issue)
    for name in "premium_holiday", "withdrawal":
        inputs.rates[name] = inputs.rates[name] * 0
    assumed = assumptions_of(book.basis)[book.projected["gpv"][0]]
    # Month 0 is the moment before the first premium.
    year = ((pl.col("month") - 1) // 12 + 1).alias("year")
    return path(inputs, assumed, year).filter(pl.col("year") > 0)


def fund_sections(
    book: Book, as_at: date, assumed: Assumptions, held: dict[str, Any], period: pl.Expr
) -> Iterator[Section]:
    policy, inputs = book.projected.row(0, named=True), Inputs.of(book, as_at)
    if riders := policy.get("riders"):
        yield Section("Riders that the fund pays for", [_rider(one, book.basis) for one in riders])
    yield table("The fund of a policy that stays in force", path(inputs, assumed, period))
    lines = [("Empty", "It is expected to meet every charge.")]
    if held["runs_out"]:
        lines = [("Empty", f"It is first expected to fall short on {held['runs_out']}.")]
        months = plain.project(inputs, 0, assumed, first_month(EXITS["empty"]))
        if month := round(months["month_from_issue"].sum()):
            day = pl.select(add_months(pl.lit(policy["issue_date"]), month)).item()
            lines.append(("Ends", f"For that reason the policy is expected to end on {day}."))
    yield Section("How long the fund lasts", lines)


def _rider(rider: dict[str, Any], basis: Basis) -> tuple[str, str]:
    product, entry = basis.products.all[rider["definition"]], basis.gpv[rider["gpv"]]
    ratio = by_year(entry.rate("loss_ratio"), basis)
    terms = f"{amount(rider['sum_assured'])} from {rider['issue_date']}."
    name = rider["coverage"] or rider["product"]
    return name, f"{terms} {in_words(product, basis)} Loss ratio: {ratio}."
