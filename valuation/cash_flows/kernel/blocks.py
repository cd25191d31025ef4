"""Blocks of model points, which are small enough for their arrays to stay in the cache.

A block has a row for each point and a column for each month after that point's next monthiversary.
"""

from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from valuation.actuarial.monthly import Floats, Whole
from valuation.cash_flows.kernel.shared_rows import SharedRows
from valuation.cash_flows.kernel.timing import Timing


class Block(NamedTuple):
    points: slice
    months: int


class Stretch(NamedTuple):
    """Blocks in a row whose points all discount alike."""

    blocks: list[Block]
    timing: Timing
    # The place of any of its points' assumptions.
    assumptions: int

    @property
    def points(self) -> slice:
        return slice(self.blocks[0].points.start, self.blocks[-1].points.stop)


class Windows:
    """Each of a block's points' rows, from that point's own next monthiversary on."""

    def __init__(self, block: Block, start: Whole, group: Whole) -> None:
        self.block, self._start, self._group = block, start[block.points], group[block.points]
        self._found: dict[Any, Any] = {}

    def of(self, values: SharedRows, months: slice) -> Floats:
        if (key := (id(values), months.start, months.stop)) not in self._found:
            rows, width = values.numbers, months.stop - months.start
            shape, strides = (len(rows), rows.shape[1] - width + 1, width), rows.strides
            sliding = np.ndarray(shape, float, rows, 0, (*strides, strides[1]))
            at = values.of_point[self.block.points], self._start + months.start
            self._found[key] = sliding[at]
        found: Floats = self._found[key]
        return found

    @cached_property
    def groups(self) -> list[tuple[int, slice]]:
        """Each one in the block, and its points there."""
        cuts = [0, *(np.flatnonzero(np.diff(self._group)) + 1).tolist(), len(self._group)]
        return [(self._group[start], slice(start, end)) for start, end in pairwise(cuts)]
