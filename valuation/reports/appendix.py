"""The assumptions as tables; and in words, for the CSVs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from valuation.basis import entry_in_words, gpv_in_words, ifrs17_in_words, product_in_words
from valuation.basis.entry_in_words import conditions
from valuation.basis.gpv_in_words import Fact
from valuation.common.messages import Message
from valuation.reports.report import Report
from valuation.reports.subject import Subject


def appendix(subject: Subject) -> Iterator[Report]:
    basis = subject.basis
    yield _bases(subject)
    yield from _gpv(subject)
    if basis.treaties:
        yield by_entry(subject, "treaties", "Treaties", basis.treaties, gpv_in_words.treaty_facts)
    if settings := basis.ifrs17_at(subject.run.date):
        made = list(ifrs17_in_words.choices(settings, basis))
        title, columns = "IFRS 17: Accounting choices", ["assumption", "value"]
        yield spoken("ifrs17_choices", title, columns, made, names=0)
        facts, title = ifrs17_in_words.portfolio_facts, "IFRS 17: Portfolios"
        yield by_entry(subject, "ifrs17_portfolios", title, settings.portfolio, facts)
    if products := basis.products.defined:
        rows = [(", ".join(one.name), product_in_words.in_words(one, basis)) for one in products]
        note = "Percentages are of the sum assured."
        if basis.products.have("is_linked"):
            note = Message("Benefits are percentages of the sum assured.")
        yield spoken("products", "Products", ["product", "description"], rows, note=note)


def spoken(
    name: str, title: str, columns: list[str], rows: list[Any], names: int = 1, **look: Any
) -> Report:
    """A table whose first columns are so many `names`, and whose others are messages."""
    frame = pl.DataFrame(rows, dict.fromkeys(columns, pl.String), orient="row")
    messages = {columns[at]: [row[at] for row in rows] for at in range(names, len(columns))}
    return Report(name, title, frame, messages=messages, sheet="Assumptions", **look)


def by_entry(
    subject: Subject,
    name: str,
    title: str,
    entries: Sequence[Any],
    facts: Callable[..., Iterable[Fact]],
) -> Report:
    """A small table for each. One that is like another shows only where it differs."""
    found, rows = {one.name: dict(facts(one, subject.basis)) for one in entries}, []
    for entry in entries:
        own, like = found[entry.name], getattr(entry, "like", None)
        shown = {Message("Applies to"): conditions(entry.match)} | own
        if like:
            gone = {label: Message("none") for label in found[like] if label not in own}
            changed = {k: v for k, v in (shown | gone).items() if found[like].get(k) != v}
            shown = changed | {Message("All else"): Message("as for {name}", name=like)}
        rows += [(entry.name, *fact) for fact in shown.items()]
    return spoken(name, title, ["entry", "assumption", "value"], rows, per="entry")


def _bases(subject: Subject) -> Report:
    columns = ["basis", "applies_to", *entry_in_words.COLUMNS]
    rows = [
        (entry.name, conditions(entry.match), *entry_in_words.in_columns(entry, subject.basis))
        for entry in subject.basis.entries
    ]
    title = "Net premium bases"
    return replace(spoken("net_premium_bases", title, columns, rows), sheet=title)


def _gpv(subject: Subject) -> Iterator[Report]:
    if entries := subject.basis.gpv:
        yield by_entry(
            subject, "gpv_entries", "Gross premium assumptions", entries, gpv_in_words.facts
        )
        words = [
            (e.name, conditions(e.match), gpv_in_words.in_words(e, subject.basis)) for e in entries
        ]
        rows = pl.DataFrame(words, ["entry", "applies_to", "description"], orient="row")
        yield Report("gpv_assumptions", "", rows)
