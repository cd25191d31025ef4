"""Everything that the page and the workbook show."""

from dataclasses import dataclass

from valuation.common.messages import Message
from valuation.reports.first_page import FirstPage
from valuation.reports.language import Language
from valuation.reports.report import Report
from valuation.reports.subject import Subject

_ON_FIRST_PAGE = ("liability", "reconciliation", "bases", "inputs")


@dataclass(frozen=True)
class Document:
    subject: Subject
    first: FirstPage
    # By name.
    reports: dict[str, Report]

    @property
    def language(self) -> Language:
        return self.subject.language

    @property
    def later(self) -> list[Report]:
        return [report for name, report in self.reports.items() if name not in _ON_FIRST_PAGE]

    @property
    def as_at(self) -> str:
        return self.language.say(
            Message("As at {day}", day=self.language.day(self.subject.run.date))
        )

    @property
    def bases(self) -> list[tuple[str, str]]:
        """Each entry's name, and what it applies to and assumes."""
        say = self.language.say
        return [
            (
                name,
                " ".join(
                    map(say, [Message("For {policies}.", policies=say(applies_to)), description])
                ),
            )
            for name, applies_to, description in self.reports["bases"].rows.iter_rows()
        ]

    @property
    def provenance(self) -> str:
        manifest = self.subject.manifest
        run, version = manifest.run_id, manifest.program_version
        return self.language.say(
            Message("Run {run}, by valuation {version}.", run=run, version=version)
        )
