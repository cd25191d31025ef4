"""Projects a book: to each policy's present values, and to totals by group and month."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats, Whole
from valuation.cash_flows.assumed import Assumed
from valuation.cash_flows.assumptions import UNDISCOUNTED, Assumptions, Discount, multiples
from valuation.cash_flows.death_rates import death_rates
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.kernel.chunks import Chunk, chunks_of, contracts_of
from valuation.cash_flows.kernel.formulas import Policies
from valuation.cash_flows.kernel.layout import Points
from valuation.cash_flows.kernel.sums import Output, Sums, Weight
from valuation.cash_flows.kernel.timing import Timing, factors
from valuation.cash_flows.model import MODEL, Model
from valuation.common.frames import alike, alike_rows


class Measure(NamedTuple):
    """What to work out. A policy takes the assumptions, and their discounts, at its own place."""

    assumptions: Sequence[Assumptions]
    # By default, the assumptions' own.
    discounts: Sequence[Sequence[Discount]] | None = None
    with_months: bool = False
    model: Model = MODEL

    @property
    def discounted_by(self) -> Sequence[Sequence[Discount]]:
        return self.discounts or [[one.discount] for one in self.assumptions]


class Measured(NamedTuple):
    # For each discount: a row for each policy, with the model's columns in cents.
    values: list[pl.DataFrame]
    # Undiscounted, in cents, by `group` and `month`. A pair may be on several rows, to be added.
    months: pl.DataFrame


def project(
    inputs: Inputs, measures: Sequence[Measure], place: pl.Series, group: pl.Series | None = None
) -> list[Measured]:
    """`place` and `group` are numbers, one for each tabular policy."""
    by_leg = project_legs(inputs, measures, place, group)
    return [one._replace(values=list(map(inputs.by_policy, one.values))) for one in by_leg]


def project_legs(
    inputs: Inputs, measures: Sequence[Measure], place: pl.Series, group: pl.Series | None = None
) -> list[Measured]:
    """The same, with a row of values for each leg."""
    legs, count = inputs.legs, inputs.book.tabular.height
    legs = legs.with_columns(
        place=place[legs["policy"]], group=0 if group is None else group[legs["policy"]]
    )
    values = {
        Output(n, discount, column): np.zeros(legs.height)
        for n, measure in enumerate(measures)
        for discount in range(len(measure.discounted_by[0]))
        for column in measure.model.columns
    }
    months = [[_months(measure.model, {}, np.zeros(0, np.int64))] for measure in measures]
    for at, groups, found in _Projection(inputs, legs, measures).chunks() if count else ():
        for output in found.keys() & values.keys():
            values[output][at] = found[output]
        for n, measure in enumerate(measures):
            own = {key.column: one for key, one in found.items() if key[:2] == (n, None)}
            months[n].append(_months(measure.model, own, groups))
    return [
        Measured(
            [
                pl.DataFrame({one: values[Output(n, d, one)] for one in measure.model.columns})
                for d in range(len(measure.discounted_by[0]))
            ],
            pl.concat(months[n]),
        )
        for n, measure in enumerate(measures)
    ]


class _Projection:
    def __init__(self, inputs: Inputs, legs: pl.DataFrame, measures: Sequence[Measure]) -> None:
        self.inputs, self.measures = inputs, measures
        by_year, basis = inputs.rates["mortality_multiple"], inputs.book.basis
        self.contracts, contract = contracts_of(legs)
        place = self.contracts["place"]
        # Measures with the same stress on mortality share its rates.
        self.deaths = {
            stress: death_rates(self.contracts, basis, by_year, pl.Series(stress)[place])
            for stress in {multiples(measure.assumptions, "mortality") for measure in measures}
        }
        horizon = np.max([years.to_numpy() for _, years in self.deaths.values()], axis=0)
        legs = inputs.placed(legs, pl.Series(horizon.take(contract)))
        self.legs, self.timings = _with_timing(legs.with_columns(contract=contract), measures)
        self.longest = int((self.legs["last_month"] - self.legs["months"]).to_numpy().max()) + 1
        # Measures that discount alike share their factors. Each way has a discount for each place.
        by_measure = [list(zip(*one.discounted_by, strict=True)) for one in measures]
        self.ways = list(dict.fromkeys(way for ways in by_measure for way in ways))
        self.discounts = [list(map(self.ways.index, ways)) for ways in by_measure]
        self.factors = cache(factors)

    def chunks(self) -> Iterator[tuple[Whole, Whole, dict[Output, Floats]]]:
        """Each one's legs and groups; and its values by leg, or its totals by group and month."""
        # Numba takes a second to load, which a run with no projection is spared.
        from valuation.cash_flows.kernel.compiled import add_up

        for chunk in chunks_of(self.legs, self.contracts, self.inputs.book.basis):
            month, last = (chunk.column(n).astype(np.int64) for n in ("months", "last_month"))
            policies = Policies(self.inputs, chunk, int(last.max()) + 1)
            sums = self._sums(policies)
            code, months = sums.code(), last - month + 1
            policies.forget()
            (used, timing), (groups, group) = (_numbered(chunk, n) for n in ("timing", "group"))
            tables = np.array([self._factors(one, sums.weights) for one in used])
            points = Points(month, months, chunk.column("phi"), group, timing, tables)
            values = np.zeros((len(sums.by_policy), len(month)))
            totals = np.zeros((len(groups), len(sums.by_month), months.max()))
            add_up(
                code, points, np.empty((code.exits.shape[1] + 2, months.max() + 1)), values, totals
            )
            outputs, found = [*sums.by_policy, *sums.by_month], [*values, *totals.swapaxes(0, 1)]
            del sums, code
            yield chunk.places, groups, dict(zip(outputs, found, strict=True))

    def _sums(self, policies: Policies) -> Sums:
        sums = Sums(policies)
        for measure, discounts in zip(self.measures, self.discounts, strict=True):
            deaths, _ = self.deaths[multiples(measure.assumptions, "mortality")]
            by_place = tuple(one[2:] for one in measure.assumptions)
            # Measures with the same multiples share their steps.
            assumed = policies.once(
                by_place, partial(Assumed, policies, measure.assumptions, deaths)
            )
            sums.add(measure.model, assumed, discounts, measure.with_months)
        return sums

    def _factors(self, number: int, weights: dict[Weight, int]) -> Floats:
        (timing, place), found = self.timings[number], np.empty((len(weights), 2, self.longest))
        for (way, when, inflates), row in weights.items():
            discount = UNDISCOUNTED if way is None else self.ways[way][place]
            found[row] = self.factors(when, inflates, timing, discount, self.longest)
        return found


