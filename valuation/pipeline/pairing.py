"""Finds, for each partition, its policies' records in the opening run. Memory stays bounded.

Only hashes of the keys are matched. Extracts mostly keep their order, so a partition then reads
its records where they lie. Those of an opening partition that has been scattered are first dealt
into a file, with a pile for each partition that wants some.
"""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from valuation.basis.resolved import Basis
from valuation.common.frames import placed_at, scattered
from valuation.events.pairs import gross_held, net_held, with_shared_labels
from valuation.ifrs17.groups import KEPT
from valuation.pipeline import piles
from valuation.pipeline.job import Job
from valuation.pipeline.runner import Runner
from valuation.policy.fields import CEDING, FUND_FIELDS, KEY, RECORD
from valuation.portfolio.cleaning import cover_key
from valuation.store.records import Records
from valuation.store.run import Run, written_parts

# So many keys of each run are matched at once.
_AT_ONCE = 1_000_000
# Records are dealt where reading them in place would mean reading them this many times over.
_REREADS = 3
_ID, _PLACE = pl.col("id"), ["part", "row"]


@dataclass(frozen=True)
class Opening:
    run_id: str
    date: date
    records: Records
    rows: int
    # Those of its provisions.
    currencies: tuple[str | None, ...] = ()

    @classmethod
    def of(cls, run: Run) -> "Opening":
        run.check_hashes()
        own = (one["currency"] for one in run.manifest.provisions if not one["is_consolidated"])
        return cls(run.id, run.date, Records.of(run), run.manifest.counts["valued"], tuple(own))

    @property
    def basis(self) -> Basis:
        return self.records.basis


class Source(NamedTuple):
    """Rows of an opening partition, among which are some that one partition of this run wants."""

    part: int
    rows: slice
    # Its pile, if the records were dealt.
    pile: int | None = None


def find_sources(job: Job, opening: Opening, rows: int, runner: Runner) -> dict[int, list[Source]]:
    """By partition."""
    counts = {"before": len(opening.records.partitions), "now": len(job.records.partitions)}
    ranges = max(rows, opening.rows) // _AT_ONCE + 1
    keys = [(opening, part, ranges) for part in range(max(counts.values()))]
    runner.map("Listing both runs' policies", hash_keys, job, keys)
    runner.map("Matching policies", match_keys, job, [(n, counts["before"]) for n in range(ranges)])
    work = [(opening, part) for part in range(counts["before"])]
    routed = runner.map("Pairing with the opening run", route_records, job, work)
    return {n: [found[n] for found in routed if n in found] for n in range(counts["now"])}


def hash_keys(job: Job, work: tuple[Opening, int, int]) -> None:
    opening, part, ranges = work
    for side, records in ("before", opening.records), ("now", job.records):
        if part in records.partitions:
            _hash_side(job, side, records, part, ranges)


def _hash_side(job: Job, side: str, records: Records, part: int, ranges: int) -> None:
    """Two hashes make a key of 128 bits. A rejected row has no `row`."""
    rows = records.policies(part, [*KEY, "product"]).with_row_index("row")
    if side == "now":
        rejected = (
            records.table("rejected_rows", part).select(KEY).drop_nulls("policy_id").collect()
        )
        rows = pl.concat([rows, rejected], how="diagonal")
    products = rows["product"].dtype.categories.hash()  # type: ignore[attr-defined]
    keys = rows.select(
        "row",
        id=pl.col("policy_id").hash(),
        cover=cover_key(rows).hash(1),
        product=products.gather(rows["product"].to_physical()),
        part=pl.lit(part, pl.UInt32),
    )
    piles.deal(job, piles.path(job, side, part), keys, keys["id"] % ranges, ranges)


def match_keys(job: Job, work: tuple[int, int]) -> None:
    """For one range of hashes: where each record of so many opening partitions is now."""
    number, old_parts = work
    before, now = (_gathered(job, side, number) for side in ("before", "now"))
    before = before.rename({name: f"old_{name}" for name in _PLACE})
    found = (
        before.drop("product").join(now.drop("product"), "cover").filter(pl.col("id_right") == _ID)
    )
    matches = found.select("old_part", "old_row", *_PLACE)
    if found.height < min(before.height, now.height):
        matches = pl.concat([matches, _renamed(before, now, found).select(matches.columns)])
    path = piles.path(job, "matches", number)
    piles.deal(job, path, matches.drop("old_part"), matches["old_part"], old_parts)


