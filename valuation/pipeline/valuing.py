"""Values one partition: its reserves, its projection, its sensitivities and its movement."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from valuation.actuarial.modified import METHODS
from valuation.cash_flows.gross_premium import Valued, gross_premium_valuation, repeated_expenses
from valuation.cash_flows.model import TOTALLED
from valuation.common.frames import placed_at
from valuation.common.money import as_money, cents_of, money, total_of
from valuation.movement.pairs import HELD, gross_held
from valuation.net_premium.book import Book
from valuation.net_premium.liabilities import liabilities_of
from valuation.net_premium.run_off import project, year_ends
from valuation.net_premium.schedule import for_the_view
from valuation.pipeline import commutation
from valuation.pipeline.job import Job, part_file
from valuation.pipeline.pairing import Opening, Source
from valuation.pipeline.rolling import roll_partition
from valuation.policy.fields import INPUTS, KEY, RECORD, TOTAL
from valuation.portfolio import doubts
from valuation.portfolio.terms import is_pending
from valuation.provisions import kinds
from valuation.provisions.claims import pending_claims
from valuation.store.reserves import packed

# A grouping with one of these names would clash with a column of `gpv_months`.
_TAKEN = {"run_id", "valuation_date", "month", "with_margins", "group", *TOTALLED}


class Partition(NamedTuple):
    number: int
    group_by: list[str]
    opening: Opening | None
    sources: list[Source]


def value_partition(job: Job, partition: Partition) -> pl.DataFrame:
    """Returns the totals of its doubts."""
    number, opening, inputs = partition.number, partition.opening, [*INPUTS, *job.basis.key_columns]
    columns = list(dict.fromkeys([*inputs, *(RECORD if opening else [])]))
    policies = job.records.policies(number, columns).rechunk()
    in_force = policies[inputs].filter(pl.col("exclusion").is_null())
    book = Book.of(in_force, job.basis, commutation.life_tables_of(job))
    reserves, doubted = _net_premium(job, book, number, policies)

    dates = year_ends(job.date, job.through or 0)
    for end, rows in zip(dates, project(book, job.date, dates), strict=False):
        job.store("projection", rows, f"{number:05}-{end.year}")
    held, stressed, provided = reserves[HELD], list[pl.Series](), kinds.of_net_premium(reserves)
    if job.basis.gpv:
        valued = _gross_premium(job, book, partition, reserves["cash_value"], policies)
        held, stressed = held.hstack(gross_held(valued.rows.lazy())), valued.scenarios
        reserves = reserves.with_columns(gpv=held["gpv_reserve"])
        if job.basis.settings.reports.liability == "gpv":
            assets = valued.reinsurance.select(cents_of(pl.col("asset")))
            assets = placed_at(assets, valued.reinsurance["row"], held.height).fill_null(0)
            provided = kinds.of_gpv(valued.rows, assets.to_series(), reserves)
        del valued
    provided = pl.concat([provided, *_pending_claims(job, number, policies[inputs])])
    job.write(part_file(job.scratch / "provisions", number), provided)
    _sensitivities(job, book, number, reserves, stressed)
    if opening:
        del reserves
        roll_partition(job, opening, number, partition.sources, policies, book, held)
    return doubts.totals(doubted)


def _net_premium(
    job: Job, book: Book, number: int, policies: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns the amounts, in cents, that later steps need; and the doubts."""
    reserves = doubts.with_doubts_of_reserves(book.reserves_in_cents(job.date))
    first_id = number * 2**32
    class_id = pl.col("premium_class").cast(pl.Int64) + first_id
    job.store("reserves", packed(reserves.with_columns(class_id=class_id)), number)
    job.write(part_file(job.scratch / "liabilities", number), liabilities_of(reserves))
    left_out = policies.filter(pl.col("exclusion").is_not_null() & (doubts.doubts > 0))
    doubted = doubts.listed(as_money(reserves.filter(doubts.doubts > 0), ["reserve"]), left_out)
    job.store("doubts", doubted, number)
    for table, rows in for_the_view(book.priced, first_id).items():
        job.store(table, rows, number)
    return reserves[
        [
            *HELD,
            *TOTAL,
            "method",
            "reserve_share",
            "cash_value",
            *(METHODS if job.basis.settings.sensitivity else ()),
        ]
    ], doubted


def _gross_premium(
    job: Job, book: Book, partition: Partition, cash_value: pl.Series, policies: pl.DataFrame
) -> Valued:
    names = list(dict.fromkeys([*TOTAL, *partition.group_by]))
    shown = policies[[*TOTAL, "exclusion"]]
    if more := [name for name in names if name not in shown]:
        shown = shown.hstack(job.records.shown(partition.number, more))
    groups = shown.filter(pl.col("exclusion").is_null()).select(
        pl.col(name).alias(f"{name}_group" if name in _TAKEN else name) for name in names
    )
    scenarios = job.basis.settings.sensitivity
    valued = gross_premium_valuation(book, job.date, scenarios, groups, cash_value)
    job.store("gpv", valued.rows, partition.number)
    job.store("reinsurance", valued.reinsurance.drop("row"), partition.number)
    months = valued.months.select(*groups.columns, "with_margins", "month", *TOTALLED)
    job.write(part_file(job.scratch / "months", partition.number), months)
    return valued


def _pending_claims(job: Job, number: int, policies: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Stores each, and yields their totals."""
    policies = policies.hstack(job.records.policies(number, ["status"]))
    if (chosen := policies.select(is_pending).to_series()).any():
        dates = job.records.policies(number, ["exit_date", "paid_up_date"])
        claims = pending_claims(policies.hstack(dates).filter(chosen), job.basis, job.date)
        job.store("claims_pending", as_money(claims, ["gross", "ceded"]), number)
        yield kinds.totals(claims, "claims_pending")


def _sensitivities(
    job: Job, book: Book, number: int, base: pl.DataFrame, gpv: list[pl.Series]
) -> None:
    for position, scenario in enumerate(job.basis.settings.sensitivity, start=1):
        rows = book.under(
            commutation.scenario_basis(job, position),
            commutation.life_tables_of(job, position),
            as_money(base[["cash_value"]], ["cash_value"]).to_series(),
        ).reserves_in_cents(job.date)
        if gpv:
            rows = rows.with_columns(gpv=gpv[position - 1])
        totals = _totals(rows, base).with_columns(position=position, scenario=pl.lit(scenario.name))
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
    doubted = doubts.of_covers(policies, whole("reserves").with_columns(money(pl.col("reserve"))))
    job.store("doubts", doubted, "covers")
    warnings = doubts.in_words([doubts.totals(doubted)])
    return warnings + (repeated_expenses(whole("gpv"), job.basis) if job.basis.gpv else [])


def _totals(stressed: pl.DataFrame, base: pl.DataFrame) -> pl.DataFrame:
    """By currency, product and method, of the policies that have a figure for it."""
    names = {name: name for name in (*METHODS, "gpv") if name in base} | {"held": "reserve"}

    return pl.concat(
        stressed.select(*TOTAL, reserve=column, increase=pl.col(column) - base[column])
        .drop_nulls("reserve")
        .group_by(TOTAL)
        .agg(
            total_of(pl.col("reserve")),
            policies=pl.len(),
            adverse=total_of(pl.col("increase").clip(lower_bound=0)),
        )
        .with_columns(method=pl.lit(method))
        for method, column in names.items()
    )
