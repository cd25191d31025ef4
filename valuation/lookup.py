"""Gives each row its value from a short table."""

import polars as pl


def looked_up(table: pl.Series, place: pl.Expr) -> pl.Expr:
    """The value at each place; null where that is."""
    if len(table) and table.eq_missing(table.head(1)).all():
        # Polars keeps a constant as one value, and so spares the steps that use it, too.
        return pl.when(place.is_not_null()).then(pl.lit(table[0], table.dtype)).alias(table.name)
    return pl.lit(table).gather(place)
