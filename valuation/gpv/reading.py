"""Reads policies' values off their cells' flows, from each one's month on.

Policies of one cell in one month share a window on its flows. A few windows are held at a time,
so no array has a row for every policy and a column for every month.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from valuation.actuarial.monthly import Floats, compounded
from valuation.gpv.assumptions import Assumed
from valuation.gpv.contracts import Contracts, Decrements, When, span_of
from valuation.gpv.discounting import Discount, Kernel

COLUMNS = ["premiums", "death", "survival", "surrender", "expenses", "commission"]
_INFLATED = ("upkeep", "claim_expenses")
# Figures of windows that are held at once.
_AT_ONCE = 150_000


class Measure(NamedTuple):
    """What to work out for one entry's policies."""

    assumed: Assumed
    by_policy: Sequence[Discount]
    by_month: Sequence[Discount] = ()


class Windows:
    """The distinct cells and months of some policies, from the earliest month to the latest."""

    def __init__(self, rows: dict[str, np.ndarray], contracts: Contracts) -> None:
        self.rows, cells = rows, contracts.cells.height
        places = (rows["months"] - contracts.months[0]) * cells + rows["cell"]
        is_taken = np.bincount(places) > 0
        self.of_policy = (is_taken.cumsum(dtype=np.int32) - 1)[places].astype(np.intp)
        self.month, self.cell = np.divmod(np.flatnonzero(is_taken), cells)
        # The flow in view is zero outside its span, and for as long after as a window can run.
        self._flow = np.zeros((cells, len(contracts.months) + self.month[-1] + 1))
        self._span: slice = slice(0, 0)

    def show(self, expected: Floats, amount: Floats, span: slice) -> None:
        """Puts in view a flow, which is the product of the two within the `span`."""
        self._flow[:, self._span.start : min(span.start, self._span.stop)] = 0
        self._flow[:, max(span.stop, self._span.start) : self._span.stop] = 0
        np.multiply(expected[:, span], amount[:, span], out=self._flow[:, span])
        self._span = span

    def at(self, values: Floats, later: int = 0) -> Floats:
        """For each policy. One row, or one column, of `values` may stand for all."""
        cells, months = values.shape
        places = self.cell * (months if cells > 1 else 0) + (self.month + later) * (months > 1)
        found: Floats = values.take(places).take(self.of_policy)
        return found

    def products(self, columns: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
        """Each policy's window times the `columns`; and, by month, the windows times `weights`."""
        flow, span = self._flow, self._span
        sums = np.zeros((len(columns), len(self.month)))
        by_month = np.zeros((0 if weights is None else len(weights), span.stop))
        shared = [np.bincount(self.of_policy, one) for one in (() if weights is None else weights)]
        shape = (len(flow), self.month[-1] + 2, span.stop)
        view = np.ndarray(shape, float, flow.data, strides=(*flow.strides, flow.itemsize))
        start, last = 0, int(np.searchsorted(self.month, span.stop - 1))
        while start < last:
            end = span.stop - self.month[start] - 1
            some = slice(
                start, min(start + _AT_ONCE // min(end, span.stop - span.start + 12), last)
            )
            months = slice(max(span.start - self.month[some.stop - 1] - 1, 0), end)
            block = view[self.cell[some], self.month[some] + 1, months]
            # Unlike `@`, `dot` lets other threads run meanwhile.
            for total, column in zip(sums, columns, strict=True):
                total[some] = block.dot(column[months])
            for total, weight in zip(by_month, shared, strict=True):
                total[months] += weight[some].dot(block)
            start = some.stop
        return sums.take(self.of_policy, axis=1), by_month


class Reader:
    """Adds up one measure, chunk after chunk."""

    def __init__(self, measure: Measure, months: int, by_policy: Floats) -> None:
        self.measure, self.assumed = measure, measure.assumed
        self.months, self.by_policy = months, by_policy
        self.by_month = np.zeros((len(measure.by_month), len(COLUMNS), months + 1))
        self.kernels = cache(self._kernels)

    def _kernels(self, when: When, inflated: bool) -> list[Kernel]:
        entry, discounts = self.assumed.entry, [*self.measure.by_policy, *self.measure.by_month]
        inflation = entry.expenses.inflation * inflated
        return [Kernel(one, when, entry.claims, inflation, self.months) for one in discounts]

    def read(self, contracts: Contracts, decrements: Decrements, windows: Windows) -> None:
        at, phi = windows.at, windows.rows["phi"]
        months = len(contracts.months)
        dying = compounded(at(decrements.death_rate), phi)
        lapsing = (1 - dying) * compounded(at(decrements.lapse_rate), phi)
        scale = (1 - dying - lapsing) / at(decrements.in_force, 1)
        part = {"due": None, "death": dying, "lapse": lapsing}
        for name, when, amount in contracts.flows:
            windows.show(decrements.expected(when), amount, contracts.spans[name])
            first = part[when]
            self._add(name, when, windows, scale, None if first is None else first * at(amount))
        certain, leaves = contracts.certain
        if certain.any():
            # Those who die after the date, and no others, are still paid.
            to_die = np.cumsum((decrements.deaths * leaves)[:, ::-1], axis=1)[:, ::-1]
            left, span = dying * at(leaves) + scale * at(to_die, 1), span_of(certain)
            for share, weight in (np.ones((1, months)), left), (to_die, -scale):
                windows.show(share, certain, span)
                self._add("survival", "due", windows, weight)

    def _add(
        self, name: str, when: When, windows: Windows, scale: Floats, part: Floats | None = None
    ) -> None:
        """The flow in view. `part` is what falls in the rest of each policy's current month."""
        kernels, valued = self.kernels(when, name in _INFLATED), len(self.measure.by_policy)
        months, phi = windows.rows["months"], windows.rows["phi"]
        size, shares = self._amounts(name, windows.rows)
        weights = kernels[0].blend(months, phi) * (size * scale)
        parts = [
            np.zeros(1) if part is None else size * part * one.of_part_month(months, phi)
            for one in kernels
        ]
        columns = np.vstack([one.columns for one in kernels[:valued]])
        sums, by_month = windows.products(columns, weights if kernels[valued:] else None)
        values = (sums.reshape(valued, *weights.shape) * weights).sum(axis=1)
        for column, share in shares.items():
            place = COLUMNS.index(column)
            for total, found, first in zip(self.by_policy[:, place], values, parts, strict=False):
                np.add.at(total, windows.rows["policy"], share * (found + first))
            for total, kernel, first in zip(
                self.by_month[:, place], kernels[valued:], parts[valued:], strict=True
            ):
                total[0] += share * first.sum()
                later = (by_month * kernel.columns[:, : by_month.shape[1]]).sum(axis=0)
                total[1 : len(later) + 1] += share * later

    def _amounts(self, name: str, rows: dict[str, np.ndarray]) -> tuple[Floats, dict[str, float]]:
        """What a flow is a multiple of, in cents; and its share in each column that it enters."""
        entry, loading = self.assumed.entry, self.assumed.expenses
        costs, assured, gross = entry.expenses, rows["sum_assured_cents"], rows["gross_cents"]
        match name:
            case "premiums":
                return gross, {"premiums": 1.0, "expenses": costs.premium * loading}
            case "commission":
                return gross, {name: 1.0}
            case "upkeep":
                yearly = 100 * costs.per_policy + costs.sum_assured * assured
                return yearly * rows["upkeep_weight"], {"expenses": loading}
            case "claim_expenses":
                return 100 * costs.per_claim * rows["upkeep_weight"], {"expenses": loading}
            case "surrender":
                base = gross * rows["years_paid"] if entry.surrenders_of == "premiums" else assured
                return base * rows["upkeep_weight"], {name: 1.0}
        return assured * rows["benefit_weight"], {name: 1.0}
