"""Gathers a partition's amounts in slices; and by cover too, for a ledger that names policies."""

from typing import Any

import polars as pl

from valuation.ifrs17.slices import POSTED, SLICE, WEIGHTS, sliced
from valuation.pipeline import piles
from valuation.pipeline.ifrs17.chain import Work
from valuation.pipeline.job import Job, part_file
from valuation.policy.fields import KEY

# Added to the `order` of a cover that had no part in the period, so that any other comes first.
DORMANT = 2**56


class Tally:
    def __init__(self, job: Job, work: Work) -> None:
        self.job, self.work = job, work
        self._slices: list[pl.DataFrame] = []
        self._by_cover: list[pl.DataFrame] = []

    def add(
        self, covers: pl.DataFrame, in_cents: pl.DataFrame | None = None, /, **more: Any
    ) -> None:
        """Each cover has its labels. `more` are further amounts, worked out from its columns."""
        if covers.is_empty():
            return
        rows = covers[[*KEY, *SLICE, "order"]].with_columns(
            *(() if in_cents is None else in_cents), *covers.with_columns(**more).select(*more)
        )
        if self.work.piles and (shared := [name for name in (*POSTED, *WEIGHTS) if name in rows]):
            self._keep(rows.select(*KEY, *SLICE, "order", pl.col(shared).cast(pl.Float64).round()))
            rows = rows.drop(POSTED, strict=False)
        self._slices.append(sliced(rows))

    def add_dormant(self, covers: pl.DataFrame) -> None:
        """Covers that have no amounts of their own, and that a ledger's row may still name."""
        self._keep(covers.select(*KEY, *SLICE, pl.col("order").cast(pl.Int64) + DORMANT))

    def _keep(self, rows: pl.DataFrame) -> None:
        self._by_cover.append(rows.cast(pl.Schema(SLICE)))

    def save(self) -> None:
        job, (number, *_, count) = self.job, self.work
        if self._slices:
            job.write(
                part_file(job.scratch / "slices", number), pl.concat(self._slices, how="diagonal")
            )
        if count:
            amounts = pl.DataFrame(schema=dict.fromkeys([*POSTED, *WEIGHTS], pl.Float64))
            rows = pl.concat([*self._by_cover, amounts], how="diagonal")
            rows = rows.select(*KEY, *SLICE, "order", pl.col(amounts.columns).fill_null(0))
            piles.deal_by_policy(job, piles.path(job, "to_post", number), rows, count)
