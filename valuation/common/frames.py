"""Helpers for frames: finding the rows that are alike, and putting results back on their rows."""

from collections.abc import Callable
from typing import cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

Whole = NDArray[np.int64]

# A table with a place for every possible key beats a sort, up to this many places an item.
_PLACES = 16
# Comparing a place with each of so many is quicker than looking a flag up.
_FEW_FLAGS = 6


def alike(*keys: Whole) -> tuple[Whole, Whole]:
    """The first item with each distinct set of keys, in the keys' order; and each item's set."""
    count = len(keys[0])
    packed, size = np.zeros(count, np.int64), 1
    for key in keys if count else ():
        lowest = int(key.min())
        span = int(key.max()) - lowest + 1
        if span == 1:
            continue
        if size > 1 and size * span > _PLACES * count:
            packed, size = _numbered(packed, size)
        if size > 1 and size * span > _PLACES * count:
            (key, span), lowest = _numbered(np.subtract(key, lowest, dtype=np.int64), span), 0
        if size > 1:
            packed *= span
        np.add(packed, key, out=packed, dtype=np.int64)
        if lowest:
            packed -= lowest
        size *= span
    of_item, size = _numbered(packed, size)
    first = np.empty(size, np.int64)
    # Of the items that are put in one place, the last stays.
    first[of_item[::-1]] = np.arange(count - 1, -1, -1)
    return first, of_item


def alike_rows(frame: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """The same for the rows of a frame. Null is a value like any other, and comes first."""
    first, of_row = alike_places(frame)
    return pl.Series(first.astype(np.uint32)), pl.Series(of_row.astype(np.uint32))


def alike_places(frame: pl.DataFrame) -> tuple[Whole, Whole]:
    columns = frame if frame.height > 1 else ()
    if keys := [_as_key(column) for column in columns if not is_one_value(column)]:
        return alike(*keys)
    return np.zeros(min(frame.height, 1), np.int64), np.zeros(frame.height, np.int64)


def _numbered(keys: Whole, size: int) -> tuple[Whole, int]:
    """Each key's place among the distinct ones, and their count. All are below `size`."""
    if size > _PLACES * len(keys):
        places = pl.Series(keys).rank("dense").cast(pl.Int64).to_numpy() - 1
        return places, int(places.max(initial=-1)) + 1
    is_taken = np.zeros(size, bool)
    is_taken[keys] = True
    distinct = np.flatnonzero(is_taken)
    places = np.empty(size, np.min_scalar_type(len(distinct)) if size > len(keys) else np.int64)
    places[distinct] = np.arange(len(distinct))
    return places.take(keys).astype(np.int64, copy=False), len(distinct)


def _as_key(column: pl.Series) -> Whole:
    """Whole numbers in the order of the values."""
    values = column.to_physical()
    if values.dtype.is_float() or values.dtype in (pl.String, pl.Int128):
        values = values.unique().sort().search_sorted(values)
    elif values.has_nulls():
        values = values.cast(pl.Int64 if values.dtype in (pl.Int64, pl.UInt32) else pl.Int32)
        values = values.fill_null(cast(int, values.min()) - 1)
    return values.to_numpy()


def gathered(frame: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    """Some of its rows. A column of one value takes no room, and equal columns share theirs."""
    same = {one.name: pl.lit(one.first(), one.dtype) for one in frame if is_one_value(one)}
    varying = once_each(frame.drop(same), lambda distinct: distinct[rows])
    return pl.DataFrame(height=len(rows)).with_columns(*varying, **same)[frame.columns]


def once_each(frame: pl.DataFrame, work: Callable[[pl.DataFrame], pl.DataFrame]) -> list[pl.Series]:
    """`work` treats each column by itself, so it is given only the first of any that are equal."""
    similar: dict[object, list[pl.Series]] = {}
    source = {}
    for column in frame:
        earlier = similar.setdefault((column.dtype, column.first(), column.last()), [])
        if (equal := next((one for one in earlier if one.equals(column)), column)) is column:
            earlier.append(column)
        source[column.name] = equal.name
    done = work(frame[list(dict.fromkeys(source.values()))]) if source else frame
    return [done[first].alias(name) for name, first in source.items()]


def side_by_side(*frames: pl.DataFrame) -> pl.DataFrame:
    """Unlike `hstack`, it does not write out a column of one value."""
    return pl.concat(frames, how="horizontal")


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


def looked_up(table: pl.Series, place: pl.Expr) -> pl.Expr:
    """The value at each place; null where that is."""
    if is_one_value(table):
        found: pl.Expr = pl.when(place.is_not_null()).then(pl.lit(table.first(), table.dtype))
    elif table.dtype == pl.Boolean and len(table) <= _FEW_FLAGS and not table.has_nulls():
        found = pl.any_horizontal(place == at for at, is_set in enumerate(table) if is_set)
    else:
        # Any other type of index is checked twice, which takes longer than the look-up.
        found = pl.lit(table).gather(place.cast(pl.UInt32, wrap_numerical=True))
    return found.alias(table.name)


def totals_by(rows: pl.DataFrame, keys: list[str], *totals: pl.Expr) -> pl.DataFrame:
    """Polars sorts the rows into groups even where there is only one."""
    if rows.height and all(map(is_one_value, rows[keys])):
        return rows.select(pl.first(*keys), *totals)
    return rows.group_by(keys).agg(*totals)


def is_one_value(column: pl.Series) -> bool:
    if column.null_count():
        return column.null_count() == len(column)
    values = column.to_physical() if column.dtype == pl.Enum else column
    if len(values) < 2:
        return True
    if values[0] != values[-1] or values.min() != values.max():
        return False
    # The least and the greatest pass over a NaN.
    return not (values.dtype.is_float() and values.is_nan().any())
