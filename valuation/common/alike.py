"""Finds the rows that are alike, so that their shared work is done once.

Each row's values are packed into one whole number. Polars's own `unique` and `join` would make
`gross_premium_value` about a third slower.
"""

from typing import cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

Whole = NDArray[np.int64]
# A table with a place for every possible key beats a sort, up to this many places an item.
_PLACES = 16


def _alike(*keys: Whole) -> tuple[Whole, Whole]:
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
    """The first row with each distinct set of values, in their order; and the set of each row.

    Null is a value like any other, and comes first.
    """
    first, of_row = alike_places(frame)
    return pl.Series(first.astype(np.uint32)), pl.Series(of_row.astype(np.uint32))


def alike_places(frame: pl.DataFrame) -> tuple[Whole, Whole]:
    """The same, for NumPy."""
    columns = frame if frame.height > 1 else ()
    if keys := [_as_key(column) for column in columns if not _is_one_value(column)]:
        return _alike(*keys)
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


def _is_one_value(column: pl.Series) -> bool:
    if column.null_count():
        return column.null_count() == len(column)
    values = column.to_physical() if column.dtype == pl.Enum else column
    if len(values) < 2:
        return True
    if values[0] != values[-1] or values.min() != values.max():
        return False
    # The least and the greatest pass over a NaN.
    return not (values.dtype.is_float() and values.is_nan().any())
