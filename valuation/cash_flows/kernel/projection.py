"""Projects a book: to each policy's present values, and to totals by group and month."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats, Whole
from valuation.cash_flows.assumed import Assumed
from valuation.cash_flows.assumptions import Assumptions, multiples
from valuation.cash_flows.death_rates import death_rates
from valuation.cash_flows.discount import UNDISCOUNTED, Discount
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.kernel.chunks import Chunk, chunks_of, contracts_of
from valuation.cash_flows.kernel.formulas import Amounts, Policies
from valuation.cash_flows.kernel.layout import Points
from valuation.cash_flows.kernel.model_points import ModelPoints, SharingPolicies, Unshared
from valuation.cash_flows.kernel.sums import Output, Sums, Weight
from valuation.cash_flows.kernel.timing import Timing, factors
from valuation.cash_flows.model import MODEL, Model
from valuation.common.alike import alike_rows

# A measure's number, the number of one of its discounts, and one of its model's columns.
_Column = tuple[int, int, str]
# By measure: each chunk's totals.
_Months = dict[int, list[pl.DataFrame]]
_Kind = Callable[[Inputs, Chunk, int], Policies]


class Measure(NamedTuple):
    """What to work out. A policy takes the assumptions, and their discounts, at its own place."""

    assumptions: Sequence[Assumptions]
    # By default, the assumptions' own.
    discounts: Sequence[Sequence[Discount]] | None = None
    with_months: bool = False
    model: Model = MODEL
    # For each column's largest present value up to the end of any month, in place of its whole.
    peak: bool = False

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
    """`place` and `group` are numbers, one for each projected policy."""
    by_leg = project_legs(inputs, measures, place, group)
    return [one._replace(values=list(map(inputs.by_policy, one.values))) for one in by_leg]


def project_legs(
    inputs: Inputs, measures: Sequence[Measure], place: pl.Series, group: pl.Series | None = None
) -> list[Measured]:
    """The same, with a row of values for each leg."""
    legs = inputs.legs.with_columns(
        place=inputs.by_leg(place), group=0 if group is None else inputs.by_leg(group)
    )
    values, months = _values_and_months(inputs, legs, measures) if legs.height else ({}, {})

    def frame(n: int, discount: int) -> pl.DataFrame:
        found = {one: values.get((n, discount, one)) for one in measures[n].model.columns}
        return pl.DataFrame(height=legs.height).with_columns(
            pl.lit(0.0 if one is None else pl.Series(one)).alias(name)
            for name, one in found.items()
        )

    return [
        Measured(
            [frame(n, discount) for discount in range(len(measure.discounted_by[0]))],
            pl.concat(months.get(n, [_months(measure.model, {}, np.zeros(0, np.int64))])),
        )
        for n, measure in enumerate(measures)
    ]


def _values_and_months(
    inputs: Inputs, legs: pl.DataFrame, measures: Sequence[Measure]
) -> tuple[dict[_Column, Floats], _Months]:
    contracts, contract = contracts_of(legs)
    legs = legs.with_columns(contract=contract)
    with suppress(Unshared):
        points = ModelPoints(legs, contracts)
        projection = _Projection(inputs, contracts, points.rows, measures)
        values, months = projection.results(partial(SharingPolicies, points))
        return {column: points.by_leg(terms) for column, terms in values.items()}, months
    values, months = _Projection(inputs, contracts, legs, measures).results(Policies)
    return {column: terms[()] for column, terms in values.items()}, months


class _Projection:
    """Of legs, or of the model points that stand for them."""

    def __init__(
        self,
        inputs: Inputs,
        contracts: pl.DataFrame,
        legs: pl.DataFrame,
        measures: Sequence[Measure],
    ) -> None:
        self.inputs, self.contracts, self.measures = inputs, contracts, measures
        by_year, tables = inputs.rates["mortality_multiple"], inputs.book.basis.gpv_mortality.tables
        # Measures with the same stress on mortality share its rates.
        self.deaths = {
            stress: death_rates(contracts, tables, by_year, pl.Series(stress)[contracts["place"]])
            for stress in {multiples(measure.assumptions, "mortality") for measure in measures}
        }
        horizon = np.max([years.to_numpy() for _, years in self.deaths.values()], axis=0)
        legs = inputs.placed(legs, pl.Series(horizon.take(legs["contract"].to_numpy())))
        self.legs, self.timings = _with_timing(legs, measures)
        self.longest = int((self.legs["last_month"] - self.legs["months"]).to_numpy().max()) + 1
        # Measures that discount alike share their factors. Each way has a discount for each place.
        by_measure = [list(zip(*one.discounted_by, strict=True)) for one in measures]
        self.ways = list(dict.fromkeys(way for ways in by_measure for way in ways))
        self.discounts = [list(map(self.ways.index, ways)) for ways in by_measure]
        self.factors = cache(factors)

    def results(self, kind: _Kind) -> tuple[dict[_Column, dict[Amounts, Floats]], _Months]:
        values: dict[_Column, dict[Amounts, Floats]] = defaultdict(
            lambda: defaultdict(lambda: np.zeros(self.legs.height))
        )
        months: _Months = defaultdict(list)
        for at, groups, found in self._chunks(kind):
            for (n, discount, column, amounts), by_leg in found.items():
                if discount is not None:
                    values[n, discount, column][amounts][at] = by_leg
            for n, measure in enumerate(self.measures):
                own = {key.column: one for key, one in found.items() if key[:2] == (n, None)}
                months[n].append(_months(measure.model, own, groups))
        return values, months

    def _chunks(self, kind: _Kind) -> Iterator[tuple[Whole, Whole, dict[Output, Floats]]]:
        """Each one's legs and groups; and its values by leg, or its totals by group and month."""
        # Numba takes a second to load, which a run with no projection is spared.
        from valuation.cash_flows.kernel.compiled import add_up

        for chunk in chunks_of(
            self.legs, self.contracts, self.inputs.book.basis, len(self.measures)
        ):
            month, last = (chunk.column(n).astype(np.int64) for n in ("months", "last_month"))
            policies = kind(self.inputs, chunk, int(last.max()) + 1)
            sums = self._sums(policies)
            code, months = sums.code(), last - month + 1
            policies.forget()
            (used, timing), (groups, group) = (_numbered(chunk, n) for n in ("timing", "group"))
            tables = np.array([self._factors(one, sums.weights) for one in used])
            points = Points(month, months, chunk.column("phi"), group, timing, tables)
            values = np.zeros((len(sums.by_policy), len(month)))
            totals = np.zeros((len(groups), len(sums.by_month), months.max()))
            numbers = np.empty((code.exits.shape[1] + 1, months.max() + 1))
            add_up(code, points, numbers, np.zeros((len(values), months.max())), values, totals)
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
            sums.add(measure.model, assumed, discounts, measure.with_months, measure.peak)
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
    return np.unique(chunk.column(name), return_inverse=True)


def _months(model: Model, totals: dict[str, Floats], groups: Whole) -> pl.DataFrame:
    shape = next((one.shape for one in totals.values()), (len(groups), 0))
    is_paid = np.any([np.zeros(shape), *totals.values()], axis=0)
    group, month = np.nonzero(is_paid)
    columns = {name: totals.get(name, np.zeros(shape))[is_paid] for name in model.totalled}
    labels = {"group": groups.astype(np.int64)[group], "month": month.astype(np.int32)}
    return pl.DataFrame(labels | columns)
