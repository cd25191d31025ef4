"""Adds up the model's payments for a chunk of model points, a block at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

from valuation.actuarial.monthly import Floats, Whole
from valuation.cash_flows import model
from valuation.cash_flows.assumptions import UNDISCOUNTED, Discount
from valuation.cash_flows.by_month import Assumed
from valuation.cash_flows.kernel.blocks import Stretch, Windows
from valuation.cash_flows.kernel.decrements import Decrements
from valuation.cash_flows.kernel.shared_rows import ModelPoints, SharedRows
from valuation.cash_flows.kernel.timing import Factors, factors
from valuation.cash_flows.model import LeftBy, Payment

# Payments to the same policies, whose amounts differ only by a scale.
Flow = list[tuple[Payment, SharedRows]]


@dataclass
class Task:
    """One set of assumptions for a chunk, and what comes of it."""

    assumed: Assumed
    # By the place of the assumptions.
    discounts: Sequence[Sequence[Discount]]
    with_months: bool
    # By column and what it is `per`: present values per unit, by discount and point.
    values: dict[tuple[str, str], Floats] = field(default_factory=dict)
    # By column: undiscounted totals, by group and month from the date.
    totals: dict[str, Floats] = field(default_factory=dict)


class Chunk:
    def __init__(
        self, points: ModelPoints, stretches: list[Stretch], group: Whole, sizes: dict[str, Floats]
    ) -> None:
        """`sizes` are each point's totals of what a payment may be `per`."""
        self.points, self.stretches, self.group, self.sizes = points, stretches, group, sizes
        self.months = max(block.months for stretch in stretches for block in stretch.blocks)
        self.groups = int(group.max()) + 1
        self.factors: Callable[..., Factors] = cache(partial(factors, months=self.months))

    def project(self, tasks: list[Task]) -> None:
        started = [
            (task, Decrements(self.points, task.assumed), self._flows(task)) for task in tasks
        ]
        start = self.points.month + 1
        for stretch in self.stretches:
            sums = [
                (decrements, [_Sum(self, stretch, task, decrements, flow) for flow in flows])
                for task, decrements, flows in started
            ]
            for number, block in enumerate(stretch.blocks):
                windows = Windows(block, start, self.group)
                for decrements, own in sums:
                    paid_to = decrements.in_block(windows)
                    for one in own:
                        one.add(number, windows, paid_to)
            for one in (one for _, own in sums for one in own):
                one.finish()

    def _flows(self, task: Task) -> list[Flow]:
        alike: dict[Any, Flow] = {}
        for payment in [*model.PAYMENTS, *model.COUNTS * task.with_months]:
            amount = self.points.by_month(payment.amount(self.points, task.assumed))
            if amount.scale.any() and amount.rows.any():
                alike.setdefault((payment.to, id(amount.unscaled)), []).append((payment, amount))
                if payment.when != "count":
                    shape = len(task.discounts[0]), len(self.group)
                    task.values.setdefault((payment.column, payment.per), np.zeros(shape))
                if task.with_months:
                    task.totals.setdefault(payment.column, np.zeros((self.groups, self.months + 1)))
        return list(alike.values())


