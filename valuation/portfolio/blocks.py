"""Reads one block of an extract, and reports what only the whole extract can settle."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

import polars as pl

from valuation.basis.resolved import Basis
from valuation.files.loading import read_cells
from valuation.files.source import Block
from valuation.portfolio import unknown_columns, usage
from valuation.portfolio.cleaning import Cleaned, clean
from valuation.portfolio.columns import Layout
from valuation.portfolio.conventions import Conventions, Evidence
from valuation.portfolio.non_policies import TOTALLED, SetAside, cut_off, policy_rows


@dataclass(frozen=True)
class Part:
    number: int
    file: str
    block: Block
    layout: Layout
    ends_sheet: bool
    # These are known only at a second reading.
    conventions: Conventions | None = None
    has_duplicates: bool = False
    strays: pl.DataFrame | None = None


@dataclass(frozen=True)
class PartRead:
    counts: Counter[str]
    tally: usage.Tally
    # By column and currency, for a row of totals to be held to.
    sums: dict[str, dict[str | None, float]]
    set_aside: SetAside
    evidence: Evidence
    conventions: Conventions
    # The file's other columns, less any with neither a heading nor a value.
    others: list[str]
    # A few values of each of those that is not understood.
    samples: dict[str, list[str]]
    # The line on which the file seems to have been cut off.
    cut_off: int | None


def read_block(
    part: Part, basis: Basis, as_at: date, duplicates: pl.Series | None
) -> tuple[Cleaned, PartRead]:
    layout = part.layout
    cells, set_aside = policy_rows(read_cells(part.block), layout, part.ends_sheet)
    cleaned = clean(cells, layout, basis, as_at, part.conventions, duplicates, part.strays)
    policies = cleaned.policies
    in_force = policies["exclusion"].null_count()
    counts = Counter(
        read=cells.height,
        valued=in_force,
        excluded=policies.height - in_force,
        rejected=cells.height - policies.height,
        with_coverage=policies["coverage"].count(),
    )
    sums = cleaned.rows.group_by("currency").agg(pl.col(TOTALLED).cast(pl.Float64).sum())
    return cleaned, PartRead(
        counts,
        usage.tally(cleaned, basis),
        {name: dict(sums["currency", name].iter_rows()) for name in TOTALLED},
        set_aside,
        cleaned.evidence,
        cleaned.conventions,
        [name for name in layout.others if name in policies],
        unknown_columns.samples_of(cells, layout, basis),
        cut_off(cells, part.block, layout),
    )
