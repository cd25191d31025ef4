"""A mortality table for one sex, and the checks that every table must pass."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, pairwise, takewhile
from statistics import median

from valuation.common import limits
from valuation.common.messages import Message
from valuation.common.text import figure
from valuation.errors import ValuationError

# No published table has a rate this many times both of its neighbours' in adult ages.
_OUT_OF_LINE = 3
# The SOA's select tables step by 0.9 to 1.9 times into their ultimate rates.
_JOIN_STEPS = (0.6, 3)


@dataclass(frozen=True)
class MortalityTable:
    """One-year death rates: `ultimate` by attained age, `select` by issue age and duration."""

    ultimate: Mapping[int, float]
    select: Mapping[int, tuple[float, ...]] = field(default_factory=dict)

    @property
    def issue_ages(self) -> range:
        ages = list(self.select or self.ultimate)
        return range(min(ages), max(*ages, *self.ultimate) + 1)

    def first_rate(self, issue_age: int) -> float | None:
        select = self.select.get(issue_age)
        return select[0] if select else self.ultimate.get(issue_age)

    def rates_from(self, issue_age: int) -> list[float]:
        """The rates that a life meets year by year, up to and including a rate of 1."""
        rates = list(self.select.get(issue_age, ()))
        ages = takewhile(self.ultimate.__contains__, count(issue_age + len(rates)))
        rates += [self.ultimate[age] for age in ages]
        return rates[: rates.index(1.0) + 1] if 1.0 in rates else [*rates, 1.0]

    def closed(self, last_age: int | None) -> "MortalityTable":
        """The table with a last rate of 1: at `last_age`, or one age past its own end."""
        end = next((age for age, q in self.ultimate.items() if q == 1), max(self.ultimate) + 1)
        end = end if last_age is None else min(end, last_age)
        ultimate = {age: q for age, q in self.ultimate.items() if age < end} | {end: 1.0}
        select = {age: rates[: end - age] for age, rates in self.select.items() if age <= end}
        return MortalityTable(ultimate, select)


Tables = dict[str, MortalityTable]


@dataclass(frozen=True)
class LoadedTable:
    """Tables by sex, with a title for reports."""

    title: str
    by_sex: Tables
    # By sex, where the rates stopped short of 1 and no `last_age` was set: their last age.
    unclosed: Mapping[str, int] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        return [
            f"{self.title} ends at age {last} with a rate below 1, so age {last + 1} was added "
            "with a rate of 1."
            for last in sorted(set(self.unclosed.values()))
        ]

    @property
    def odd_rates(self) -> list[str]:
        found = (words for one in self.by_sex.values() for words in _odd_rates(one, self.title))
        return list(dict.fromkeys(found))


def check_table(table: MortalityTable, source: str) -> None:
    if not table.ultimate:
        raise ValuationError(f"{source} has no rates.")
    check_ages(list(table.ultimate), source)
    for age, rate in table.ultimate.items():
        _check_rate(rate, f"{source}: the rate at age {age}")
    if table.select:
        check_ages(list(table.select), f"{source}, select rates")
    for age, rates in table.select.items():
        for year, rate in enumerate(rates, start=1):
            _check_rate(rate, f"{source}: the rate for issue age {age}, year {year},")
        if age + len(rates) < min(table.ultimate) and 1.0 not in rates:
            raise ValuationError(
                f"{source} has a gap: the select rates of issue age {age} end at age "
                f"{age + len(rates) - 1}, and the ultimate rates start at {min(table.ultimate)}."
            )
    if table.select and max(table.select) + 1 < min(table.ultimate):
        raise ValuationError(f"{source} has a gap between its select and its ultimate ages.")
    if not joins(table):
        raise ValuationError(
            f"{source}: its rates typically change {step_at_join(table):.1f} times over where "
            "select meets ultimate. The ultimate rates must be by attained age."
        )


def step_at_join(table: MortalityTable) -> float:
    """The median ratio of the first ultimate rate that a life meets to its last select rate."""
    steps = [
        table.ultimate[age + len(rates)] / rates[-1]
        for age, rates in table.select.items()
        if rates and rates[-1] > 0 and age + len(rates) in table.ultimate
    ]
    return median(steps) if steps else 1.0


def joins(table: MortalityTable) -> bool:
    return _JOIN_STEPS[0] < step_at_join(table) < _JOIN_STEPS[1]


def check_ages(ages: Sequence[int], source: str) -> None:
    if not 0 <= min(ages) <= max(ages) <= limits.LAST_AGE:
        raise ValuationError(f"{source}: ages must lie between 0 and {limits.LAST_AGE}.")
    for age, following in pairwise(ages):
        if following == age:
            raise ValuationError(f"{source} lists age {age} twice.")
        if following != age + 1:
            raise ValuationError(f"{source} has a gap in its ages between {age} and {following}.")


def rates_from_survivors(lx: Mapping[int, float], source: str) -> dict[int, float]:
    check_ages(list(lx), source)
    for age, alive in lx.items():
        if not 0 <= alive < math.inf:
            raise ValuationError(f"{source}: lx at age {age} is {alive:g}, not a number of lives.")
        if alive > lx.get(age - 1, math.inf):
            raise ValuationError(f"{source}: lx rises at age {age}, and survivors can only fall.")
    return {age: (lx[age] - lx[age + 1]) / lx[age] for age in lx if lx[age] > 0 and age + 1 in lx}


def _odd_rates(table: MortalityTable, source: str) -> list[str]:
    """A sentence for each rate that is far from both its neighbours, as after a slipped decimal."""
    curves = [("", min(table.ultimate), list(table.ultimate.values()))]
    curves += [
        (Message(" for issue age {age}", age=age), age, list(q)) for age, q in table.select.items()
    ]
    return [
        Message(
            "{file}: the rate {rate} at age {age}{whose} is far out of line with its "
            "neighbours, {before} and {after}.",
            file=source,
            rate=figure(rate),
            age=age,
            whose=whose,
            before=figure(before),
            after=figure(after),
        )
        for whose, first_age, q in curves
        for age, (before, rate, after) in enumerate(
            zip(q, q[1:], q[2:], strict=False), start=first_age + 1
        )
        if max(before, after) * _OUT_OF_LINE < rate or rate * _OUT_OF_LINE < min(before, after)
    ]


def _check_rate(rate: float, which: str) -> None:
    if not 0 <= rate <= 1:
        hint = " If the rates are per thousand, set per = 1000 in the table's braces."
        raise ValuationError(f"{which} is {rate:g}, outside 0 to 1.{hint if rate > 1 else ''}")
