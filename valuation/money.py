"""Rounding's one home: amounts are computed in doubles and kept as whole cents."""

import polars as pl

MONEY = pl.Decimal(18, 2)


def cents(amount: pl.Expr) -> pl.Expr:
    """An amount in whole cents, with halves away from zero as in Excel's ROUND."""
    return whole(amount * 100)


def whole(fractional_cents: pl.Expr) -> pl.Expr:
    return fractional_cents.round(mode="half_away_from_zero").cast(pl.Int64)


def as_money(frame: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """Turns columns of whole cents into decimals of two places."""
    import pyarrow as pa

    # A 64-bit decimal is an integer of cents, so this relabels and computes nothing.
    decimals = pa.decimal64(18, 2)
    return frame.with_columns(
        pl.Series(name, frame[name].rechunk().to_arrow().view(decimals)) for name in columns
    )


def cents_of(money: pl.Expr) -> pl.Expr:
    """The whole cents in a stored decimal."""
    return money.to_physical().cast(pl.Int64)