class _Sum:
    """One flow of one task over a stretch. Only the work by point and month is done by block."""

    def __init__(
        self, chunk: Chunk, stretch: Stretch, task: Task, decrements: Decrements, flow: Flow
    ) -> None:
        self.chunk, self.task, self.flow, self.points = chunk, task, flow, stretch.points
        self.to, self.amount, self.decrements = flow[0][0].to, flow[0][1].unscaled, decrements
        self.phi = chunk.points.phi[self.points]
        self.scale = 1.0 if isinstance(self.to, LeftBy) else decrements.scale[self.points]
        self.spans = self._spans([block.points.start for block in stretch.blocks])

        def factors_of(payment: Payment, discount: Discount) -> Factors:
            return chunk.factors(payment.when, payment.inflates, stretch.timing, discount)

        # For each payment and discount: which of the distinct factors it takes.
        distinct: dict[int, tuple[int, Factors]] = {}
        self.discounted = [
            (payment, own, place, *distinct.setdefault(id(found), (len(distinct), found)))
            for payment, own in flow
            for place, discount in enumerate(task.discounts[stretch.assumptions])
            if payment.when != "count" and (found := factors_of(payment, discount))
        ]
        self.factors = np.array([one for _, f in distinct.values() for one in (f.near, f.far)])
        self.sums = np.zeros((len(self.factors), len(self.phi)))

        self.undiscounted = [factors_of(one, UNDISCOUNTED) for one, _ in flow if task.with_months]
        # With no discount, a factor grows by the same ratio in every month.
        self.weights = np.array([
            self._size(*one) * self.scale * self._blend(1.0, factor.far[0] / factor.near[0])
            for one, factor in zip(flow, self.undiscounted, strict=False)
        ])  # fmt: skip
        self.totals = np.zeros((chunk.groups, len(self.weights), chunk.months))

    def _spans(self, starts: list[int]) -> list[slice]:
        """By block: the months in which anything is paid."""
        points, at = self.chunk.points, self.points
        opens, closes = (months[at] - points.month[at] - 1 for months in self.amount.spans)
        pays = (closes > 0) & np.any([own.scale[at] != 0 for _, own in self.flow], axis=0)
        cuts, closes = np.array(starts) - at.start, np.minimum(closes, points.length[at])
        first = np.minimum.reduceat(np.where(pays, np.maximum(opens, 0), self.chunk.months), cuts)
        last = np.maximum.reduceat(closes * pays, cuts)
        return list(map(slice, first.tolist(), last.tolist()))

    def _size(self, payment: Payment, own: SharedRows) -> Floats:
        return self.chunk.sizes[payment.per][self.points] * own.scale[self.points]

    def _blend(self, near: Any, far: Any) -> Any:
        return near + self.phi * (far - near)

    def add(self, block: int, windows: Windows, paid_to: Callable[[str | LeftBy], Floats]) -> None:
        if (later := self.spans[block]).start >= later.stop:
            return
        expected = paid_to(self.to)[:, later] * windows.of(self.amount, later)
        points = windows.block.points
        at = slice(points.start - self.points.start, points.stop - self.points.start)
        # Unlike `@`, `dot` lets other threads run meanwhile.
        for factor, sums in zip(self.factors, self.sums, strict=True):
            expected.dot(factor[later], sums[at])
        if len(self.weights):
            weights, totals = self.weights[:, at], self.totals[:, :, later]
            for group, members in windows.groups:
                totals[group] += weights[:, members].dot(expected[members])

    def finish(self) -> None:
        """Adds the rest of the current month, and scales each payment."""
        at, task, in_part_month = self.points, self.task, np.zeros(len(self.phi))
        if any(payment.when != "start" for payment, _ in self.flow):
            due = self.amount.at(self.chunk.points.month, at)
            in_part_month = self.decrements.part_month[self.to][at] * due

        def part(payment: Payment, factor: Factors) -> Any:
            return in_part_month * self._blend(*factor.part_month) * (payment.when != "start")

        for payment, own, place, kind, factor in self.discounted:
            later = self.scale * self._blend(*self.sums[2 * kind : 2 * kind + 2])
            values = task.values[payment.column, payment.per]
            values[place, at] += (later + part(payment, factor)) * own.scale[at]
        for (payment, own), factor, later in zip(
            self.flow, self.undiscounted, self.totals.swapaxes(0, 1), strict=False
        ):
            first = self._size(payment, own) * part(payment, factor)
            totals = task.totals[payment.column]
            totals[:, 0] += np.bincount(self.chunk.group[at], first, self.chunk.groups)
            totals[:, 1:] += later * factor.near
