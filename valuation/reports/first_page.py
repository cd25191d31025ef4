"""What the signer reads first: the liability, what needs a decision, and who signed."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

import polars as pl

from valuation.common.messages import Message, joined
from valuation.common.text import amounts, counted_rows
from valuation.reports.queries import Queries
from valuation.reports.subject import Subject
from valuation.reports.summary import MEASURES, assumed_lines, left_out

_NOT_A_FILING = "This is not an official filing form, and claims compliance with no named rule."
_FUNDS = "For unit-linked funds, no reserve for charges, expenses or guarantees is projected."
_FUNDS_ALONE = Message(
    "The total holds unit-linked funds alone. The gross premium reserve has their non-unit reserve."
)
_SCOPES = {
    False: "These are net premium reserves on the bases stated, not a gross premium valuation.",
    True: "These are net and gross premium reserves on the bases and assumptions stated.",
}


@dataclass(frozen=True)
class Card:
    currency: str | None
    is_consolidated: bool
    liability: Decimal
    # Each has a label, and an amount or a count.
    lines: list[tuple[str, Decimal | int]]


@dataclass(frozen=True)
class FirstPage:
    measure: str
    cards: list[Card]
    alerts: list[str]
    # What the signer must still judge, and the checks that the basis has accepted.
    decisions: list[str]
    accepted: list[str]
    assumed: list[str]
    signature: str
    scope: str

    @classmethod
    def of(cls, queries: Queries, warnings: list[str]) -> "FirstPage":
        subject, manifest = queries.subject, queries.subject.manifest
        funds = [_FUNDS] if subject.basis.has_funds else []
        if subject.basis.projects_funds:
            funds = [] if subject.leads_with_gpv else [_FUNDS_ALONE]
        return cls(
            MEASURES[subject.settings.liability],
            list(_cards(queries.rows("headline"), subject)),
            list(filter(None, [left_out(manifest), subject.not_counted])),
            [
                *filter(None, [subject.stale]),
                *_measures_differ(subject),
                *_set_aside(queries),
                *warnings,
            ],
            [one.in_words for one in manifest.accepted],
            assumed_lines(manifest.absent_columns, manifest.unused_columns),
            _signature(subject),
            joined(map(Message, [_SCOPES[bool(subject.basis.gpv)], *funds, _NOT_A_FILING])),
        )


def _cards(totals: pl.DataFrame, subject: Subject) -> Iterator[Card]:
    rows = totals.rows(named=True)
    own = [row for row in rows if not row["is_consolidated"]]
    # A total of the reporting currency alone would say the same thing twice.
    is_same = all(row["currency"] in (None, subject.settings.currency) for row in own)
    for row in own if is_same else rows:
        lead = "gpv_reserve" if subject.leads_with_gpv else "reserve"
        lines = [(label, v) for label, v in _lines(row, lead, subject) if v is not None]
        yield Card(row["currency"], row["is_consolidated"], row.get(lead, Decimal(0)), lines)


def _lines(row: dict[str, Any], lead: str, subject: Subject) -> Iterator[tuple[str, Any]]:
    if subject.opening and (opening := row.get(f"opening_{lead}")) is not None:
        yield Message("At {day}", day=subject.opening.date), opening
        yield "Change", row.get(lead, 0) - opening
    if subject.leads_with_gpv:
        yield MEASURES["net_premium"], row["reserve"]
        yield "Net premium reserve ceded", row["ceded"]
    else:
        yield "Ceded", row["ceded"]
        yield "Net of reinsurance", row["reserve"] - row["ceded"]
        yield MEASURES["gpv"], row.get("gpv_reserve")
    yield "Policies in force", row["policies"]
    if row["covers"] != row["policies"]:
        yield "Covers, with riders", row["covers"]


def _measures_differ(subject: Subject) -> Iterator[str]:
    if subject.opening and subject.opening.manifest.liability != subject.manifest.liability:
        measure = Message(MEASURES[subject.opening.manifest.liability])
        yield Message("The opening total is on another measure: {measure}.", measure=measure)


def _set_aside(queries: Queries) -> Iterator[str]:
    """Business that is owed, and is in no reserve here."""
    rows = queries.rows("set_aside")
    for part in rows.partition_by("reason"):
        size = Message(
            "{rows}, with a sum assured of {sums}",
            rows=counted_rows(int(part["rows"].sum())),
            sums=amounts(part["currency", "sum_assured"].iter_rows()),
        )
        if reason := part["reason"][0]:
            yield Message(
                "Excluded as '{reason}', to be valued elsewhere: {size}.", reason=reason, size=size
            )
        elif not queries.subject.run.parts("claims_pending"):
            yield Message(
                "Claims reported and not yet paid, which no reserve here covers: {size}.", size=size
            )


def _signature(subject: Subject) -> str:
    if not (signed := subject.run.signature):
        return Message("Not signed.")
    at = datetime.fromisoformat(signed.at)
    day, time = at.date(), f"{at:%H:%M}"
    return Message("Signed by {name} on {day} at {time} UTC.", name=signed.by, day=day, time=time)
