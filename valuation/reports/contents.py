"""Which reports a run has. layout.py says where each sheet goes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

import polars as pl

from valuation.common.messages import Message, joined
from valuation.reports.appendix import appendix
from valuation.reports.ifrs17 import ifrs17_reports
from valuation.reports.movements import movement_reports
from valuation.reports.queries import Queries
from valuation.reports.report import Report
from valuation.reports.reserves import reserve_reports
from valuation.reports.subject import Subject
from valuation.reports.summary import MEASURES
from valuation.store.runs import counting
from valuation.store.tables import TABLES
from valuation.store.upgrade.rows import with_true_measures

# In these, the column `policies` counts a rider as well as its policy.
_COUNTING_COVERS = ("methods", "events", "policy_roll", "sensitivities", "exclusions", "run_off")
_LAST_DATES = 5


def gather(queries: Queries) -> list[Report]:
    """Less those that the run has nothing for."""
    subject, listings = queries.subject, list(_listings(queries))
    given = [kind for one in listings if one.name == "given" for kind in one.rows["kind"]]
    reports = [
        *_totals(queries, given), *listings, *reserve_reports(queries), *movement_reports(queries),
        *ifrs17_reports(queries), *_outlook(queries), *appendix(subject), *_rows_read(queries),
    ]  # fmt: skip
    return [
        replace(report, counts_covers=subject.has_riders and report.name in _COUNTING_COVERS)
        for report in reports
    ]


def _totals(queries: Queries, given_kinds: list[str]) -> Iterator[Report]:
    settings = queries.subject.settings
    yield queries.report(
        "total", "Provisions", worded=("kind",), own_words=given_kinds, totalled=True
    )
    yield queries.report("largest_products", "Largest products", totalled=True)
    yield Report("history", "The last dates", _history(queries.subject))
    yield queries.report(
        "provisions",
        "Provisions by product",
        Message(
            "Reserves are on this measure: {measure}.",
            measure=Message(MEASURES[settings.liability]),
        ),
        sheet="Provisions",
        totalled=True,
        worded=("kind", "source"),
        own_words=given_kinds,
        wide=("measure",),
    )
    if settings.currency:
        yield queries.report(
            "consolidated",
            "In one currency",
            "Each currency at the rate of the valuation date.",
            sheet="Provisions",
            totalled=True,
            unsummed=("rate", "reserve", "gpv_reserve"),
            per="reporting_currency",
            is_scaled=False,
        )


def _history(subject: Subject) -> pl.DataFrame:
    """The total of this run, and of those that count before it and hold the same measure."""
    run = subject.run
    earlier = [one.manifest for one in counting(subject.runs) if one.date < run.date]
    alike = [one for one in earlier if one.liability == run.manifest.liability]
    rows = [
        (currency, one.valuation_date, one.headline[currency])
        for currency in run.manifest.headline
        for one in [*alike, run.manifest][-_LAST_DATES:]
        if one.headline.get(currency) is not None
        and one.is_consolidated == run.manifest.is_consolidated
    ]
    schema: dict[str, Any] = {"currency": pl.String, "date": pl.Date, "gross": pl.Decimal(38, 2)}
    return pl.DataFrame(rows, schema, orient="row")


def _listings(queries: Queries) -> Iterator[Report]:
    for table in TABLES.values():
        if listing := table.report:
            columns = ", ".join(f'"{name}"' for name in listing.columns)
            rows = queries.result_of(
                f"SELECT {columns} FROM stored.{table.name} WHERE counts(run_id)"
            )
            if rows.height:
                yield Report(table.name, listing.title, rows, sheet=listing.sheet, totalled=True)


def _outlook(queries: Queries) -> Iterator[Report]:
    basis = queries.subject.basis
    if scenarios := [scenario.name for scenario in basis.settings.sensitivity]:
        report = Report(
            "sensitivities",
            "Sensitivities",
            _scenarios("sensitivities", queries),
            "The reserves held, and then each method's basic reserve, under each scenario.",
            sheet="Sensitivities",
            worded=("method", "scenario"),
            own_words=scenarios,
        )
        yield report
        yield replace(
            report,
            name="sensitivities_by_product",
            title="Sensitivities by product",
            rows=_scenarios("sensitivities_by_product", queries),
            note="Adverse adds up the increases alone, cover by cover.",
            on_page=None,
        )
    if queries.subject.manifest.through:
        note = Message(
            "Net premium reserves of today's policies at later year-ends. Expected figures allow "
            "for deaths on the valuation mortality, and not for lapses."
        )
        floor = Message("Later reserves have no cash value floor.")
        if basis.products.have_cash_values:
            floor = Message("Later reserves are floored only at guaranteed cash values.")
        title = "Expected run-off"
        yield queries.report("run_off", title, joined([note, floor]), sheet=title)


def _scenarios(name: str, queries: Queries) -> pl.DataFrame:
    rows = queries.rows(name, methods=queries.subject.settings.methods)
    return with_true_measures(rows, queries.subject.manifest)


def _rows_read(queries: Queries) -> Iterator[Report]:
    manifest, sheet = queries.subject.manifest, "Rows and sums assured"
    note = "Read = valued + excluded + rejected. Excluded rows are valid but not valued here."
    yield queries.report("reconciliation", sheet, note, sheet=sheet, worded=("outcome",))
    yield queries.report(
        "exclusions",
        "Not in force",
        sheet=sheet,
        totalled=True,
        worded=("reason",),
        own_words=[rule.reason for rule in queries.subject.basis.settings.exclude],
    )
    if manifest.counts["rejected"]:
        rows = queries.rows("rejects")
        reasons = {"reason": list(map(cache(_reason), rows["field"], rows["reason"]))}
        yield Report(
            "rejects", "Rejects", rows, "A row for each fault.", sheet=sheet, messages=reasons
        )
    yield queries.report("bases", "Bases")
    inputs = pl.DataFrame([*manifest.inputs, manifest.basis]).select("file", "sha256", "bytes")
    yield Report("inputs", "Inputs", inputs, sheet="Inputs")


def _reason(field: str, reason: str) -> str:
    """A reject's reason is its field's name, which stays as it is, and then a message's id."""
    fault = reason.removeprefix(f"{field} ")
    escaped = fault.replace("{", "{{").replace("}", "}}")
    return reason if fault == reason else joined([field, Message(escaped)])