def _renamed(before: pl.DataFrame, now: pl.DataFrame, found: pl.DataFrame) -> pl.DataFrame:
    """Where the runs name a policy's covers differently, its product tells which is which."""
    lost, new = (side.join(found, "cover", "anti") for side in (before, now.drop_nulls("row")))
    alike = lost.join(new, ["id", "product"], nulls_equal=True)
    return alike.filter(pl.col("cover").is_unique() & pl.col("cover_right").is_unique())


def route_records(job: Job, work: tuple[Opening, int]) -> dict[int, Source]:
    """Notes where each record of an opening partition goes, and returns who wants which."""
    opening, part = work
    height = opening.records.table("policies", part).select(pl.len())
    matches = _gathered(job, "matches", part)
    routes = placed_at(matches.select(_PLACE), matches["old_row"], height.collect().item()).select(
        "row",
        # One that is in no file now goes with its neighbours.
        part=pl.col("part").forward_fill().backward_fill().fill_null(0),
        rejected=pl.col("part").is_not_null() & pl.col("row").is_null(),
    )
    at = pl.col("index")
    spans = (
        routes.with_row_index().group_by("part").agg(first=at.min(), end=at.max() + 1).sort("part")
    )
    is_scattered = (spans["end"] - spans["first"]).sum() > _REREADS * routes.height
    if is_scattered:
        records = _records(job, opening, part, slice(0, routes.height)).hstack(routes)
        wanted_by = spans["part"].search_sorted(routes["part"])
        piles.deal(job, piles.path(job, "dealt", part), records, wanted_by, spans.height, "lz4")
    else:
        with job.writing(piles.path(job, "routes", part)) as file:
            routes.write_ipc(file)
    return {
        number: Source(part, slice(first, end), pile if is_scattered else None)
        for pile, (number, first, end) in enumerate(spans.iter_rows())
    }


def opening_records(job: Job, opening: Opening, part: int, sources: list[Source]) -> pl.DataFrame:
    """With each one's `row` in this partition; null if it is in no file, or was `rejected`."""

    def read(source: Source) -> pl.DataFrame:
        if source.pile is not None:
            return piles.gathered([piles.path(job, "dealt", source.part)], source.pile)
        routes = pl.read_ipc(piles.path(job, "routes", source.part).read_bytes())[source.rows]
        return _records(job, opening, source.part, source.rows).hstack(routes).filter(part=part)

    if not sources:
        nowhere = {"row": pl.lit(None, pl.UInt32), "rejected": pl.lit(False)}
        return _records(job, opening, 0, slice(0, 0)).with_columns(**nowhere)
    return pl.concat(with_shared_labels(list(map(read, sources)))).drop("part")


def _records(job: Job, opening: Opening, part: int, rows: slice) -> pl.DataFrame:
    stored = opening.records
    has_groups = job.basis.ifrs17_at(job.date) and opening.basis.ifrs17_at(opening.date)
    further = [*FUND_FIELDS, *CEDING, *opening.basis.carried_columns]
    columns = [*RECORD, *(further if has_groups else opening.basis.key_columns)]
    records = stored.policies(part, columns, rows)
    # A partition's reserves are in the order of its policies in force.
    earlier = stored.policies(part, ["exclusion"], slice(0, rows.start)).null_count().item()
    in_force = records["exclusion"].is_null()
    held = slice(earlier, earlier + int(in_force.sum()))
    amounts = net_held(stored.table("reserves", part)[held])
    if job.basis.gpv and opening.basis.gpv:
        amounts = amounts.hstack(gross_held(stored.table("gpv", part)[held]))
    if has_groups:
        kept = stored.table("ifrs17_covers", part)[rows].select(*KEPT).collect()
        records = records.hstack([*kept, *stored.pending_claims(part, records)])
    return records.hstack(scattered(amounts, in_force))


def _gathered(job: Job, folder: str, pile: int) -> pl.DataFrame:
    return piles.gathered(written_parts(job.scratch / folder), pile)
