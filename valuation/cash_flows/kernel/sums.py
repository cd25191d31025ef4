"""Lays out, for the compiled loop, the sums that some measures want and their steps."""

from typing import Any, NamedTuple

import numpy as np

from valuation.cash_flows.assumed import Assumed
from valuation.cash_flows.kernel.formulas import Policies, Step
from valuation.cash_flows.kernel.layout import (
    IN_FORCE,
    NO_FACTORS,
    STEP,
    SUM,
    VALUE,
    Code,
    Operation,
)
from valuation.cash_flows.model import LeftBy, Model

# Beside each step's room in the pool, so that a whole policy year can be written at either end.
_MARGIN = 16


class Output(NamedTuple):
    measure: int
    # None for the totals by month, which are undiscounted.
    discount: int | None
    column: str


class Weight(NamedTuple):
    """What picks a sum's discount factors."""

    way: int | None
    when: str
    inflates: bool


class Sums:
    """For one chunk of policies. Each dictionary numbers its keys."""

    def __init__(self, policies: Policies) -> None:
        self.by_policy: dict[Output, int] = {}
        self.by_month: dict[Output, int] = {}
        self.weights: dict[Weight, int] = {}
        self._policies = policies
        self._steps: dict[int, tuple[int, Step]] = {}
        self._measures = 0
        self._exits: dict[tuple[int, ...], int] = {}
        self._sums: list[tuple[int, ...]] = []

    def add(self, model: Model, assumed: Assumed, discounts: list[int], with_months: bool) -> None:
        """The next measure, with the number of each of its ways to discount."""
        measure, p, ways = self._measures, self._policies, ["in_force", *model.exits]
        self._measures += 1
        rates = tuple(self._number(rate(p, assumed)) for rate in model.exits.values())
        exits = _numbered(self._exits, rates)
        for column, to, when, formula, inflates in model.payments:
            wanted = [*range(0 if when == "count" else len(discounts)), *[None] * with_months]
            if not wanted or (amount := formula(p, assumed)).is_always(0):
                continue
            way, counts = to, -1
            if isinstance(to, LeftBy):
                way, counts = to.exit, self._number(to.in_months(p, assumed))
            # What fell due on the last monthiversary has been paid.
            paid = IN_FORCE + ways.index(str(way)), counts, self._number(amount), when == "start"
            for discount in wanted:
                outputs = self.by_month if discount is None else self.by_policy
                output = _numbered(outputs, Output(measure, discount, column))
                weight = NO_FACTORS
                if inflates or discount is not None:
                    number = None if discount is None else discounts[discount]
                    weight = _numbered(self.weights, Weight(number, when, inflates))
                self._sums.append((exits, *paid, weight, output, discount is None, 0))

    def _number(self, step: Step) -> int:
        """A step comes after its operands."""
        if id(step) not in self._steps:
            for operand in step.operands:
                self._number(operand)
            self._steps[id(step)] = len(self._steps), step
        return self._steps[id(step)][0]

    def code(self) -> Code:
        from valuation.cash_flows.kernel.compiled import put_in_pool

        steps, count = [step for _, step in self._steps.values()], len(self._policies.chunk.places)
        given = [step for step in steps if step.rows is not None]
        fixed = [step for step in steps if step.operation == Operation.CONSTANT]
        # The pool has the ones, each step's room, two spare ones, and then the rows.
        width = len(self._policies.k) + 2 * _MARGIN
        *rooms, spare, other, free = range(width + _MARGIN, (len(steps) + 4) * width, width)
        pool = np.empty(free + sum(step.rows.size for step in given))
        pool[:width] = 1
        firsts = np.cumsum([0, *(len(step.rows) for step in given)])
        rows, row_of = np.empty(firsts[-1], VALUE), np.empty((len(given), count), np.int64)
        for n, step in enumerate(given):
            values = np.ascontiguousarray(step.rows, float)
            free = put_in_pool(values, rows[firsts[n] :], pool, free)
            row_of[n] = step.by_policy + firsts[n]
        constants = np.empty((len(fixed), count))
        for n, step in enumerate(fixed):
            constants[n] = step.by_policy
        read = {id(step): (n, 0) for some in (given, fixed) for n, step in enumerate(some)}
        listed = np.zeros(len(steps), STEP)
        listed[["operation", "a", "b", "room"]] = [
            (step.operation, *read.get(id(step), map(self._number, step.operands)), room)
            for step, room in zip(steps, rooms, strict=True)
        ]
        # The loop follows the policies through one set of exits at a time.
        exits, sums = np.array(list(self._exits), np.int64), np.array(sorted(self._sums), SUM)
        return Code(listed, constants, row_of, rows, pool, (spare, other), exits, sums)


def _numbered(known: dict[Any, int], key: Any) -> int:
    return known.setdefault(key, len(known))
