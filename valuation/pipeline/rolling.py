"""One partition's part in the movement since the opening run."""

import polars as pl

from valuation.checks.since_opening import changes_in
from valuation.common.frames import scattered
from valuation.common.money import cents_of, total_of
from valuation.events.histories import histories
from valuation.events.pairs import Period, pair
from valuation.movement.gross_premium_lines import gpv_movement
from valuation.movement.net_premium_lines import policy_movement
from valuation.net_premium.book import Book
from valuation.pipeline.job import Job, part_file
from valuation.pipeline.pairing import Opening, Source, opening_records
from valuation.policy.fields import KEY, RECORD, TOTAL

# What sql/marts needs to know of pairs, to roll the counts forward.
_KINDS = [
    *TOTAL, "old_currency", "old_product", "exclusion", "rejected", "was_held", "is_held",
    "has_exited", "continues", "new_business", "rolled",
]  # fmt: skip
_VANISHED = [
    *(f"old_{name}" for name in [*KEY, *TOTAL, "sum_assured", "reserve"]),
    *("policy_id", "rejected", "ran_out"),
]


def roll_partition(
    job: Job,
    opening: Opening,
    number: int,
    sources: list[Source],
    policies: pl.DataFrame,
    book: Book,
    held: pl.DataFrame,
) -> pl.DataFrame:
    """`policies` are all of the partition's. The `book` and `held` are of those in force.

    Returns the changes that the checks look at.
    """
    period = Period(opening.date, job.date, opening.basis, job.basis)
    pairs = pair(
        opening_records(job, opening, number, sources),
        policies[[*RECORD, *job.basis.key_columns]].hstack(
            scattered(held, policies["exclusion"].is_null())
        ),
        period,
    )
    absent = pl.col("policy_id").is_null()
    sums_assured = cents_of(pl.col("old_sum_assured", "sum_assured"))
    for_marts = {
        "pairs": _totals(pairs, [*_KINDS, absent.alias("absent")], sums_assured),
        "vanished": pairs[_VANISHED].filter(absent & ~pl.col("rejected") & ~pl.col("ran_out")),
    }
    events = histories(pairs, period)
    gross = gpv_movement(pairs, events, period) if "old_gpv_reserve" in pairs else None
    del pairs
    if gross is not None:
        for_marts["gpv_movement"] = _totals(gross, [*TOTAL], pl.selectors.by_dtype(pl.Int64))
    rows = policy_movement(events, period, book)
    job.store("policy_movement", rows, number)
    for_marts["events"] = _totals(rows, [*TOTAL, "event"], pl.selectors.by_dtype(pl.Int64))
    for name, frame in for_marts.items():
        job.write(part_file(job.scratch / name, number), frame)
    holds_gpv = job.basis.settings.reports.liability == "gpv"
    return changes_in(events, gross if holds_gpv and gross is not None else rows, period)


def _totals(rows: pl.DataFrame, by: list[str | pl.Expr], amounts: pl.Expr) -> pl.DataFrame:
    """Of `amounts` in cents."""
    return rows.group_by(by).agg(total_of(amounts), policies=pl.len().cast(pl.Int64))
