"""Who is in force and who leaves, month by month, by each of the model's exits."""

from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np

from valuation.actuarial.monthly import Floats, compounded
from valuation.cash_flows import model
from valuation.cash_flows.by_month import Assumed
from valuation.cash_flows.kernel.blocks import Windows
from valuation.cash_flows.kernel.shared_rows import ModelPoints, SharedRows, multiplied_out
from valuation.cash_flows.model import LeftBy


class Decrements:
    """Under one set of assumptions."""

    def __init__(self, points: ModelPoints, assumed: Assumed) -> None:
        left = np.ones(len(points.month))
        self.part_month: dict[Any, Floats] = {"in_force": left}
        self._staying: dict[str, SharedRows] = {}
        reached = np.ones(len(points.month))
        for way, formula in model.EXITS.items():
            rate = multiplied_out(formula(points, assumed))
            self.part_month[way] = left * compounded(rate.at(points.month), points.phi)
            left = left - self.part_month[way]
            self._staying[way] = _staying(rate, points)
            reached *= self._staying[way].at(points.month + 1)
        # From a share of those issued, to a share of those in force at the date.
        self.scale = left / reached
        self.months_that_count: Callable[[LeftBy], SharedRows] = cache(
            lambda to: points.by_month(to.in_months(points, assumed))
        )

    def in_block(self, windows: Windows) -> Callable[[str | LeftBy], Floats]:
        """Gives the policies that a payment goes to. But for `LeftBy`, they await the `scale`."""
        months = windows.block.months
        staying = [windows.of(one, slice(0, months + 1)) for one in self._staying.values()]

        return _InBlock(self, windows, staying).paid_to


class _InBlock:
    def __init__(self, decrements: Decrements, windows: Windows, staying: list[Floats]) -> None:
        self._decrements, self._windows, self._staying = decrements, windows, staying
        # Those still there, once so many of the month's ways of leaving have acted.
        self._after = {0: reduce(np.multiply, staying)}
        self._after[len(staying)] = self._after[0][:, 1:]
        self._paid_to: dict[str | LeftBy, Floats] = {"in_force": self._after[0]}

    def paid_to(self, to: str | LeftBy) -> Floats:
        if to not in self._paid_to:
            self._paid_to[to] = self._leaving(to) if isinstance(to, str) else self._left(to)
        return self._paid_to[to]

    def _leaving(self, exit: str) -> Floats:
        way = list(model.EXITS).index(exit)
        for ways in {way, way + 1} - self._after.keys():
            shares = (s[:, 1:] if n < ways else s[:, :-1] for n, s in enumerate(self._staying))
            self._after[ways] = reduce(np.multiply, shares)
        return self._after[way][:, : self._windows.block.months] - self._after[way + 1]

    def _left(self, to: LeftBy) -> Floats:
        (points, months), whole = self._windows.block, self._decrements
        gone = whole.months_that_count(to)
        counts = self._windows.of(gone.unscaled, slice(-1, months - 1)) * gone.scale[points, None]
        leaving = self.paid_to(to.exit)[:, :-1] * whole.scale[points, None]
        return np.cumsum(
            np.column_stack([whole.part_month[to.exit][points], leaving]) * counts, axis=1
        )


def _staying(rate: SharedRows, points: ModelPoints) -> SharedRows:
    """The share that has not left that way by the start of each month."""
    if (key := ("staying", id(rate))) not in rate.known:
        staying = _accumulated(rate, points)
        # Where nobody is expected to be left, a point is projected from its own month.
        if (none_left := staying.at(points.month + 1) < 1e-100).any():
            months, of_point = np.unique(np.where(none_left, points.month, -1), return_inverse=True)
            later = SharedRows(rate.known, points.k > months[:, None], of_point)
            staying = _accumulated(multiplied_out(rate * later), points)
        rate.known[key] = staying, rate
    found: SharedRows = rate.known[key][0]
    return found


def _accumulated(rate: SharedRows, points: ModelPoints) -> SharedRows:
    staying = np.ones((len(rate.rows), len(points.k)))
    np.subtract(1, rate.rows if rate.is_constant else rate.rows[:, :-1], out=staying[:, 1:])
    np.cumprod(staying, axis=1, out=staying)
    return SharedRows(rate.known, staying, rate.of_point)
