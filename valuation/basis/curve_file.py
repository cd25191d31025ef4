"""Reads a file of interest rates, with its terms down a column or across the header."""

import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from valuation.basis.keys import HIGHEST_INTEREST, LOWEST_INTEREST, CurveFile
from valuation.basis.yield_curve import Curve, spot_from_forward, spot_from_par
from valuation.common import limits
from valuation.common.names import name_key
from valuation.common.text import listed, percent
from valuation.errors import ValuationError
from valuation.files import numbers
from valuation.files.named import Folder
from valuation.files.small_table import Columns, SmallTable
from valuation.files.units import without_unit
from valuation.policy.headings import says_months, words_of

_YEARS, _MONTHS = f"(?:{numbers.YEARS})", f"(?:{numbers.MONTHS})"
_TERM_HEADING = re.compile(
    f"(?:term|tenor|maturity|jangkawaktu|tenure)(?:in)?(?:{_YEARS}|{_MONTHS})?"
    "|years?|tahun|months?|bulan"
)
_TERM = re.compile(rf"(?i)([0-9]+(?:[.,][0-9]+)?(?:e[+-][0-9]+)?)[\s-]*(?:{_YEARS}|({_MONTHS}))?")
_ANY_RATE = "rates?|(?:tingkat|suku)?bunga|yields?|imbalhasil"
# A heading that names the kind of rate wins over one that does not.
_OF_KIND = {
    "spot": f"(?:zero(?:coupon)?|spot)+(?:{_ANY_RATE})?",
    "forward": f"(?:forward|fwd)(?:{_ANY_RATE})?",
    "par": f"par(?:{_ANY_RATE})?",
}
_YIELD_WORDS = {"yield", "yields", "ytm", "imbal", "imbalhasil"}
# No market's curve lies below this at every term, but one that was divided by 100 twice does.
_NEARLY_ZERO = 0.002
_LONGEST_BOND = 100


class _Point(NamedTuple):
    """Each with its text, and where it is."""

    term_text: str | None
    term_place: str
    rate_text: str | None
    rate_place: str
    rate: float | None


class _Written(NamedTuple):
    term_heading: str
    rate_heading: str
    points: list[_Point]


def read_curve(source: str | CurveFile, folder: Folder) -> Curve:
    file = CurveFile(file=source) if isinstance(source, str) else source
    needs = "term, in years, and rate; or name the columns, with `term` and `rate` in the braces"
    meaning = partial(_meaning, file)
    sought = Columns(meaning, needs, likeness=partial(_likeness, file))
    table = SmallTable(folder.file(file.file), sought, file.options("curve"))
    if table.cells.is_empty():
        raise ValuationError(f"{table.title} has no rates.")
    is_across = file.term is None and sum(bool(_TERM.fullmatch(one)) for one in table.header) > 1
    written = _across(table, file) if is_across else _down(table, file)
    by_term = _rates_by_term(table, written)
    terms, rates = sorted(by_term), [by_term[term] for term in sorted(by_term)]
    if 0 < (highest := max(map(abs, rates))) < _NEARLY_ZERO and file.stated_per != 1:
        raise ValuationError(
            f"{table.title}: no rate of the curve is beyond {percent(highest)}, so they may have "
            "been divided by 100 twice. To read them as they are written, set per = 1 in the "
            "curve's braces."
        )
    if terms[-1] > _LONGEST_BOND and all(term % 3 == 0 for term in terms):
        raise ValuationError(
            f"{table.title}: its terms look like months, as all are multiples of 3 and they run to "
            f"{terms[-1]:g}. If they are, head them `months`. If they are years, add the term 1."
        )
    kind = file.kind or _kind_in(written.rate_heading, table.title)
    if kind == "forward":
        if terms[0] == 0:
            raise ValuationError(
                f"{table.title} has a forward rate at term 0. Each runs up to its term, from the "
                "term before: so give each rate the term at which its period ends."
            )
        terms, rates = spot_from_forward(terms, rates)
    elif kind == "par":
        terms, rates = spot_from_par(terms, rates, file.coupons)
    if not np.isfinite(rates).all():
        raise ValuationError(f"{table.title}: no discount factors give bonds at par those coupons.")
    return Curve(table.file, tuple(terms), tuple(rates))


def _meaning(file: CurveFile, heading: str) -> str | None:
    key = name_key(heading)
    for column, named in ("term", file.term), ("rate", file.rate):
        if named is not None and key == name_key(without_unit(named)):
            return column
    if _TERM_HEADING.fullmatch(key):
        return "term"
    return "rate" if re.fullmatch("|".join([_ANY_RATE, *_OF_KIND.values()]), key) else None


def _likeness(file: CurveFile, row: Sequence[str]) -> int:
    """For a header with no word for the rate, or with the terms themselves."""
    if any(_meaning(file, cell) == "term" for cell in row):
        return 4
    terms = [term for term in (_years(cell, False) for cell in row) if term is not None]
    return 2 if len(terms) > 1 and terms == sorted(set(terms)) and terms[-1] >= 1 else 0


