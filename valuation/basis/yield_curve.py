"""A file of interest rates by term, in any form that a portfolio may take, as spot rates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.basis.keys import HIGHEST_INTEREST, LOWEST_INTEREST, CurveFile
from valuation.basis.mortality_tables import file_options
from valuation.common import limits
from valuation.common.messages import Message
from valuation.common.text import listed, percent
from valuation.errors import ValuationError
from valuation.files import numbers
from valuation.files.cells import shows_percent
from valuation.files.named import Folder
from valuation.files.source import HeaderSearch, NoHeader, header_key
from valuation.files.whole import WholeTable, read_whole

_YEARS, _MONTHS = f"(?:{numbers.YEARS})", f"(?:{numbers.MONTHS})"
_TERM = "(?:term|tenor|maturity|jangkawaktu|tenure)(?:in)?"
_TERM_HEADING = re.compile(
    f"{_TERM}{_YEARS}?|years?|tahun|(?P<months>{_TERM}{_MONTHS}|months?|bulan)"
)
_LABEL = re.compile(rf"(?i)([0-9]+(?:[.,][0-9]+)?)[\s-]*(?:{_YEARS}|({_MONTHS}))?")
_ANY_RATE = "rates?|(?:tingkat|suku)?bunga|yields?|imbalhasil"
# A heading that names the kind of rate wins over one that does not.
_OF_KIND = {
    "spot": f"(?:zero(?:coupon)?|spot)+(?:{_ANY_RATE})?",
    "forward": f"(?:forward|fwd)(?:{_ANY_RATE})?",
    "par": f"par(?:{_ANY_RATE})?",
}
# No market's curve lies below this at every term, but one that was divided by 100 twice does.
_NEARLY_ZERO = 0.002
# In years. Beyond it the spot rate of a forward curve stays level.
_LONGEST_PROJECTION = 250


class Curve(NamedTuple):
    """Annual effective spot rates by term in years. They run in straight lines between terms."""

    title: str
    terms: tuple[float, ...]
    rates: tuple[float, ...]
    warnings: tuple[str, ...] = ()

    def __hash__(self) -> int:
        """A curve may have thousands of terms, and is often a key."""
        return hash((self.title, self.rates[0], self.rates[-1]))


class _Cell(NamedTuple):
    place: str
    text: str | None
    shows_percent: bool = False


def flat(rate: float) -> Curve:
    return Curve("", (0.0,), (rate,))


def read_curve(source: str | CurveFile, folder: Folder) -> Curve:
    file = CurveFile(file=source) if isinstance(source, str) else source
    table = _table(folder.file(file.file), file).where(file.where)
    if table.cells.is_empty():
        raise ValuationError(f"{table.title} has no rates.")
    is_across = file.term is None and not _term_columns(table, file)
    term_heading, rate_heading, cells = (_across if is_across else _down)(table, file)
    points = _points(cells, term_heading, rate_heading, file)
    terms, rates = sorted(points), [points[term] for term in sorted(points)]
    warnings = tuple(_warnings(table.title, rate_heading, rates, file))
    if file.kind == "forward":
        terms, rates = spot_from_forward(terms, rates)
    elif file.kind == "par":
        terms, rates = spot_from_par(terms, rates, file.coupons)
    if not np.isfinite(rates).all():
        raise ValuationError(f"{table.title}: no discount factors give bonds at par those coupons.")
    return Curve(table.file, tuple(terms), tuple(rates), warnings)


def spot_from_forward(terms: list[float], rates: list[float]) -> tuple[list[float], list[float]]:
    """At each whole month. A rate runs from the term before its own, and the last for ever."""
    years = np.arange(1, 12 * _LONGEST_PROJECTION + 1) / 12
    starts, ends = np.array([0, *terms[:-1]]), np.array([*terms[:-1], np.inf])
    spent = np.clip(years[:, None], starts, ends) - starts
    return years.tolist(), np.expm1(spent.dot(np.log1p(rates)) / years).tolist()


def spot_from_par(
    terms: list[float], rates: list[float], coupons: int
) -> tuple[list[float], list[float]]:
    """At each coupon date, from the discount factors of those before it."""
    years = np.arange(1, max(int(terms[-1] * coupons + 1e-9), 1) + 1) / coupons
    factors: list[float] = []
    for coupon in np.interp(years, terms, rates) / coupons:
        factors.append((1 - coupon * sum(factors)) / (1 + coupon))
    with np.errstate(invalid="ignore", divide="ignore"):
        spot = np.where(np.array(factors) > 0, np.abs(factors) ** (-1 / years) - 1, np.nan)
    return years.tolist(), spot.tolist()


@dataclass(frozen=True)
class _CurveSearch(HeaderSearch):
    """For a header with no word for the rate, or with the terms themselves."""

    def score(self, row: Sequence[str]) -> int:
        if "term" in map(self.recognise, row):
            return 2 * self.minimum
        terms = [term for term in (_years(cell, False) for cell in row) if term is not None]
        return (
            self.minimum if len(terms) > 1 and terms == sorted(set(terms)) and terms[-1] >= 1 else 0
        )


def _table(path: Path, file: CurveFile) -> WholeTable:
    needs = "term, in years, and rate; or name the columns, with `term` and `rate` in the braces"
    meaning, options = partial(_meaning, file), file_options(file, "curve")
    try:
        return read_whole(path, HeaderSearch(meaning, 2, needs), options)
    except NoHeader:
        return read_whole(path, _CurveSearch(meaning, 2, needs), options)


def _meaning(file: CurveFile, heading: str) -> str | None:
    key = header_key(heading)
    for column, named in ("term", file.term), ("rate", file.rate):
        if named is not None and key == header_key(named):
            return column
    if _TERM_HEADING.fullmatch(key):
        return "term"
    return "rate" if re.fullmatch("|".join([_ANY_RATE, *_OF_KIND.values()]), key) else None


def _term_columns(table: WholeTable, file: CurveFile) -> list[int]:
    if file.term is not None:
        return [table.position_of(file.term, "term")]
    if sum(bool(_LABEL.fullmatch(heading)) for heading in table.header) > 1:
        return []
    usable = (at for at, heading in enumerate(table.header) if heading not in file.unread)
    return [at for at in usable if _TERM_HEADING.fullmatch(header_key(table.header[at]))]


def _down(table: WholeTable, file: CurveFile) -> tuple[str, str, list[tuple[_Cell, _Cell]]]:
    """The headings of the terms and of the rates, and each term's two cells."""
    if len(found := _term_columns(table, file)) != 1:
        raise ValuationError(
            f"{table.title} must have one column for term, not {len(found)}. Name it with `term` "
            "in the curve's braces."
        )
    if file.rate is not None:
        rate = table.position_of(file.rate, "rate")
    else:
        names = {at: name for at, name in enumerate(table.header) if at != found[0] and name}
        rate = _the_rates(names, file, table.title, "column")
    cells = zip(_cells_of(table, found[0]), _cells_of(table, rate), strict=True)
    pairs = [(term, rate) for term, rate in cells if term.text or rate.text]
    return table.header[found[0]], table.header[rate], pairs


