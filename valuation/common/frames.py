"""Puts the results for some of a frame's rows back among all of them."""

import polars as pl


def scattered(results: pl.DataFrame, chosen: pl.Series) -> pl.DataFrame:
    """From a row for each one `chosen` to a row for each of all, null on the others."""
    if results.is_empty():
        return results.clear(chosen.len())
    if results.height == chosen.len():
        return results
    return results[pl.select(pl.when(chosen).then(chosen.cum_sum() - 1)).to_series()]


def interleaved(these: pl.DataFrame, others: pl.DataFrame, chosen: pl.Series) -> pl.DataFrame:
    """From rows for those `chosen` and rows for the others, to a row for each of all."""
    if others.is_empty():
        return these
    rows = pl.when(chosen).then(chosen.cum_sum()).otherwise((~chosen).cum_sum() + these.height) - 1
    return pl.concat([these, others], how="diagonal", rechunk=True)[pl.select(rows).to_series()]


def placed_at(results: pl.DataFrame, rows: pl.Series, height: int) -> pl.DataFrame:
    """Each result on the row that it names, of so many; null on the others."""
    order = pl.repeat(None, height, dtype=pl.UInt32, eager=True)
    order = order.scatter(rows, pl.int_range(results.height, dtype=pl.UInt32, eager=True))
    return results.rechunk()[order]


def looked_up(table: pl.Series, position: pl.Expr) -> pl.Expr:
    """The value at each position; null where that is."""
    return pl.lit(table).gather(position).alias(table.name)
