"""The groups of a chain of runs, each with its locked-in curve. A group keeps its number."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.basis.resolved import Basis
from valuation.basis.yield_curve import Curve, flat
from valuation.cash_flows.discount import Discount
from valuation.common.vocabulary import INCURRED, NOT_MEASURED, SHORT_COVER
from valuation.events.returns import LEAVING

# A later cohort's two groups are numbered in this order.
CLASSES = ("profitable", "onerous")
LABELS = {"portfolio": pl.String(), "cohort": pl.Int32(), "class": pl.String()}
# What a run keeps of each cover.
KEPT = {"group": pl.UInt32(), **LEAVING}
GROUPS_COPY = "groups.json"


class Group(NamedTuple):
    portfolio: str
    cohort: int | None
    class_name: str
    # Only a cohort has one, and only once it has appeared.
    curve: Curve | None = None
    origin: date | None = None

    @property
    def labels(self) -> tuple[str, int | None, str]:
        return self[:3]

    @property
    def name(self) -> str:
        return "/".join(str(label) for label in self.labels if label)

    def model(self, basis: Basis, of_treaty: bool = False) -> str:
        """A treaty never has the variable fee approach, whatever it covers (B109)."""
        if self.class_name == SHORT_COVER:
            return "paa"
        portfolio = None if of_treaty else basis.portfolio(self.portfolio)
        return "variable_fee" if portfolio and portfolio.model == "variable_fee" else "general"

    def current(self, basis: Basis) -> Discount:
        curve = basis.curve_of_portfolio(self.portfolio)
        assert curve
        return Discount(curve)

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
    # By portfolio, the curves of the opening run, of any that a year to date passes, and of this.
    curves: Mapping[str, Mapping[date, Curve]] = field(default_factory=dict)
    # Whether the opening run's `base` is of payments that were sorted in another way.
    values_base_again: bool = False

    @property
    def months(self) -> int:
        return months_between(self.opening or self.closing, self.closing)

    @property
    def labels(self) -> pl.DataFrame:
        """A row for each group."""
        return pl.DataFrame([one.labels for one in self.groups], LABELS, orient="row")

    def numbers(self, portfolio: pl.Expr, class_name: str) -> pl.Expr:
        """Of each portfolio's one group of a class that has no cohorts."""
        own = self.labels.with_row_index().filter(**{"class": pl.lit(class_name)})
        return portfolio.replace_strict(own["portfolio"], own["index"], default=None)

    def on_opening_curve(self, group: Group) -> Group:
        """As the variable fee approach sees it, which locks no curve in."""
        curves = self.curves[group.portfolio]
        return group._replace(curve=curves[min(curves)], origin=self.opening)

    def with_cohorts(self, first_issues: Mapping[tuple[str, int], date]) -> "ReportingPeriod":
        """A cohort that appears locks in the curve that is nearest to its first issue (B72)."""

        def locked(group: Group) -> Group:
            issued = first_issues.get((group.portfolio, group.cohort or 0))
            if group.curve or not (issued and self.opening):
                return group
            curves = self.curves[group.portfolio]
            nearest = min(curves, key=lambda day: (abs(day - issued), day))
            month_end = issued.replace(day=1) - timedelta(days=1)
            return group._replace(curve=curves[nearest], origin=max(month_end, self.opening))

        return replace(self, groups=list(map(locked, self.groups)))

    def save(self, folder: Path) -> None:
        groups = self.groups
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
        if not one.treaty
    ]
    return ReportingPeriod(None, day, [*groups, *_without_cohorts(basis)])


def following(earlier: Sequence[Group], bases: Mapping[date, Basis]) -> ReportingPeriod:
    """Adds every group that may now appear. `bases` run from the opening one to today's."""
    basis, day = bases[max(bases)], max(bases)
    assert basis.settings.ifrs17
    years = range(basis.settings.ifrs17.transition.year + 1, day.year + 1)
    names = [one.name for one in basis.settings.portfolios]
    cohorts = [Group(*labels) for labels in product(names, years, CLASSES)]
    known: dict[object, Group] = {}
    for group in (*earlier, *_without_cohorts(basis), *cohorts):
        if group.curve or group.labels not in known:
            known[group.labels] = group
    curves = {
        name: {on: curve for on, one in bases.items() if (curve := one.curve_of_portfolio(name))}
        for name in names
    }
    return ReportingPeriod(min(bases), day, list(known.values()), curves)


def _without_cohorts(basis: Basis) -> list[Group]:
    classes = SHORT_COVER, INCURRED, NOT_MEASURED
    return [Group(one.name, None, name) for one in basis.settings.portfolios for name in classes]


def months_between(start: date, end: date) -> int:
    return 12 * (end.year - start.year) + end.month - start.month
