"""Sets aside the rows of a block that are not policies: empty ones, totals and markers."""

import re
from dataclasses import dataclass

import polars as pl

from valuation.files import numbers
from valuation.files.cells import is_number_cell, tidy
from valuation.portfolio.columns import Layout

TOTAL = r"(?i)^(?:grand|sub)?[\s-]*(?:totals?|jumlah|jml)\b"


@dataclass(frozen=True)
class TotalsRow:
    line: int
    # Its sum assured under each decimal mark that gives one.
    sum_assured: tuple[float, ...]


def without_markers(cells: pl.DataFrame, layout: Layout) -> tuple[pl.DataFrame, list[int]]:
    """Less a model point file's & line and its footer; and the lines that they were on."""
    if not layout.has_markers:
        return cells, []
    marker, *essential = (
        tidy(cells[f"c{at}"]) for at in (0, *map(layout.known.get, ("issue_date", "sum_assured")))
    )
    has_no_policy = marker.is_not_null() & essential[0].is_null() & essential[1].is_null()
    aside = marker.eq_missing("&") | (marker.ne_missing("*") & has_no_policy)
    return cells.filter(~aside), cells["line"].filter(aside).to_list()


def policy_rows(
    cells: pl.DataFrame, layout: Layout, ends_sheet: bool
) -> tuple[pl.DataFrame, list[TotalsRow]]:
    sex = cells[f"c{layout.known['sex']}"]
    issued = cells[f"c{layout.known['issue_date']}"]
    # Neither kind of row has both a sex and a date, which rules out nearly every row at once.
    suspect = _may_be_blank(sex) | _may_be_blank(issued)
    if sex.dtype == issued.dtype == pl.String:
        # A merged cell that says Total fills both.
        suspect |= sex == issued
    if not suspect.any():
        return cells, []
    rows = cells.filter(suspect)
    text = pl.DataFrame(tidy(rows[c]) for c in rows.columns if re.fullmatch("c[0-9]+", c))
    identifier = pl.col(f"c{layout.known['policy_id']}")
    described = [pl.col(f"c{layout.known[name]}") for name in ("plan", "issue_date", "sex")]
    unnamed = pl.all_horizontal(c.is_null() | c.str.contains(TOTAL) for c in described)
    kinds = text.select(
        empty=pl.all_horizontal(pl.all().is_null()),
        labelled=unnamed & pl.any_horizontal(pl.all().str.contains(TOTAL)),
        bare=unnamed
        & identifier.is_null()
        & pl.col(f"c{layout.known['sum_assured']}").is_not_null(),
    ).fill_null(False)
    lines = rows["line"]
    last = cells["line"].filter(~cells["line"].is_in(lines.filter(kinds["empty"]).implode())).max()
    is_total = kinds["labelled"] | (kinds["bare"] & lines.eq_missing(last) & ends_sheet)
    totals, column = rows.filter(is_total), f"c{layout.known['sum_assured']}"
    stated = numbers.amounts(tidy(totals[column]), is_number_cell(totals, column)).values()
    found = [
        TotalsRow(line, tuple(amount for amount in amounts if amount is not None))
        for line, *amounts in zip(totals["line"], *stated, strict=True)
    ]
    skipped = lines.filter(is_total | kinds["empty"])
    return cells.filter(~pl.col("line").is_in(skipped.implode())), found


def _may_be_blank(cells: pl.Series) -> pl.Series:
    if cells.dtype != pl.String:
        return cells.is_null()
    # Empty text, spaces and a dash all sort before a point.
    return (cells < ".").fill_null(True)
