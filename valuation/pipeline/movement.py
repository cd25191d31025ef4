"""The movement between two runs, in bounded memory.

A policy may be in any partition of either run. So each partition is first dealt into buckets by
policy id, and then each bucket is paired and rolled forward by itself.
"""

from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from pathlib import Path

import polars as pl
import pyarrow as pa

from valuation.engine.histories import histories
from valuation.engine.months import scattered
from valuation.engine.movement import policy_movement
from valuation.engine.pairs import HELD, RECORD, Period, pair
from valuation.engine.terms import KEY
from valuation.gpv.movement import gpv_movement
from valuation.money import cents_of
from valuation.pipeline.job import Job, basis_in, part_file, read_parquet
from valuation.pipeline.runner import Runner
from valuation.pipeline.tables import curves_of
from valuation.store.records import parts_of, policies_in

_BUCKET_ROWS = 200_000
# What sql/marts needs of a pair, to roll the counts forward and list the vanished.
_FOR_MARTS = [
    *(f"{side}{c}" for side in ("old_", "") for c in ("currency", "product", "sum_assured")),
    *(
        "old_policy_id",
        "old_coverage",
        "old_reserve",
        "policy_id",
        "exclusion",
        "rejected",
        "ran_out",
    ),
    *("was_held", "is_held", "has_exited", "continues", "new_business", "rolled"),
]


@dataclass(frozen=True)
class Opening:
    run_id: str
    date: date
    folder: Path
    rows: int


@dataclass(frozen=True)
class Deal:
    side: str
    folder: Path
    part: str
    buckets: int
    with_gpv: bool


def roll_forward(job: Job, opening: Opening, rows: int, runner: Runner) -> None:
    buckets = max(rows, opening.rows) // _BUCKET_ROWS + 1
    with_gpv = bool(job.basis.gpv and basis_in(opening.folder).gpv)
    deals = [
        Deal(side, folder, part, buckets, with_gpv)
        for side, folder in (("before", opening.folder), ("now", job.folder))
        for part in parts_of(folder)
    ]
    runner.map("Pairing with the opening run", deal_records, job, deals)
    runner.map("Rolling forward", roll_bucket, job, [(opening, n) for n in range(buckets)])


def deal_records(job: Job, deal: Deal) -> None:
    """Writes an Arrow file with a batch for each bucket."""

    def read(table: str, columns: list[str]) -> pl.DataFrame:
        return read_parquet(deal.folder / table / deal.part, columns)

    records = policies_in(deal.folder, deal.part, RECORD)
    # A partition's reserves are in the order of its policies in force.
    records = records.hstack(scattered(read("reserves", HELD), records["exclusion"].is_null()))
    if deal.with_gpv:
        reserve, excess = (cents_of(pl.col(name)) for name in ("reserve", "floor_excess"))
        gpv = read("gpv", ["reserve", "floor_excess"]).select(
            gpv_reserve=reserve, gpv_unfloored=reserve - excess
        )
        records = records.hstack(scattered(gpv, records["exclusion"].is_null()))
    if deal.side == "now":
        rejected = read("rejected_rows", KEY).drop_nulls("policy_id").with_columns(rejected=True)
        records = pl.concat([records.with_columns(rejected=False), rejected], how="diagonal")
    bucket = records["policy_id"].hash() % deal.buckets
    ends = bucket.sort().search_sorted(pl.Series(range(deal.buckets + 1), dtype=pl.UInt64))
    # These differ in their categories from one partition or run to the next.
    records = records.cast(dict.fromkeys(["currency", "product", "basis", "exclusion"], pl.String))
    table = records[bucket.arg_sort()].rechunk().to_arrow()
    batch = pa.record_batch([column.combine_chunks() for column in table.columns], table.schema)
    with (
        job.writing((job.scratch / deal.side / deal.part).with_suffix(".arrow")) as file,
        pa.ipc.new_file(
            file, table.schema, options=pa.ipc.IpcWriteOptions(compression="lz4")
        ) as out,
    ):
        for start, end in pairwise(ends):
            out.write_batch(batch.slice(start, end - start))


def roll_bucket(job: Job, work: tuple[Opening, int]) -> None:
    opening, bucket = work
    before, now = (_bucket(job.scratch / side, bucket) for side in ("before", "now"))
    period = Period(opening.date, job.date, basis_in(opening.folder), job.basis)
    pairs = pair(before, now, period)
    events = histories(pairs, period)
    job.store("policy_movement", policy_movement(events, period, curves_of(job)), bucket)
    if "gpv_reserve" in pairs:
        job.write(
            part_file(job.scratch / "gpv_movement", bucket), gpv_movement(pairs, events, period)
        )
    job.write(part_file(job.scratch / "pairs", bucket), pairs.select(_FOR_MARTS))


def _bucket(folder: Path, bucket: int) -> pl.DataFrame:
    def piece(path: Path) -> pl.DataFrame:
        with pa.OSFile(str(path)) as file:
            return pl.DataFrame(pa.table(pa.ipc.open_file(file).get_batch(bucket)))

    return pl.concat(map(piece, sorted(folder.iterdir())), rechunk=True)