def _across(table: WholeTable, file: CurveFile) -> tuple[str, str, list[tuple[_Cell, _Cell]]]:
    columns = [at for at, heading in enumerate(table.header) if _LABEL.fullmatch(heading)]
    if not columns:
        raise ValuationError(
            f"{table.title} must have one column for term, not 0. Name it with `term` in the "
            "curve's braces."
        )
    for at in range(columns[0], len(table.header)):
        if at not in columns and table.header[at] not in file.unread and table.text(at).count():
            raise ValuationError(f"{table.place(None, at)}: '{table.header[at]}' is no term.")
    names = dict(enumerate(table.text(0).fill_null(""))) if columns[0] else {}
    row = 0
    if file.rate is not None or table.cells.height > 1:
        row = _the_rates(names, file, table.title, "row")
    pairs = [
        (_Cell(table.place(None, at), table.header[at]), _cells_of(table, at)[row])
        for at in columns
    ]
    return table.header[0] if columns[0] else "", names.get(row, ""), pairs


def _the_rates(names: dict[int, str], file: CurveFile, title: str, what: str) -> int:
    """Which column, or which row, holds them."""
    names = {at: name for at, name in names.items() if name not in file.unread}
    named = file.rate and re.escape(header_key(file.rate))
    for pattern in [named] if named else [_OF_KIND[file.kind], _ANY_RATE]:
        if found := [at for at, name in names.items() if re.fullmatch(pattern, header_key(name))]:
            break
    if len(found) != 1:
        example = next(iter(names.values()), "Heading")
        raise ValuationError(
            f"{title} must have one {what} for rate, not {len(found)}. It has: "
            f"{listed(list(names.values()))}. Name the one that is meant, as in "
            f'curve = {{ file = "{file.file}", rate = "{example}" }}.'
        )
    return found[0]


