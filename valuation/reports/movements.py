"""The reports on what has changed since the opening run."""

from collections.abc import Iterator
from typing import Any

from valuation.common.messages import Message, joined
from valuation.reports.queries import Queries
from valuation.reports.report import Report
from valuation.reports.summary import MEASURES

_NET, _GROSS = "Movement", "Gross premium movement"
_IN_ONE_CURRENCY: dict[str, Any] = {"query": "consolidated_movement", "per": "reporting_currency"}
_BY_PRODUCT: dict[str, Any] = {"query": "movement_by_product", "on_page": None}


def movement_reports(queries: Queries) -> Iterator[Report]:
    subject, manifest = queries.subject, queries.subject.manifest
    if not (opening := manifest.opening_run_id):
        return
    opened = Message("Since {day}, opening from run {run}.", day=manifest.opening_date, run=opening)
    since = joined(filter(None, [opened, subject.stale]))

    def moved(name: str, title: str, sheet: str, query: str = "", **look: Any) -> Report:
        measure = "gpv" if sheet == _GROSS else "net_premium"
        rows = queries.rows(query or name, measure=measure)
        note = joined([Message(MEASURES[measure]), since], ". ")
        return Report(name, title, rows, note, sheet=sheet, worded=("line", "event"), **look)

    yield moved("movement", "Movement", _NET)
    optional = [
        moved("events", "Events", "Events", totalled=True),
        moved("movement_by_event", "Movement by event", "Events"),
        moved("ceded_movement", "Ceded movement", "Ceded movement", totalled=True),
        moved("gpv_movement", "Gross premium movement", _GROSS, "movement"),
        moved("consolidated_movement", "Movement in one currency", _NET, **_IN_ONE_CURRENCY),
        moved(
            "consolidated_gpv_movement",
            "Gross movement in one currency",
            _GROSS,
            **_IN_ONE_CURRENCY,
        ),
        moved("gpv_movement_by_product", "Gross movement by product", _GROSS, **_BY_PRODUCT),
    ]
    yield from (report for report in optional if report.rows.height)
    yield moved("movement_by_product", "Movement by product", _NET, **_BY_PRODUCT)
    sheet = "Policies rolled forward"
    yield queries.report("policy_roll", sheet, since, sheet=sheet, worded=("line",))
    note = "In force at the opening date, and now in no file, with no exit."
    yield queries.report("vanished", "Vanished policies", note, sheet=sheet, totalled=True)
