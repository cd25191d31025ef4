"""Each policy's reserve at later year-ends, with its chance of surviving to them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from valuation.actuarial.calendar import whole_months
from valuation.actuarial.commutation import LAST
from valuation.actuarial.timing import survival_at_date
from valuation.common.money import as_money, whole
from valuation.net_premium.book import Book
from valuation.net_premium.reserves import amounts_of, off_table_rows
from valuation.net_premium.terms import is_dead

PROJECTION = [
    "policy_id", "valuation_date", "projection_date", "product", "currency", "reserve",
    "in_force_probability", "expected_reserve", "coverage",
]  # fmt: skip


def year_ends(after: date, through: int) -> list[date]:
    ends = (date(year, 12, 31) for year in range(after.year, through + 1))
    return [end for end in ends if end > after]


def project(book: Book, as_at: date, dates: list[date]) -> Iterator[pl.DataFrame]:
    """A frame for each date. Only a table gives later cash values: the extract's is today's."""
    priced, no_cash_value = book.priced, pl.when(False).then("cash_value")
    today = priced.life_tables.look_up(priced.position(as_at), LAST, "qD")
    policies = priced.policies.with_columns(
        no_cash_value, alive_today=today.select(survival_at_date()).to_series()
    )
    alive_today = pl.col("alive_today")
    alive = pl.when(alive_today > 0).then(survival_at_date() / alive_today).otherwise(0.0)
    for end in dates:
        covered = whole_months(pl.col("issue_date"), pl.lit(end)) < pl.col("cover_months")
        later = book.with_table_cash_value(
            replace(priced, policies=policies.filter(covered)).at(end), end
        )
        later = priced.life_tables.look_up(later, LAST, "q").with_columns(
            amounts_of(later)["reserve"]
        )
        parts = [_rows(later, as_at, end, pl.when(is_dead).then(1.0).otherwise(alive))]
        if book.off_table.height:
            renewed = book.off_table.filter(covered | book.basis.renews)
            rows = off_table_rows(
                book.with_table_cash_value(renewed.with_columns(no_cash_value), end),
                book.basis,
                end,
            )
            parts.append(_rows(rows, as_at, end, pl.lit(1.0)))
        yield pl.concat(parts)


def _rows(later: pl.DataFrame, as_at: date, end: date, chance: pl.Expr) -> pl.DataFrame:
    rows = later.with_columns(
        valuation_date=as_at, projection_date=end, in_force_probability=chance
    )
    expected = whole(pl.col("reserve") * pl.col("in_force_probability"))
    rows = rows.with_columns(expected_reserve=expected)[PROJECTION]
    return as_money(rows, ["reserve", "expected_reserve"])
