"""Lays out, for the compiled loop, the sums that some measures want and their steps."""

from typing import Any, NamedTuple

import numpy as np

from valuation.cash_flows.assumed import Assumed
from valuation.cash_flows.kernel.formulas import Amounts, Policies, Step
from valuation.cash_flows.kernel.layout import (
    IN_FORCE,
    NO_FACTORS,
    NO_STEP,
    STEP,
    SUM,
    VALUE,
    Adding,
    Code,
    Operation,
)
from valuation.cash_flows.model import LeftBy, Model, Payment

# Beside each step's room in the pool, so that a whole policy year can be written at either end.
_MARGIN = 16


class Output(NamedTuple):
    measure: int
    # None for the totals by month, which are undiscounted.
    discount: int | None
    column: str
    # What a model point's value is yet to be multiplied by, for each of its legs.
    amounts: Amounts = ()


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
        self._peaks: set[int] = set()

    def add(
        self, model: Model, assumed: Assumed, discounts: list[int], with_months: bool, peak: bool
    ) -> None:
        """The next measure, with the number of each of its ways to discount."""
        measure, p = self._measures, self._policies
        self._measures += 1
        rates = {way: p.as_step(rate(p, assumed)) for way, rate in model.exits.items()}
        rates = {way: rate for way, rate in rates.items() if not rate.is_always(0)}
        ways = ["in_force", *rates]
        exits = _numbered(self._exits, tuple(map(self._number, rates.values())))
        for payment in model.payments:
            column, to, valued = payment.column, payment.to, discounts * (payment.when != "count")
            way = to.exit if isinstance(to, LeftBy) else to
            if not (valued or with_months) or way not in ways:
                continue
            amount = model.amount_of(payment)(p, assumed)
            # The peak of a sum is not the sum of its terms' peaks.
            if not (terms := p.terms(p.as_step(amount) if peak else amount)):
                continue
            counts = NO_STEP
            if isinstance(to, LeftBy):
                counts = self._number(p.as_step(to.in_months(p, assumed)))
            who = exits, IN_FORCE + ways.index(way), counts
            for amounts, step in terms.items():
                for n, discount in enumerate(valued):
                    output = Output(measure, n, column, amounts)
                    self._add(who, payment, step, output, discount, peak)
                if with_months:
                    self._add(who, payment, step * p.totals(amounts), Output(measure, None, column))

    def _add(
        self,
        who: tuple[int, ...],
        payment: Payment,
        amount: Step,
        output: Output,
        discount: int | None = None,
        peak: bool = False,
    ) -> None:
        by_month, weight = discount is None, NO_FACTORS
        if payment.inflates or not by_month:
            weight = _numbered(self.weights, Weight(discount, payment.when, payment.inflates))
        number = _numbered(self.by_month if by_month else self.by_policy, output)
        adding = Adding.MONTHS if by_month else Adding.PEAK if peak else Adding.VALUE
        if peak:
            self._peaks.add(number)
        # What fell due on the last monthiversary has been paid.
        first = payment.when == "start"
        self._sums.append((*who, self._number(amount), first, weight, number, adding))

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
        # The pool is one array, cut into rooms of a policy's months. The first room is all ones.
        # Each step has the next, then come four for working in, and then the rows of values.
        width = len(self._policies.k) + 2 * _MARGIN

        def start_of_room(number: int) -> int:
            return number * width + _MARGIN

        rooms = [start_of_room(1 + n) for n in range(len(steps))]
        working_rooms: Any = tuple(start_of_room(len(steps) + n) for n in range(1, 5))
        free = start_of_room(len(steps) + 5)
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
        carried = [step for step in steps if step.operation == Operation.CARRY]
        balances = [list(map(self._number, step.operands)) for step in carried]
        read = {id(step): n for some in (given, fixed, carried) for n, step in enumerate(some)}

        def a_and_b(step: Step) -> list[int]:
            own = [read[id(step)]] if id(step) in read else []
            return [*own, *map(self._number, step.operands), NO_STEP][:2]

        listed = np.zeros(len(steps), STEP)
        listed[["operation", "a", "b", "room"]] = [
            (step.operation, *a_and_b(step), room) for step, room in zip(steps, rooms, strict=True)
        ]
        exits = np.full((len(self._exits), max(map(len, self._exits)) + 1), NO_STEP)
        for number, rates in enumerate(self._exits):
            exits[number, : len(rates)] = rates
        return Code(
            listed,
            constants,
            row_of,
            rows,
            pool,
            working_rooms,
            exits,
            # The loop follows the policies through one set of exits at a time.
            np.array(sorted(self._sums), SUM),
            np.array(balances, np.int64).reshape(-1, 5),
            np.array(list(self._peaks), np.int64),
        )


def _numbered(known: dict[Any, int], key: Any) -> int:
    return known.setdefault(key, len(known))
