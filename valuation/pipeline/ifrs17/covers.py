"""A partition's covers at both dates, and the labels that put each in its slice."""

import polars as pl

from valuation.actuarial.calendar import year_of
from valuation.basis.resolved import Basis
from valuation.common.frames import looked_up
from valuation.events.outcomes import news
from valuation.ifrs17.groups import ReportingPeriod
from valuation.ifrs17.payments import invests
from valuation.pipeline.ifrs17.chain import Work
from valuation.pipeline.job import Job
from valuation.pipeline.pairing import opening_records
from valuation.policy.fields import CEDING, FUND_FIELDS, RECORD

# More than any partition's rows, so that a cover's `order` is its place in the extract.
_PARTITION = 2**32


def projected_columns(basis: Basis) -> list[str]:
    return [*RECORD, *FUND_FIELDS, *basis.carried_columns]


def closing_covers(job: Job, number: int) -> pl.DataFrame:
    """With their `news`."""
    columns = [*projected_columns(job.basis), *CEDING, "status", "file", "line"]
    policies = job.records.policies(number, columns).rechunk()
    covers = policies.hstack(news(policies, job.basis, job.date)).with_row_index("position")
    return _labelled(covers, job.basis, number, "position")


def opening_covers(job: Job, work: Work) -> pl.DataFrame:
    """The opening run's records, each with its `row` now and whether it `was_held`."""
    assert work.opening
    before = opening_records(job, work.opening, work.number, work.sources)
    before = before.with_columns(was_held=pl.col("reserve").is_not_null())
    return _labelled(before, work.opening.basis, work.number, "row")


def _labelled(covers: pl.DataFrame, basis: Basis, number: int, row: str) -> pl.DataFrame:
    """`ceded_to` is the name of a cover's treaty, if that is measured."""
    with_values = covers.with_columns(cash_is_reserve=basis.products.with_cash_values(covers))
    return covers.with_columns(
        with_values.select(invests=invests(basis)).to_series(),
        issue_year=year_of(pl.col("issue_date")).cast(pl.Int32),
        order=pl.col(row).cast(pl.Int64).fill_null(_PARTITION - 1) + number * _PARTITION,
        treaty_name=basis.treaty_name,
        ceded_to=pl.when(basis.treaty_fact(lambda one: one.measured)).then(basis.treaty_name),
    )


def class_of(period: ReportingPeriod) -> pl.Expr:
    """Of each cover's `group`."""
    return looked_up(period.labels["class"], pl.col("group"))


def has_cohort(period: ReportingPeriod) -> pl.Expr:
    """Whether each cover's group is one that is projected."""
    return looked_up(period.labels["cohort"], pl.col("group")).is_not_null()
