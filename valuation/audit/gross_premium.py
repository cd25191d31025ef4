"""One policy's expected cash flows, which add up to its present values."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats
from valuation.audit.sections import Section, table
from valuation.engine.book import Book
from valuation.gpv.discounting import Discount, undiscounted
from valuation.gpv.projection import project
from valuation.gpv.reading import COLUMNS, Measure
from valuation.gpv.valuing import AMOUNTS, by_year, gross_premium_valuation
from valuation.gpv.wording import in_words
from valuation.money import as_money
from valuation.text import amount


def gpv_sections(
    book: Book, as_at: date, held: dict[str, Any], by_month: bool
) -> Iterator[Section]:
    basis = book.basis
    assumed = next(one for one in basis.gpv if one.entry.name == held["entry"])
    yield Section(f"Gross premium valuation: {held['entry']}", [("Assumptions", in_words(assumed))])
    if book.tabular.height:
        discounts = [Discount(undiscounted), Discount(assumed.discount)]
        plan = [Measure(assumed, discounts[1:], discounts)]
        (found,) = project(book, as_at, [plan] * len(basis.gpv))
        ((expected, discounted),) = found.by_month.values()
        length = np.flatnonzero(expected.any(axis=0)).max(initial=0) + 1
        for title, flows in ("Expected cash flows", expected), ("Present values", discounted):
            note = " (month 0 is the rest of the current one)" if by_month else ""
            yield table(f"{title}, without margins{note}", _rows(flows[:, :length], by_month))
    lines = [(name, amount(held[name])) for name in AMOUNTS if held[name] is not None]
    yield Section("Gross premium reserve", lines, figures=True)
    again = gross_premium_valuation(book, as_at).rows.row(0, named=True)
    # Sums taken in another order can differ in a last cent.
    if differences := [
        (name, f"{again[name]} now, {held[name]} stored")
        for name in AMOUNTS
        if abs((again[name] or 0) - (held[name] or 0)) > 0.1
    ]:
        yield Section("WARNING: this projection does not reach the stored run", differences)


def _rows(flows: Floats, by_month: bool) -> pl.DataFrame:
    """Running totals are rounded, so that the rows add up to the total exactly."""
    periods = flows if by_month else by_year(flows)
    running = np.floor(periods.cumsum(axis=1) + 0.5).astype(np.int64)
    cents = np.column_stack([np.diff(running, prepend=0), running[:, -1]])
    labels = [str(n + (not by_month)) for n in range(periods.shape[1])]
    rows = pl.DataFrame(
        {"month" if by_month else "year": [*labels, "total"]}
        | dict(zip(COLUMNS, cents, strict=True))
    )
    return as_money(rows, COLUMNS)
