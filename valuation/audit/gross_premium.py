"""One policy's expected cash flows, which add up to its present values."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Any

import polars as pl
from polars.dataframe.group_by import GroupBy

from valuation.actuarial import unearned
from valuation.audit.company_tables import rate_sections
from valuation.audit.funds import fund_sections
from valuation.audit.sections import Section, table
from valuation.basis.gpv_in_words import as_sentences, in_words, treaty_facts
from valuation.basis.rates import gpv_rate
from valuation.cash_flows import plain, reinsurance
from valuation.cash_flows.assumptions import assumptions_of
from valuation.cash_flows.gross_premium import AMOUNTS, gross_premium_valuation, unused_columns
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.model import COLUMNS, EXITS
from valuation.common.money import as_money, whole
from valuation.common.text import amount, percent
from valuation.net_premium.book import Book
from valuation.net_premium.reserves import in_period
from valuation.portfolio.terms import with_months_run


def gpv_sections(
    book: Book, as_at: date, held: dict[str, Any], by_month: bool
) -> Iterator[Section]:
    assumed = next(one for one in assumptions_of(book.basis) if one.entry.name == held["entry"])
    entry, lines = assumed.entry, [("Assumptions", in_words(assumed.entry, book.basis))]
    if len(entry.margins.mortality) * len(entry.margins.lapse) > 1 and book.projected.height:
        chosen = assumed.with_margins(held["margin_choice"])
        taken = f"mortality {percent(chosen.mortality - 1)}, lapse {percent(chosen.lapse - 1)}"
        lines.append(("Margins taken", f"{taken}, which give the greatest value"))
    yield Section(f"Gross premium valuation: {entry.name}", lines)
    unused = unused_columns(book.basis)
    year = with_months_run(pl.concat([book.tabular, book.off_table]), as_at)["months_run"][0] // 12
    is_host = book.projected.height > book.tabular.height
    if book.projected.height:
        months = _while_anything_is_paid(plain.project(Inputs.of(book, as_at), 0, assumed), COLUMNS)
        last = year + (months.height + 10) // 12 + 1
        yield from rate_sections(book, year + 1, min(last, book.projected["n"][0]))
        if is_host:
            yield from fund_sections(book, as_at, assumed, held, _period(by_month))
        yield _counts(months, by_month, book)
        yield from _flows(months, by_month, [name for name in COLUMNS if name not in unused])
    elif book.off_table.select(book.basis.is_fund_rider).item():
        yield Section(
            "Paid for from the fund", [("Its charges and claims", "are in its host's row.")]
        )
    elif entry.loss_ratio is not None and book.off_table["fund_value"].is_null().all():
        yield from rate_sections(book, year + 1, year + 1)
        yield _unexpired_risk(book, as_at, year)
    shown = (name for name in AMOUNTS if name.removeprefix("pv_") not in unused)
    lines = [(name, amount(held[name])) for name in shown if held.get(name) is not None]
    if is_host:
        non_unit = Decimal(held["non_unit"]).scaleb(-2)
        parts = {"of which the fund": held["reserve"] - non_unit, "of which non-unit": non_unit}
        lines += [(name, amount(part)) for name, part in parts.items()]
    yield Section("Gross premium reserve", lines, figures=True)
    again = gross_premium_valuation(book, as_at).rows.row(0, named=True)
    # Sums taken in another order can differ in a last cent.
    if differences := [
        (name, f"{again[name]} now, {held.get(name)} stored")
        for name in AMOUNTS
        if abs((again[name] or 0) - (held.get(name) or 0)) > 0.1
    ]:
        yield Section("WARNING: this projection does not reach the stored run", differences)


def reinsurance_sections(
    book: Book, as_at: date, held: dict[str, Any], by_month: bool
) -> Iterator[Section]:
    basis, lines = book.basis, [("Share ceded", f"{held['ceded_share']:.15g}")]
    for treaty in (one for one in basis.treaties if one.name == held["treaty"]):
        lines.insert(0, (treaty.name, as_sentences(treaty_facts(treaty, basis))))
    yield Section("Reinsurance", lines)
    if held["pv_recoveries"] is not None:
        assumed, model = assumptions_of(basis)[book.projected["gpv"][0]], reinsurance.MODEL
        months = plain.project(Inputs.of(book, as_at), 0, assumed, model)
        yield from _flows(_while_anything_is_paid(months, model.columns), by_month, model.columns)
    amounts = [(name, amount(held[name])) for name in reinsurance.AMOUNTS if held[name] is not None]
    yield Section("Reinsurance asset", amounts, figures=True)


def _unexpired_risk(book: Book, as_at: date, year: int) -> Section:
    rates = gpv_rate("loss_ratio", book.basis).rates(book.off_table)
    ratio = rates.in_year(pl.Series([year]))[0]
    placed = in_period(book.off_table, book.basis, pl.lit(as_at))
    reserve, due = map(amount, placed.select(a=unearned.reserve(), b=unearned.still_due()).row(0))
    formula = f"{ratio:g} x {reserve} unearned + max(0, {ratio:g} - 1) x {due} still due"
    return Section("Unexpired risk", [("best_estimate", formula)])


def _while_anything_is_paid(months: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    last = pl.col("month").filter(pl.any_horizontal(pl.col(columns) != 0)).max()
    return months.filter(pl.col("month") <= last.fill_null(0))


def _period(by_month: bool) -> pl.Expr:
    """Year 1 is the part month and the twelve that follow it."""
    month = pl.col("month")
    return month if by_month else ((month - 1).clip(lower_bound=0) // 12 + 1).alias("year")


def _periods(months: pl.DataFrame, by_month: bool) -> tuple[GroupBy, str]:
    """With the end of a title."""
    note = " (month 0 is the rest of the current one)" if by_month else ""
    return months.group_by(_period(by_month), maintain_order=True), f", without margins{note}"


def _counts(months: pl.DataFrame, by_month: bool, book: Book) -> Section:
    periods, note = _periods(months, by_month)
    exits = [f"by_{way}" for way in EXITS if way != "empty" or months["by_empty"].sum()]
    counts = periods.agg(pl.col("in_force").first() / 100, pl.sum(*exits)).with_columns(
        pl.col("in_force", *exits).cast(pl.Decimal(18, 8)).cast(pl.String)
    )
    if book.projected.select(book.basis.products.trait("event_ends")).item():
        counts = counts.rename({"by_death": "by_death_or_event"})
    return table(f"In force at the start, and leaving{note}", counts)


def _flows(months: pl.DataFrame, by_month: bool, columns: list[str]) -> Iterator[Section]:
    periods, note = _periods(months, by_month)
    for title, prefix in ("Expected cash flows", ""), ("Present values", "pv_"):
        totals = periods.agg(pl.sum(prefix + name).alias(name) for name in columns)
        # Running totals are rounded, so that the rows add up to the total exactly.
        running = totals.select(whole(pl.col(columns).cum_sum()))
        rows = pl.concat([running.select(pl.all() - pl.all().shift(fill_value=0)), running.tail(1)])
        labels = pl.Series(totals.columns[0], [*map(str, totals[:, 0]), "total"])
        yield table(title + note, as_money(rows, columns).insert_column(0, labels))
