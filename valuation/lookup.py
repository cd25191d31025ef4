"""Gives each row its value from a short table."""

import polars as pl

from valuation.repeats import is_one_value


def looked_up(table: pl.Series, place: pl.Expr) -> pl.Expr:
    """The value at each place; null where that is."""
    if len(table) and is_one_value(table):
        # Polars keeps a constant as one value, and so spares the steps that use it, too.
        return pl.when(place.is_not_null()).then(pl.lit(table[0], table.dtype)).alias(table.name)
    return at_places(table, place)


def at_places(table: pl.Series, place: pl.Expr) -> pl.Expr:
    # Any other type of index is checked twice, which takes longer than the look-up.
    return pl.lit(table).gather(place.cast(pl.UInt32, wrap_numerical=True))
