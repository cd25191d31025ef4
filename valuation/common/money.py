"""Rounding's one home: amounts are computed in doubles and kept as whole cents."""

import polars as pl

MONEY = pl.Decimal(18, 2)
# Several such amounts still add up within those 18 digits.
LARGEST_CENTS = 1e17


def cents(amount: pl.Expr) -> pl.Expr:
    """An amount in whole cents, with halves away from zero as in Excel's ROUND."""
    return whole(amount * 100)


def whole(fractional_cents: pl.Expr) -> pl.Expr:
    return _rounded(fractional_cents).cast(pl.Int64)


def in_whole_cents(fractional_cents: pl.DataFrame) -> pl.DataFrame:
    """`whole` of every column. OverflowError tells of any that is no amount."""

    if fractional_cents.width:
        # Polars counts NaN as greater than any number.
        is_unsound = pl.any_horizontal(pl.all().abs() >= LARGEST_CENTS).any()
        if fractional_cents.select(is_unsound).item():
            raise OverflowError
    return fractional_cents.select(whole(pl.all()))


def in_wide_cents(fractional_cents: pl.DataFrame) -> pl.DataFrame:
    """For figures that may be many times any amount, and are only to be added up."""
    return fractional_cents.with_columns(_rounded(pl.col(pl.Float64)).cast(pl.Int128))


def _rounded(fractional_cents: pl.Expr) -> pl.Expr:
    return fractional_cents.round(mode="half_away_from_zero")


def as_money(frame: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """Turns columns of whole cents into decimals of two places."""
    return frame.with_columns(money(pl.col(columns)))


def cents_of(money: pl.Expr) -> pl.Expr:
    """The whole cents in a stored decimal, whose 18 digits always fit."""
    return money.to_physical().cast(pl.Int64)


def money(in_cents: pl.Expr) -> pl.Expr:
    return in_cents.cast(pl.Int128).reinterpret(dtype=MONEY)


def total_of(in_cents: pl.Expr) -> pl.Expr:
    """The exact sum, as a decimal wide enough for any book."""
    return in_cents.cast(pl.Int128).sum().reinterpret(dtype=pl.Decimal(38, 2))
