"""Cells as text: what is empty, what is padding, and what the file holds as a number."""

from collections.abc import Sequence
from contextlib import suppress

import polars as pl

BLANKS = ("", "-", "NULL", "null", "\\N")
# Empty where a number or a date belongs. In a column of text they may be real values.
NOT_AVAILABLE = ("NA", "N/A", "n/a", "N.A.", "n.a.", "<NA>", "None", "NaT")


def as_text(cells: pl.Series) -> pl.Series:
    """Typed cells as a person would write them: 20 and not 20.0."""
    if cells.dtype.is_float() or cells.dtype.is_decimal():
        return cells.cast(pl.String).str.replace(r"\.0+$", "")
    if cells.dtype == pl.Binary:
        with suppress(pl.exceptions.PolarsError):
            return cells.cast(pl.String)
    if cells.dtype.is_nested() or cells.dtype in (pl.Binary, pl.Duration, pl.Object):
        try:
            values = cells.to_list()
        except (OverflowError, ValueError, pl.exceptions.PanicException):
            # Python has no such date or duration, so the number behind it stands in.
            values = cells.to_physical().to_list()
        plain = [None if cell is None else str(cell) for cell in values]
        return pl.Series(cells.name, plain, pl.String)
    return cells.cast(pl.String)


def is_empty(cells: pl.Series) -> bool:
    return cells.null_count() == cells.len()


def tidy(cells: pl.Series, blanks: Sequence[str] = BLANKS) -> pl.Series:
    """Text without stray spaces, and null where the cell stands for nothing."""
    stripped = pl.first().str.strip_chars()
    return (
        as_text(cells)
        .to_frame()
        .select(pl.when(~stripped.is_in(blanks)).then(stripped))
        .to_series()
    )


def is_number_cell(cells: pl.DataFrame, column: str) -> pl.Series | None:
    """The cells that the file holds as numbers, whose text then has a decimal point."""
    if cells[column].dtype.is_numeric():
        return cells[column].is_not_null()
    return cells[mask] if (mask := f"n{column[1:]}") in cells else None


def shows_percent(cells: pl.DataFrame, column: str) -> pl.Series:
    """The cells that are percentages already: by their format in a workbook, or by their sign."""
    signed = tidy(cells[column]).str.ends_with("%").fill_null(False)
    return signed | cells[mask] if (mask := f"p{column[1:]}") in cells else signed
