"""The rates of exchange that a run keeps: those at its date, and at its opening date."""

from datetime import date
from decimal import Decimal

import polars as pl

from valuation.basis.report_settings import ReportSettings
from valuation.errors import ValuationError
from valuation.pipeline.job import Job, read_parquet
from valuation.pipeline.pairing import Opening
from valuation.store.run import written_parts

_RATE = pl.Decimal(24, 14)
_SCHEMA = {
    "currency": pl.String(),
    "reporting_currency": pl.String(),
    "rate": _RATE,
    "opening_rate": _RATE,
}


def rates_for(
    job: Job, opening: Opening | None, now: set[str | None], before: set[str | None]
) -> pl.DataFrame:
    """For the currencies in this run's totals, and for those that its movement opens with."""
    settings, rows = job.basis.settings.reports, []
    if settings.currency and None in now | before and now | before != {None}:
        raise ValuationError(
            f"Some policies have no currency, so they can't be translated into {settings.currency}."
        )
    for currency in sorted(now | before, key=str) if settings.currency else ():
        earlier = None
        if opening and currency in before:
            # The opening figure is the one that was reported, if that run was translated too.
            reported = opening.basis.settings.reports
            source = reported if reported.currency == settings.currency else settings
            earlier = _rate(source, opening.date, currency)
        rows.append((currency, settings.currency, _rate(settings, job.date, currency), earlier))
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def check_rates(job: Job) -> None:
    """For a job that is valued, and has yet to be totalled."""
    files = [*written_parts(job.scratch / "provisions"), *job.parts("given")]
    parts = (read_parquet(file, ["currency"]) for file in files)
    rates_for(job, None, {name for part in parts for name in part["currency"].unique()}, set())


def _rate(settings: ReportSettings, day: date, currency: str | None) -> Decimal:
    if currency in (None, settings.currency):
        return Decimal(1)
    if (rate := settings.rates.get(day, {}).get(currency or "")) is None:
        raise ValuationError(
            f"There is no rate for {currency} at {day}. Under [reports.rates] in the basis, write "
            f"{day} = {{ {currency} = ... }}, in {settings.currency}."
        )
    return round(Decimal(repr(rate)), 14)
