"""Finds the keys that are on more than one row. Hashes point them out, and the text confirms it."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from valuation.pipeline.job import Job, read_parquet
from valuation.policy.fields import KEY
from valuation.portfolio.cleaning import cover_key
from valuation.store.run import written_parts

Hashes = NDArray[np.uint64]
# So many hashes are compared at once, whatever the size of the book.
_AT_ONCE = 2_000_000
_DUPLICATES = "duplicates.parquet"


def sorted_hashes(rows: pl.DataFrame) -> Hashes:
    return cover_key(rows).drop_nulls().hash().sort().to_numpy()


def found_twice(pieces: Sequence[Hashes]) -> Hashes:
    hashes = np.sort(np.concatenate(pieces))
    return np.unique(hashes[1:][hashes[1:] == hashes[:-1]])


def repeated_among(parts: Iterable[pl.DataFrame], suspects: Hashes) -> pl.Series:
    keys = (cover_key(rows).drop_nulls() for rows in parts)
    found = pl.concat(
        part.filter(part.hash().is_in(pl.Series(suspects).implode())) for part in keys
    )
    return found.filter(found.is_duplicated()).unique()


def note(job: Job, part: int, rows: pl.DataFrame, again: bool) -> None:
    with job.writing(job.scratch / "keys" / f"part-{part:05}.npy", again) as file:
        np.save(file, sorted_hashes(rows))


def find_duplicates(job: Job) -> bool:
    ranges = in_ranges(written_parts(job.scratch / "keys"))
    suspects = np.concatenate(list(map(found_twice, ranges)))
    if not len(suspects):
        return False
    files = (f for table in ("policies", "rejected_rows") for f in job.parts(table))
    repeated = repeated_among((read_parquet(file, KEY) for file in files), suspects)
    job.write(job.scratch / _DUPLICATES, repeated.to_frame())
    return not repeated.is_empty()


def duplicates(job: Job) -> pl.Series:
    return read_parquet(job.scratch / _DUPLICATES).to_series()


def in_ranges(files: list[Path]) -> Iterator[list[Hashes]]:
    """For each range of hashes in turn, the part of it that each file of sorted ones holds."""
    ranges = sum(file.stat().st_size for file in files) // (8 * _AT_ONCE) + 1
    limits = np.array([2**64 * n // ranges for n in range(1, ranges)], dtype=np.uint64)
    cuts = [[0, *np.load(file, "r").searchsorted(limits), None] for file in files]
    for n in range(ranges):
        yield [
            np.array(np.load(f, "r")[at[n] : at[n + 1]]) for f, at in zip(files, cuts, strict=True)
        ]
