"""A file of spot rates by term, in any form that a portfolio may take."""

import re
from pathlib import Path
from typing import NamedTuple

import polars as pl

from valuation import limits
from valuation.basis.keys import HIGHEST_INTEREST, LOWEST_INTEREST, TableFile
from valuation.basis.tables import file_options
from valuation.errors import ValuationError
from valuation.files import numbers
from valuation.files.cells import tidy
from valuation.files.source import HeaderSearch, header_key

_HEADINGS = {
    "term": "(term|tenor|maturity|jangkawaktu)(in)?(years?|tahun|thn)?|years?|tahun",
    "rate": "(spot)?(rates?|yield)|spot|imbalhasil|(tingkat|suku)?bunga",
}


class Curve(NamedTuple):
    title: str
    terms: list[float]
    rates: list[float]


def flat(rate: float) -> Curve:
    return Curve("", [0.0], [rate])


def read_curve(source: str | TableFile, folder: Path) -> Curve:
    from valuation.files.whole import read_whole

    file = TableFile(file=source) if isinstance(source, str) else source
    if not (path := folder / file.file).is_file():
        raise ValuationError(f"there is no file {path}.")
    if path.stat().st_size > limits.SETTINGS_FILE_BYTES:
        raise ValuationError(f"{path.name} is too large to be a curve (limit: 20 MiB).")
    search = HeaderSearch(_column_of, 2, "term, in years, and rate")
    header, cells = read_whole(path, search, file_options(file, "curve"))
    text = {}
    for column in _HEADINGS:
        found = [
            at for at, h in enumerate(header) if _column_of(h) == column and h not in file.unread
        ]
        if len(found) != 1:
            raise ValuationError(
                f"{path.name} must have one column for {column}, not {len(found)}."
            )
        text[column] = tidy(cells[f"c{found[0]}"])
        if column == "rate" and "%" in header[found[0]]:
            text[column] = text[column].str.strip_suffix("%") + "%"
    rows = (
        pl.DataFrame(text).with_columns(cells["line"]).filter(pl.coalesce(*_HEADINGS).is_not_null())
    )
    if rows.is_empty():
        raise ValuationError(f"{path.name} has no rates.")
    points: dict[float, float] = {}
    read = zip(
        rows.iter_rows(), numbers.rates(rows["term"]), numbers.rates(rows["rate"]), strict=True
    )
    for (term_text, rate_text, line), term, rate in read:
        if fault := _term_fault(term_text, term, points) or _rate_fault(rate_text, rate):
            raise ValuationError(f"{path.name}, line {line}: {fault}")
        points[term] = rate
    return Curve(path.name, sorted(points), [points[term] for term in sorted(points)])


def _column_of(heading: str) -> str | None:
    return next(
        (c for c, words in _HEADINGS.items() if re.fullmatch(words, header_key(heading))), None
    )


def _term_fault(text: str | None, term: float | None, earlier: dict[float, float]) -> str | None:
    if text is None:
        return "the term is empty."
    if term is None or "%" in text or not 0 <= term <= limits.TERM:
        return f"the term '{text}' is not a number of years from 0 to {limits.TERM}."
    return f"the term {text} is repeated." if term in earlier else None


def _rate_fault(text: str | None, rate: float | None) -> str | None:
    if text is None:
        return "the rate is empty. Fill the gap, or remove the row."
    if rate is None:
        return f"the rate '{text}' is not a number."
    if not LOWEST_INTEREST <= rate < HIGHEST_INTEREST:
        hint = "" if "%" in text else f" If it is a percentage, write {text}% or {rate / 100:g}."
        return f"the rate {text} is outside {LOWEST_INTEREST} to {HIGHEST_INTEREST}.{hint}"
    return None
