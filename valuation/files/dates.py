"""Dates as people write them. Text that is no date reads as null."""

from datetime import date

import polars as pl

from valuation.common import limits

DATE_ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = [
    "jan january januari",
    "feb february februari peb pebruari",
    "mar march maret",
    "apr april",
    "may mei",
    "jun june juni",
    "jul july juli",
    "aug august agu ags agt agust agustus",
    "sep sept september",
    "oct october okt oktober",
    "nov november nop nopember",
    "dec december des desember",
]
_MONTH_NUMBERS = {name: n for n, names in enumerate(_MONTHS, start=1) for name in names.split()}
_TIME = r"(?:t|,?\s+)[0-9]{1,2}[:.][0-9]{2}(?:[:.][0-9]{2}(?:[.,][0-9]+)?)?"
_ZONE = r"\s*(?:[ap]m)?\s*(?:z|utc|gmt|wib|wita|wit|[-+][0-9]{2}:?(?:[0-9]{2})?)?$"
_IN_UTC = r"(?i)^([0-9-]{10})[t ]([0-9]{2}:[0-9]{2})[0-9:.,]*\s*(?:z|utc|gmt|\+00:?(?:00)?)$"
_PART = r"([0-9]{1,4}|[a-z]+)"
_THREE_PARTS = rf"^{_PART}[-/., ]+{_PART}[-/., ]+{_PART}$"
_EXCEL_EPOCH = (date(1899, 12, 30) - date(1970, 1, 1)).days
# What administration systems write for "no date".
NO_DATE = ("9999-12-31", "99991231", "31/12/9999", "12/31/9999", "0000-00-00", "00000000", "0")

_text, _first, _second, _third = (pl.col(name) for name in ("text", "first", "second", "third"))


def are_placeholders(text: pl.Series) -> pl.Series:
    """The first day of a system's calendar, which it writes where an event has not happened."""
    year, first = "(?:0001|1753|1900)", "(?:0?1|jan)[-/. ]?(?:0?1|jan)"
    forms = rf"{year}[-/. ]?{first}|{first}[-/., ]+{year}|1899-12-3[01]"
    return text.str.contains(rf"(?i)^\s*(?:{forms})(?:[t ,].*)?$").fill_null(False)


def iso_dates(text: pl.Series) -> pl.Series | None:
    """The dates, if every one is written as 2025-12-31."""
    read = text.str.to_date("%Y-%m-%d", strict=False, cache=False)
    if read.null_count() > text.null_count() or not (text.str.len_bytes() == 10).all():
        return None
    return read if plausible(read).null_count() == read.null_count() else None


def plausible(dates: pl.Series) -> pl.Series:
    usual = dates.is_between(date(limits.FIRST_YEAR, 1, 1), date(limits.LAST_YEAR, 12, 31))
    return dates if usual.all() else dates.set(~usual.fill_null(True), None)


def utc_instants(text: pl.Series) -> pl.Series:
    """The times that are written in UTC, as in 2015-03-16T17:00:00Z; null for any other text."""
    found = text.str.extract_groups(_IN_UTC).struct.unnest()
    return (
        found.select(pl.concat_str(pl.all(), separator=" "))
        .to_series()
        .str.to_datetime("%Y-%m-%d %H:%M", time_zone="UTC", strict=False)
    )


def readings(
    text: pl.Series, century_from: int | None, year_first: bool, serial_shift: int = 0
) -> pl.DataFrame:
    """A column of dates for each order, and `short_year` where the year has two digits.

    A short year falls in the hundred years from `century_from`.
    """
    parts = _parts(text)
    start = century_from or 1930
    leads = _first.str.contains("^[0-9]{4}$")
    month_leads, month_second = _is_name(_first), _is_name(_second)
    parts = parts.with_columns(
        dmy=_date(_third, _second, _first, start),
        mdy=_date(_third, _first, _second, start),
        ymd=_date(_first, _second, _third, start),
    )
    serial = _text.str.extract(r"^([0-9]{5})(?:[.,][0-9]+)?$").cast(pl.Int32)
    serial += _EXCEL_EPOCH + serial_shift
    evident = (
        pl.when(leads | (month_second & year_first & (_third.str.len_bytes() == 2)))
        .then("ymd")
        .when(month_leads)
        .then("mdy")
        .when(month_second)
        .then("dmy")
        .otherwise(serial.cast(pl.Date))
    )
    read = parts.select(
        *(pl.coalesce(evident, pl.when(~leads).then(order)).alias(order) for order in DATE_ORDERS),
        short_year=(~leads & (_third.str.len_bytes() == 2)).fill_null(False),
    )
    return read.with_columns(plausible(read[order]) for order in DATE_ORDERS)


def _parts(text: pl.Series) -> pl.DataFrame:
    bare = (
        _text.str.to_lowercase()
        .str.replace(f"{_TIME}{_ZONE}", "")
        .str.replace(r"([0-9])(?:st|nd|rd|th)\b", "${1}")
        .str.replace(r"^([0-9]{6,8})[.,]0+$", "${1}")
    )
    year = r"((?:18|19|2[012])[0-9]{2})"
    # Eight digits can't be read both ways, because no month is 18 or more.
    spaced = (
        bare.str.replace(rf"^{year}(0[1-9]|1[0-2])([0-9]{{2}})(?:[0-9]{{6}})?$", "${1} ${2} ${3}")
        .str.replace(r"^([0-9]{1,2})([0-9]{2})([0-9]{4})$", "${1} ${2} ${3}")
        .str.replace(r"^([0-9]{2})([0-9]{2})([0-9]{2})$", "${1} ${2} ${3}")
        .str.replace(r"^([0-9]{1,2})([a-z]+)([0-9]+)(?::[0-9:]+)?$", "${1} ${2} ${3}")
    )
    groups = spaced.str.extract_groups(_THREE_PARTS)
    named = groups.struct.rename_fields(["first", "second", "third"])
    return text.to_frame("text").with_columns(parts=named).unnest("parts")


def _is_name(part: pl.Expr) -> pl.Expr:
    return part.is_in(list(_MONTH_NUMBERS))


def _date(year: pl.Expr, month: pl.Expr, day: pl.Expr, century_from: int) -> pl.Expr:
    given = year.cast(pl.Int32, strict=False)
    full_year = (
        pl.when(year.str.len_bytes() == 4)
        .then(given)
        .when(year.str.len_bytes() == 2)
        .then(century_from + (given - century_from) % 100)
    )
    month_number = month.replace({name: str(n) for name, n in _MONTH_NUMBERS.items()})
    written = pl.format("{}-{}-{}", full_year, month_number, day)
    return written.str.to_date("%Y-%m-%d", strict=False, cache=False)
