"""Runs the queries of sql/reports on a run and its opening run."""

from typing import Any

import polars as pl

from valuation.common.database import statement
from valuation.reports.report import Report
from valuation.reports.subject import Subject
from valuation.store.views import Views

# A report has these columns only where the run has such figures.
OPTIONAL = [
    "opening_reserve", "opening_gross", "gpv_reserve", "opening_gpv_reserve",
    "translated_gpv_reserve", "coverage", "future_bonuses", "opening_ceded", "change_in_ceded",
    "gross_at_opening", "net_at_opening",
]  # fmt: skip


class Queries:
    def __init__(self, views: Views, subject: Subject) -> None:
        self.views, self.subject = views, subject
        views.connection.execute(views.with_sources(statement("reports/both_dates")))
        views.connection.execute(views.with_sources(statement("reports/provisions_at_both_dates")))

    def rows(self, name: str, **variables: Any) -> pl.DataFrame:
        for variable, value in variables.items():
            typed = "?::VARCHAR[]" if isinstance(value, list) else "?"
            self.views.connection.execute(f"SET VARIABLE {variable} = {typed}", [value])
        rows = self.result_of(statement(f"reports/{name}"))
        return rows.drop(n for n in rows.columns[2:] if n in OPTIONAL and not rows[n].count())

    def result_of(self, text: str) -> pl.DataFrame:
        return pl.DataFrame(self.views.connection.sql(self.views.with_sources(text)))

    def report(self, name: str, title: str, note: str = "", **look: Any) -> Report:
        return Report(name, title, self.rows(name), note, **look)
