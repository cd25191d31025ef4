"""Values one partition: its reserves, its projection, its sensitivities and its movement."""

from typing import NamedTuple

import polars as pl

from valuation.actuarial.modified import METHODS
from valuation.engine.book import Book
from valuation.engine.pairs import RECORD, gross_held, net_held
from valuation.engine.projection import project, year_ends
from valuation.engine.schedule import for_the_view
from valuation.engine.terms import INPUTS, KEY
from valuation.gpv.valuing import gross_premium_valuation, repeated_expenses
from valuation.money import as_money
from valuation.pipeline import tables
from valuation.pipeline.job import Job, part_file
from valuation.pipeline.movement import roll_partition
from valuation.pipeline.pairing import Opening, Source
from valuation.portfolio import doubts
from valuation.portfolio.cleaning import WORKED_OUT


class Partition(NamedTuple):
    number: int
    opening: Opening | None
    sources: list[Source]


def value_partition(job: Job, partition: Partition) -> pl.DataFrame:
    """Returns the totals of its doubts."""
    number, opening = partition.number, partition.opening
    inputs = [*INPUTS, "exclusion", *WORKED_OUT]
    columns = list(dict.fromkeys([*inputs, *(RECORD if opening else [])]))
    policies = job.records.policies(number, columns).rechunk()
    in_force = policies[inputs].filter(pl.col("exclusion").is_null())
    book = Book.of(in_force, job.basis, tables.curves_of(job))
    held, doubted = _net_premium(job, book, number, policies)

    dates = year_ends(job.date, job.through or 0)
    for end, rows in zip(dates, project(book, job.date, dates), strict=False):
        job.store("projection", rows, f"{number:05}-{end.year}")
    gpv, stressed = _gross_premium(job, book, number) if job.basis.gpv else (pl.DataFrame(), [])
    _sensitivities(job, in_force, number, stressed)
    if opening:
        amounts = held.hstack(gpv)
        roll_partition(job, opening, number, partition.sources, policies, book, amounts)
    return doubts.totals(doubted)


def _net_premium(
    job: Job, book: Book, number: int, policies: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns the amounts that a movement closes with, and the doubts."""
    reserves, first_id = book.reserves(job.date), number * 2**32
    cell_id = (pl.col("cell").cast(pl.Int64) + first_id).alias("cell_id")
    job.store("reserves", reserves.with_columns(cell_id).drop("cell", "doubts"), number)
    left_out = policies.filter(pl.col("exclusion").is_not_null() & (doubts.doubts > 0))
    doubted = doubts.listed(reserves, left_out)
    job.store("doubts", doubted, number)
    for table, rows in for_the_view(book.priced, first_id).items():
        job.store(table, rows, number)
    return net_held(reserves.lazy()), doubted


def _gross_premium(job: Job, book: Book, number: int) -> tuple[pl.DataFrame, list[pl.Series]]:
    """Returns, in cents, what a movement closes with, and the reserves under each sensitivity."""
    valued = gross_premium_valuation(book, job.date, job.basis.settings.sensitivity)
    job.store("gpv", valued.rows, number)
    job.write(part_file(job.scratch / "cash_flows", number), valued.cash_flows)
    return gross_held(valued.rows.lazy()), valued.scenarios


def _sensitivities(job: Job, policies: pl.DataFrame, number: int, gpv: list[pl.Series]) -> None:
    for position, scenario in enumerate(job.basis.settings.sensitivity, start=1):
        basis, curves = tables.scenario_basis(job, position), tables.curves_of(job, position)
        rows = Book.of(policies, basis, curves).reserves(job.date)
        if gpv:
            rows = as_money(rows.with_columns(gpv=gpv[position - 1]), ["gpv"])
        totals = _totals(rows).with_columns(position=position, scenario=pl.lit(scenario.name))
        job.write(part_file(job.scratch / "scenarios", f"{number:05}-{position}"), totals)


def compare_covers(job: Job) -> list[str]:
    """A policy's covers may be in any partitions. Returns the warnings about them."""
    records, as_text = job.records, pl.selectors.enum().cast(pl.String)

    def whole(table: str) -> pl.LazyFrame:
        return pl.concat(
            records.table(table, part).with_columns(as_text) for part in records.partitions
        )

    columns = [*KEY, "exclusion", "cash_value", "state"]
    policies = pl.concat(records.policies(part, columns).lazy() for part in records.partitions)
    doubted = doubts.of_covers(policies, whole("reserves"))
    job.store("doubts", doubted, "covers")
    warnings = doubts.in_words([doubts.totals(doubted)])
    return warnings + (repeated_expenses(whole("gpv"), job.basis) if job.basis.gpv else [])


def _totals(reserves: pl.DataFrame) -> pl.DataFrame:
    """By currency and method, of the policies that have a figure for it."""
    amounts = reserves.select(*METHODS, "^gpv$", held="reserve").cast(pl.Decimal(38, 2))
    by_currency = amounts.with_columns(reserves["currency"]).group_by("currency")
    return pl.concat(
        by_currency.agg(policies=pl.col(name).count(), reserve=pl.sum(name))
        .with_columns(method=pl.lit(name))
        .filter(pl.col("policies") > 0)
        for name in amounts.columns
    )
