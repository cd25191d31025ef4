"""What a key's cell means: any value, a code or other text, a number, or a band."""

import math
import re
from collections.abc import Iterator

import polars as pl

from valuation.basis.input_settings import InputSettings
from valuation.basis.keyed_table import ANY, FOR_LIFE, TIME_KEYS, Condition, comparable
from valuation.common.vocabulary import currency_code
from valuation.errors import suggestion
from valuation.files import dates, numbers
from valuation.files.source import header_key
from valuation.policy import codes
from valuation.policy.fields import of_kind

_WHOLE = {*TIME_KEYS, "issue_year", *of_kind("years", "months", "period")}
_NUMERIC = {*_WHOLE, *of_kind("amount", "rate")}
_NUMBER = r"([0-9][0-9.,]*%?)"
_BAND = re.compile(
    rf"(?:(?:policy )?year|tahun(?: polis)?(?: ke)?|age|usia)?[ -]*?{_NUMBER}"
    rf"(?:\s*(\+)|\s*(?:[-\u2013]|to|s[/.]?d\.?)\s*{_NUMBER})?(?:\s*(?:{numbers.YEARS}))?"
)


def conditions_of(
    key: str, cells: pl.Series, settings: InputSettings, decimal_mark: str | None
) -> Iterator[tuple[str, Condition | ValueError]]:
    """Each distinct word, with what it means or what is wrong with it."""
    words = cells.unique(maintain_order=True)
    meant = [settings.values.get(key, {}).get(word, word) for word in words]
    meant = list(map(currency_code, meant)) if key == "currency" else meant
    for word, text in zip(words, comparable(pl.Series(meant, dtype=pl.String)), strict=True):
        try:
            yield word, _condition(key, word, text, words, settings, decimal_mark)
        except ValueError as fault:
            yield word, fault


def _condition(
    key: str, word: str, text: str, column: pl.Series, settings: InputSettings, mark: str | None
) -> Condition:
    if word == "*":
        return ANY
    if not word:
        raise ValueError(f"the key {key} is empty. Write * for any value.")
    if key in codes.CODED:
        return _code(key, word, column, settings)
    if key in of_kind("date"):
        return _date(word)
    if key in of_kind("period") and header_key(word) in codes.FOR_LIFE:
        return FOR_LIFE
    if key in of_kind("label"):
        return Condition(text)
    is_numeric = key in _NUMERIC or key.endswith("_number")
    # A column of the user's own may hold a band as a label, or the numbers that fall in it.
    low, high = _band(text, mark or ("." if key in of_kind("rate") else None), is_numeric)
    if low is None and is_numeric:
        raise ValueError(f"'{word}' is no {key}. Write a number, a band such as 3-5 or 6+, or *.")
    if key in _WHOLE and not all(end == math.inf or end % 1 == 0 for end in (low or 0, high or 0)):
        raise ValueError(f"'{word}' is no {key}, which is a whole number.")
    return Condition(None if is_numeric or low == high is not None else text, low, high)


def _code(key: str, word: str, column: pl.Series, settings: InputSettings) -> Condition:
    known = codes.dictionary(key, settings.values)
    if key.startswith("sex"):
        # Beside W for wanita, P is pria.
        known = {"p": "M" if column.is_in(["W", "w"]).any() else "F"} | known
    if (meaning := known.get(codes.code_key(word))) is None:
        raise ValueError(f"'{word}' is no known {key}. {suggestion(word, codes.meanings(key))}")
    if key == "premium_frequency" and meaning == "single":
        raise ValueError("a single premium is told by premium_term, which is 1. Use that key.")
    return Condition(meaning.lower())


def _date(word: str) -> Condition:
    read = dates.readings(pl.Series([word]), None, False)
    days = set(read.select(dates.DATE_ORDERS).row(0)) - {None}
    if len(days) != 1 or read["short_year"][0]:
        raise ValueError(f"'{word}' is not one clear date. Write it as 2025-12-31.")
    return Condition(str(days.pop()))


def _band(
    text: str, decimal_mark: str | None, is_needed: bool
) -> tuple[float | None, float | None]:
    if not (found := _BAND.fullmatch(text)):
        return None, None
    low, high = (_number(end, decimal_mark, is_needed) for end in (found[1], found[3] or found[1]))
    if low is None or high is None or low > high:
        return None, None
    return low, math.inf if found[2] else high


def _number(text: str, decimal_mark: str | None, is_needed: bool) -> float | None:
    if text.isdigit():
        return float(text)
    by_mark = numbers.amounts(pl.Series([text.removesuffix("%")]))
    read = {by_mark[mark][0] for mark in by_mark if decimal_mark in (mark, None)} - {None}
    if len(read) > 1 and is_needed:
        raise ValueError(f"nothing shows which is the decimal mark in '{text}'. Set decimal_mark.")
    return read.pop() / (100 if text.endswith("%") else 1) if len(read) == 1 else None
