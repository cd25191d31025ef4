"""The same reading and valuing as a run, for a book that fits in memory and needs no store."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import polars as pl

from valuation.basis.resolved import Basis
from valuation.cash_flows.gross_premium import GPV, gross_premium_valuation, repeated_expenses
from valuation.common.frames import is_one_value
from valuation.common.money import as_money
from valuation.errors import RejectedRows, ValuationError
from valuation.files.source import check_width
from valuation.net_premium.book import Book, statuses_in
from valuation.net_premium.life_tables import LifeTables
from valuation.net_premium.reserves import IN_CENTS, RESERVES
from valuation.pipeline import keys
from valuation.pipeline.ingest import ingest
from valuation.pipeline.rejects import in_words, refusal
from valuation.pipeline.runner import PARTITIONS_AT_ONCE, Runner, T
from valuation.pipeline.starting import scratch_job
from valuation.policy.fields import INPUTS, KEY
from valuation.portfolio import conventions, doubts, usage
from valuation.portfolio.checks import in_force
from valuation.portfolio.cleaning import Cleaned, clean
from valuation.portfolio.columns import find_layout
from valuation.portfolio.lookalikes import could_be_warnings
from valuation.portfolio.non_policies import policy_rows
from valuation.portfolio.strict import check_strictly

_FRAME = "the frame"
# Each block has a fixed cost, which is that of some 50,000 rows.
_WORTH_A_THREAD, _LARGEST_BLOCK = 150_000, 500_000
# Policies in parts, and the warnings that reading them gave.
Read = tuple[list[pl.DataFrame], list[str]]


def policies_in_files(files: list[Path], basis: Basis, as_at: date) -> Read:
    with scratch_job(basis, as_at) as job:
        intake = ingest(job, files, None, Runner())
        if intake.counts["rejected"]:
            raise refusal(job, intake.counts["rejected"], intake.counts["read"], None)
        return [
            job.records.policies(part.number, [*INPUTS, *basis.key_columns])
            for part in intake.parts
        ], intake.warnings


def policies_in_frame(frame: pl.DataFrame, basis: Basis, as_at: date) -> Read:
    settings = basis.settings.input
    check_width(frame.width, _FRAME)
    layout = find_layout(frame.columns, _FRAME, settings)
    cells = pl.DataFrame(column.alias(f"c{position}") for position, column in enumerate(frame))
    cells, _ = policy_rows(
        cells.with_columns(line=pl.int_range(1, cells.height + 1)), layout, False
    )
    if cells.is_empty():
        raise ValuationError("There are no policies in the frame.")
    share = max(-(-cells.height // PARTITIONS_AT_ONCE), _WORTH_A_THREAD)
    blocks = list(cells.iter_slices(min(share, _LARGEST_BLOCK)))

    def read(
        block: pl.DataFrame,
        known: conventions.Conventions | None = None,
        repeated: pl.Series | None = None,
    ) -> tuple[Cleaned, keys.Hashes, usage.Tally]:
        part = clean(block.rechunk(), layout, basis, as_at, known, repeated)
        return part, keys.sorted_hashes(part.rows), usage.tally(part, layout, basis)

    parts, hashes, tallies = zip(*_each(read, blocks), strict=True)
    evidence = conventions.Evidence.of_all(part.evidence for part in parts)
    check_strictly(layout, basis, layout.others)
    settled = conventions.decide(evidence, settings, _FRAME)
    suspects = keys.found_twice(hashes)
    if len(suspects) or not all(part.conventions.items() <= settled.items() for part in parts):
        repeated = keys.repeated_among((part.rows for part in parts), suspects)
        again = _each(lambda block: read(block, settled, repeated), blocks)
        parts, _, tallies = zip(*again, strict=True)
    conventions.check_one_currency(evidence)
    if (faults := pl.concat(part.rejects for part in parts)).height:
        raise RejectedRows(in_words(faults.lazy(), faults["line"].n_unique(), cells.height), faults)
    tally = sum(tallies, usage.Tally())
    usage.check(tally, basis)
    warnings = [
        *layout.warnings,
        *could_be_warnings(evidence, _FRAME),
        *conventions.assumptions(evidence, settled, settings),
        *usage.in_words(tally, basis),
    ]
    return [part.inputs for part in parts], warnings


def reserves_of(
    parts: list[pl.DataFrame], basis: Basis, as_at: date
) -> tuple[pl.DataFrame, list[str]]:
    left_out = [p.filter(pl.col("exclusion").is_not_null() & (doubts.doubts > 0)) for p in parts]
    held = _each(lambda part: part.filter(in_force), parts)
    statuses = pl.concat(_each(lambda part: statuses_in(part, basis), held))
    life_tables = LifeTables.for_policies(statuses, basis)

    def value(part: pl.DataFrame) -> pl.DataFrame:
        in_cents = Book.of(part, basis, life_tables).reserves_in_cents(as_at)
        rows = doubts.with_doubts_of_reserves(in_cents)[[*RESERVES, "doubts"]]
        return as_plain(as_money(rows, [name for name in IN_CENTS if name in RESERVES]))

    valued = _each(value, held)
    rows, doubted = pl.concat(valued), [doubts.listed(*valued, *left_out)]
    if any(part["coverage"].count() for part in parts):
        doubted.append(doubts.of_covers(pl.concat(map(as_plain, parts)).lazy(), rows.lazy()))
    # Unlike `select`, indexing copies nothing.
    return rows[RESERVES], doubts.in_words(list(map(doubts.totals, doubted)))


def gpv_of(parts: list[pl.DataFrame], basis: Basis, as_at: date) -> tuple[pl.DataFrame, list[str]]:
    def valued(part: pl.DataFrame) -> pl.DataFrame:
        book = Book.of(part.filter(in_force), basis)
        return as_plain(gross_premium_valuation(book, as_at).rows[GPV])

    rows = pl.concat(_each(valued, parts))
    # Only the doubts that a record shows by itself: the others need its net premium reserve.
    warnings: list[str] = []
    if any(part["doubts"].max() for part in parts):
        doubted = pl.concat(as_plain(part.filter(doubts.doubts > 0)) for part in parts)
        doubted = doubted.join(rows.select(*KEY, "reserve"), KEY, "left", nulls_equal=True)
        warnings = doubts.in_words([doubts.totals(doubts.listed(doubted))])
    return rows, warnings + (
        repeated_expenses(rows.lazy(), basis) if rows["coverage"].count() else []
    )


def _each(step: Callable[[pl.DataFrame], T], parts: list[pl.DataFrame]) -> list[T]:
    with ThreadPoolExecutor(PARTITIONS_AT_ONCE) as pool:
        return list(pool.map(step, parts))


def as_plain(rows: pl.DataFrame) -> pl.DataFrame:
    """With text in place of each enum."""
    enums = (
        (rows[name], dtype) for name, dtype in rows.schema.items() if isinstance(dtype, pl.Enum)
    )
    return rows.with_columns(
        pl.lit(column[0], pl.String).alias(column.name)
        if len(column) and is_one_value(column)
        else dtype.categories.gather(column.to_physical()).alias(column.name)
        for column, dtype in enums
    )
