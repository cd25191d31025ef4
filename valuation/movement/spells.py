"""Rolls a reserve through a spell: a time over which a policy's terms stay as they are.

A spell runs from the close of its `start` to the close of its `end`. A day before the issue date
stands for the moment before the first premium.
"""

from dataclasses import replace
from datetime import date

import polars as pl

from valuation.actuarial import unearned
from valuation.basis.resolved import Basis
from valuation.cash_flows.needs import net_premium_lacks, without_lacks
from valuation.common.frames import placed_at
from valuation.common.money import cents
from valuation.movement.policy_years import FLOWS, roll_on_table
from valuation.net_premium import legs
from valuation.net_premium.book import Book
from valuation.net_premium.life_tables import LifeTables, has_survivor, typed_statuses
from valuation.net_premium.own_rates import with_own_rates
from valuation.net_premium.pricing import price
from valuation.net_premium.reserves import in_period
from valuation.net_premium.terms import is_dead, refund_weight, with_terms

_RESULT = {"spell": pl.UInt32, **dict.fromkeys(["at_start", "at_end", *FLOWS], pl.Int64)}
_DATES = {"start": "from_day", "end": "to_day"}


def roll(spells: pl.DataFrame, basis: Basis, life_tables: LifeTables) -> pl.DataFrame:
    """In cents, a row for each spell. It is null where the basis can't value those terms."""
    rolled = [pl.DataFrame(schema=_RESULT)]
    if spells.is_empty():
        return rolled[0].drop("spell")
    usable = as_valued(spells.rename(_DATES), basis)
    if basis.has_off_table:
        rolled.append(_off_table(usable.filter(basis.assumed("off_table")), basis))
        usable = usable.filter(~basis.assumed("off_table"))
    usable, rates = with_own_rates(usable, basis)
    known = life_tables.covers(usable)
    for part, ready in (usable.filter(known), life_tables), (usable.filter(~known), None):
        if part.height:
            priced = price(part, ready or LifeTables.for_policies(part, basis), rates, basis)
            rolled.append(roll_on_table(priced, with_end=True).drop_nulls("at_start"))
    found = pl.concat(part.select(list(_RESULT)) for part in rolled)
    return placed_at(found.drop("spell"), found["spell"], spells.height)


def roll_book(book: Book, spells: pl.DataFrame, end: date) -> pl.DataFrame:
    """The same for policies that are priced already, given each one's `start` and `bonus`."""

    def dated(policies: pl.DataFrame) -> pl.DataFrame:
        start, bonus = spells[policies["row"]]
        return policies.with_columns(bonus, spell="row", from_day=start, to_day=end)

    parts = [
        roll_on_table(replace(book.priced, policies=dated(book.priced.policies)), with_end=False)
    ]
    if book.off_table.height:
        parts.append(_off_table(dated(book.off_table), book.basis))
    return book.in_order(*(part.select(list(_RESULT)[1:]) for part in parts))


def as_valued(records: pl.DataFrame, basis: Basis, with_funds: bool = False) -> pl.DataFrame:
    """The records, from any run, that this basis can value: with their terms and their `spell`."""
    trait = basis.products.trait
    records = typed_statuses(records.with_row_index("spell"), basis)
    records = records.with_columns(basis.products.definitions(records))
    records = records.with_columns(**basis.products.own_values())
    has_rates = basis.first_rate("sex", "issue_age").is_not_null() & (
        pl.col("sex_2").is_null() | basis.first_rate("sex_2", "issue_age_2").is_not_null()
    )
    is_whole = (pl.col("term_months") % 12 == 0).fill_null(True)
    suits = has_rates & pl.col("definition").is_not_null()
    suits &= is_whole | (basis.assumed("timing") == "exact")
    if basis.products.defined:
        suits &= pl.all_horizontal(
            ~trait("is_loan") | pl.col("loan_rate").is_not_null(),
            ~trait("is_annuity") | pl.col("deferral").is_not_null(),
            ~legs.has_leg("refund", basis) | refund_weight().is_not_null(),
            ~trait("needs_term") | pl.col("term_months").is_not_null(),
            ~is_dead | trait("has_certain"),
            is_dead | ((trait("survivor") > 0) == has_survivor()),
        )
    suits &= ~trait("has_event") | basis.assumed("has_incidence")
    paid_for = basis.assumed("is_unearned") & pl.col("gross_premium").is_not_null()
    suits = (suits & ~basis.assumed("off_table") & (pl.col("sum_assured") > 0)) | paid_for
    if with_funds:
        suits |= basis.is_host & pl.all_horizontal(pl.col("sex", "issue_age").is_not_null())
    valued = with_terms(records.filter(suits), basis).filter(pl.col("cover_months") > 0)
    return without_lacks(valued, net_premium_lacks(valued.with_columns(months_run=0), basis))


def _off_table(spells: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Premiums enter as they fall due, and are earned by the day. A fund's lines are not used."""

    def placed(day: str) -> pl.DataFrame:
        issued = pl.col(day) >= pl.col("issue_date")
        return in_period(spells, basis, pl.max_horizontal(day, "issue_date")).select(
            held=cents(unearned.reserve() * issued),
            paid=cents(unearned.instalment() * pl.col("instalments_paid") * issued),
            earned=cents(
                unearned.instalment() * (pl.col("instalments_paid") - pl.col("unearned")) * issued
            ),
        )

    start, end = map(placed, _DATES.values())
    return spells.select("spell").with_columns(
        at_start=start["held"],
        at_end=end["held"],
        net_premiums=end["paid"] - start["paid"],
        tabular_interest=pl.lit(0, pl.Int64),
        tabular_cost=start["earned"] - end["earned"],
        survival_payments=pl.lit(0, pl.Int64),
    )
