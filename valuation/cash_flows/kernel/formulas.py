"""Runs the model's formulas once for a chunk of policies, and notes each step for the loop.

A `Step` takes part in arithmetic as an array does. So the same formulas serve one policy and a
whole book.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.lib.mixins import NDArrayOperatorsMixin

from valuation.actuarial.monthly import compounded
from valuation.cash_flows.by_month import Policy
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.kernel.chunks import Chunk
from valuation.cash_flows.kernel.layout import Operation

# The numbers of some amounts that differ between the legs of a model point.
Amounts = tuple[int, ...]
_OF_CONSTANTS: dict[Operation, Any] = {
    Operation.MULTIPLY: np.multiply,
    Operation.ADD: np.add,
    Operation.MAXIMUM: np.maximum,
    Operation.GREATER: np.greater,
    Operation.COMPOUND: compounded,
}


def check_is_plain_call(ufunc: Any, method: str, options: dict[str, Any]) -> None:
    """The kernel works on each month apart, so it has no running total such as `accumulate`."""
    if method != "__call__" or options:
        asked = (
            f"{ufunc.__name__} with {', '.join(options)}"
            if options
            else f"{ufunc.__name__}.{method}"
        )
        raise TypeError(f"The kernel has no {asked}. Work it out by month, in by_month.py.")


@dataclass(eq=False)
class Step(NDArrayOperatorsMixin):
    policies: "Policies"
    operation: Operation
    # Earlier steps; or the rows of values, with each policy's; or else one constant for each.
    operands: Sequence["Step"] = ()
    rows: Any = None
    by_policy: Any = None

    def is_always(self, number: float) -> bool:
        is_one_constant = self.operation == Operation.CONSTANT and self.by_policy.shape == ()
        return bool(is_one_constant and self.by_policy == number)

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        if any(
            type(one) is not Step and isinstance(one, NDArrayOperatorsMixin) for one in operands
        ):
            return NotImplemented
        check_is_plain_call(ufunc, method, options)
        a, b = (self.policies.as_step(one) for one in (operands[0], operands[-1]))
        applied = self.policies.applied
        found: Step
        match ufunc:
            case np.multiply | np.bitwise_and:
                found = applied(Operation.MULTIPLY, a, b)
            case np.add:
                found = applied(Operation.ADD, a, b)
            case np.maximum | np.bitwise_or:
                found = applied(Operation.MAXIMUM, a, b)
            case np.greater:
                found = applied(Operation.GREATER, a, b)
            case np.negative:
                found = a * -1
            case np.subtract:
                found = a + -b
            case np.invert:
                found = 1 - a
            case np.minimum:
                found = -np.maximum(-a, -b)
            case _:
                raise TypeError(
                    f"The kernel has no {ufunc.__name__}. Work it out by month, in by_month.py."
                )
        return found


class Policies(Policy):
    """Many policies' terms at once."""

    def __init__(self, inputs: Inputs, chunk: Chunk, months: int) -> None:
        super().__init__(inputs, chunk.contracts, months)
        self.chunk = chunk
        # So that measures which share a step work it out once.
        self._known: dict[Any, Step] = {}

    def select(self, **columns: pl.Expr | str) -> tuple[pl.DataFrame, Any]:
        return self.chunk.select(columns)

    def vector(self, values: Any, row: Any = 0, by_year: bool = False) -> Step:
        if values.shape[1] == 1 or not values.any():
            return self.as_step(values[:, 0], row)
        return Step(self, Operation.BY_YEAR if by_year else Operation.BY_MONTH, (), values, row)

    def counted_from(self, origin: Step, values: Any, row: Any, by_year: bool = False) -> Step:
        operation = Operation.BY_YEAR if by_year else Operation.BY_MONTH
        return Step(self, operation, [self.as_step(origin)], values, row)

    def carried(self, start: Step, lines: Sequence[tuple[Step, Step]]) -> Step:
        operands = [start, *(part for line in lines for part in line)]
        return Step(self, Operation.CARRY, list(map(self.as_step, operands)))

    def constant(self, value: pl.Expr | str) -> Step:
        values, row = self.select(value=value)
        return self.as_step(values["value"].to_numpy(), row)

    def compounded(self, rate: Step, periods: Step) -> Step:
        return self.applied(Operation.COMPOUND, self.as_step(rate), self.as_step(periods))

    def as_step(self, given: Any, row: Any = slice(None)) -> Step:
        if isinstance(given, Step):
            return given
        values = np.asarray(given, float).ravel()
        if (values != values[0]).any():
            return Step(self, Operation.CONSTANT, by_policy=values[row])
        return self._known.setdefault(
            values[0], Step(self, Operation.CONSTANT, by_policy=values[0])
        )

    def terms(self, formula: Any) -> dict[Amounts, Step]:
        """Steps that add up to it, once each is multiplied by some of a leg's amounts."""
        step = self.as_step(formula)
        return {} if step.is_always(0) else {(): step}

    def totals(self, amounts: Amounts) -> Step:
        """Their product, added up over the legs that each row stands for."""
        return self.as_step(1)

    def applied(self, operation: Operation, a: Step, b: Step) -> Step:
        if (key := (operation, id(a), id(b))) not in self._known:
            # The step keeps its operands, or another object might take one's id.
            self._known["kept", *key] = step = Step(self, operation, (a, b))
            self._known[key] = _simpler(step)
        return self._known[key]

    def forget(self) -> None:
        """Steps and policies refer to each other, which would keep their rows in memory."""
        vars(self).clear()


def _simpler(step: Step) -> Step:
    """What no policy of the chunk has, such as a refund, drops out of the formulas."""
    operation, (a, b) = step.operation, step.operands
    if a.operation == b.operation == Operation.CONSTANT:
        return step.policies.as_step(_OF_CONSTANTS[operation](a.by_policy, b.by_policy))
    for one, other in (a, b), (b, a):
        if operation == Operation.MULTIPLY and (one.is_always(0) or other.is_always(1)):
            return one
        if operation == Operation.ADD and other.is_always(0):
            return one
    return step
