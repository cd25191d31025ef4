"""Rounding's one home: amounts are computed in doubles and kept as whole cents."""

from typing import Any

import numpy as np
import polars as pl

from valuation.common.frames import is_one_value

MONEY = pl.Decimal(18, 2)
# Several such amounts still add up within those 18 digits.
LARGEST_CENTS = 1e17
_MANY = 100_000


def cents(amount: pl.Expr) -> pl.Expr:
    """An amount in whole cents, with halves away from zero as in Excel's ROUND."""
    return whole(amount * 100)


def whole(fractional_cents: pl.Expr) -> pl.Expr:
    return _rounded(fractional_cents).cast(pl.Int64)


def in_whole_cents(fractional_cents: pl.DataFrame) -> pl.DataFrame:
    """`whole` of every column. OverflowError tells of any that is no amount."""
    for column in fractional_cents:
        # Only the sum shows a NaN.
        bounds: list[Any] = [column.min() or 0, column.max() or 0, column.sum() * 0]
        if not all(abs(bound) < LARGEST_CENTS for bound in bounds):
            raise OverflowError(column.name)
    return fractional_cents.with_columns(_rounded(pl.all()).cast(pl.Int64, wrap_numerical=True))


def in_wide_cents(fractional_cents: pl.DataFrame) -> pl.DataFrame:
    """For figures that may be many times any amount, and are only to be added up."""
    return fractional_cents.with_columns(_rounded(pl.col(pl.Float64)).cast(pl.Int128))


def _rounded(fractional_cents: pl.Expr) -> pl.Expr:
    return fractional_cents.round(mode="half_away_from_zero")


def as_money(frame: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """Turns columns of whole cents into decimals of two places."""
    # A column of zeros then takes no room.
    zeros = [name for name in columns if is_one_value(frame[name]) and frame[name].first() == 0]
    return frame.with_columns(
        pl.lit(0, MONEY).alias(name) if name in zeros else _widened(frame[name]) for name in columns
    )


def _widened(in_cents: pl.Series) -> pl.Series | pl.Expr:
    """A decimal is its cents in 128 bits. NumPy's fresh memory is far quicker than Polars's."""
    if len(in_cents) < _MANY or in_cents.has_nulls() or in_cents.dtype != pl.Int64:
        return money(pl.col(in_cents.name))
    import pyarrow as pa

    halves = np.empty((len(in_cents), 2), "<i8")
    halves[:, 0] = in_cents.to_numpy()
    np.right_shift(halves[:, 0], 63, out=halves[:, 1])
    wide = pa.Array.from_buffers(pa.decimal128(18, 2), len(halves), [None, pa.py_buffer(halves)])
    return pl.Series(in_cents.name, wide)


def cents_of(money: pl.Expr) -> pl.Expr:
    """The whole cents in a stored decimal, whose 18 digits always fit."""
    return money.to_physical().cast(pl.Int64, wrap_numerical=True)


def money(in_cents: pl.Expr) -> pl.Expr:
    return in_cents.cast(pl.Int128).reinterpret(dtype=MONEY)


def total_of(in_cents: pl.Expr) -> pl.Expr:
    """The exact sum, as a decimal wide enough for any book."""
    wide = in_cents.cast(pl.Int128, wrap_numerical=True)
    return wide.sum().reinterpret(dtype=pl.Decimal(38, 2))
