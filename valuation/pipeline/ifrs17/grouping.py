"""Gives each cover of a partition its portfolio and its group."""

import polars as pl

from valuation.common.frames import scattered
from valuation.common.vocabulary import NOT_MEASURED, SHORT_COVER
from valuation.events import returns
from valuation.events.exits import BY_CLAIM
from valuation.events.outcomes import month_of_exit
from valuation.ifrs17 import joining
from valuation.ifrs17.groups import KEPT, ReportingPeriod
from valuation.pipeline.ifrs17.chain import Work
from valuation.pipeline.ifrs17.covers import class_of, closing_covers, has_cohort
from valuation.pipeline.ifrs17.kept import as_at_opening
from valuation.pipeline.job import Job, part_file
from valuation.policy.fields import KEY, TOTAL
from valuation.portfolio.checks import in_force
from valuation.portfolio.ifrs17_checks import needs_a_group
from valuation.portfolio.terms import is_pending

group = pl.col("group")
# What later steps need of each cover, beside what the run keeps.
_FOUND = [
    "portfolio", "joins", "is_new", "was_held", "returns", "returns_from", "repays",
    "is_late_claim", "pending", "ceded_pending", "pending0", "ceded_pending0", "ceded_to0",
    "is_declined", "is_newly_pending", "is_maturity",
]  # fmt: skip


def group_partition(job: Job, work: Work) -> pl.DataFrame:
    """Returns each `portfolio` that it met: see `_met`."""
    basis, period, covers = job.basis, work.chain.period, closing_covers(job, work.number)
    assert basis.settings.ifrs17
    transition, shown = basis.settings.ifrs17.transition, _shown(job, work.number)
    covers = covers.hstack(
        [*as_at_opening(job, work, covers), *job.records.pending_claims(work.number, covers)]
    ).with_columns(
        is_short=basis.assumed("is_unearned").fill_null(False),
        was_short=class_of(period) == SHORT_COVER,
        joins=group.is_null() & needs_a_group(basis, transition),
    )
    covers = _with_portfolios(covers, shown, job, period).with_columns(
        is_new=pl.col("joins") & (pl.col("issue_date") > transition) & pl.col("class").is_null()
    )
    _check_none_was_left_out(covers, job)
    covers = _with_fates(covers, job, period)
    met = _met(covers)
    joining.check_portfolios(live_portfolios(met), basis)

    joined = joining.groups_of(covers.filter("joins"), shown.filter(covers["joins"]), basis, period)
    covers = covers.with_columns(
        group.fill_null(scattered(joined.to_frame(), covers["joins"])["group"])
    )
    job.write(part_file(job.scratch / "grouped", work.number), covers[[*KEY, *KEPT, *_FOUND]])
    return met


def _with_portfolios(
    covers: pl.DataFrame, shown: pl.DataFrame, job: Job, period: ReportingPeriod
) -> pl.DataFrame:
    """Also the `class` of one that joins a group with no cohort."""
    has_claim = is_pending | pl.col("pending0").is_not_null()
    unplaced = covers.select((group.is_null() & (pl.col("joins") | has_claim)).fill_null(False))
    chosen = unplaced.to_series()
    matched = joining.portfolios_of(shown.filter(chosen), job.basis).to_frame()
    portfolio = period.labels["portfolio"][covers["group"]]
    is_left_out = pl.col("portfolio").is_in(job.basis.portfolios_left_out)
    return covers.with_columns(
        portfolio.fill_null(scattered(matched, chosen)["portfolio"])
    ).with_columns(
        pl.when(is_left_out)
        .then(pl.lit(NOT_MEASURED))
        .when("is_short")
        .then(pl.lit(SHORT_COVER))
        .alias("class"),
        # A rider that a fund pays for is measured with its host.
        joins=pl.col("joins") & (is_left_out | ~job.basis.is_fund_rider),
    )


def _check_none_was_left_out(covers: pl.DataFrame, job: Job) -> None:
    is_measured = pl.col("class").ne_missing(NOT_MEASURED)
    if (late := covers.filter("joins", "was_held", is_measured)).height:
        raise joining.refusal(
            late,
            f"of portfolio '{late['portfolio'][0]}' had no group in the opening run, which held "
            "them. Give it measured = false; or else run the transition date on this basis, and "
            "then each later date in order",
        )


def _with_fates(covers: pl.DataFrame, job: Job, period: ReportingPeriod) -> pl.DataFrame:
    has_group, has_left = group.is_not_null() | pl.col("joins"), returns.has_left
    # A death within the term, on a cover that was taken to have run out.
    is_late_claim = returns.has_left_now(job.date) & pl.col("ending").is_in(BY_CLAIM)
    is_late_claim &= has_cohort(period) & ~pl.any_horizontal("was_held", has_left, in_force)
    is_maturity = month_of_exit(job.date, pl.col("term_months")).is_null()
    is_maturity &= job.basis.products.trait("matures").fill_null(False)
    has_fallen_due = is_maturity & ~pl.any_horizontal("was_held", "returns", "is_new")
    was_paid = group.is_not_null() & ((has_left & ~returns.gave_up) | has_fallen_due)
    return covers.with_columns(
        returns=returns.has_returned() & has_group & ~pl.col("is_new"),
        returns_from=returns.left_in,
        repays=returns.gave_up,
        is_declined=returns.is_declined,
        is_late_claim=is_late_claim.fill_null(False),
        is_maturity=is_maturity,
    ).with_columns(
        **returns.leaving(period.opening or job.date, job.date),
        is_newly_pending=pl.col("is_pending") & pl.col("pending0").is_null() & ~was_paid,
    )


def live_portfolios(met: pl.DataFrame) -> list[tuple[str, str | None, bool]]:
    """Those that this period has covers of. The others only tell where a product belongs."""
    return met.filter("is_live")["portfolio", "currency", "is_short"].rows()


def _met(covers: pl.DataFrame) -> pl.DataFrame:
    """By currency, product, `treaty` and `is_short`, with the `first_issue` of each new `cohort`.

    A cover that has changed to or from short cover is there as both.
    """
    rows = (
        covers.drop_nulls("portfolio")
        .group_by(
            "portfolio",
            *TOTAL,
            "is_short",
            "was_short",
            is_live=pl.any_horizontal(in_force, "joins", "is_pending", "is_late_claim", "returns"),
            treaty="treaty_name",
            cohort=pl.when("is_new").then("issue_year"),
        )
        .agg(first_issue=pl.min("issue_date"))
        .with_columns(pl.col(TOTAL).cast(pl.String))
    )
    earlier = rows.drop_nulls("was_short").with_columns(is_short="was_short")
    return pl.concat([rows, earlier]).drop("was_short").unique()


def _shown(job: Job, number: int) -> pl.DataFrame:
    """The columns of `policies` that a group may depend on."""
    policies = job.records.table("policies", number)
    wanted = {"issue_date", *job.basis.grouping}
    return policies.select(name for name in policies.collect_schema() if name in wanted).collect()
