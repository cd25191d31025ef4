"""The model's formulas for many policies, each in one month of its own."""

from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from valuation.cash_flows.assumed import Assumed
from valuation.cash_flows.by_month import Policy
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.vectors import Vector


class InOneMonth(Policy):
    """Each value is an array by policy, for the month from issue that its row has as `months`."""

    def __init__(self, inputs: Inputs, rows: pl.DataFrame) -> None:
        self._month = rows["months"].to_numpy()
        rows = rows.with_columns(last_month=pl.col("months") + 1)
        super().__init__(inputs, rows, int(self._month.max()) + 2)

    def vector(self, values: Any, row: Any = 0, by_year: bool = False) -> Vector:
        column = np.minimum(self._month // 12 if by_year else self._month, values.shape[1] - 1)
        return values[row, column]


class AsDeclared(Assumed):
    """For formulas that assume nothing but the bonus."""

    def __init__(self, p: Policy) -> None:
        self._p = p

    @cached_property
    def bonus(self) -> Vector:
        return self._p.constant(pl.col("bonus").fill_null(0.0) * 100)
