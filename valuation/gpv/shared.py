"""Figures by cell and month, where cells that are alike share a row, which is worked out once."""

from dataclasses import dataclass

import numpy as np

from valuation.actuarial.monthly import Floats, Whole
from valuation.lazy import lazy


@dataclass(frozen=True)
class Shared:
    rows: Floats
    of_cell: Whole

    @classmethod
    def each(cls, by_cell: Floats) -> "Shared":
        return cls(by_cell, np.arange(len(by_cell)))

    @property
    def by_cell(self) -> Floats:
        return self.rows[self.of_cell]

    def times(self, by_month: Floats) -> "Shared":
        return Shared(self.rows * by_month, self.of_cell)

    @lazy
    def spans(self) -> tuple[Whole, Whole]:
        """Each row's first month that is not zero, and the month after its last; or 0 and 0."""
        paying = self.rows != 0
        ends = paying.shape[1] - paying[:, ::-1].argmax(axis=1)
        return paying.argmax(axis=1), ends * paying.any(axis=1)

    def any(self) -> bool:
        return bool(self.spans[1].any())
