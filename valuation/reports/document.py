"""Everything that the page and the workbook show."""

from dataclasses import dataclass, replace

import polars as pl

from valuation.common.messages import Message
from valuation.reports.first_page import FirstPage
from valuation.reports.language import Language
from valuation.reports.layout import Part, parts_of
from valuation.reports.report import Report
from valuation.reports.subject import Subject


@dataclass(frozen=True)
class Document:
    subject: Subject
    first: FirstPage
    # By name, with their sentences in the document's language.
    reports: dict[str, Report]

    @property
    def language(self) -> Language:
        return self.subject.language

    @property
    def parts(self) -> list[Part]:
        return list(parts_of(self.reports.values(), self.subject.leads_with_gpv))

    def movement(self, currency: str | None) -> Report | None:
        """From the opening total to the closing one, in a currency of the first page.

        Between them are the lines of the reserve that is held, less those that are next to nothing,
        and the change in the provisions that are no reserve.
        """
        name = "gpv_movement" if self.subject.leads_with_gpv else "movement"
        report = self.reports.get(f"consolidated_{name}", self.reports.get(name))
        totals = self.reports["total"].parts[currency]
        if not report or currency not in report.parts or "gross_at_opening" not in totals:
            return None
        lines = dict(report.parts[currency]["line", "amount"].iter_rows())
        opening, closing = totals["gross_at_opening", "gross"].sum().row(0)
        others = (closing - lines.pop("closing")) - (opening - lines.pop("opening"))
        lines["other_provisions"] = others
        least = max(abs(opening), abs(closing)) / 10**6
        steps = {line: amount for line, amount in lines.items() if abs(amount) > least}
        amounts = {"opening": opening, **steps, "closing": closing}
        rows = pl.DataFrame({"line": list(amounts), "amount": list(amounts.values())})
        return replace(report, name=name, rows=rows)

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
