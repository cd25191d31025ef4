"""Totals the partitions into the run's summary tables, and checks that every row is there."""

from typing import Any, NamedTuple

import polars as pl

from valuation.basis import entry_in_words
from valuation.cash_flows.model import COLUMNS, TOTALLED
from valuation.common.database import statement
from valuation.events.pairs import Period
from valuation.movement import gross_premium_lines as gpv
from valuation.movement.net_premium_lines import LINES
from valuation.pipeline.exchange_rates import rates_for
from valuation.pipeline.job import Job, part_file, parts_in
from valuation.pipeline.pairing import Opening
from valuation.store.tables import TABLES
from valuation.store.views import Views

_NO_SCENARIO: dict[str, Any] = {
    "currency": pl.String,
    "product": pl.String,
    "position": pl.Int32,
    "scenario": pl.String,
    "policies": pl.UInt32,
    "method": pl.String,
    "reserve": pl.Decimal(38, 2),
    "adverse": pl.Decimal(38, 2),
}


class Totalled(NamedTuple):
    # A row per currency; and the reporting currency's name, a measure and its total.
    totals: pl.DataFrame
    translated: list[tuple[Any, ...]]
    provisions: pl.DataFrame
    kinds: pl.DataFrame
    ifrs17: pl.DataFrame


def build_marts(job: Job, opening: Opening | None, has_riders: bool) -> Totalled:
    if not job.basis.settings.sensitivity:
        job.write(part_file(job.scratch / "scenarios", 0), pl.DataFrame(schema=_NO_SCENARIO))
    with job.views() as views:
        connection = views.connection

        def rows(name: str) -> pl.DataFrame:
            return pl.DataFrame(connection.sql(views.with_sources(statement(name))))

        if has_riders:
            job.write(part_file(job.scratch / "liabilities", "riders"), rows("marts/riders"))
        _build(job, views, "liabilities", files=parts_in(job.scratch / "liabilities"))
        measure, files = job.basis.settings.reports.liability, parts_in(job.scratch / "provisions")
        _build(job, views, "provisions", files=files, measure=measure)
        if job.basis.gpv:
            _build(job, views, "gpv_totals")
            _build(job, views, "reinsurance_totals")
            connection.execute("SET VARIABLE payments = ?", [COLUMNS])
            connection.execute("SET VARIABLE totalled = ?", [TOTALLED])
            connection.execute(
                statement("marts/month_totals"), {"files": parts_in(job.scratch / "months")}
            )
            _build(job, views, "gpv_months")
            _build(job, views, "gpv_cash_flows")
        scenarios = {"files": parts_in(job.scratch / "scenarios"), "measure": measure}
        connection.execute(views.with_sources(statement("marts/scenarios")), scenarios)
        if opening:
            _movements(job, views, opening)
        for table in (table for table in TABLES.values() if table.is_mart):
            _build(job, views, table.name)
        translated = _translated(job, views, opening) if job.basis.settings.reports.currency else []
        if unreconciled := connection.execute(
            views.with_sources(statement("checks/unreconciled")),
            {"reserves": parts_in(job.folder / "reserves")},
        ).fetchall():
            raise RuntimeError(
                f"The rows read do not add up in {unreconciled}; nothing is published."
            )
        job.store("bases", _bases(job))
        store_blanks(job)

        return Totalled(
            rows("marts/totals"),
            translated,
            rows("marts/provision_totals"),
            rows("marts/kind_totals"),
            rows("marts/ifrs17_totals") if job.basis.ifrs17_at(job.date) else pl.DataFrame(),
        )


def store_blanks(job: Job) -> None:
    """The catalogue's views need a file to read. It is built again when IFRS 17 first comes."""
    for table in (table for table in TABLES.values() if not table.name.startswith("ifrs17")):
        if not (job.folder / table.name).exists():
            job.store(table.name, table.frame())


def _translated(job: Job, views: Views, opening: Opening | None) -> list[tuple[Any, ...]]:
    """Keeps the rates of exchange, and returns the totals in the reporting currency."""

    def rows(query: str) -> list[tuple[Any, ...]]:
        return views.connection.execute(views.with_sources(query)).fetchall()

    now = rows("SELECT currency FROM (FROM stored.provisions UNION BY NAME FROM stored.movement)")
    before = rows("SELECT currency FROM stored.policy_roll WHERE line = 'opening'")
    before += [(name,) for name in opening.currencies] if opening else []
    currencies = ({name for (name,) in found} for found in (now, before))
    job.store("rates", rates_for(job, opening, *currencies))
    return rows(statement("marts/translated"))


def _movements(job: Job, views: Views, opening: Opening) -> None:
    period = Period(opening.date, job.date, opening.basis, job.basis)
    _build(job, views, "movement_by_event", files=parts_in(job.scratch / "events"))
    for table, lines, folder in (
        ("movement", LINES, job.folder / "movement_by_event"),
        ("gpv_movement", gpv.LINES, job.scratch / "gpv_movement"),
    ):
        if files := parts_in(folder):
            views.connection.execute("SET VARIABLE lines = ?", [period.lines(lines)])
            views.connection.execute("SET VARIABLE files = ?", [files])
            _build(job, views, table, "movement", opening_run=opening.run_id)
    _build(job, views, "policy_roll", files=parts_in(job.scratch / "pairs"))
    _build(job, views, "vanished", files=parts_in(job.scratch / "vanished"))


def _build(job: Job, views: Views, table: str, query: str = "", **parameters: object) -> None:
    text = views.with_sources(statement(f"marts/{query or table}"))
    job.store(table, pl.DataFrame(views.connection.sql(text, params=parameters)))


def _bases(job: Job) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "position": position,
            "basis": entry.name,
            "standard": entry_in_words.standard(entry, job.basis.tables[entry.name].title),
            "applies_to": entry_in_words.conditions(entry.match),
            "description": entry_in_words.in_words(entry, job.basis),
        }
        for position, entry in enumerate(job.basis.entries, start=1)
    )
