"""Anniversaries and ages. A date plus whole months is clipped to the month's end."""

from datetime import date
from functools import cache

import polars as pl

_FIRST_YEAR, _LAST_YEAR = 1600, 3000


@cache
def _month_starts() -> pl.Series:
    months = pl.date_range(date(_FIRST_YEAR, 1, 1), date(_LAST_YEAR, 1, 1), "1mo", eager=True)
    return months.cast(pl.Int32)


def month_number(day: pl.Expr) -> pl.Expr:
    return (day.dt.year() - _FIRST_YEAR) * 12 + day.dt.month().cast(pl.Int32) - 1


def day_in_month(month: pl.Expr, day: pl.Expr) -> pl.Expr:
    """The date with that month number and day, or the month's last if it is shorter."""
    # A look-up is several times as fast as `dt.offset_by`.
    starts = pl.lit(_month_starts())
    return (pl.min_horizontal(starts.gather(month) + day, starts.gather(month + 1)) - 1).cast(
        pl.Date
    )


def add_months(day: pl.Expr, months: pl.Expr | int) -> pl.Expr:
    return pl.when(day.is_not_null()).then(day_in_month(month_number(day) + months, day.dt.day()))


def whole_months(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    """The monthly anniversaries of `start` that fall on or before `end`."""
    return months_since(month_number(start), start.dt.day(), end)


def months_since(month: pl.Expr, day: pl.Expr, end: pl.Expr) -> pl.Expr:
    """The same, for a start that is already split into its month number and day."""
    not_reached = (day > end.dt.day()) & (end.dt.day() < end.dt.days_in_month())
    return month_number(end) - month - not_reached.cast(pl.Int32)


def days_between(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    return end.cast(pl.Int32) - start.cast(pl.Int32)


def age_at_issue(birth: pl.Expr, issue: pl.Expr, age_basis: str) -> pl.Expr:
    """Age nearest birthday is age last birthday six months after issue."""
    if age_basis == "nearest":
        return whole_months(birth, add_months(issue, 6)) // 12
    return whole_months(birth, issue) // 12 + (1 if age_basis == "next" else 0)
