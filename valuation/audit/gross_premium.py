"""One policy's expected cash flows, which add up to its present values."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from valuation.audit.company_tables import rate_sections
from valuation.audit.sections import Section, table
from valuation.basis.gpv_in_words import in_words
from valuation.cash_flows import plain
from valuation.cash_flows.assumptions import assumptions_of
from valuation.cash_flows.gross_premium import AMOUNTS, PRESENT_VALUES, gross_premium_valuation
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.model import COLUMNS, EXITS
from valuation.common.money import as_money, whole
from valuation.common.text import amount, percent
from valuation.net_premium.book import Book
from valuation.portfolio.terms import with_months_run


def gpv_sections(
    book: Book, as_at: date, held: dict[str, Any], by_month: bool
) -> Iterator[Section]:
    assumed = next(one for one in assumptions_of(book.basis) if one.entry.name == held["entry"])
    entry, lines = assumed.entry, [("Assumptions", in_words(assumed.entry, book.basis))]
    if len(entry.margins.mortality) * len(entry.margins.lapse) > 1 and book.tabular.height:
        chosen = assumed.with_margins(held["margin_choice"])
        taken = f"mortality {percent(chosen.mortality - 1)}, lapse {percent(chosen.lapse - 1)}"
        lines.append(("Margins taken", f"{taken}, which give the greatest value"))
    yield Section(f"Gross premium valuation: {entry.name}", lines)
    if book.tabular.height:
        months = plain.project(Inputs.of(book, as_at), 0, assumed)
        has_flows = pl.any_horizontal(pl.col(COLUMNS) != 0)
        months = months.filter(
            pl.col("month") <= pl.col("month").filter(has_flows).max().fill_null(0)
        )
        run = with_months_run(book.tabular, as_at)["months_run"][0]
        yield from rate_sections(book, run // 12 + 1, (run + max(months.height - 2, 0)) // 12 + 1)
        yield from _projection(months, by_month)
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


def _projection(months: pl.DataFrame, by_month: bool) -> Iterator[Section]:
    month, note = pl.col("month"), " (month 0 is the rest of the current one)" * by_month
    # Year 1 is the part month and the twelve that follow it.
    period = month if by_month else ((month - 1).clip(lower_bound=0) // 12 + 1).alias("year")
    exits = [f"by_{way}" for way in EXITS]
    periods = months.group_by(period, maintain_order=True).agg(
        pl.col("in_force").first() / 100, pl.sum(*exits, *COLUMNS, *PRESENT_VALUES)
    )
    label = periods.columns[0]
    counts = periods.select(
        label, pl.col("in_force", *exits).cast(pl.Decimal(18, 8)).cast(pl.String)
    )
    yield table(f"In force at the start, and leaving, without margins{note}", counts)
    for title, names in ("Expected cash flows", COLUMNS), ("Present values", PRESENT_VALUES):
        # Running totals are rounded, so that the rows add up to the total exactly.
        running = periods.select(whole(pl.col(names).cum_sum()))
        rows = pl.concat([running.select(pl.all() - pl.all().shift(fill_value=0)), running.tail(1)])
        rows = as_money(rows.rename(dict(zip(names, COLUMNS, strict=True))), COLUMNS)
        labels = pl.Series(label, [*map(str, periods[label]), "total"])
        yield table(f"{title}, without margins{note}", rows.insert_column(0, labels))
