"""Ways to read a column of few distinct values without parsing every cell."""

from functools import cached_property

import polars as pl

from valuation.files.cells import is_empty


class Distinct:
    """A column's distinct values, so that each is parsed once."""

    def __init__(self, text: pl.Series) -> None:
        self.text = text
        self.values = text.clear() if is_empty(text) else text.unique().drop_nulls().sort()

    @cached_property
    def _positions(self) -> pl.Series:
        if self.text.dtype.is_integer():
            return self.values.search_sorted(self.text).set(self.text.is_null(), None)
        return self.text.cast(pl.Enum(self.values)).to_physical().cast(pl.UInt32)

    def spread(self, per_value: pl.Series) -> pl.Series:
        if self.values.is_empty():
            return per_value.clear(self.text.len())
        return per_value.gather(self._positions)


def all_as(cells: pl.Series, dtype: pl.DataType | type[pl.DataType]) -> pl.Series | None:
    """The cells in that type, if all can be. The first few usually show that they can't."""
    for part in cells[:50], cells:
        cast = part.cast(dtype, strict=False)
        if cast.null_count() > part.null_count():
            return None
    return cast
