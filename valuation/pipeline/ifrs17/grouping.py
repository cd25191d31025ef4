"""Gives each cover of a partition its group, and values the new ones at issue."""

from typing import NamedTuple

import polars as pl

from valuation.common.frames import placed_at, scattered
from valuation.common.text import counted
from valuation.common.vocabulary import SHORT_COVER
from valuation.errors import ValuationError
from valuation.events.exits import BY_CLAIM, GIVEN_UP
from valuation.events.outcomes import month_of_exit, news
from valuation.ifrs17 import joining
from valuation.ifrs17.projections import at_issue
from valuation.net_premium.book import Book
from valuation.pipeline.ifrs17.chain import Chain
from valuation.pipeline.job import Job, part_file, read_parquet
from valuation.pipeline.pairing import Opening, Source, opening_records
from valuation.policy.fields import KEY, RECORD, TOTAL
from valuation.portfolio.checks import in_force
from valuation.portfolio.cleaning import cover_key
from valuation.portfolio.ifrs17_checks import is_measured
from valuation.portfolio.terms import is_pending, with_months_run
from valuation.store.records import scan

group, has_left = pl.col("group"), pl.col("has_left")
# What a run keeps of a cover: its group, and whether it is known to have left within its term.
_KEPT = {"group": pl.UInt32(), "has_left": pl.Boolean()}


class Work(NamedTuple):
    number: int
    chain: Chain
    # None at the transition date.
    opening: Opening | None
    sources: list[Source]


def covers_of(job: Job, number: int) -> pl.DataFrame:
    """A partition's records, with their `news`."""
    columns = [*RECORD, *job.basis.key_columns, "status", "file", "line"]
    policies = job.records.policies(number, columns).rechunk()
    return policies.hstack(news(policies, job.basis, job.date))


def group_partition(job: Job, work: Work) -> pl.DataFrame:
    """Returns each `portfolio` that it met, by `currency`, `product` and `is_short`."""
    basis, period, covers = job.basis, work.chain.period, covers_of(job, work.number)
    assert basis.settings.ifrs17
    transition, labels = basis.settings.ifrs17.transition, period.labels
    covers = covers.hstack(_as_at_opening(job, work, covers)).with_columns(
        is_short=basis.assumed("is_unearned").fill_null(False)
    )
    joins = group.is_null() & is_measured(basis, transition)
    is_new = joins & (pl.col("issue_date") > transition) & ~pl.col("is_short")
    covers = covers.with_columns(joins=joins, is_new=is_new).with_columns(**_leaving(job))

    unplaced = covers.select(
        group.is_null() & (joins | (is_pending & ~basis.is_fund()))
    ).to_series()
    shown = _shown(job, work.number).filter(unplaced)
    matched = scattered(joining.portfolios_of(shown, basis).to_frame(), unplaced.fill_null(False))
    covers = covers.with_columns(
        portfolio=labels["portfolio"][covers["group"]].fill_null(matched["portfolio"]),
        was_short=labels["class"][covers["group"]] == SHORT_COVER,
    )
    is_live = pl.any_horizontal(in_force, "joins", is_pending, "is_late_claim")
    met = _met(covers.with_columns(is_live=is_live), job)
    joining.check_portfolios(live_portfolios(met), basis)

    shown = shown.filter(covers.filter(unplaced)["joins"])
    joined = joining.groups_of(covers.filter("joins"), shown, basis, period)
    covers = covers.with_columns(
        group.fill_null(scattered(joined.to_frame(), covers["joins"])["group"])
    )
    rows = covers.select(*KEY, "group", "portfolio", "is_new", "has_left", "is_late_claim")
    if (new := covers.filter("is_new")).height:
        new = joining.projectable(joining.as_issued(new, basis), basis)
        age = new.select(joining.age_of(pl.col("issue_date"), job.date)).to_series()
        book = Book.of(new[[*RECORD, *basis.key_columns]], basis)
        rows = rows.hstack(scattered(at_issue(book, new["group"], age, period), covers["is_new"]))
    job.write(part_file(job.scratch / "grouped", work.number), rows)
    return met


def total_new_policies(job: Job) -> None:
    """A policy's new covers are onerous or not together (16, 17), wherever they are in the file."""
    parts = (scan(part_file(job.scratch / "grouped", n)) for n in job.records.partitions)
    margins = [
        part.filter("is_new").select(
            "policy_id", "portfolio", outgo=pl.sum_horizontal("pv_new", "ra_new")
        )
        for part in parts
        if "pv_new" in part.collect_schema()
    ]
    if margins:
        totals = (
            pl.concat(margins).group_by("policy_id", "portfolio").agg(pl.sum("outgo"), pl.len())
        )
        job.write(
            job.scratch / "policies" / "new.parquet", totals.filter(pl.col("len") > 1).collect()
        )


