"""Values one partition: its reserves, its cells, its sensitivities and its projection."""

from dataclasses import dataclass

import polars as pl

from valuation.actuarial.modified import MODIFICATIONS
from valuation.engine.projection import project, year_ends
from valuation.engine.reserves import INPUTS, Priced, amounts_of, price, reserve_rows
from valuation.pipeline import tables
from valuation.pipeline.job import Job, part_file, read_parquet
from valuation.portfolio import doubts
from valuation.vocabulary import METHODS

# What the schedule view needs of a cell. FPT and CRVM are repaid over the premium term.
_CELL = [
    *("status_id", "plan", "n", "m", "horizon", "net_premium", "zillmer_per_gross"),
    *("N_issue", "M_issue", "D_n", "M_n", "N_m"),
    *(f"{method}_allowance" for method in MODIFICATIONS if method != "net"),
    *(f"{p}{method}_years" for method in ("zillmer", "illinois", "new_jersey") for p in ("", "N_")),
]


@dataclass(frozen=True)
class Partition:
    number: int
    shares_tables: bool


def value_partition(job: Job, partition: Partition) -> pl.DataFrame:
    """Returns the totals of its doubts."""
    number = partition.number
    policies = read_parquet(part_file(job.folder / "policies", number), [*INPUTS, "exclusion"])
    policies = policies.hstack(read_parquet(part_file(job.scratch / "doubts", number)))
    left_out = policies.filter(pl.col("exclusion").is_not_null())
    policies = policies.filter(pl.col("exclusion").is_null()).rechunk()

    def priced_under(scenario: int) -> Priced:
        if partition.shares_tables:
            curves = tables.shared_curves(job, scenario)
        else:
            curves = tables.joined_curves(tables.scenario_folder(job, scenario), policies)
        return price(policies, curves, tables.scenario_basis(job, scenario))

    priced = priced_under(0)
    reserves = reserve_rows(priced.at(job.date), job.date)
    cell_id = (pl.col("cell").cast(pl.Int64) + number * 2**32).alias("cell_id")
    cells = priced.cells.with_row_index("cell")
    job.store("reserves", reserves.with_columns(cell_id).drop("cell", "doubts"), number)
    doubted = doubts.listed(reserves, left_out)
    job.store("doubts", doubted, number)
    job.store("cells", cells.select(cell_id, job.basis.assumed("interest"), *_CELL), number)

    dates = year_ends(job.date, job.through or 0)
    for end, rows in zip(dates, project(priced, job.date, dates), strict=False):
        job.store("projection", rows, f"{number:05}-{end.year}")
    for position, scenario in enumerate(job.basis.settings.sensitivity, start=1):
        totals = _totals(priced_under(position).at(job.date))
        totals = totals.with_columns(position=position, scenario=pl.lit(scenario.name))
        job.write(part_file(job.scratch / "scenarios", f"{number:05}-{position}"), totals)
    return doubts.totals(doubted)


def _totals(valued: pl.DataFrame) -> pl.DataFrame:
    amounts = amounts_of(valued).select(*METHODS, held="reserve").cast(pl.Decimal(38, 2))
    # Grouped so that a Zillmer total is of all its group's policies, or else is null.
    rated = pl.col("zillmer").is_not_null().alias("rated")
    return (
        amounts.with_columns(valued["currency"])
        .group_by("currency", rated)
        .agg(pl.col(amounts.columns).sum(), policies=pl.len())
        .with_columns(zillmer=pl.when("rated").then("zillmer"))
        .drop("rated")
    )
