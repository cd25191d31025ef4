"""Each lot's view of its cell's flows, from its own month on.

Lots with the same flow and month share a window. A few windows are held at a time, so no
array has a row for every lot and a column for every month.
"""

from collections.abc import Iterator

import numpy as np

from valuation.actuarial.monthly import Floats, Whole
from valuation.gpv.shared import Shared
from valuation.grouping import alike

# Figures of windows that are held at once.
_AT_ONCE = 200_000


class Placed:
    """Some policies, as lots. Those of one cell and one issue date differ only in their amounts."""

    def __init__(self, rows: dict[str, np.ndarray], first_month: int) -> None:
        first, self.lot_of_policy = alike(rows["cell"], rows["issued"])
        self.rows = rows
        self.cell, self.months, self.phi = (rows[n].take(first) for n in ("cell", "months", "phi"))
        self.month = self.months - first_month
        self._windows: dict[str, Windows] = {}

    def at(self, values: Shared, later: int = 0) -> Floats:
        starts = values.of_cell * values.rows.shape[1] + later
        found: Floats = values.rows.take(starts.take(self.cell) + self.month)
        return found

    def windows(self, name: str, expected: Shared, amount: Shared) -> "Windows":
        """On the product of the two. Where they lie is the same under any assumptions."""
        if name not in self._windows:
            self._windows[name] = Windows(self, expected.of_cell, amount)
        self._windows[name].show(expected)
        return self._windows[name]


class Windows:
    """On one flow, from the longest to the shortest."""

    def __init__(self, lots: Placed, expected_of_cell: Whole, amount: Shared) -> None:
        self._cells, row_of_cell = alike(amount.of_cell, expected_of_cell)
        opens, closes = (one[amount.of_cell[self._cells]] for one in amount.spans)
        self._span = slice(opens[closes > 0].min(), closes.max())
        self._amounts = _rows(amount, self._cells, self._span)
        row = row_of_cell[lots.cell]
        length = np.maximum(closes[row] - lots.month - 1, 0)
        taken, self._of_lot = alike(length.max() - length, row)
        self._row, self._start, self._length = row[taken], lots.month[taken] + 1, length[taken]
        self._wait = np.maximum(opens[self._row] - self._start, 0)
        # It is zero for as long after its span as a window can run.
        width = max(self._start.max() + self._length[0], self._span.stop)
        self._flow = np.zeros((len(self._cells), width))

    def show(self, expected: Shared) -> None:
        rows = _rows(expected, self._cells, self._span)
        np.multiply(rows, self._amounts, out=self._flow[:, self._span])

    def products(self, columns: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
        """Each lot's window times the `columns`; and, by month, the windows times `weights`."""
        sums = np.zeros((len(columns), len(self._row)))
        shared = [np.bincount(self._of_lot, one) for one in (() if weights is None else weights)]
        by_month = np.zeros((len(shared), self._length[0]))
        for some, months, block in self._blocks():
            # Unlike `@`, `dot` lets other threads run meanwhile.
            for total, column in zip(sums, columns, strict=True):
                total[some] = block.dot(column[months])
            for total, weight in zip(by_month, shared, strict=True):
                total[months] += weight[some].dot(block)
        return sums.take(self._of_lot, axis=1), by_month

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


def _rows(values: Shared, cells: Whole, span: slice) -> Floats:
    """With no copy, where those cells take one row, or all the rows in order."""
    wanted = values.of_cell[cells]
    if (wanted == wanted[0]).all():
        return values.rows[wanted[0] : wanted[0] + 1, span]
    is_all = np.array_equal(wanted, np.arange(len(values.rows)))
    return values.rows[:, span] if is_all else values.rows[wanted, span]
