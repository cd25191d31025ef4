"""Spares the work on columns that repeat one value, or that repeat another column."""

from collections.abc import Callable, Mapping
from functools import cache

import polars as pl


def is_one_value(column: pl.Series) -> bool:
    if column.null_count():
        return column.null_count() == len(column)
    values = column.to_physical() if column.dtype == pl.Enum else column
    return not len(values) or (values[0] == values[-1] and values.min() == values.max())


def with_constants(columns: Mapping[str, pl.Series]) -> pl.DataFrame:
    """Empty columns and unvarying flags become literals, which Polars works on only once."""
    constants = {}
    for name, column in columns.items():
        if column.null_count() == len(column):
            constants[name] = _literal(None, column.dtype)
        elif column.dtype == pl.Boolean and is_one_value(column):
            constants[name] = _literal(column[0], column.dtype)
    return pl.DataFrame(columns).with_columns(**constants)


@cache
def _literal(value: bool | None, dtype: pl.DataType) -> pl.Expr:
    return pl.lit(value, dtype)


def once_each(frame: pl.DataFrame, work: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
    """`work` treats each column alike and alone. Equal columns share one result, and its memory."""
    distinct: dict[object, list[pl.Series]] = {}
    source = {}
    for column in frame:
        ends = (column[0], column[-1]) if len(column) else ()
        similar = distinct.setdefault((column.dtype, *ends), [])
        equal = next((other for other in similar if other.equals(column)), None)
        if equal is None:
            similar.append(equal := column)
        source[column.name] = equal.name
    done = work(frame[:, list(dict.fromkeys(source.values()))])
    return pl.DataFrame([done[first].alias(name) for name, first in source.items()])
