"""Anniversaries and ages. A date plus whole months is clipped to the month's end."""

from datetime import date
from functools import cache

import numpy as np
import polars as pl

from valuation.common.frames import looked_up

_FIRST_YEAR, _LAST_YEAR = 1600, 3000


@cache
def _month_starts() -> pl.Series:
    months = pl.date_range(date(_FIRST_YEAR, 1, 1), date(_LAST_YEAR, 1, 1), "1mo", eager=True)
    return months.cast(pl.Int32)


@cache
def _days() -> tuple[pl.Series, pl.Series]:
    """For each day from the first on: its month's number, and its day of that month."""
    starts = _month_starts().to_numpy()
    months = np.arange(len(starts) - 1, dtype=np.int16).repeat(np.diff(starts))
    days = np.arange(starts[0], starts[-1], dtype=np.int32) - starts.take(months) + 1
    return pl.Series(months, dtype=pl.Int32), pl.Series(days, dtype=pl.Int8)


def _look_up(table: pl.Series, day: pl.Expr, later: int = 0) -> pl.Expr:
    """Several times as fast as working out the calendar for each row."""
    return looked_up(table, day.to_physical() + (later - _month_starts()[0]))


def month_number(day: pl.Expr) -> pl.Expr:
    return _look_up(_days()[0], day)


def day_of(day: pl.Expr) -> pl.Expr:
    return _look_up(_days()[1], day)


def year_of(day: pl.Expr) -> pl.Expr:
    return month_number(day) // 12 + _FIRST_YEAR


def day_in_month(month: pl.Expr, day: pl.Expr) -> pl.Expr:
    """The date with that month number and day, or the month's last if it is shorter."""
    first, following = (looked_up(_month_starts(), number) for number in (month, month + 1))
    return (pl.min_horizontal(first + day, following) - 1).cast(pl.Date)


def add_months(day: pl.Expr, months: pl.Expr | int) -> pl.Expr:
    return pl.when(day.is_not_null()).then(day_in_month(month_number(day) + months, day_of(day)))


def whole_months(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    """The monthly anniversaries of `start` that fall on or before `end`."""
    return months_since(month_number(start), day_of(start), end)


def months_since(month: pl.Expr, day: pl.Expr, end: pl.Expr) -> pl.Expr:
    """The same, for a start that is already split into its month number and day."""
    not_reached = (day > day_of(end)) & (_look_up(_days()[1], end, later=1) > 1)
    return month_number(end) - month - not_reached.cast(pl.Int32)


def day_before(day: pl.Expr) -> pl.Expr:
    return (day.cast(pl.Int32) - 1).cast(pl.Date)


def day_after(day: pl.Expr) -> pl.Expr:
    return (day.cast(pl.Int32) + 1).cast(pl.Date)


def days_between(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    return end.cast(pl.Int32) - start.cast(pl.Int32)


def age_at_issue(birth: pl.Expr, issue: pl.Expr, age_basis: str) -> pl.Expr:
    """Age nearest birthday is age last birthday six months after issue."""
    if age_basis == "nearest":
        return whole_months(birth, add_months(issue, 6)) // 12
    return whole_months(birth, issue) // 12 + (1 if age_basis == "next" else 0)
