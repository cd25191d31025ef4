"""What a set of reports is about: a run, where it stands in its store, and how to present it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from valuation.basis.report_settings import ReportSettings
from valuation.basis.resolved import Basis
from valuation.reports.language import Language
from valuation.store.manifest import Manifest
from valuation.store.run import Run
from valuation.store.runs import opening_of, stale_opening, why_not_counted


@dataclass(frozen=True)
class Subject:
    run: Run
    # The store's runs, with this one.
    runs: list[Run]
    basis: Basis
    group_by: Sequence[str]
    # In place of the basis's.
    language_code: str | None = None
    with_policies: bool = False

    @property
    def manifest(self) -> Manifest:
        return self.run.manifest

    @property
    def settings(self) -> ReportSettings:
        return self.basis.settings.reports

    @cached_property
    def language(self) -> Language:
        return Language(self.language_code or self.settings.language)

    @property
    def title(self) -> str:
        is_users = "title" in self.settings.model_fields_set
        return self.settings.title if is_users else self.language.say(self.settings.title)

    @property
    def opening(self) -> Run | None:
        return opening_of(self.run, self.runs)

    @property
    def stale(self) -> str | None:
        return stale_opening(self.manifest, self.runs)

    @property
    def not_counted(self) -> str | None:
        return why_not_counted(self.run, self.runs)

    @property
    def has_riders(self) -> bool:
        return any(total["covers"] != total["policies"] for total in self.manifest.totals)

    @property
    def leads_with_gpv(self) -> bool:
        return self.settings.liability == "gpv"


def grouped_by(manifest: Manifest) -> list[str]:
    """The columns that a published run's reports were grouped by."""
    names = (name for name in manifest.files if name.startswith("reports/by_"))
    return [name.removeprefix("reports/by_").removesuffix(".csv") for name in names]
