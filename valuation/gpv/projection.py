"""Projects a book cell by cell, to each policy's present values and to totals by month."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl

from valuation.actuarial import timing
from valuation.actuarial.monthly import Floats, Whole
from valuation.engine.book import Book
from valuation.engine.legs import has_leg
from valuation.engine.pricing import in_cents
from valuation.engine.terms import is_dead, refund_weight
from valuation.gpv.assumptions import Assumed
from valuation.gpv.cells import TERMS, Group, Grouped, by_leg, grouped
from valuation.gpv.contracts import Contracts, Decrements, Schedules
from valuation.gpv.net_reserves import month_end_reserves
from valuation.gpv.reading import COLUMNS, Measure, Reader
from valuation.gpv.windows import Placed
from valuation.grouping import alike_rows, split_by

# Cells whose net reserves are made at once, and cell-months that are projected at once.
_CELLS, _CELL_MONTHS = 4096, 1_200_000


@dataclass
class Measured:
    # In cents: by discount, column and policy.
    by_policy: Floats
    # By currency and product: by discount, column and month. Month 0 is the part month.
    by_month: dict[Group, Floats] = field(default_factory=dict)


# The measures for some policies, all of one entry. None leaves them at zero in that result.
Plan = Sequence[Measure | None]


def project(book: Book, as_at: date, plans: Sequence[Plan]) -> list[Measured]:
    """For the tabular policies, with their plan's place in `gpv`. A result for each measure."""
    basis, policies = book.basis, _placed(book, as_at)
    sizes = [
        max(len(one.by_policy) if one else 0 for one in each) for each in zip(*plans, strict=True)
    ]
    results = [Measured(np.zeros((size, len(COLUMNS), policies.height))) for size in sizes]
    certain = (p.annuity.guaranteed + 1 for p in basis.products.defined if p.annuity)
    stages = (
        max(p.survival.years, default=0) for p in basis.products.defined if p.survival and p.certain
    )
    certain_years = max([*certain, *stages], default=0)
    for (place,), rows in split_by(by_leg(policies), "gpv").items():
        wanted = [(one, result) for one, result in zip(plans[place], results, strict=True) if one]
        assumed = [one.assumed for one, _ in wanted]
        for group, found in grouped(rows, assumed, certain_years):
            months = 12 * int(found.cells["last_year"].to_numpy().max()) + 1
            readers = [Reader(one, months, result.by_policy) for one, result in wanted]
            for contracts, placed in _chunks(found, book, assumed[0], policies):
                for reader, rates in zip(readers, found.rates, strict=True):
                    reader.read(contracts, Decrements(contracts, reader.assumed, rates), placed)
            for reader, (_, result) in zip(readers, wanted, strict=True):
                result.by_month[group] = _added(result.by_month.get(group), reader.by_month)
    return results


def _added(total: Floats | None, more: Floats) -> Floats:
    if total is None:
        return more
    shorter, longer = sorted([total, more], key=lambda array: array.shape[-1])
    longer[..., : shorter.shape[-1]] += shorter
    return longer


def _placed(book: Book, as_at: date) -> pl.DataFrame:
    basis, trait = book.basis, book.basis.products.trait
    first, of_policy = alike_rows(book.tabular[["issue_date"]])
    days = book.tabular[["issue_date"]][first]
    for step in *timing.months_run(pl.lit(as_at)), timing.month_position(pl.lit(as_at)):
        days = days.with_columns(**step)
    placed = book.tabular.hstack(days[["months", "phi"]][of_policy])
    needs_net = any(one.entry.surrenders_of == "net_reserve" for one in basis.gpv)
    return placed.with_row_index("policy").with_columns(
        in_cents(),
        of_policy.alias("issued"),
        trait("survivor"),
        net_cell=book.priced.policies["cell"] if needs_net else 0,
        refund_weight=pl.when(has_leg("refund", basis)).then(refund_weight()).otherwise(0.0),
        outlasts=is_dead | (trait("has_certain") & pl.col("term_months").is_not_null()),
        gross_cents=pl.col("gross_premium").fill_null(0.0) * 100,
        years_paid=pl.col("premiums_paid").fill_null(1.0),
    )


def _chunks(
    found: Grouped, book: Book, assumed: Assumed, policies: pl.DataFrame
) -> Iterator[tuple[Contracts, Placed]]:
    """A few cells at a time, with their policies."""
    first_cells, shapes = alike_rows(found.cells[TERMS])
    cells = found.cells.with_columns(shape=shapes)
    schedules = Schedules(cells[first_cells], book.basis.products, assumed.entry)
    amounts = policies[["sum_assured_cents", "gross_cents", "years_paid"]][found.rows["policy"]]
    rows = {column.name: column.to_numpy() for column in found.rows.hstack(amounts)}
    bounds = _bounds(cells["last_year"].to_numpy())
    for (start, end), chunk in zip(pairwise(bounds), _split(rows, bounds), strict=True):
        if start % _CELLS == 0:
            some, net = cells.slice(start, _CELLS), None
            years = some["last_year"] - some["first_year"] + 1
            if assumed.entry.surrenders_of == "net_reserve":
                net = month_end_reserves(book.priced, some)
            some = some.with_columns(net_row=years.cum_sum() - years)
        contracts = Contracts(some.slice(start % _CELLS, end - start), schedules, net)
        yield contracts, Placed(chunk | {"cell": chunk["cell"] - start}, contracts.months[0])


def _bounds(last_years: Whole) -> list[int]:
    """The cell that starts each chunk, and then the count of cells."""
    size = np.cumsum(12 * last_years) // _CELL_MONTHS
    count = len(last_years)
    return sorted({*range(0, count, _CELLS), *(np.flatnonzero(np.diff(size)) + 1).tolist(), count})


def _split(rows: dict[str, np.ndarray], bounds: list[int]) -> Iterator[dict[str, np.ndarray]]:
    """By chunk. Each keeps the policies' order, in which results are quickest to put back."""
    numbers = np.arange(len(bounds) - 1, dtype=np.min_scalar_type(len(bounds)))
    chunk = numbers.repeat(np.diff(bounds)).take(rows["cell"])
    order = np.argsort(chunk, kind="stable")
    for some in np.split(order, np.bincount(chunk).cumsum()[:-1]):
        yield rows if len(some) == len(order) else {n: c.take(some) for n, c in rows.items()}
