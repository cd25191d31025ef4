"""Rounding's one home: amounts are computed in doubles and kept as whole cents."""

from typing import Any

import numpy as np
import polars as pl
import pyarrow as pa

from valuation.common.repeats import once_each

MONEY = pl.Decimal(18, 2)
# Several such amounts still add up within those 18 digits.
LARGEST_CENTS = 1e17


def cents(amount: pl.Expr) -> pl.Expr:
    """An amount in whole cents, with halves away from zero as in Excel's ROUND."""
    return whole(amount * 100)


def whole(fractional_cents: pl.Expr) -> pl.Expr:
    return _rounded(fractional_cents).cast(pl.Int64)


def in_whole_cents(fractional_cents: pl.DataFrame) -> pl.DataFrame:
    """`whole` of every column, in half the time. OverflowError tells of any that is no amount."""

    def rounded(amounts: pl.DataFrame) -> pl.DataFrame:
        for column in amounts:
            # Only the sum shows a NaN.
            bounds: list[Any] = [column.min() or 0, column.max() or 0, column.sum() * 0]
            if not all(abs(bound) < LARGEST_CENTS for bound in bounds):
                raise OverflowError(column.name)
        return amounts.with_columns(_rounded(pl.all()).cast(pl.Int64, wrap_numerical=True))

    return once_each(fractional_cents, rounded)


def _rounded(fractional_cents: pl.Expr) -> pl.Expr:
    return fractional_cents.round(mode="half_away_from_zero")


def as_money(frame: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """Turns columns of whole cents into decimals of two places."""
    return frame.with_columns(all_as_money(frame[columns]))


def all_as_money(in_cents: pl.DataFrame) -> pl.DataFrame:
    return once_each(in_cents, _widened)


def _widened(in_cents: pl.DataFrame) -> pl.DataFrame:
    """A decimal is its cents in 128 bits. NumPy's fresh memory is far quicker than Polars's."""
    halves, decimals = np.empty((in_cents.width, in_cents.height, 2), "<i8"), {}
    for column, wide in zip(in_cents, halves, strict=True):
        start = 0
        for chunk in (column.fill_null(0) if column.has_nulls() else column).get_chunks():
            low, end = chunk.to_numpy(), start + len(chunk)
            wide[start:end, 0], wide[start:end, 1] = low, low >> 63
            start = end
        known = _bitmap(column.is_not_null()) if column.has_nulls() else None
        buffers = [known, pa.py_buffer(wide)]
        decimals[column.name] = pa.Array.from_buffers(pa.decimal128(18, 2), len(wide), buffers)
    return pl.DataFrame(pa.table(decimals))


def _bitmap(flags: pl.Series) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags.to_numpy(), bitorder="little"))


def cents_of(money: pl.Expr) -> pl.Expr:
    """The whole cents in a stored decimal, whose 18 digits always fit."""
    return money.to_physical().cast(pl.Int64, wrap_numerical=True)


def money(in_cents: pl.Expr) -> pl.Expr:
    return in_cents.cast(pl.Int128).reinterpret(dtype=MONEY)
