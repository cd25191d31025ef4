"""Projects a chunk of model points, a block at a time, so that a block's arrays stay in the cache.

A block has a row for each point and a column for each month after that point's next monthiversary.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np

from valuation.actuarial.monthly import Floats, Whole, compounded
from valuation.cash_flows import model
from valuation.cash_flows.assumptions import UNDISCOUNTED, Discount
from valuation.cash_flows.by_month import Assumed
from valuation.cash_flows.kernel.shared_rows import ModelPoints, SharedRows, multiplied_out
from valuation.cash_flows.kernel.timing import Factors, Timing, factors
from valuation.cash_flows.model import LeftBy, Payment


class Block(NamedTuple):
    points: slice
    months: int
    timing: Timing
    # The place of any of its points' assumptions: all of them discount alike.
    assumptions: int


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


class _Flow(NamedTuple):
    """Payments to the same policies at the same time, whose amounts differ only by a scale."""

    payments: list[tuple[Payment, SharedRows]]
    # By block: the first month in which any of them is paid, and the month after the last.
    opens: list[int]
    closes: list[int]


class Chunk:
    def __init__(
        self, points: ModelPoints, blocks: list[Block], group: Whole, sizes: dict[str, Floats]
    ) -> None:
        """`sizes` are each point's totals of what a payment may be `per`."""
        self.points, self.blocks, self.group, self.sizes = points, blocks, group, sizes
        self.month, self.phi = points.rows["months"].to_numpy(), points.rows["phi"].to_numpy()
        self.length = points.rows["last_month"].to_numpy() - self.month
        self._months = max(block.months for block in blocks)
        self._factors: Callable[..., Factors] = cache(partial(factors, months=self._months))

    def project(self, tasks: list[Task]) -> None:
        started = [(task, _Decrements(self, task.assumed), self._flows(task)) for task in tasks]
        for number, block in enumerate(self.blocks):
            windows = _Windows(block, self.month[block.points] + 1)
            for task, decrements, flows in started:
                paid_to = decrements.in_block(windows)
                for flow in flows:
                    later = slice(flow.opens[number], flow.closes[number])
                    self._add(task, flow, block, decrements, paid_to, windows, later)

    def _flows(self, task: Task) -> list[_Flow]:
        alike: dict[Any, list[tuple[Payment, SharedRows]]] = {}
        for payment in [*model.PAYMENTS, *model.COUNTS * task.with_months]:
            amount = self.by_month(payment.amount(self.points, task.assumed))
            if amount.rows.any() and amount.scale.any():
                key = payment.to, payment.when, payment.inflates, id(amount.unscaled)
                alike.setdefault(key, []).append((payment, amount))
                shape = len(task.discounts[0]), len(self.month)
                task.values.setdefault((payment.column, payment.per), np.zeros(shape))
                if task.with_months:
                    shape = self.group.max() + 1, self._months + 1
                    task.totals.setdefault(payment.column, np.zeros(shape))
        return [_Flow(payments, *self._spans(payments)) for payments in alike.values()]

    def by_month(self, values: SharedRows) -> SharedRows:
        """With a column for each month, even if it is a constant."""
        if not values.is_constant:
            return values
        ones = np.ones((1, len(self.points.k)))
        every_month = self.points.known.setdefault(
            "ones", SharedRows(values.known, ones, 0 * values.of_point)
        )
        return SharedRows(values.known, ones, every_month.of_point, (every_month, values))

    def _spans(self, payments: list[tuple[Payment, SharedRows]]) -> tuple[list[int], list[int]]:
        """A block with only the part month closes at 0, as does one with nothing before that."""
        opens, closes = (months - self.month - 1 for months in payments[0][1].unscaled.spans)
        pays = (closes >= 0) & np.any([amount.scale != 0 for _, amount in payments], axis=0)
        starts = [block.points.start for block in self.blocks]
        first = np.minimum.reduceat(np.where(pays, np.maximum(opens, 0), self._months), starts)
        last = np.maximum.reduceat(np.where(pays, np.minimum(closes, self.length), -1), starts)
        return np.minimum(first, np.maximum(last, 0)).tolist(), last.tolist()

    def _add(
        self,
        task: Task,
        flow: _Flow,
        block: Block,
        decrements: "_Decrements",
        paid_to: Callable[[str | LeftBy], Floats],
        windows: "_Windows",
        later: slice,
    ) -> None:
        if later.stop < 0:
            return
        (first, amount), points = flow.payments[0], block.points
        amount, phi = amount.unscaled, self.phi[points]
        expected = paid_to(first.to)[:, later] * windows.of(amount, later)
        scale = 1.0 if isinstance(first.to, LeftBy) else decrements.scale[points]
        part = 0.0
        if first.when != "start":
            part = (
                decrements.part_month[first.to][points]
                * amount.rows[amount.of_point[points], windows.start - 1]
            )
        kind = first.when, first.inflates
        for place, discount in enumerate(
            task.discounts[block.assumptions] if first.when != "count" else ()
        ):
            factor = self._factors(*kind, block.timing, discount)
            # Unlike `@`, `dot` lets other threads run meanwhile.
            near = scale * expected.dot(factor.near[later]) + part * factor.part_month[0]
            far = scale * expected.dot(factor.far[later]) + part * factor.part_month[1]
            value = near + phi * (far - near)
            for payment, own in flow.payments:
                task.values[payment.column, payment.per][place, points] += value * own.scale[points]
        if task.with_months:
            factor = self._factors(*kind, block.timing, UNDISCOUNTED)
            # With no discount, a factor grows by the same ratio in every month.
            scale = scale * (1 + phi * (factor.far[0] / factor.near[0] - 1))
            part = part * (
                factor.part_month[0] + phi * (factor.part_month[1] - factor.part_month[0])
            )
            groups, members = windows.groups(self.group)
            for payment, own in flow.payments:
                size, totals = (
                    self.sizes[payment.per][points] * own.scale[points],
                    task.totals[payment.column],
                )
                totals[groups, 0] += members.dot(size * part)
                totals[groups, later.start + 1 : later.stop + 1] += (members * (size * scale)).dot(
                    expected
                ) * factor.near[later]


