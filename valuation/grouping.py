"""Finds the rows that are alike, so that what they share is worked out once."""

from typing import Any, cast

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Whole
from valuation.repeats import is_one_value

# A table with a place for every possible key beats a sort, up to this many places an item.
_PLACES = 16


def alike(*keys: Whole) -> tuple[Whole, Whole]:
    """The first item with each distinct set of keys, in the keys' order; and each item's set."""
    count = len(keys[0])
    packed, size = np.zeros(count, np.int64), 1
    for key in keys if count else ():
        lowest = int(key.min())
        span = int(key.max()) - lowest + 1
        if span == 1:
            continue
        places = np.subtract(key, lowest, dtype=np.int64)
        if size > 1 and size * span > _PLACES * count:
            (packed, size), (places, span) = _numbered(packed, size), _numbered(places, span)
        packed *= span
        packed += places
        size *= span
    of_item, size = _numbered(packed, size)
    first = np.empty(size, np.int64)
    # Of the items that are put in one place, the last stays.
    first[of_item[::-1]] = np.arange(count - 1, -1, -1)
    return first, of_item


def alike_rows(frame: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """The same for the rows of a frame. Null is a value like any other, and comes first."""
    keys = [_as_key(column) for column in frame if not is_one_value(column)]
    first, of_row = alike(*keys or [np.zeros(frame.height, np.int8)])
    return pl.Series(first.astype(np.uint32)), pl.Series(of_row.astype(np.uint32))


def split_by(frame: pl.DataFrame, *columns: str) -> dict[tuple[Any, ...], pl.DataFrame]:
    """As `partition_by`, which would copy a frame that is all one part."""
    if frame.height and all(is_one_value(frame[name]) for name in columns):
        return {frame[list(columns)].row(0): frame}
    return frame.partition_by(columns, as_dict=True)


def _numbered(keys: Whole, size: int) -> tuple[Whole, int]:
    """Each key's place among the distinct ones, and their count. All are below `size`."""
    if size > _PLACES * len(keys):
        distinct, places = np.unique(keys, return_inverse=True)
        return places, len(distinct)
    is_taken = np.zeros(size, bool)
    is_taken[keys] = True
    distinct, places = np.flatnonzero(is_taken), np.empty(size, np.int64)
    places[distinct] = np.arange(len(distinct))
    return places.take(keys), len(distinct)


def _as_key(column: pl.Series) -> Whole:
    """Whole numbers in the order of the values."""
    values = column.to_physical()
    if values.dtype.is_float():
        values = values.unique().sort().search_sorted(values)
    elif values.has_nulls():
        values = values.cast(pl.Int32)
        values = values.fill_null(cast(int, values.min()) - 1)
    return values.to_numpy()
