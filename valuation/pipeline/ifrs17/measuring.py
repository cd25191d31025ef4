"""Projects one partition's covers, and totals them in slices of their groups."""

from collections.abc import Iterator

import polars as pl

from valuation.actuarial.calendar import year_of
from valuation.basis.resolved import Basis
from valuation.cash_flows.inputs import position
from valuation.common.frames import scattered
from valuation.common.money import as_money, cents_of, in_wide_cents, total_of
from valuation.common.vocabulary import SHORT_COVER
from valuation.events.outcomes import month_of_exit, outcomes
from valuation.ifrs17 import joining
from valuation.ifrs17.groups import ReportingPeriod
from valuation.ifrs17.payments import invests
from valuation.ifrs17.projections import at_closing, through_period
from valuation.net_premium.book import Book
from valuation.net_premium.terms import on_table
from valuation.pipeline import commutation
from valuation.pipeline.ifrs17.grouping import Work, covers_of, grouped
from valuation.pipeline.job import Job, part_file, read_parquet
from valuation.pipeline.pairing import opening_records
from valuation.policy.fields import KEY, RECORD, TOTAL
from valuation.portfolio.checks import in_force

# A ledger's rows choose among slices.
SLICE = ["group", *TOTAL, "issue_year", "invests"]
_NEWS = ["ending", "left_on", "is_pending", "has_stopped", "stopped_on"]


def measure_partition(job: Job, work: Work) -> None:
    period, number = work.chain.period, work.number
    kept = grouped(job, number)
    covers = covers_of(job, number).hstack(kept.drop(KEY))
    before = covers.clear()
    if work.opening:
        before = opening_records(job, work.opening, number, work.sources)
        before = before.drop_nulls(["reserve", "group"])
    slices = [*_closing(job, number, covers, period), *_short_cover(job, work, covers, before)]
    if work.opening:
        slices += _held(before, covers, work.opening.basis, period)
        slices += _entering(covers, job.basis, period)
    if slices:
        job.write(part_file(job.scratch / "slices", number), pl.concat(slices, how="diagonal"))
    if (path := part_file(job.folder / "claims_pending", number)).exists():
        claims = read_parquet(path).join(kept[[*KEY, "portfolio"]], KEY, nulls_equal=True)
        pending = claims.select("portfolio", pl.col("currency").cast(pl.String), pending="gross")
        job.write(part_file(job.scratch / "pending", number), pending.drop_nulls("portfolio"))


def _closing(
    job: Job, number: int, covers: pl.DataFrame, period: ReportingPeriod
) -> Iterator[pl.DataFrame]:
    """It also keeps each cover's group, in the order of `policies`."""
    basis, values = job.basis, pl.DataFrame(schema={"pv": pl.Int64, "ra": pl.Int64})
    is_projected = (
        covers.select(in_force & ~basis.assumed("off_table")).to_series().fill_null(False)
    )
    if (held := covers.filter(is_projected)).height:
        book = Book.of(held[_records(basis)], basis, commutation.life_tables_of(job))
        values, months = at_closing(book, held["group"], period)
        job.write(part_file(job.scratch / "group_months", number), months)
        yield _sliced(held, values.with_columns(covers=1), invests(basis))
    labels = period.labels.with_columns(pl.col("portfolio", "class").cast(pl.Categorical))
    amounts = as_money(scattered(values[["pv", "ra"]], is_projected), ["pv", "ra"])
    rows = covers[[*KEY, "group", "has_left", "is_new"]].hstack(
        [*labels[covers["group"]], *amounts]
    )
    job.store("ifrs17_covers", rows, number)


def _held(
    before: pl.DataFrame, covers: pl.DataFrame, basis: Basis, period: ReportingPeriod
) -> Iterator[pl.DataFrame]:
    """Those of the opening date, on its records and assumptions."""
    if (held := on_table(before, basis)).height:
        assert period.opening
        start = position(held, period.opening).with_columns(age=period.months)
        yield _projected(held.hstack([*covers[_NEWS][held["row"]], *start]), basis, period)


