"""Everything that the page and the workbook show."""

from dataclasses import dataclass, replace

import polars as pl

from valuation.common.messages import Message
from valuation.reports.first_page import FirstPage
from valuation.reports.language import Language
from valuation.reports.report import Report
from valuation.reports.subject import Subject


@dataclass(frozen=True)
class Document:
    subject: Subject
    first: FirstPage
    # By name.
    reports: dict[str, Report]

    @property
    def language(self) -> Language:
        return self.subject.language

    def placed(self, *places: str) -> list[Report]:
        return [report for report in self.reports.values() if report.place in places]

    def movement(self, currency: str | None) -> Report | None:
        """That of the reserve that is held, in a currency of the first page, less its zeros."""
        name = "gpv_movement" if self.subject.leads_with_gpv else "movement"
        report = self.reports.get(f"consolidated_{name}", self.reports.get(name))
        if not report or (rows := report.parts.get(currency)) is None:
            return None
        amount, is_an_end = pl.col("amount").abs(), pl.col("line").is_in(["opening", "closing"])
        return replace(
            report, name=name, rows=rows.filter(is_an_end | (amount > amount.max() / 10**6))
        )

    @property
    def as_at(self) -> str:
        return self.language.say(
            Message("As at {day}", day=self.language.day(self.subject.run.date))
        )

    @property
    def at_opening(self) -> str:
        opening = self.subject.opening
        return Message("At {day}", day=opening.date) if opening else ""

    @property
    def provenance(self) -> str:
        manifest = self.subject.manifest
        run, version = manifest.run_id, manifest.program_version
        return self.language.say(
            Message("Run {run}, by valuation {version}.", run=run, version=version)
        )