class _Windows:
    """Each of a block's points' rows, from that point's own next monthiversary on."""

    def __init__(self, block: Block, start: Whole) -> None:
        self.block, self.start = block, start
        self._found: dict[Any, Any] = {}

    def of(self, values: SharedRows, months: slice) -> Floats:
        if (key := (id(values), months.start, months.stop)) not in self._found:
            rows, width = values.rows, months.stop - months.start
            shape = len(rows), rows.shape[1] - width + 1, width
            view = np.lib.stride_tricks.as_strided(rows, shape, (*rows.strides, rows.strides[1]))
            self._found[key] = view[values.of_point[self.block.points], self.start + months.start]
        found: Floats = self._found[key]
        return found

    def groups(self, group: Whole) -> tuple[Whole, Floats]:
        """Those in the block, and for each of them a 1 at each of its points."""
        if "groups" not in self._found:
            groups = np.unique(own := group[self.block.points])
            self._found["groups"] = groups, (own == groups[:, None]).astype(float)
        found: tuple[Whole, Floats] = self._found["groups"]
        return found


class _Decrements:
    """Who is in force and who leaves, under one set of assumptions."""

    def __init__(self, chunk: Chunk, assumed: Assumed) -> None:
        self._evaluate: Callable[[model.Formula], Any] = lambda one: one(chunk.points, assumed)
        left = np.ones(len(chunk.month))
        self.part_month: dict[Any, Floats] = {"in_force": left}
        self._staying: dict[str, SharedRows] = {}
        reached = np.ones(len(chunk.month))
        for way, formula in model.EXITS.items():
            rate = multiplied_out(self._evaluate(formula))
            self.part_month[way] = left * compounded(rate.at(chunk.month), chunk.phi)
            left = left - self.part_month[way]
            self._staying[way] = _staying(rate, chunk)
            reached *= self._staying[way].at(chunk.month + 1)
        # From a share of those issued, to a share of those in force at the date.
        self.scale = left / reached
        self._gone: Callable[[LeftBy], SharedRows] = cache(
            lambda to: chunk.by_month(self._evaluate(to.in_months))
        )

    def in_block(self, windows: _Windows) -> Callable[[str | LeftBy], Floats]:
        """Gives the policies that a payment goes to. But for `LeftBy`, they await the `scale`."""
        months, points = windows.block.months, windows.block.points
        staying = [windows.of(one, slice(0, months + 1)) for one in self._staying.values()]

        @cache
        def after(ways: int) -> Floats:
            """Those still there, once so many of the month's ways of leaving have acted."""
            if ways == len(staying):
                return after(0)[:, 1:]
            if not ways:
                return reduce(np.multiply, staying)
            return reduce(
                np.multiply,
                [one[:, 1:] if n < ways else one[:, :-1] for n, one in enumerate(staying)],
            )

        @cache
        def paid_to(to: str | LeftBy) -> Floats:
            if to == "in_force":
                return after(0)
            if isinstance(to, str):
                way = list(self._staying).index(to)
                return after(way)[:, :months] - after(way + 1)
            counts = (
                windows.of(self._gone(to).unscaled, slice(-1, months - 1))
                * self._gone(to).scale[points, None]
            )
            leaving = paid_to(to.exit)[:, :-1] * self.scale[points, None]
            return np.cumsum(
                np.column_stack([self.part_month[to.exit][points], leaving]) * counts, axis=1
            )

        return paid_to


def _staying(rate: SharedRows, chunk: Chunk) -> SharedRows:
    """The share that has not left that way by the start of each month."""
    if (key := ("staying", id(rate))) not in rate.known:
        staying = _accumulated(rate, chunk)
        # Where nobody is expected to be left, a point is projected from its own month.
        if (none_left := staying.at(chunk.month + 1) < 1e-100).any():
            months, of_point = np.unique(np.where(none_left, chunk.month, -1), return_inverse=True)
            later = SharedRows(rate.known, chunk.points.k > months[:, None], of_point)
            staying = _accumulated(multiplied_out(rate * later), chunk)
        rate.known[key] = staying, rate
    found: SharedRows = rate.known[key][0]
    return found


def _accumulated(rate: SharedRows, chunk: Chunk) -> SharedRows:
    staying = np.ones((len(rate.rows), len(chunk.points.k)))
    np.subtract(1, rate.rows if rate.is_constant else rate.rows[:, :-1], out=staying[:, 1:])
    np.cumprod(staying, axis=1, out=staying)
    return SharedRows(rate.known, staying, rate.of_point)