def _entering(
    covers: pl.DataFrame, basis: Basis, period: ReportingPeriod
) -> Iterator[pl.DataFrame]:
    """New covers, and late claims on covers that had run out."""
    if (new := covers.filter("is_new")).height:
        yield _sliced(new, new.select(pl.col("^.*_new$").exclude("is_new")), invests(basis))
        issued = joining.projectable(joining.as_issued(new, basis), basis).with_columns(
            months="months_run", phi=0.0, age=joining.age_of(pl.col("issue_date"), period.closing)
        )
        yield _projected(issued, basis, period)
    if (late := covers.filter("is_late_claim")).height:
        month = month_of_exit(period.closing, pl.col("term_months"))
        late = late.with_columns(months_run=month, exclusion=pl.lit(None, basis.exclusions))
        late = joining.projectable(late, basis).with_columns(months="months_run", phi=0.0, age=0)
        paid = _projected(late, basis, period)
        yield paid.select(*SLICE, "claims", "repaid_on_death", "expenses")


def _projected(covers: pl.DataFrame, basis: Basis, period: ReportingPeriod) -> pl.DataFrame:
    book = Book.of(covers[_records(basis)], basis)
    known = covers.with_columns(book.tabular["cover_months"])
    happened = outcomes(known, basis, period.closing).hstack(
        covers[["group", "age", "months", "phi"]]
    )
    rows = through_period(book, happened, period).with_columns(
        vanished=happened["has_vanished"],
        paid_to_vanished=pl.col("surrenders") * happened["has_vanished"],
    )
    return _sliced(book.tabular.with_columns(covers["group"]), rows, invests(basis))


def _short_cover(
    job: Job, work: Work, covers: pl.DataFrame, before: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """Its figures are those of the reserves and their movement."""
    if not job.basis.has_off_table and not (work.opening and work.opening.basis.has_off_table):
        return
    is_short = pl.lit(work.chain.period.labels["class"] == SHORT_COVER).gather(pl.col("group"))
    assured, no = cents_of(pl.col("sum_assured")), pl.lit(False)
    amounts = job.records.table("reserves", work.number).select(unearned_premium="basic_reserve")
    held = covers.filter(in_force).hstack(amounts.collect())
    if job.basis.gpv:
        held = held.hstack(job.records.table("gpv", work.number).select("unexpired_risk").collect())
    held, before = held.filter(is_short, job.basis.assumed("is_unearned")), before.filter(is_short)
    closing = pl.col("^(unearned_premium|unexpired_risk)$")
    yield _sliced(held, held.select(closing, units=assured).with_columns(covers=1), no)
    if work.opening:
        yield _sliced(before, before.select(units=assured), no)
        names = pl.col(*KEY, "group", "issue_date"), pl.col(TOTAL).cast(pl.String)
        gone = before.filter(pl.col("row").is_null())
        known = pl.concat(some.select(*names) for some in (covers.filter(is_short), gone))
        moved = job.records.table("policy_movement", work.number).select(
            *KEY, premiums="net_premiums"
        )
        paid = known.join(moved.collect(), KEY, nulls_equal=True).filter(pl.col("premiums") != 0)
        yield _sliced(paid, paid[["premiums"]], no)


def _records(basis: Basis) -> list[str]:
    return [*RECORD, *basis.key_columns]


def _sliced(covers: pl.DataFrame, in_cents: pl.DataFrame, invests: pl.Expr) -> pl.DataFrame:
    """Each cover's amounts are rounded, so that totals don't depend on the partitions."""
    keys = covers.select("group", *TOTAL, issue_year=year_of(pl.col("issue_date")), invests=invests)
    counts = [name for name in in_cents.columns if name in ("covers", "vanished")]
    totals = (
        keys.hstack(in_wide_cents(in_cents))
        .group_by(SLICE)
        .agg(total_of(pl.exclude(*SLICE, *counts)), pl.col(counts).sum().cast(pl.Int64))
    )
    return totals.with_columns(pl.col(TOTAL).cast(pl.String))
