"""Puts a run to every check, and holds what fails to the acceptances of its basis."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta

from valuation.basis.acceptance import Acceptance
from valuation.basis.model import BasisFile
from valuation.basis.parsing import entry_place
from valuation.checks import of_covers
from valuation.checks.facts import Facts, Finding
from valuation.checks.register import BY_NAME, CHECKS, Check
from valuation.common.messages import Message
from valuation.common.text import counted, listed, share
from valuation.errors import BadSettings, SettingFault, suggestion
from valuation.portfolio.doubt_kinds import DOUBTS
from valuation.store.manifest import Accepted

_LEAST_SUGGESTED = 0.001


@dataclass(frozen=True)
class Failure:
    check: Check
    finding: Finding
    # What `up_to` is held to.
    share: float
    # The greatest `up_to` that the basis gives, where that is too little.
    allowed: float | None
    day: date

    @property
    def in_words(self) -> str:
        words, examples = self.finding.words, self.finding.examples
        if self.allowed is not None:
            words += f" That is {share(self.share)}, and the basis accepts {share(self.allowed)}."
        shown = f"\n  For example: {listed(list(map(repr, examples)))}" if examples else ""
        return f"{self.check.name}: {words}{shown}"

    @property
    def in_brief(self) -> str:
        covers = self.finding.covers
        return f"{self.check.name} ({counted(covers, 'cover')})" if covers else self.check.name

    @property
    def lines_to_paste(self) -> str:
        suggested = min(max(float(f"{2 * self.share:.2g}"), _LEAST_SUGGESTED), 1)
        limit = f"date = {self.day}" if self.check.limit == "date" else f"up_to = {suggested:g}"
        return f'[[accept]]\ncheck = "{self.check.name}"\n{limit}\nreason = ""'


@dataclass
class Verdict:
    failures: list[Failure] = field(default_factory=list)
    accepted: list[Accepted] = field(default_factory=list)
    # The doubts that stop nothing, for the signer.
    doubts: list[str] = field(default_factory=list)

    @property
    def warnings(self) -> list[str]:
        """A what-if goes ahead with its failures."""
        failed = (
            Message(
                "Not accepted ({check}): {finding}", check=f.check.name, finding=f.finding.words
            )
            for f in self.failures
        )
        return [*failed, *self.doubts]


def check_acceptances(settings: BasisFile, label: str) -> None:
    if faults := list(_faults(settings)):
        raise BadSettings(label, faults)


def judge(facts: Facts) -> Verdict:
    verdict, stopped = Verdict(), {}
    for check in CHECKS:
        if not (finding := check.test(facts)):
            continue
        stopped[check.name], touched = finding.covers, _share(check, finding, facts)
        entries = [
            one
            for one in facts.basis.settings.accept
            if one.check == check.name and one.date in (None, facts.day)
        ]
        # One for this very date says more than a standing one.
        entries.sort(key=lambda one: one.date is None)
        if entry := next((one for one in entries if _allows(one, touched)), None):
            verdict.accepted.append(
                Accepted(
                    check.name, entry.reason, entry.up_to, finding.covers, touched, finding.words
                )
            )
        else:
            allowed = max((one.up_to or 0 for one in entries), default=None)
            verdict.failures.append(Failure(check, finding, touched, allowed, facts.day))
    for doubt in DOUBTS:
        found = of_covers.listing(doubt, facts)
        if found and found.covers > stopped.get(doubt.name, 0):
            verdict.doubts.append(found.words)
    return verdict


def _allows(entry: Acceptance, touched: float) -> bool:
    return entry.up_to is None or touched <= entry.up_to + 1e-12


def _share(check: Check, finding: Finding, facts: Facts) -> float:
    opening = facts.opening
    if check.limit != "opening covers" or not opening:
        return finding.covers / facts.intake.counts["read"]
    # A year to the next month end of the same name is one year, leap day or not.
    start, end = (day + timedelta(days=1) for day in (opening.date, facts.day))
    years = math.ceil(
        end.year - start.year + (end.month - start.month + (end.day - start.day) / 31) / 12
    )
    return min(finding.covers / max(opening.manifest.counts["valued"], 1) / max(years, 1), 1)


def _faults(settings: BasisFile) -> Iterator[SettingFault]:
    for position, entry in enumerate(settings.accept):
        place = entry_place("accept", position, entry.check)
        if not (check := BY_NAME.get(entry.check)):
            yield SettingFault(place, "check", f"is no check. {suggestion(entry.check, BY_NAME)}")
        elif check.limit == "date" and entry.date is None:
            yield SettingFault(place, "date", "is required: this check is accepted for one date.")
        elif check.limit == "date" and entry.up_to is not None:
            yield SettingFault(place, "up_to", "has no meaning for a check that is dated.")
        elif entry.date is None and entry.up_to is None:
            yield SettingFault(
                place, "up_to", "is required: the largest share of the covers that may fail."
            )
