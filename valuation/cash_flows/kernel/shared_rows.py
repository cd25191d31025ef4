"""Values by month for many model points, where those that are alike share a row.

They take part in arithmetic as arrays do, and each result is worked out once for each distinct set
of rows. So the model's formulas serve one policy and a whole book alike.
"""

from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.lib.mixins import NDArrayOperatorsMixin

from valuation.actuarial.monthly import Floats, Whole
from valuation.cash_flows.by_month import Maker, Policy
from valuation.cash_flows.inputs import Inputs
from valuation.common.frames import alike, alike_places


class SharedRows(NDArrayOperatorsMixin):
    """Each point's value is its row, times any `scale`. A row of one value is for every month."""

    def __init__(
        self,
        known: dict[Any, Any],
        rows: Any,
        of_point: Whole,
        scaled: "tuple[SharedRows, SharedRows] | None" = None,
    ) -> None:
        # Results are kept in `known`, so that assumptions which share a step share its arrays too.
        self.known, self.rows, self.of_point, self._scaled = known, rows, of_point, scaled

    @classmethod
    def of(cls, known: dict[Any, Any], rows: Any, of_point: Whole) -> "SharedRows":
        """Equal rows become one where that is cheap to see: for constants and for flags."""
        if rows.shape[1] > 1 and rows.dtype != bool:
            return (
                cls(known, rows, of_point) if rows.any() else cls.of(known, rows[:, :1], of_point)
            )
        packed = np.ascontiguousarray(np.packbits(rows, axis=1) if rows.dtype == bool else rows)
        _, first, of_row = np.unique(packed.view(f"V{packed[0].nbytes}")[:, 0], True, True)
        rows, of_point = rows[first], of_row.take(of_point) if len(of_row) > 1 else of_point
        if (rows == rows[:, :1]).all():
            rows = rows[:, :1]
        identity = rows.dtype, rows.shape, rows.tobytes(), len(rows) > 1 and of_point.tobytes()
        found: SharedRows = known.setdefault(identity, cls(known, rows, of_point))
        return found

    @classmethod
    def scaled_flags(cls, known: dict[Any, Any], rows: Any, of_point: Whole) -> "SharedRows":
        """Rows that each have one value, or 0, become flags: level amounts then share theirs."""
        if rows.shape[1] > 1 and rows.dtype != bool:
            for some in rows[-2:], rows:
                value = some.max(axis=1, keepdims=True)
                if not ((some == value) | (some == 0)).all():
                    return cls.of(known, rows, of_point)
            return _product(cls.of(known, rows != 0, of_point), cls.of(known, value, of_point))
        return cls.of(known, rows, of_point)

    @cached_property
    def numbers(self) -> Floats:
        return np.ascontiguousarray(self.rows, float)

    @property
    def is_constant(self) -> bool:
        return bool(self.rows.shape[1] == 1)

    @property
    def unscaled(self) -> "SharedRows":
        return self._scaled[0] if self._scaled else self

    @cached_property
    def scale(self) -> Floats:
        """For each point."""
        return self._scaled[1].in_full if self._scaled else np.ones(len(self.of_point))

    @cached_property
    def in_full(self) -> Floats:
        """A constant, for each point."""
        return self.numbers[:, 0].take(self.of_point)

    @cached_property
    def spans(self) -> tuple[Whole, Whole]:
        """Each point's first month that is not zero, and the month after its last; or 0 and 0."""
        paying = self.rows != 0
        ends = (paying.shape[1] - paying[:, ::-1].argmax(axis=1)) * paying.any(axis=1)
        return paying.argmax(axis=1)[self.of_point], ends[self.of_point]

    def at(self, month: Whole, points: slice = slice(None)) -> Floats:
        """Each point's value in its own month."""
        values: Floats = self.rows[self.of_point[points], 0 if self.is_constant else month[points]]
        return values * self.scale[points] if self._scaled else values

    def __array_ufunc__(
        self, ufunc: Any, method: str, *operands: Any, **options: Any
    ) -> "SharedRows":
        step = ufunc, *(id(one) if isinstance(one, SharedRows) else (one,) for one in operands)
        if step not in self.known:
            shared = all(isinstance(one, SharedRows) for one in operands)
            is_product = ufunc is np.multiply and shared
            result = (
                _product(*operands)
                if is_product
                else _applied(ufunc, *map(multiplied_out, operands))
            )
            # The operands are kept too, or another object might take one's id.
            self.known[step] = result, operands
        found: SharedRows = self.known[step][0]
        return found


def _product(one: SharedRows, other: SharedRows) -> SharedRows:
    """A constant is kept apart as the scale, so that it makes no new rows."""
    one, other = sorted([one, other], key=lambda factor: factor.is_constant)
    if one.is_constant:
        return _applied(np.multiply, one, other)
    if other.is_constant and not other.rows.any():
        return other
    scales = [factor._scaled[1] for factor in (one, other) if factor._scaled]
    if other.is_constant:
        rows, scales = one.unscaled, [*scales, other]
    elif scales:
        rows = one.unscaled * other.unscaled
    else:
        return _applied(np.multiply, one, other)
    scale = scales[0] * scales[1] if scales[1:] else scales[0]
    if rows.is_constant:
        return _product(rows, scale)
    return SharedRows(rows.known, rows.rows, rows.of_point, (rows, scale))


def multiplied_out(operand: Any) -> Any:
    """With any scale multiplied in."""
    if not (isinstance(operand, SharedRows) and operand._scaled):
        return operand
    if (key := ("whole", id(operand))) not in operand.known:
        operand.known[key] = _applied(np.multiply, *operand._scaled), operand
    return operand.known[key][0]


def _applied(ufunc: Any, *operands: Any) -> SharedRows:
    shared = [one for one in operands if isinstance(one, SharedRows)]
    varied = [one for one in shared if len(one.rows) > 1]
    if len(varied) < 2:
        of_point = (varied or shared)[0].of_point
        values = [one.rows if isinstance(one, SharedRows) else one for one in operands]
    else:
        first, of_point = alike(*(one.of_point for one in varied))
        values = [one.rows[one.of_point[first]] for one in operands]
    return SharedRows.of(shared[0].known, ufunc(*values), of_point)


class ModelPoints(Policy):
    """Many policies' terms at once."""

    def __init__(self, inputs: Inputs, rows: pl.DataFrame, months: int) -> None:
        super().__init__(inputs, rows, months)
        self.known: dict[Any, Any] = {}
        self.month, self.phi = rows["months"].to_numpy().astype(np.int64), rows["phi"].to_numpy()
        self.length = rows["last_month"].to_numpy() - self.month
        self._every_month = SharedRows(self.known, np.ones((1, len(self.k))), 0 * self.month)

    def each(self, make: Maker, **columns: pl.Expr | pl.Series | str) -> SharedRows:
        keys = self.rows.select("point", **columns).drop("point")
        first, of_point = alike_places(keys)
        return SharedRows.scaled_flags(self.known, make(keys[first]), of_point)

    def by_month(self, values: SharedRows) -> SharedRows:
        """With a column for each month, even if it is a constant."""
        if not values.is_constant:
            return values
        ones = self._every_month
        return SharedRows(self.known, ones.rows, ones.of_point, (ones, values))
