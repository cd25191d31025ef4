"""Which cells of the company's own tables gave one policy its values."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby

import polars as pl

from valuation.actuarial import timing
from valuation.audit.sections import Line, Section, number
from valuation.basis import rates
from valuation.basis.fund import FUND_RATES
from valuation.basis.gpv_entry import GPV_RATES, rates_needed
from valuation.basis.keyed_table import Found, KeyedTable
from valuation.basis.treaty import TREATY_RATES
from valuation.net_premium import cash_values
from valuation.net_premium.book import Book


def rate_sections(book: Book, first_year: int, last_year: int) -> Iterator[Section]:
    """For the gross premium valuation."""
    basis, policy = book.basis, book.projected if book.projected.height else book.off_table
    projected = [name for name in GPV_RATES if name not in rates_needed("this year", "at issue")]
    names = projected if book.projected.height else rates_needed("this year")
    settings = [rates.gpv_rate(name, basis) for name in names]
    settings += [rates.treaty_rate(name, basis) for name in TREATY_RATES if book.projected.height]
    settings += [rates.fund_rate(name, basis) for name in FUND_RATES]
    return _sections(settings, policy, range(first_year, last_year + 1))


def own_rate_sections(book: Book) -> Iterator[Section]:
    """For the net premium."""
    settings = rates.premium_scale(book.basis), rates.valuation_incidence(book.basis)
    for one in book.priced.with_classes().iter_rows(named=True):
        last = min(one["n"], one["horizon"])
        for setting, years in zip(
            settings, (min(one["premium_term"] or last, last), last), strict=True
        ):
            yield from _sections([setting], book.tabular, range(1, years + 1))


def _sections(
    settings: list[rates.Setting], policy: pl.DataFrame, years: range
) -> Iterator[Section]:
    for setting in settings:
        for table, _, found in setting.looked_up(policy):
            lines = _cells_used(table, found, years)
            yield Section(f"{setting.name}, from {table.title}", list(lines))


def cash_value_sections(book: Book, as_at: date) -> Iterator[Section]:
    if not book.cash_values:
        return
    policy, values = pl.concat([book.tabular, book.off_table], how="diagonal"), book.cash_values
    if policy["cash_is_reserve"][0]:
        reason = "Its terms have changed, so it is the net level reserve, floored at 0."
        yield Section("Guaranteed cash value", [("CV", reason)])
    for table, _, found in cash_values.looked_up(policy, book.basis):
        placed = policy[["issue_date", "frequency", "cash_row"]]
        for step in timing.position(pl.lit(as_at)):
            placed = placed.with_columns(**step)
        row, t, s = (placed[name].to_numpy() for name in ("cash_row", "t", "s"))
        year, (opening, closing) = int(t[0]), values.ends(row, t)[:, 0]
        at_date = values.between(row, t, s)[0]
        lines: list[Line] = [
            *_cells_used(table, found, range(year, year + 2)),
            ("CV[t] - sb[t]", number(opening)),
            ("CV[t+1]", number(closing)),
            ("CV(t, s)", f"max(0, (1 - s) (CV[t] - sb[t]) + s CV[t+1]) = {number(at_date)}"),
        ]
        yield Section(f"Guaranteed cash value, per unit, from {table.title}", lines)


def _cells_used(table: KeyedTable, found: Found, years: range) -> Iterator[Line]:
    values, cells = found.values[found.row[0]], found.cells[found.row[0]]
    given = (year for year in years if year < len(values) and values[year] == values[year])
    for cell, alike in groupby(given, lambda year: int(cells[year])):
        first, *later = alike
        span = f"years {first} to {later[-1]}" if later else f"year {first}"
        yield span, f"{number(values[first])}, from {table.cells['cell'][cell]}"