def _with_timing(
    legs: pl.DataFrame, measures: Sequence[Measure]
) -> tuple[pl.DataFrame, list[tuple[Timing, int]]]:
    """Numbers the ways of discounting, each with the place of some assumptions that use it."""
    entries = [one.entry for one in measures[0].assumptions]
    discounts = [measure.discounted_by for measure in measures]
    ways: dict[object, int] = {}
    way = [
        ways.setdefault(
            (e.claims, e.expenses.inflation, *(tuple(one[place]) for one in discounts)), place
        )
        for place, e in enumerate(entries)
    ]
    waits = pl.Series([entry.claims == "end_of_year" for entry in entries])[legs["place"]]
    keys = legs.select(way=pl.Series(way)[legs["place"]], month=pl.col("months") % 12 * waits)
    first, timing = alike_rows(keys)
    timings = [
        (Timing(entries[place].claims, entries[place].expenses.inflation, month), place)
        for place, month in keys[first].iter_rows()
    ]
    return legs.with_columns(timing=timing), timings


def _numbered(chunk: Chunk, name: str) -> tuple[Whole, Whole]:
    """The distinct values of a column, and each leg's among them."""
    first, number = alike(values := chunk.column(name))
    return values[first], number


def _months(model: Model, totals: dict[str, Floats], groups: Whole) -> pl.DataFrame:
    shape = next((one.shape for one in totals.values()), (len(groups), 0))
    is_paid = np.any([np.zeros(shape), *totals.values()], axis=0)
    group, month = np.nonzero(is_paid)
    columns = {name: totals.get(name, np.zeros(shape))[is_paid] for name in model.totalled}
    labels = {"group": groups.astype(np.int64)[group], "month": month.astype(np.int32)}
    return pl.DataFrame(labels | columns)
