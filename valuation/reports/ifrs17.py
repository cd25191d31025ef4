"""The IFRS 17 tables: each in total, and by portfolio."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from valuation.common.messages import Message, joined
from valuation.common.vocabulary import SHORT_COVER
from valuation.ifrs17.groups import CLASSES
from valuation.reports.queries import Queries
from valuation.reports.report import Report

_SCOPE = Message(
    "The liability is for remaining coverage, and includes the loss component. Unit-linked "
    "business, the variable fee approach and reinsurance held are not measured."
)
_NEGATIVE = Message(
    "Some revenue is negative: a loss component that is larger than the group's remaining claims "
    "and expenses takes more than all of them out of revenue, and out of expenses too."
)
# By view: its title, its sheet, its note and the lines that are totals.
_DISCLOSURES = {
    "profit": (
        Message("Profit or loss"),
        "IFRS 17: Profit or loss",
        Message("Income is positive. There is no investment income here."),
        ("service_result", "profit", "comprehensive_income"),
    ),
    "coverage": (
        Message("Coverage and claims"),
        "IFRS 17: Reconciliations",
        Message("The liability for remaining coverage and for incurred claims (100, 103, 105)."),
        (),
    ),
    "components": (
        Message("Components"),
        "IFRS 17: Reconciliations",
        Message("The same liability, by what it is measured from (101, 104, 105)."),
        (),
    ),
    "revenue": (
        Message("Revenue"),
        "IFRS 17: Profit or loss",
        Message("Paragraph 106."),
        ("insurance_revenue",),
    ),
    "new_contracts": (
        Message("New contracts"),
        "IFRS 17: New contracts",
        Message("At issue, on locked-in curves (107, 108)."),
        ("increase_in_liability",),
    ),
    "sources": (
        Message("Actual payments"),
        "IFRS 17: Actual payments",
        Message("What is from the extracts alone is inferred, with expenses as assumed."),
        (),
    ),
}


def ifrs17_reports(queries: Queries) -> Iterator[Report]:
    subject, query = queries.subject, queries.rows
    if not (settings := subject.basis.ifrs17_at(subject.run.date)):
        return
    groups, has_period = query("ifrs17_groups"), subject.run.date > settings.transition
    notes = [_SCOPE, *[_NEGATIVE] * bool((groups["revenue"] < 0).any())]
    if has_period:
        notes.insert(0, Message("The period is from {day}.", day=subject.manifest.opening_date))
    caution = "Income is positive. There is no investment income here." * has_period
    yield queries.report(
        "ifrs17_result", "IFRS 17", caution, worded=("line",), total_lines=("profit",)
    )
    yield Report(
        "ifrs17_groups",
        _titled(Message("Groups")),
        groups if has_period else groups.drop("revenue", "service_expenses", "finance"),
        joined(notes),
        sheet="IFRS 17: Groups",
        totalled=True,
        worded=("class",),
        own_words=set(groups["class"]) - {*CLASSES, SHORT_COVER, "transition"},
        wide=("pv", "ra", "service_expenses", "finance"),
    )
    if has_period:
        title, moved = _titled(Message("CSM movement")), query("ifrs17_csm")
        moves = moved.filter((pl.col("amount") != 0).any().over("currency"))
        yield Report("ifrs17_csm", title, moves, sheet="IFRS 17: CSM", worded=("line",))
    note = Message("Today's CSM by future coverage units, with no interest (109).")
    released = query("ifrs17_csm_release")
    look: dict[str, Any] = {"totalled": True, "page_rows": 10, "sheet": "IFRS 17: CSM"}
    yield from _both("csm_release", Message("CSM release"), released, note, **look)

    idle = [] if SHORT_COVER in groups["class"] else ["short_cover", "short_cover_result"]
    idle += [] if settings.oci else ["other_comprehensive_income", "comprehensive_income"]
    for name, (title, sheet, note, totals) in _DISCLOSURES.items():
        rows = query("ifrs17_disclosure", disclosure=f"ifrs17_{name}")
        rows = rows.filter(~pl.col("line").is_in(idle)).drop(idle, strict=False)
        if rows.height:
            yield from _both(
                name, title, rows, note, sheet=sheet, worded=("line",), total_lines=totals
            )


def _both(name: str, title: str, rows: pl.DataFrame, note: str, **look: Any) -> Iterator[Report]:
    is_total = pl.col("portfolio").is_null()
    total = Report(
        f"ifrs17_{name}", _titled(title), rows.filter(is_total).drop("portfolio"), note, **look
    )
    yield total
    yield replace(
        total,
        name=f"{total.name}_by_portfolio",
        title=Message("{title} by portfolio", title=title),
        rows=rows.filter(~is_total),
        on_page="folded",
        page_rows=200,
    )


def _titled(title: str) -> str:
    return Message("IFRS 17: {title}", title=title)
