"""Rounding's one home: amounts are computed in doubles and kept as whole cents."""

from typing import Any

import numpy as np
import polars as pl

from valuation.common.frames import once_each

MONEY = pl.Decimal(18, 2)
# Several such amounts still add up within those 18 digits.
LARGEST_CENTS = 1e17
# From so many rows, NumPy's way to decimals repays loading Arrow.
_MANY = 100_000


def cents(amount: pl.Expr) -> pl.Expr:
    """An amount in whole cents, with halves away from zero as in Excel's ROUND."""
    return whole(amount * 100)


def whole(fractional_cents: pl.Expr) -> pl.Expr:
    return _rounded(fractional_cents).cast(pl.Int64)


def in_whole_cents(fractional_cents: pl.DataFrame) -> pl.DataFrame:
    """`whole` of every column. OverflowError tells of any that is no amount."""

    def rounded(amounts: pl.DataFrame) -> pl.DataFrame:
        for column in amounts:
            # Only the sum shows a NaN.
            bounds: list[Any] = [column.min() or 0, column.max() or 0, column.sum() * 0]
            if not all(abs(bound) < LARGEST_CENTS for bound in bounds):
                raise OverflowError(column.name)
        return amounts.select(_rounded(pl.all()).cast(pl.Int64, wrap_numerical=True))

    blanks = _blanks(fractional_cents, pl.Int64)
    return fractional_cents.with_columns(
        *once_each(fractional_cents.drop(blanks), rounded), **blanks
    )


def in_wide_cents(fractional_cents: pl.DataFrame) -> pl.DataFrame:
    """For figures that may be many times any amount, and are only to be added up."""
    return fractional_cents.with_columns(_rounded(pl.col(pl.Float64)).cast(pl.Int128))


def _rounded(fractional_cents: pl.Expr) -> pl.Expr:
    return fractional_cents.round(mode="half_away_from_zero")


def as_money(frame: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """Turns columns of whole cents into decimals of two places."""
    blanks = _blanks(frame[columns], MONEY)
    return frame.with_columns(*once_each(frame[columns].drop(blanks), _as_decimals), **blanks)


def cents_of(money: pl.Expr) -> pl.Expr:
    """The whole cents in a stored decimal, whose 18 digits always fit."""
    return money.to_physical().cast(pl.Int64, wrap_numerical=True)


def money(in_cents: pl.Expr) -> pl.Expr:
    return in_cents.cast(pl.Int128).reinterpret(dtype=MONEY)


def total_of(in_cents: pl.Expr) -> pl.Expr:
    """The exact sum, as a decimal wide enough for any book."""
    wide = in_cents.cast(pl.Int128, wrap_numerical=True)
    return wide.sum().reinterpret(dtype=pl.Decimal(38, 2))


def _blanks(frame: pl.DataFrame, dtype: pl.DataType | type[pl.DataType]) -> dict[str, pl.Expr]:
    """For each column that is all 0 or all null, a literal, which takes no room."""
    firsts = frame.row(0, named=True) if frame.height else {}
    likely = {name: first for name, first in firsts.items() if first in (0, None)}
    found = frame.select(pl.col(name).eq_missing(first).all() for name, first in likely.items())
    return {
        one.name: pl.lit(None if likely[one.name] is None else 0, dtype)
        for one in found
        if one.item()
    }


def _as_decimals(in_cents: pl.DataFrame) -> pl.DataFrame:
    """A decimal is its cents in 128 bits. One block of NumPy's is quicker to get than Polars's."""
    if in_cents.height < _MANY:
        return in_cents.select(money(pl.all()))
    import pyarrow as pa

    full = [one for one in in_cents if one.dtype == pl.Int64 and not one.has_nulls()]
    decimals = {}
    for column, halves in zip(full, np.empty((len(full), in_cents.height, 2), "<i8"), strict=True):
        low = column.to_numpy()
        halves[:, 0] = low
        np.right_shift(low, 63, out=halves[:, 1])
        wide = pa.Array.from_buffers(pa.decimal128(18, 2), len(low), [None, pa.py_buffer(halves)])
        decimals[column.name] = pl.Series(wide)
    return in_cents.with_columns(money(pl.exclude(list(decimals))), **decimals)
