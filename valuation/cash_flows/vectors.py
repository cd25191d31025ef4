"""Values by month k from issue, for one policy. The kernel does the same for many at once."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats, compounded
from valuation.cash_flows.inputs import Inputs
from valuation.common.alike import alike_places

# A value for each month, or one for all. For one policy it is a NumPy array.
Vector = Any
# Takes the distinct rows of some columns, and gives a row of values for each.
Maker = Callable[[pl.DataFrame], Any]


def column(rows: pl.DataFrame, name: str) -> Any:
    return rows[name].to_numpy()[:, None]


class Vectors:
    def __init__(self, inputs: Inputs, rows: pl.DataFrame, months: int) -> None:
        self.inputs, self._rows, self.basis = inputs, rows, inputs.book.basis
        self.k = np.arange(months + -months % 12)
        self.years = self.k[::12] // 12
        self._made: dict[Hashable, Any] = {}

    def select(self, **columns: pl.Expr | str) -> tuple[pl.DataFrame, Any]:
        """Rows of some columns, and which of them each policy has."""
        return self._rows.with_columns(**columns)[list(columns)], slice(None)

    def distinct(self, **columns: pl.Expr | str) -> tuple[pl.DataFrame, Any]:
        """The same, with no row twice."""
        keys, of_policy = self.select(**columns)
        first, row = alike_places(keys)
        return keys[first], row[of_policy]

    def vector(self, values: Any, row: Any = 0, by_year: bool = False) -> Vector:
        """From rows with a column for each month, or for each policy year, or one for all."""
        return values[0].repeat(12) if by_year else values[0]

    def counted_from(self, origin: Vector, values: Any, row: Any, by_year: bool = False) -> Vector:
        """From rows whose first column is for the month `origin`. It is 0 before that."""
        by_month, since = values[0].repeat(12 if by_year else 1), self.k - int(origin[0])
        return by_month.take(since, mode="clip") * (since >= 0)

    def carried(self, start: Vector, lines: Sequence[tuple[Vector, Vector]]) -> Vector:
        """A balance at each month's start, which is `start` in the current one.

        Each of two lines is a slope and a level, and takes a month's balance to the next month's.
        The lower result applies, and is never below 0.
        """
        balance = np.zeros(len(self.k))
        by_month = [np.broadcast_arrays(slope, level, balance)[:2] for slope, level in lines]
        now = float(np.ravel(start)[0])
        for k in range(max(self._rows["months"][0], 0), len(self.k)):
            balance[k] = now
            now = max(min(slope[k] * now + level[k] for slope, level in by_month), 0)
        return balance

    def constant(self, value: pl.Expr | str) -> Vector:
        return self.each(lambda rows: column(rows, "value"), value=value)

    def compounded(self, rate: Vector, periods: Vector) -> Vector:
        return compounded(rate, periods)

    def each(self, make: Maker, **columns: Any) -> Vector:
        keys, row = self.distinct(**columns)
        return self.vector(make(keys), row)

    def once(self, key: Hashable, make: Callable[[], Any]) -> Any:
        """For what several sets of assumptions share."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    def any(self, condition: pl.Expr) -> bool:
        return bool(self.select(is_met=condition)[0]["is_met"].any())

    def before(self, month: pl.Expr | str) -> Vector:
        return self.each(lambda rows: self.k < column(rows, "month"), month=month)

    def at(self, month: pl.Expr | str) -> Vector:
        return self.each(lambda rows: self.k == column(rows, "month"), month=month)

    def by_year(self, name: str, rows: pl.Series) -> Floats:
        """Those rows of one of the rates, to the last policy year."""
        by_year: Floats = self.inputs.rates[name][rows.to_numpy()]
        return by_year.take(self.years, axis=1, mode="clip")

    def rate(self, name: str, change: Callable[..., Any] | None = None, **more: Any) -> Vector:
        """One of its rates by policy year. A `change` takes that, and any `more` columns."""

        def make(rows: pl.DataFrame) -> Floats:
            by_year = self.by_year(name, rows["row"])
            if change:
                by_year = change(by_year, *(column(rows, one) for one in more))
            return by_year[:, :1] if (by_year == by_year[:, :1]).all() else by_year.repeat(12, 1)

        if more:
            return self.each(make, row=f"{name} row", **more)
        return self.once((name, change), lambda: self.each(make, row=f"{name} row"))
