"""Each policy's view of its cell's flows, from its own month on.

Policies with the same flow and month share a window. A few windows are held at a time, so no
array has a row for every policy and a column for every month.
"""

from collections.abc import Iterator

import numpy as np

from valuation.actuarial.monthly import Floats, Whole
from valuation.gpv.shared import Shared
from valuation.grouping import alike

# Figures of windows that are held at once.
_AT_ONCE = 150_000


class Placed:
    """Some policies, each in a cell and a month of some contracts."""

    def __init__(self, rows: dict[str, np.ndarray], first_month: int) -> None:
        # A point is a cell and a month that some of them share.
        first, self.point = alike(rows["cell"], rows["months"])
        self.rows, self.cell = rows, rows["cell"][first]
        self.month = rows["months"][first] - first_month
        self._windows: dict[str, Windows] = {}

    def at(self, values: Shared, later: int = 0) -> Floats:
        """For each policy."""
        found: Floats = values.rows[values.of_cell[self.cell], self.month + later].take(self.point)
        return found

    def windows(self, name: str, expected: Shared, amount: Shared) -> "Windows":
        """On the product of the two. Where they lie is the same under any assumptions."""
        if name not in self._windows:
            self._windows[name] = Windows(self, expected.of_cell, amount)
        self._windows[name].show(expected)
        return self._windows[name]


class Windows:
    """On one flow, from the longest to the shortest."""

    def __init__(self, policies: Placed, expected_of_cell: Whole, amount: Shared) -> None:
        self._cells, row_of_cell = alike(amount.of_cell, expected_of_cell)
        opens, closes = (one[amount.of_cell[self._cells]] for one in amount.spans)
        self._span = slice(opens[closes > 0].min(), closes.max())
        self._amounts = amount.rows[amount.of_cell[self._cells], self._span]
        row = row_of_cell[policies.cell]
        length = np.maximum(closes[row] - policies.month - 1, 0)
        taken, of_point = alike(length.max() - length, row)
        self._of_policy = of_point.take(policies.point)
        self._row, self._start, self._length = row[taken], policies.month[taken] + 1, length[taken]
        self._wait = np.maximum(opens[self._row] - self._start, 0)
        # It is zero for as long after its span as a window can run.
        width = max(self._start.max() + self._length[0], self._span.stop)
        self._flow = np.zeros((len(self._cells), width))

    def show(self, expected: Shared) -> None:
        rows = expected.rows[expected.of_cell[self._cells], self._span]
        np.multiply(rows, self._amounts, out=self._flow[:, self._span])

    def products(self, columns: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
        """Each policy's window times the `columns`; and, by month, the windows times `weights`."""
        sums = np.zeros((len(columns), len(self._row)))
        shared = [np.bincount(self._of_policy, one) for one in (() if weights is None else weights)]
        by_month = np.zeros((len(shared), self._length[0]))
        for some, months, block in self._blocks():
            # Unlike `@`, `dot` lets other threads run meanwhile.
            for total, column in zip(sums, columns, strict=True):
                total[some] = block.dot(column[months])
            for total, weight in zip(by_month, shared, strict=True):
                total[months] += weight[some].dot(block)
        return sums.take(self._of_policy, axis=1), by_month

    def _blocks(self) -> Iterator[tuple[slice, slice, Floats]]:
        """Some windows, the months in which any of them pays, and their figures."""
        flow, paying = self._flow, self._span.stop - self._span.start
        shape = (len(flow), self._start.max() + 1, self._length[0])
        view = np.ndarray(shape, float, flow.data, strides=(*flow.strides, flow.itemsize))
        start, last = 0, int(np.count_nonzero(self._length))
        while start < last:
            length = self._length[start]
            some = slice(start, min(start + _AT_ONCE // min(length, paying + 12), last))
            months = slice(self._wait[some].min(), length)
            yield some, months, view[self._row[some], self._start[some], months]
            start = some.stop
