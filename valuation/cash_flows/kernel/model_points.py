"""Projects once the legs that differ only in their amounts, such as the sum assured.

Such legs make a model point. Each formula is kept as a sum of terms, and a term is some of a leg's
amounts times a step that the point's legs share. Where a formula is no such sum, as a payment with
a cap is not, `Unshared` is raised and every leg is projected by itself.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.lib.mixins import NDArrayOperatorsMixin

from valuation.actuarial.monthly import Floats
from valuation.cash_flows.inputs import Inputs, placed_by
from valuation.cash_flows.kernel.chunks import Chunk, columns_read
from valuation.cash_flows.kernel.formulas import Amounts, Policies, Step, check_is_plain_call
from valuation.common.alike import alike_places

# With fewer legs to a point, sharing costs more than it saves.
_LEGS_TO_A_POINT = 1.5


class Unshared(Exception):
    """Each leg must be projected by itself, or may as well be."""


class ModelPoints:
    def __init__(self, legs: pl.DataFrame, contracts: pl.DataFrame) -> None:
        keys = ["contract", "group", *placed_by(legs)]
        first, self._of_leg = alike_places(legs[keys])
        if len(first) * _LEGS_TO_A_POINT > legs.height:
            raise Unshared
        shared = legs[list(dict.fromkeys([*keys, *contracts.columns]))]
        self.rows = shared[first]
        self._legs = legs
        self._numbers: dict[bytes, int] = {}
        self._amounts: list[pl.Series] = []
        self._totals: dict[Amounts, Any] = {}

    def amount(self, value: pl.Expr) -> tuple[int, pl.Series]:
        """Its number, and its value for each leg."""
        number = self._numbers.setdefault(value.meta.serialize(), len(self._amounts))
        if number == len(self._amounts):
            by_leg = self._legs.select(value.cast(pl.Float64)).to_series()
            if by_leg.has_nulls() or not math.isfinite(by_leg.sum()):
                raise Unshared
            self._amounts.append(by_leg)
        return number, self._amounts[number]

    def are_positive(self, amounts: Amounts) -> bool:
        return all((self._amounts[number] > 0).all() for number in amounts)

    def totals(self, amounts: Amounts) -> Any:
        """Their product, added up for each point."""
        if amounts not in self._totals:
            by_leg = self._times(np.ones(self._legs.height), amounts)
            self._totals[amounts] = np.bincount(self._of_leg, by_leg)
        return self._totals[amounts]

    def by_leg(self, terms: dict[Amounts, Floats]) -> Floats:
        """From each term's value by point."""
        total, *rest = (self._times(one.take(self._of_leg), key) for key, one in terms.items())
        return sum(rest, total)

    def _times(self, by_leg: Floats, amounts: Amounts) -> Floats:
        for number in amounts:
            by_leg *= self._amounts[number].to_numpy()
        return by_leg


class SharingPolicies(Policies):
    """A chunk of model points."""

    def __init__(self, points: ModelPoints, inputs: Inputs, chunk: Chunk, months: int) -> None:
        super().__init__(inputs, chunk, months)
        self.points = points

    def select(self, **columns: pl.Expr | str) -> tuple[pl.DataFrame, Any]:
        if not self._are_shared(columns.values()):
            raise Unshared
        return super().select(**columns)

    def constant(self, value: pl.Expr | str) -> Any:
        if self._are_shared([value]):
            return super().constant(value)
        number, by_leg = self.points.amount(pl.col(value) if isinstance(value, str) else value)
        if by_leg.min() == by_leg.max():
            return self.as_step(by_leg[0])
        return Terms(self, {(number,): self.as_step(1)})

    def as_step(self, given: Any, row: Any = slice(None)) -> Step:
        if isinstance(given, Terms):
            raise Unshared
        return super().as_step(given, row)

    def terms(self, formula: Any) -> dict[Amounts, Step]:
        return formula.steps if isinstance(formula, Terms) else super().terms(formula)

    def totals(self, amounts: Amounts) -> Step:
        by_point, places = self.points.totals(amounts), self.chunk.places
        total: Step = self.once(("totals", amounts), lambda: self.as_step(by_point[places]))
        return total

    def _are_shared(self, columns: Iterable[pl.Expr | str]) -> bool:
        return columns_read(columns) <= set(self.chunk.legs.columns)


@dataclass(eq=False)
class Terms(NDArrayOperatorsMixin):
    """Takes part in arithmetic as a `Step` does. No step of it is always 0."""

    policies: SharingPolicies
    steps: dict[Amounts, Step]

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        check_is_plain_call(ufunc, method, options)
        p = self.policies
        a, b = p.terms(operands[0]), p.terms(operands[-1])
        amounts, *others = a | b
        match ufunc:
            case np.multiply:
                return self._sum((tuple(sorted(m + n)), a[m] * b[n]) for m in a for n in b)
            case np.add:
                return self._sum([*a.items(), *b.items()])
            case np.negative:
                return self * -1
            case np.subtract:
                return operands[0] + operands[1] * -1
            # An amount above 0 that both sides have leaves their order as it is.
            case np.maximum | np.greater if not others and p.points.are_positive(amounts):
                step = ufunc(a.get(amounts, 0), b.get(amounts, 0))
                return step if ufunc is np.greater else self._sum([(amounts, step)])
        raise Unshared

    def _sum(self, terms: Iterable[tuple[Amounts, Step]]) -> "Terms | Step":
        steps: dict[Amounts, Step] = {}
        for amounts, step in terms:
            steps[amounts] = steps[amounts] + step if amounts in steps else step
        steps = {amounts: step for amounts, step in steps.items() if not step.is_always(0)}
        if any(steps):
            return Terms(self.policies, steps)
        return self.policies.as_step(steps.get((), 0))
