"""Tells the user about rejected rows: a few by reason, and all of them in a file."""

from pathlib import Path

import polars as pl

from valuation.common.text import counted
from valuation.errors import RejectedRows
from valuation.files.outputs import inert, replacing
from valuation.pipeline.job import Job
from valuation.portfolio.cleaning import REJECTS

_REASONS_SHOWN, _ROWS_SHOWN = 12, 3


def refusal(job: Job, rejected: int, read: int, target: Path | None) -> RejectedRows:
    """With no `target` file, the error carries the faults."""
    parts = job.parts("rejects")
    faults = pl.scan_parquet(parts, glob=False, hive_partitioning=False).select(REJECTS.names())
    message = in_words(faults, rejected, read)
    if target is None:
        return RejectedRows(message, faults.collect())
    try:
        with replacing(target) as draft, draft.open("wb") as file:
            inert(faults).sink_csv(file)
        where = f"Every fault is listed in {target}"
    except OSError as error:
        where = f"The full list could not be written ({error}). Name another file with --rejects."
    return RejectedRows(f"{message}\n\n{where}")


def in_words(faults: pl.LazyFrame, rejected: int, read: int) -> str:
    """The first line and the reasons hold no policy's data; the indented examples do."""
    counts = (
        faults.group_by("reason").len().collect().sort("len", "reason", descending=[True, False])
    )
    lines = [
        f"{rejected:,} of {counted(read, 'row')} {'was' if rejected == 1 else 'were'} rejected."
    ]
    for reason, count in counts.head(_REASONS_SHOWN).iter_rows():
        lines += ["", f"{reason} ({counted(count, 'row')})"]
        examples = faults.filter(reason=pl.lit(reason)).head(_ROWS_SHOWN).collect()
        for fault in examples.iter_rows(named=True):
            policy = f", policy {fault['policy_id']!r}" if fault["policy_id"] else ""
            value = f": {fault['value']!r}" if fault["value"] else ""
            lines.append(f"  {fault['file']}, line {fault['line']}{policy}{value}")
    if counts.height > _REASONS_SHOWN:
        lines += ["", f"There are {counts.height - _REASONS_SHOWN} more reasons."]
    return "\n".join(lines)
