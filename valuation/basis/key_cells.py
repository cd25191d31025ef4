"""What a key's cell means: any value, a code or other text, a number, or a band."""

import math
import re
from collections.abc import Iterable, Iterator

import polars as pl

from valuation.basis.input_settings import InputSettings
from valuation.basis.keyed_table import ANY, FOR_LIFE, SEX_P, TIME_KEYS, Condition
from valuation.common.names import name_key, renamed
from valuation.common.vocabulary import currency_code, sex_of_p
from valuation.errors import suggestion
from valuation.files import dates, numbers
from valuation.policy import codes
from valuation.policy.fields import of_kind

_WHOLE = {*TIME_KEYS, "duration", "issue_year", *of_kind("years", "months", "period")}
_NUMERIC = {*_WHOLE, *of_kind("amount", "rate")}
_NUMBER = r"[0-9][0-9.,]*%?"
_WORD_BEFORE = r"(?:(?:policy )?(?:year|yr)|(?:tahun|thn|th)\.?(?: polis)?(?: ke)?|age|usia|umur)?"
_AND_OVER = r"\+|dst\.?|dan seterusnya|seterusnya|ke ?atas|onwards?|(?:and|&) (?:over|above|later)"
_YEARS = rf"(?:\s*(?:{numbers.YEARS}))?"
_BAND = re.compile(
    rf"{_WORD_BEFORE}\s*(?P<sign>[<>]=?|[\u2264\u2265])?\s*{_WORD_BEFORE}[ -]*?(?P<first>{_NUMBER})"
    rf"(?:{_YEARS},?\s*(?P<open>{_AND_OVER})"
    rf"|\s*(?:[-\u2013]|to|s[/.]?d\.?)\s*{_WORD_BEFORE}\s*(?P<last>{_NUMBER}))?{_YEARS}"
)


def is_numeric(key: str) -> bool:
    return key in _NUMERIC or key.endswith("_number")


def just_beyond(key: str, end: float, direction: int) -> float:
    """The nearest value of the key that is above the end (1) or below it (-1)."""
    return end + direction if key in _WHOLE else math.nextafter(end, direction * math.inf)


def conditions_of(
    key: str, cells: pl.Series, settings: InputSettings, decimal_mark: str | None
) -> Iterator[tuple[str, Condition | ValueError]]:
    """Each distinct word, with what it means or what is wrong with it."""
    words = cells.unique(maintain_order=True)
    meant = words if key in codes.CODED else renamed(words, settings.values.get(key, {}))
    for word, text in zip(words, meant, strict=True):
        try:
            yield word, _condition(key, text, words, settings, decimal_mark)
        except ValueError as fault:
            yield word, fault


def _condition(
    key: str, word: str, column: pl.Series, settings: InputSettings, mark: str | None
) -> Condition:
    if word == "*":
        return ANY
    if not word:
        raise ValueError(f"the key {key} is empty. Write * for any value.")
    if key in codes.CODED:
        return _code(key, word, column, settings)
    if key in of_kind("date"):
        return _date(word)
    if key in of_kind("period") and name_key(word) in codes.FOR_LIFE:
        return FOR_LIFE
    if key in of_kind("period") and (age := re.fullmatch(codes.TO_AGE, word)):
        return Condition.to_age(int(age[1]))
    if key in of_kind("label"):
        return Condition(currency_code(word) if key == "currency" else word)
    # A column of the user's own may hold a band as a label, or the numbers that fall in it.
    low, high = _band(key, word, mark or ("." if key in of_kind("rate") else None))
    if low is None and is_numeric(key):
        raise ValueError(f"'{word}' is no {key}. Write a number, a band such as 3-5 or 6+, or *.")
    if key in _WHOLE and not all(math.isinf(end) or end % 1 == 0 for end in (low or 0, high or 0)):
        raise ValueError(f"'{word}' is no {key}, which is a whole number.")
    return Condition(None if is_numeric(key) or low == high is not None else word, low, high)


def _code(key: str, word: str, column: Iterable[str], settings: InputSettings) -> Condition:
    known = codes.dictionary(key, settings.values)
    if key.startswith("sex") and name_key(word) == "p" and "p" not in known:
        sex = sex_of_p(known.get(codes.code_key(other)) for other in column)
        return Condition(sex) if sex else SEX_P
    if (meaning := known.get(codes.code_key(word))) is None:
        raise ValueError(f"'{word}' is no known {key}. {suggestion(word, codes.meanings(key))}")
    if key == "premium_frequency" and meaning == "single":
        raise ValueError("a single premium is told by premium_term, which is 1. Use that key.")
    return Condition(codes.SAME_STATUS.get(meaning, meaning))


def _date(word: str) -> Condition:
    read = dates.readings(pl.Series([word]), None, False)
    days = set(read.select(dates.DATE_ORDERS).row(0)) - {None}
    if len(days) != 1 or read["short_year"][0]:
        raise ValueError(f"'{word}' is not one clear date. Write it as 2025-12-31.")
    return Condition(str(days.pop()))


def _band(key: str, word: str, decimal_mark: str | None) -> tuple[float | None, float | None]:
    """Its ends, which it includes."""
    if not (found := _BAND.fullmatch(" ".join(word.lower().split()))):
        return None, None
    ends = found["first"], found["last"] or found["first"]
    low, high = (_number(end, decimal_mark, is_numeric(key)) for end in ends)
    if low is None or high is None or low > high or (found["sign"] and found["last"]):
        return None, None
    match found["sign"]:
        case ">":
            return just_beyond(key, low, 1), math.inf
        case "<":
            return -math.inf, just_beyond(key, high, -1)
        case "<=" | "\u2264":
            return -math.inf, high
    return low, math.inf if found["sign"] or found["open"] else high


def _number(text: str, decimal_mark: str | None, is_needed: bool) -> float | None:
    if text.isdigit():
        return float(text)
    by_mark = numbers.amounts(pl.Series([text.removesuffix("%")]))
    read = {by_mark[mark][0] for mark in by_mark if decimal_mark in (mark, None)} - {None}
    if len(read) > 1 and is_needed:
        raise ValueError(f"nothing shows which is the decimal mark in '{text}'. Set decimal_mark.")
    return read.pop() / (100 if text.endswith("%") else 1) if len(read) == 1 else None
