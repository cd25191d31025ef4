"""Rows dealt into the numbered piles of a scratch file, so that a later step reads just its own."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow as pa

from valuation.pipeline.job import Job


def path(job: Job, folder: str, number: int) -> Path:
    return job.scratch / folder / f"part-{number:05}.arrow"


def deal(
    job: Job,
    target: Path,
    rows: pl.DataFrame,
    piles: pl.Series,
    count: int,
    codec: str | None = None,
) -> None:
    """Each row goes in the one that `piles` names, from 0 to below `count`, and keeps its order."""
    numbers = piles.to_numpy().astype(np.min_scalar_type(count))
    ordered = rows.rechunk()[numbers.argsort(kind="stable")]
    # A pile of string views would carry the text of all the others with it.
    table = ordered.to_arrow(compat_level=pl.CompatLevel.oldest())
    whole = pa.record_batch([column.combine_chunks() for column in table], table.schema)
    sizes = np.bincount(numbers, minlength=count)
    options = pa.ipc.IpcWriteOptions(compression=codec)
    with job.writing(target) as file, pa.ipc.new_file(file, table.schema, options=options) as out:
        for end, size in zip(sizes.cumsum(), sizes, strict=True):
            out.write_batch(whole.slice(end - size, size))


def deal_by_policy(job: Job, target: Path, rows: pl.DataFrame, count: int = 0) -> None:
    """By default into as many piles as the run has partitions."""
    count = count or len(job.records.partitions)
    deal(job, target, rows, rows["policy_id"].hash() % count, count, "lz4")


def gathered(paths: Iterable[Path], pile: int) -> pl.DataFrame:
    """That pile of each file. They are read, as mapping hundreds would swell the process."""
    batches = []
    for source in paths:
        with pa.OSFile(str(source)) as file:
            batches.append(pa.ipc.open_file(file).get_batch(pile))
    return pl.DataFrame(pa.Table.from_batches(batches)).rechunk()