def grouped(job: Job, number: int) -> pl.DataFrame:
    """What `group_partition` found, with each onerous cover moved to its group."""
    rows = read_parquet(part_file(job.scratch / "grouped", number))
    if "pv_new" not in rows:
        return rows
    outgo = rows["pv_new"] + rows["ra_new"]
    if (path := job.scratch / "policies" / "new.parquet").exists():
        keys = ["policy_id", "portfolio"]
        of_policy = rows[keys].join(read_parquet(path), keys, "left", maintain_order="left")
        outgo = of_policy["outgo"].fill_null(outgo)
    return rows.with_columns(group + (pl.col("is_new") & (outgo > 0)).cast(pl.UInt32))


def _as_at_opening(job: Job, work: Work, covers: pl.DataFrame) -> pl.DataFrame:
    """For each cover: what was kept of it, and whether it `was_held`."""
    kept = pl.DataFrame(schema=_KEPT | {"was_held": pl.Boolean()}).clear(covers.height)
    if work.opening:
        before = opening_records(job, work.opening, work.number, work.sources).drop_nulls("group")
        before = before.with_columns(was_held=pl.col("reserve").is_not_null())
        if rejected := before.filter("was_held", "rejected").height:
            raise ValuationError(
                f"IFRS 17 can't tell what became of {counted(rejected, 'cover')} that the opening "
                "run held, and that this one rejects. Mend those that `valuation check` lists."
            )
        _keep_former(job, work, before.filter(pl.col("row").is_null()))
        found = before.drop_nulls("row")
        kept = placed_at(found[kept.columns], found["row"], covers.height)
    if work.chain.former:
        kept = kept.with_columns(
            kept[one.name].fill_null(one) for one in _former(work, covers, kept)
        )
    return kept.with_columns(pl.col("has_left", "was_held").fill_null(False))


def _former(work: Work, covers: pl.DataFrame, kept: pl.DataFrame) -> pl.DataFrame:
    """For covers that have come back to the extract."""
    keys = cover_key(covers).alias("key")
    wanted = pl.col("key").is_in(keys.filter(kept["group"].is_null()).implode())
    found = scan(list(work.chain.former)).filter(wanted).group_by("key")
    former = found.agg(group.first(), has_left.any()).collect(engine="streaming")
    return keys.to_frame().join(former, "key", "left", maintain_order="left").drop("key")


def _keep_former(job: Job, work: Work, gone: pl.DataFrame) -> None:
    """Those that are in no extract: this partition's, and its share of the earlier ones."""
    within_term = (pl.col("months_run") < pl.col("term_months")).fill_null(True)
    gone = with_months_run(gone, job.date).select(
        cover_key(gone).alias("key"), group, has_left | (pl.col("was_held") & within_term)
    )
    earlier = work.chain.former[work.number :: len(job.records.partitions)]
    former = pl.concat([gone, *(read_parquet(path, gone.columns) for path in earlier)])
    if former.height:
        job.store("ifrs17_former", former, work.number)


def _leaving(job: Job) -> dict[str, pl.Expr]:
    """A late claim is for a death within the term, on a cover that was taken to have run out."""
    left = (
        pl.col("ending").is_in([*BY_CLAIM, *GIVEN_UP])
        & month_of_exit(job.date, pl.col("term_months")).is_not_null()
    )
    is_known = pl.any_horizontal(
        "was_held", "joins", "has_left", "is_short", group.is_null(), in_force
    )
    return {
        "has_left": left.fill_null(False) | (has_left & ~in_force),
        "is_late_claim": (left & pl.col("ending").is_in(BY_CLAIM) & ~is_known).fill_null(False),
    }


def live_portfolios(met: pl.DataFrame) -> list[tuple[str, str | None, bool]]:
    """Those that this period has covers of. The others only tell where a product belongs."""
    return met.filter("is_live").drop_nulls("portfolio")["portfolio", "currency", "is_short"].rows()


def _met(covers: pl.DataFrame, job: Job) -> pl.DataFrame:
    """A fund has no portfolio. A cover that has changed to or from short cover is there as both."""
    fund = job.basis.is_fund()
    rows = covers.filter(fund | pl.col("portfolio").is_not_null()).select(
        pl.when(~fund).then("portfolio"), *TOTAL, "is_live", "is_short", "was_short"
    )
    rows = rows.unique().with_columns(pl.col(TOTAL).cast(pl.String))
    earlier = rows.drop_nulls("was_short").with_columns(is_short="was_short")
    return pl.concat([rows, earlier]).drop("was_short").unique()


def _shown(job: Job, number: int) -> pl.DataFrame:
    """The columns of `policies` that a group may depend on."""
    policies = job.records.table("policies", number)
    wanted = {"issue_date", *job.basis.grouping}
    return policies.select(name for name in policies.collect_schema() if name in wanted).collect()
