"""Finds an unused column that looks like an absent one whose default changes the liability."""

import json

import polars as pl

from valuation.basis.resolved import Basis
from valuation.common.messages import Message
from valuation.common.text import listed
from valuation.files import dates
from valuation.files.cells import BLANKS, NOT_AVAILABLE, tidy
from valuation.policy import headings
from valuation.portfolio.checks import given
from valuation.portfolio.column_values import Sample, by_values, could_be
from valuation.portfolio.columns import PREMIUM_TERM_COLUMNS, TERM_COLUMNS, Layout, misspelt
from valuation.portfolio.conventions import Evidence
from valuation.portfolio.field_reader import FieldReader

_EXIT = ("exit_date", "status_date")
_RATING = ("mortality_multiple", "extra_mortality")
_SECOND_AGE = ("issue_age_2", "birth_date_2")
# The columns that are watched for, each with those that can stand in for it.
_MET_BY: dict[str, tuple[str, ...]] = {
    "status": (),
    **dict.fromkeys(PREMIUM_TERM_COLUMNS, PREMIUM_TERM_COLUMNS),
    "premium_frequency": (),
    "currency": (),
    "cash_value": (),
    **dict.fromkeys(_EXIT, _EXIT),
    **dict.fromkeys(_RATING, _RATING),
    **dict.fromkeys(["sex_2", *_SECOND_AGE], _SECOND_AGE),
}


def absent_from(layout: Layout) -> set[str]:
    return {c for c, names in _MET_BY.items() if not layout.known.keys() & {c, *names}}


def note_lookalikes(reader: FieldReader, rows: pl.DataFrame, basis: Basis) -> None:
    """A `lookalike` stops the run, and one that only `could be` gets a warning."""
    layout, absent = reader.layout, absent_from(reader.layout)
    unused = [
        at for name, at in layout.undeclared.items() if name not in basis.products.columns_named
    ]
    lacking = _lacking(rows, basis) if unused else {}
    if "term" in lacking and "term" in layout.defaults:
        absent |= {*TERM_COLUMNS}
    open_to_doubt = [c for c in layout.unacknowledged(basis.settings.input.absent) if c in absent]
    used = {layout.others.get(name) for name in basis.columns_used}
    for position in unused:
        heading, raw = layout.header[position], reader.cells[f"c{position}"]
        name = json.dumps(heading or f"column_{position + 1}", ensure_ascii=False)
        sample = Sample.of(raw, rows)
        possible = [column for column in open_to_doubt if could_be(column, heading, sample)]
        found = _by_heading(heading, raw, absent, lacking) or _hinted(heading, possible)
        how = "heading" if found else "values"
        if not (found or headings.has_other_subject(heading)):
            found = by_values(raw, rows, absent)
        if found:
            gap = "is absent" if found in absent else "some of its rows lack"
            reader.evidence.seen["lookalike", _refusal(layout.label, name, how, found, gap)] = ""
        elif position not in used:
            reader.evidence.seen |= {(f"could be {column}", name): "" for column in possible}


def could_be_warnings(evidence: Evidence, label: str) -> list[str]:
    return [
        Message(
            "{file}: {column} is absent, and by their values these unused columns could hold it: "
            "{names}. Map the right one under [input.columns], or declare them under "
            "[input.extra].",
            file=label,
            column=column,
            names=listed(names),
        )
        for column in ("term", "premium_term", "premium_frequency", "status")
        if (names := list(evidence.kinds(f"could be {column}")))
    ]


def _refusal(label: str, name: str, how: str, column: str, gap: str) -> str:
    return (
        f"{label}: the column {name} is not used, but by its {how} it looks like "
        f"{column}, which {gap}. In the basis file, either map it:\n"
        f"    [input.columns]\n    {column} = {name}\n"
        f'  or keep it as a plain extra column:\n    [input.extra]\n    {name} = "text"'
    )


def _lacking(rows: pl.DataFrame, basis: Basis) -> dict[str, pl.Series]:
    """By column of a term: the rows that take its default, if any do."""
    trait = basis.products.trait
    found: dict[str, pl.Series] = {}
    for columns, matters in (
        # With no term, a defined product runs for life.
        (TERM_COLUMNS, trait("is_defined") | pl.col("definition").is_null()),
        (PREMIUM_TERM_COLUMNS, ~pl.col("single_premium")),
    ):
        lacks = rows.select(
            (matters & ~pl.any_horizontal(map(given, columns))).fill_null(False)
        ).to_series()
        found |= dict.fromkeys(columns, lacks) if lacks.any() else {}
    return found


def _by_heading(
    heading: str, raw: pl.Series, absent: set[str], lacking: dict[str, pl.Series]
) -> str | None:
    """A file may give some rows' terms in years, and others' in a column of months or of dates."""
    column = headings.meaning(heading) or misspelt(heading)
    if column not in absent:
        if column not in lacking or column in ("term", "premium_term"):
            return None
        raw = raw.filter(lacking[column])
        raw = raw.filter(~tidy(raw).is_in(dates.NO_DATE))
    return column if tidy(raw, BLANKS + NOT_AVAILABLE).count() else None


def _hinted(heading: str, possible: list[str]) -> str | None:
    """A term whose words the heading has, among others that are not known."""
    if not headings.has_other_subject(heading):
        for columns in PREMIUM_TERM_COLUMNS, TERM_COLUMNS:
            for column in reversed(columns) if columns[0] in possible else ():
                if headings.hints_at(heading, column):
                    return column
    return None