def _kind_in(heading: str, title: str) -> str:
    words = {*words_of(heading), name_key(without_unit(heading))}
    for kind in reversed(_OF_KIND):
        if any(re.fullmatch(_OF_KIND[kind], word) for word in words):
            return kind
    if words & _YIELD_WORDS:
        raise ValuationError(
            f"{title}: '{heading}' could be spot rates, or the yields of coupon bonds. Set "
            'kind = "spot" or kind = "par" in the curve\'s braces.'
        )
    return "spot"


def _down(table: SmallTable, file: CurveFile) -> _Written:
    found = [table.position_of(file.term, "term")] if file.term else table.columns_for("term")
    if len(found) != 1:
        raise ValuationError(
            f"{table.title} must have one column for term, not {len(found)}. Name it with `term` "
            "in the curve's braces."
        )
    term = found[0]
    if file.rate is not None:
        rate = table.position_of(file.rate, "rate")
    else:
        names = {at: table.header[at] for at in table.usable if at != term and table.header[at]}
        rate = _the_rates(names, file, table.title, "column")
    cells = zip(table.text(term), table.text(rate), table.rates(rate), strict=True)
    points = [
        _Point(term_text, table.place(row, term), text, table.place(row, rate), value)
        for row, (term_text, text, value) in enumerate(cells)
        if term_text or text
    ]
    return _Written(table.header[term], table.header[rate], points)


def _across(table: SmallTable, file: CurveFile) -> _Written:
    columns = [at for at, heading in enumerate(table.header) if _TERM.fullmatch(heading)]
    for at in table.others:
        if at > columns[0] and at not in columns and table.text(at).count():
            raise ValuationError(f"{table.place(None, at)}: '{table.header[at]}' is no term.")
    names = dict(enumerate(table.text(0).fill_null(""))) if columns[0] else {}
    row = 0
    if file.rate is not None or table.cells.height > 1:
        row = _the_rates(names, file, table.title, "row")
    corner, name = table.header[0] if columns[0] else "", names.get(row, "")
    unit = table.unit_of(name, corner)
    points = [
        _Point(
            table.header[at],
            table.place(None, at),
            table.text(at)[row],
            table.place(row, at),
            table.rates(at, unit)[row],
        )
        for at in columns
    ]
    return _Written(corner, name, points)


def _the_rates(names: dict[int, str], file: CurveFile, title: str, what: str) -> int:
    """Which column, or which row, holds them."""
    keys = {at: name_key(without_unit(one)) for at, one in names.items() if one not in file.unread}
    patterns = [_OF_KIND[file.kind or "spot"], _ANY_RATE]
    if file.rate:
        patterns = [re.escape(name_key(without_unit(file.rate)))]
    elif not file.kind:
        patterns.append("|".join(_OF_KIND.values()))
    for pattern in patterns:
        if found := [at for at, key in keys.items() if re.fullmatch(pattern, key)]:
            break
    if len(found) != 1:
        example = next(iter(names.values()), "Heading")
        raise ValuationError(
            f"{title} must have one {what} for rate, not {len(found)}. It has: "
            f"{listed([names[at] for at in keys])}. Name the one that is meant, as in "
            f'curve = {{ file = "{file.file}", rate = "{example}" }}.'
        )
    return found[0]


def _rates_by_term(table: SmallTable, written: _Written) -> dict[float, float]:
    in_months, by_term = says_months(written.term_heading), dict[float, float]()
    for point in written.points:
        term = _years(point.term_text or "", in_months)
        if in_months and term is not None and abs(term * 12 - round(term * 12)) > 1e-9:
            raise ValuationError(
                f"{point.term_place}: the term {point.term_text} is a fraction, but the heading "
                f"'{written.term_heading}' says months. If the terms are years, head them `term`."
            )
        if fault := _term_fault(point.term_text, term, by_term):
            table.faults.append(f"{point.term_place}: {fault}")
        elif fault := _rate_fault(point.rate_text, point.rate):
            table.faults.append(f"{point.rate_place}: {fault}")
        elif term is not None and point.rate is not None:
            by_term[term] = point.rate
    table.check()
    if not by_term:
        raise ValuationError(f"{table.title} has no rates.")
    return by_term


def _years(label: str, in_months: bool) -> float | None:
    if not (found := _TERM.fullmatch(label)):
        return None
    is_months = found[2] or (in_months and found[0] == found[1])
    return float(found[1].replace(",", ".")) / (12 if is_months else 1)


def _term_fault(text: str | None, term: float | None, earlier: dict[float, float]) -> str | None:
    if text is None:
        return "the term is empty."
    if term is None or term > limits.TERM:
        return f"the term '{text}' is not a number of years from 0 to {limits.TERM}."
    return f"the term {text} is repeated." if term in earlier else None


def _rate_fault(text: str | None, rate: float | None) -> str | None:
    if text is None:
        return "the rate is empty. Fill the gap, or remove the row."
    if rate is None:
        return f"the rate '{text}' is not a number."
    if LOWEST_INTEREST <= rate < HIGHEST_INTEREST:
        return None
    hint = f" If it is a percentage, write {text}% or {rate / 100:g}, or set per = 100."
    outside = f"the rate {text} is outside {LOWEST_INTEREST} to {HIGHEST_INTEREST}."
    return outside if text.endswith("%") else outside + hint
