"""Values one partition: its reserves, its projection, its sensitivities and its movement."""

from typing import NamedTuple

import polars as pl

from valuation.actuarial.modified import METHODS
from valuation.cash_flows.gross_premium import Valued, gross_premium_valuation
from valuation.cash_flows.model import TOTALLED
from valuation.common.frames import placed_at
from valuation.common.money import as_money, cents_of, total_of
from valuation.events.pairs import HELD, gross_held
from valuation.net_premium.book import Book
from valuation.net_premium.liabilities import liabilities_of
from valuation.net_premium.run_off import project, year_ends
from valuation.net_premium.schedule import for_the_view
from valuation.pipeline import commutation, piles
from valuation.pipeline.job import Job, part_file
from valuation.pipeline.pairing import Opening, Source
from valuation.pipeline.rolling import roll_partition
from valuation.policy.fields import INPUTS, RECORD, TOTAL
from valuation.portfolio import doubts
from valuation.portfolio.terms import is_pending
from valuation.provisions import kinds
from valuation.provisions.claims import CLAIM_COLUMNS, pending_claims
from valuation.store.reserves import packed
from valuation.store.run import written_parts

# A grouping with one of these names would clash with a column of `gpv_months`.
_TAKEN = {"run_id", "valuation_date", "month", "with_margins", "group", *TOTALLED}


class Partition(NamedTuple):
    number: int
    group_by: list[str]
    has_riders: bool
    opening: Opening | None
    sources: list[Source]


class Checked(NamedTuple):
    """What the checks need of a partition: the totals of its doubts, and of its changes."""

    doubted: pl.DataFrame
    changes: pl.DataFrame | None


def value_partition(job: Job, partition: Partition) -> Checked:
    number, opening = partition.number, partition.opening
    inputs = [*INPUTS, *job.basis.carried_columns]
    columns = list(dict.fromkeys([*inputs, "status", *(RECORD if opening else [])]))
    policies = job.records.policies(number, columns).rechunk()
    in_force = policies[inputs].filter(pl.col("exclusion").is_null())
    book = Book.of(in_force, job.basis, commutation.life_tables_of(job))
    reserves, doubted = _net_premium(job, book, partition, policies)
    dates = year_ends(job.date, job.through or 0)
    for end, rows in zip(dates, project(book, job.date, dates), strict=False):
        job.store("projection", rows, f"{number:05}-{end.year}")
    held, stressed, provided = reserves[HELD], list[pl.Series](), kinds.of_net_premium(reserves)
    if job.basis.gpv:
        valued = _gross_premium(job, book, partition, reserves["cash_value"], policies)
        held, stressed = held.hstack(gross_held(valued.rows.lazy())), valued.scenarios
        doubted = pl.concat([doubted, doubts.of_projections(valued.rows, in_force, job.basis)])
        reserves = reserves.with_columns(gpv=held["gpv_reserve"])
        if job.basis.settings.reports.liability == "gpv":
            assets = valued.reinsurance.select(cents_of(pl.col("asset")))
            assets = placed_at(assets, valued.reinsurance["row"], held.height).fill_null(0)
            provided = kinds.of_gpv(valued.rows, assets.to_series(), reserves)
        del valued
    if (claims := _pending_claims(job, number, policies[[*inputs, "status"]])) is not None:
        provided = pl.concat([provided, kinds.totals(claims, "claims_pending")])
        doubted = pl.concat([doubted, doubts.of_claims(claims, job.basis)])
    job.store("doubts", doubted[doubts.SCHEMA.names()], number)
    job.write(part_file(job.scratch / "provisions", number), provided)
    _sensitivities(job, book, number, reserves, stressed)
    changes = None
    if opening:
        del reserves
        changes = roll_partition(job, opening, number, partition.sources, policies, book, held)
    return Checked(doubts.totals([doubted]), changes)


def _net_premium(
    job: Job, book: Book, partition: Partition, policies: pl.DataFrame
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns the amounts, in cents, that later steps need; and the doubts."""
    reserves, number = book.reserves_in_cents(job.date), partition.number
    first_id = number * 2**32
    class_id = pl.col("premium_class").cast(pl.Int64) + first_id
    job.store("reserves", packed(reserves.with_columns(class_id=class_id)), number)
    job.write(part_file(job.scratch / "liabilities", number), liabilities_of(reserves))
    doubted = doubts.of_partition(policies, reserves, job.basis)
    if partition.has_riders:
        covers = doubts.as_covers(policies, reserves, job.basis)
        piles.deal_by_policy(job, piles.path(job, "covers", number), covers)
    for table, rows in for_the_view(book.priced, first_id).items():
        job.store(table, rows, number)
    kept = [*HELD, *TOTAL, "method", "reserve_share", "cash_value"]
    return reserves[[*kept, *METHODS] if job.basis.settings.sensitivity else kept], doubted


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


def _pending_claims(job: Job, number: int, policies: pl.DataFrame) -> pl.DataFrame | None:
    """Stores each, and returns them in cents."""
    if not (chosen := policies.select(is_pending).to_series()).any():
        return None
    more = job.records.policies(number, [name for name in CLAIM_COLUMNS if name not in policies])
    claims = pending_claims(policies.hstack(more).filter(chosen), job.basis, job.date)
    stored = as_money(claims.drop("plan", "sum_assured"), ["gross", "ceded"])
    job.store("claims_pending", stored, number)
    return claims


def _sensitivities(
    job: Job, book: Book, number: int, base: pl.DataFrame, gpv: list[pl.Series]
) -> None:
    for position, scenario in enumerate(job.basis.settings.sensitivity, start=1):
        rows = book.under(
            commutation.scenario_basis(job, position),
            commutation.life_tables_of(job, position),
            as_money(base[["cash_value"]], ["cash_value"]).to_series(),
            scenario.fund_multiple,
        ).reserves_in_cents(job.date)
        if gpv:
            rows = rows.with_columns(gpv=gpv[position - 1])
        totals = _totals(rows, base).with_columns(position=position, scenario=pl.lit(scenario.name))
        job.write(part_file(job.scratch / "scenarios", f"{number:05}-{position}"), totals)


def compare_covers(job: Job, pile: int) -> pl.DataFrame:
    """A policy's covers may be in any partitions. Returns the totals of the doubts about them."""
    covers = piles.gathered(written_parts(job.scratch / "covers"), pile)
    doubted = doubts.of_covers(covers, job.basis)
    job.store("doubts", doubted[doubts.SCHEMA.names()], f"covers-{pile:05}")
    return doubts.totals([doubted])


def _totals(stressed: pl.DataFrame, base: pl.DataFrame) -> pl.DataFrame:
    """By currency, product and method, of the policies that have a figure for it."""
    names = {name: name for name in (*METHODS, "gpv") if name in base} | {"net_premium": "reserve"}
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
