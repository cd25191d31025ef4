"""The groups of a chain of runs, each with its locked-in curve. A group keeps its number."""

import json
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.basis.resolved import Basis
from valuation.basis.yield_curve import Curve, flat
from valuation.cash_flows.discount import Discount
from valuation.common.vocabulary import SHORT_COVER

# A later cohort's two groups are numbered in this order.
CLASSES = ("profitable", "onerous")
LABELS = {"portfolio": pl.String(), "cohort": pl.Int32(), "class": pl.String()}
GROUPS_COPY = "groups.json"


class Group(NamedTuple):
    portfolio: str
    cohort: int | None
    class_name: str
    # Short cover has none, and nor has a cohort that has yet to appear.
    curve: Curve | None = None
    origin: date | None = None

    @property
    def labels(self) -> tuple[str, int | None, str]:
        return self[:3]

    @property
    def name(self) -> str:
        return "/".join(str(label) for label in self.labels if label)

    def locked_in(self, day: date, months_before: int = 0) -> Discount:
        """At so many months before a month end, or at the origin if that is later."""
        assert self.curve and self.origin
        return Discount(self.curve, rolled=max(months_between(self.origin, day) - months_before, 0))

    def interest(self, day: date, months: int) -> float:
        """On 1, over so many months up to that day: L(m) / L(m1) - 1."""
        start = self.locked_in(day, months)
        return float(
            1 / start.factors(np.array([self.locked_in(day).rolled - start.rolled]))[0] - 1
        )


@dataclass(frozen=True)
class ReportingPeriod:
    # None at the transition date.
    opening: date | None
    closing: date
    groups: Sequence[Group]

    @property
    def months(self) -> int:
        return months_between(self.opening or self.closing, self.closing)

    @property
    def labels(self) -> pl.DataFrame:
        """A row for each group."""
        return pl.DataFrame([one.labels for one in self.groups], LABELS, orient="row")

    def save(self, folder: Path, present: Collection[int], transition: date) -> None:
        """A cohort that is neither `present` nor locked in already leaves its curve open."""
        cohorts = {self.groups[number][:2] for number in present}

        def is_open(group: Group) -> bool:
            is_later = (group.cohort or 0) > transition.year and group.origin == self.opening
            return is_later and group[:2] not in cohorts

        groups = [Group(*one.labels) if is_open(one) else one for one in self.groups]
        curves = list(dict.fromkeys(one.curve for one in groups))
        saved = {
            "curves": [curve and curve[:3] for curve in curves],
            "groups": [[*one.labels, curves.index(one.curve), one.origin] for one in groups],
        }
        (folder / GROUPS_COPY).write_text(json.dumps(saved, default=str), encoding="utf-8")


def saved_groups(folder: Path) -> list[Group]:
    saved = json.loads((folder / GROUPS_COPY).read_bytes())
    curves = [one and Curve(one[0], tuple(one[1]), tuple(one[2])) for one in saved["curves"]]
    return [
        Group._make([*labels, curves[curve], origin and date.fromisoformat(origin)])
        for *labels, curve, origin in saved["groups"]
    ]


def at_transition(basis: Basis, day: date) -> ReportingPeriod:
    """A row of the balances has its group's number."""
    groups = [
        Group(
            *one[:3],
            basis.curve_of_portfolio(one.portfolio)
            if one.locked_rate is None
            else flat(one.locked_rate),
            day,
        )
        for one in basis.balances
    ]
    short = [Group(one.name, None, SHORT_COVER) for one in basis.settings.portfolios]
    return ReportingPeriod(None, day, groups + short)


def following(
    earlier: Sequence[Group], bases: Sequence[Basis], opening: date, day: date
) -> ReportingPeriod:
    """Adds every group that may now appear. `bases` are the opening one and today's."""
    known, settings = {one.labels: one for one in earlier}, bases[-1].settings.ifrs17
    assert settings
    for name in (one.name for one in settings.portfolio):
        curve = next(filter(None, (basis.curve_of_portfolio(name) for basis in bases)), None)
        known.setdefault((name, None, SHORT_COVER), Group(name, None, SHORT_COVER))
        for year in range(settings.transition.year + 1, day.year + 1):
            for labels in ((name, year, class_name) for class_name in CLASSES):
                if labels not in known or not known[labels].curve:
                    known[labels] = Group(*labels, curve, opening)
    return ReportingPeriod(opening, day, list(known.values()))


def months_between(start: date, end: date) -> int:
    return 12 * (end.year - start.year) + end.month - start.month
