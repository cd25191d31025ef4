"""Reads the extract of a job, and keeps each partition's rows in its folder."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from valuation.basis.loading import save_basis
from valuation.basis.resolved import Basis
from valuation.common.database import release_memory
from valuation.files.source import BLOCK_ROWS
from valuation.net_premium.book import statuses_in
from valuation.pipeline import keys
from valuation.pipeline.job import Job, part_file
from valuation.pipeline.riders import link_riders, store_riders
from valuation.pipeline.runner import Runner
from valuation.policy.fields import KEY
from valuation.portfolio.blocks import Part, PartRead, read_block
from valuation.portfolio.intake import Intake, take_in
from valuation.portfolio.sources import open_files, with_sex_p_settled

# A gross premium valuation holds more for each row, so its partitions are shorter.
_PROJECTED_ROWS = 170_000


def ingest(
    job: Job, basis: Basis, files: Sequence[Path], block_rows: int | None, runner: Runner
) -> Intake:
    """It gives the job its basis, which the extract may have to complete."""
    block_rows = block_rows or (_PROJECTED_ROWS if basis.gpv else BLOCK_ROWS)
    settings = basis.settings.input
    extract = runner.call(
        "Opening files", open_files, files, settings, job.date, job.scratch, block_rows
    )
    save_basis(with_sex_p_settled(basis, extract), job.folder)
    intake = take_in(
        extract,
        # The saved basis lacks any grouping that came from the command line.
        job.basis.with_reports(group_by=basis.settings.reports.group_by),
        lambda title, parts: runner.map(title, read_part, job, parts),
        lambda: runner.call("Checking policy numbers", keys.find_duplicates, job),
        lambda: link_riders(job, runner),
    )
    if basis.products.have("is_fund_rider"):
        runner.map("Keeping riders", store_riders, job, job.records.partitions)
    # They are as large as the extract, and would otherwise soon be flushed to disk.
    for part in extract.parts:
        part.block.path.unlink()
    release_memory(intake.counts["read"])
    return intake


def read_part(job: Job, part: Part) -> PartRead:
    repeated = keys.duplicates(job) if part.has_duplicates else None
    cleaned, result = read_block(part, job.basis, job.date, repeated)
    rows, number, again = cleaned.rows, part.number, part.conventions is not None
    assured = pl.col("sum_assured").cast(pl.Decimal(38, 2))
    for table, frame in {
        "policies": cleaned.policies,
        "worked_out": cleaned.worked_out,
        "rejects": cleaned.rejects,
        "rejected_rows": rows.filter("rejected")[["file", "line", *KEY, "currency", "sum_assured"]],
        "rows_read": rows.group_by("currency").agg(assured.sum(), rows=pl.len()),
    }.items():
        job.store(table, frame, number, again)
    keys.note(job, number, rows, again)
    statuses = statuses_in(cleaned.inputs, job.basis)
    job.write(part_file(job.scratch / "statuses", number), statuses, again)
    return result
