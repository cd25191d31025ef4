"""Values one partition: its reserves, its sensitivities and its projection."""

import polars as pl

from valuation.actuarial.modified import METHODS
from valuation.engine.book import Book
from valuation.engine.projection import project, year_ends
from valuation.engine.schedule import for_the_view
from valuation.engine.terms import INPUTS, KEY
from valuation.pipeline import tables
from valuation.pipeline.job import Job, part_file
from valuation.portfolio import doubts
from valuation.portfolio.cleaning import WORKED_OUT
from valuation.store.records import parts_of, policies_in


def value_partition(job: Job, number: int) -> pl.DataFrame:
    """Returns the totals of its doubts."""
    part = part_file(job.folder, number).name
    policies = policies_in(job.folder, part, [*INPUTS, "exclusion", *WORKED_OUT])
    left_out = policies.filter(pl.col("exclusion").is_not_null())
    policies = policies.filter(pl.col("exclusion").is_null()).rechunk()

    def book_under(scenario: int) -> Book:
        basis = tables.scenario_basis(job, scenario)
        return Book.of(policies, basis, tables.curves_of(job, scenario))

    book, first_id = book_under(0), number * 2**32
    reserves = book.reserves(job.date)
    cell_id = (pl.col("cell").cast(pl.Int64) + first_id).alias("cell_id")
    job.store("reserves", reserves.with_columns(cell_id).drop("cell", "doubts"), number)
    doubted = doubts.listed(reserves, left_out)
    job.store("doubts", doubted, number)
    for table, rows in for_the_view(book.priced, first_id).items():
        job.store(table, rows, number)

    dates = year_ends(job.date, job.through or 0)
    for end, rows in zip(dates, project(book, job.date, dates), strict=False):
        job.store("projection", rows, f"{number:05}-{end.year}")
    for position, scenario in enumerate(job.basis.settings.sensitivity, start=1):
        totals = _totals(book_under(position).reserves(job.date))
        totals = totals.with_columns(position=position, scenario=pl.lit(scenario.name))
        job.write(part_file(job.scratch / "scenarios", f"{number:05}-{position}"), totals)
    return doubts.totals(doubted)


def compare_covers(job: Job) -> pl.DataFrame:
    """A policy's covers may be in any partitions. Returns the totals of the doubts between them."""
    parts, as_text = parts_of(job.folder), pl.selectors.enum().cast(pl.String)
    columns = [*KEY, "exclusion", "cash_value", "state"]
    policies = pl.concat(policies_in(job.folder, part, columns).lazy() for part in parts)
    reserves = (pl.scan_parquet(job.folder / "reserves" / part, glob=False) for part in parts)
    doubted = doubts.of_covers(policies, pl.concat(part.with_columns(as_text) for part in reserves))
    job.store("doubts", doubted, "covers")
    return doubts.totals(doubted)


def _totals(reserves: pl.DataFrame) -> pl.DataFrame:
    """By currency and method, of the policies that have a figure for it."""
    amounts = reserves.select(*METHODS, held="reserve").cast(pl.Decimal(38, 2))
    by_currency = amounts.with_columns(reserves["currency"]).group_by("currency")
    return pl.concat(
        by_currency.agg(policies=pl.col(name).count(), reserve=pl.sum(name))
        .with_columns(method=pl.lit(name))
        .filter(pl.col("policies") > 0)
        for name in amounts.columns
    )
