"""A partition's amounts that belong to no cohort: pending claims, and what is not measured."""

import polars as pl

from valuation.common.frames import scattered
from valuation.common.money import cents_of
from valuation.common.vocabulary import INCURRED, NOT_MEASURED
from valuation.pipeline.ifrs17.covers import has_cohort
from valuation.pipeline.ifrs17.sides import as_ceded, as_direct
from valuation.pipeline.ifrs17.tally import Tally
from valuation.policy.fields import KEY
from valuation.portfolio.checks import in_force

_portfolio = pl.col("portfolio")


def add_pending_claims(tally: Tally, covers: pl.DataFrame) -> None:
    """They are held by portfolio. A change in one that was pending already is past service (42)."""
    period, basis = tally.work.chain.period, tally.job.basis
    has_claim = pl.col("pending").is_not_null() | pl.col("is_declined")
    claims = covers.filter(has_claim, ~_portfolio.is_in(basis.portfolios_left_out))
    if claims.is_empty():
        return
    is_projected = has_cohort(period) & pl.any_horizontal(
        "was_held", "is_new", "is_late_claim", "returns"
    )
    by_ledger = basis.assumed("is_unearned") | basis.is_fund_rider
    claims = claims.with_columns(
        pl.when("is_declined").then("ceded_to0").otherwise("ceded_to").alias("ceded_to"),
        own_group=pl.when(is_projected).then("group"),
        group=period.numbers(_portfolio, INCURRED),
        is_implied=~is_projected & ~by_ledger & (period.opening is not None),
    )
    same_treaty = pl.col("ceded_to").eq_missing(pl.col("ceded_to0"))
    for some, now, before in (
        (as_direct(claims), pl.col("pending"), pl.col("pending0")),
        (as_ceded(claims), pl.col("ceded_pending"), pl.col("ceded_pending0") * same_treaty),
    ):
        new = now * pl.col("is_newly_pending")
        changed = now.fill_null(0) - before
        tally.add(
            some,
            pending=now,
            newly_pending=new,
            past_service=changed,
            claims=new * pl.col("is_implied"),
        )
    by_group = as_direct(claims).with_columns(group=pl.coalesce("own_group", "group"))
    tally.add(by_group, newly_claimed=pl.col("claim") * ~pl.col("is_maturity"))


def add_not_measured(tally: Tally, covers: pl.DataFrame, before: pl.DataFrame | None) -> None:
    """Those of the opening date have no amount, but a ledger's row may be for them."""
    period, basis = tally.work.chain.period, tally.job.basis
    if not (basis.portfolios_left_out or any(not one.measured for one in basis.treaties)):
        return
    is_left_out = _portfolio.is_in(basis.portfolios_left_out)
    now = covers.hstack(_provisions(tally, covers)).drop_nulls("portfolio")
    parts = [now.filter(pl.any_horizontal(in_force, "is_pending", "was_held", "joins"))]
    if before is not None:
        portfolio = period.labels["portfolio"][before["group"]]
        parts.append(before.with_columns(portfolio, gross=0, ceded=0))
    for some in parts:
        some = some.with_columns(group=period.numbers(_portfolio, NOT_MEASURED))
        tally.add(as_direct(some.filter(is_left_out)), statutory="gross")
        ceded = some.drop_nulls("treaty_name").filter(is_left_out | pl.col("ceded_to").is_null())
        tally.add(ceded.with_columns(treaty="treaty_name"), statutory="ceded")


def _provisions(tally: Tally, covers: pl.DataFrame) -> pl.DataFrame:
    """In cents, each cover's reserve on the measure that is held, and any pending claim."""
    job, number = tally.job, tally.work.number
    is_held = covers.select(in_force).to_series()
    held = job.records.table("reserves", number).select(gross="reserve", ceded="ceded_reserve")
    if job.basis.settings.reports.liability == "gpv":
        assets = job.records.table("reinsurance", number).select(*KEY, "asset")
        gpv = job.records.table("gpv", number)
        both = gpv.join(assets, KEY, "left", nulls_equal=True, maintain_order="left")
        held = both.select(gross=cents_of(pl.col("reserve")), ceded=cents_of(pl.col("asset")))
    return scattered(held.collect(), is_held).select(
        gross=pl.sum_horizontal("gross", covers["pending"]),
        ceded=pl.sum_horizontal("ceded", covers["ceded_pending"]),
    )
