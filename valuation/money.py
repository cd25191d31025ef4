"""Rounding's one home: amounts are computed in doubles and kept as whole cents."""

from typing import TypeVar

import polars as pl

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)
MONEY = pl.Decimal(18, 2)


def cents(amount: pl.Expr) -> pl.Expr:
    """An amount in whole cents, with halves away from zero as in Excel's ROUND."""
    return whole(amount * 100)


def whole(fractional_cents: pl.Expr) -> pl.Expr:
    return fractional_cents.round(mode="half_away_from_zero").cast(pl.Int64)


def as_money(frame: Frame, columns: list[str]) -> Frame:
    """Turns columns of whole cents into decimals of two places."""
    # A decimal is an integer of cents, so this relabels and computes nothing.
    wide = pl.col(columns).cast(pl.Int128, wrap_numerical=True)
    return frame.with_columns(wide.reinterpret(dtype=MONEY))


def cents_of(money: pl.Expr) -> pl.Expr:
    """The whole cents in a stored decimal, whose 18 digits always fit."""
    return money.to_physical().cast(pl.Int64, wrap_numerical=True)