def _cells_of(table: WholeTable, column: int) -> list[_Cell]:
    marked = zip(table.text(column), shows_percent(table.cells, f"c{column}"), strict=True)
    return [_Cell(table.place(row, column), *cell) for row, cell in enumerate(marked)]


def _points(
    cells: list[tuple[_Cell, _Cell]], term_heading: str, rate_heading: str, file: CurveFile
) -> dict[float, float]:
    heading = _TERM_HEADING.fullmatch(header_key(term_heading))
    in_months = bool(heading and heading["months"])
    per = file.per or (100 if "%" in rate_heading else 1)
    written = numbers.rates(pl.Series([rate.text for _, rate in cells], dtype=pl.String))
    points: dict[float, float] = {}
    faults = []
    for (term_cell, rate_cell), number in zip(cells, written, strict=True):
        term = _years(term_cell.text or "", in_months)
        rate = None if number is None else number / (1 if rate_cell.shows_percent else per)
        if fault := _term_fault(term_cell.text, term, points):
            faults.append(f"{term_cell.place}: {fault}")
        elif fault := _rate_fault(rate_cell, rate):
            faults.append(f"{rate_cell.place}: {fault}")
        elif term is not None and rate is not None:
            points[term] = rate
    if faults or not points:
        raise ValuationError("\n".join(faults) or f"{file.file} has no rates.")
    return points


def _years(label: str, in_months: bool) -> float | None:
    if not (found := _LABEL.fullmatch(label)):
        return None
    is_months = found[2] or (in_months and found[0] == found[1])
    return float(found[1].replace(",", ".")) / (12 if is_months else 1)


def _term_fault(text: str | None, term: float | None, earlier: dict[float, float]) -> str | None:
    if text is None:
        return "the term is empty."
    if term is None or term > limits.TERM:
        return f"the term '{text}' is not a number of years from 0 to {limits.TERM}."
    return f"the term {text} is repeated." if term in earlier else None


def _rate_fault(cell: _Cell, rate: float | None) -> str | None:
    if cell.text is None:
        return "the rate is empty. Fill the gap, or remove the row."
    if rate is None:
        return f"the rate '{cell.text}' is not a number."
    if not LOWEST_INTEREST <= rate < HIGHEST_INTEREST:
        hint = f" If it is a percentage, write {cell.text}% or {rate / 100:g}, or set per = 100."
        outside = f"the rate {cell.text} is outside {LOWEST_INTEREST} to {HIGHEST_INTEREST}."
        return outside if cell.shows_percent else outside + hint
    return None


def _warnings(title: str, heading: str, rates: list[float], file: CurveFile) -> Iterator[str]:
    if (highest := max(map(abs, rates))) < _NEARLY_ZERO:
        yield Message(
            "{file}: no rate of the curve is beyond {rate}. Check that they have "
            "not been divided by 100 twice.",
            file=title,
            rate=percent(highest),
        )
    if "kind" not in file.model_fields_set:
        if re.fullmatch("yields?|imbalhasil", header_key(heading)):
            yield Message(
                "{file}: '{heading}' is read as spot rates. If they are the yields of coupon "
                'bonds, set kind = "par" in the curve\'s braces; or else kind = "spot".',
                file=title,
                heading=heading,
            )
        for kind in ("forward", "par"):
            if re.fullmatch(_OF_KIND[kind], header_key(heading)):
                yield Message(
                    "{file}: '{heading}' is read as spot rates. Set kind = \"{kind}\" in the "
                    'curve\'s braces, or else kind = "spot".',
                    file=title,
                    heading=heading,
                    kind=kind,
                )
