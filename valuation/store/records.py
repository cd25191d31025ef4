"""Reads a partition of a run's policies with what was worked out of them, in any store format."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from valuation.store.manifest import FORMAT_VERSION
from valuation.store.run import Run
from valuation.vocabulary import PLANS, STATES

_SINCE_FORMAT_2 = {"premium_term_months": pl.lit(None, pl.Int32), "ends_at_age": pl.lit(False)}


def scan(source: Path | list[Path]) -> pl.LazyFrame:
    return pl.scan_parquet(source, glob=False, hive_partitioning=False)


@dataclass(frozen=True)
class Records:
    """A run's tables that have a file for each partition. It can be sent to a worker."""

    folder: Path
    # The name of each partition's file, which is the same in every table.
    names: tuple[str, ...]
    format_version: int = FORMAT_VERSION

    @classmethod
    def of(cls, run: Run) -> "Records":
        names = tuple(name.partition("/")[2] for name in run.names_in("policies"))
        return cls(run.folder, names, run.manifest.format_version)

    @property
    def partitions(self) -> range:
        return range(len(self.names))

    def table(self, name: str, part: int) -> pl.LazyFrame:
        return scan(self.folder / name / self.names[part])

    def policies(
        self, part: int, columns: Sequence[str], rows: slice = slice(None)
    ) -> pl.DataFrame:
        """`columns` are those of `policies` or of `worked_out`, whose rows match one for one."""
        policies = self.table("policies", part)[rows]
        if self.format_version == 1:
            return _from_format_1(policies).select(columns).collect()
        worked_out = self.table("worked_out", part)[rows]
        if "ends_at_age" not in worked_out.collect_schema():
            worked_out = worked_out.with_columns(**_SINCE_FORMAT_2)
        derived = [name for name in columns if name in worked_out.collect_schema()]
        own = policies.select(name for name in columns if name not in derived).collect()
        return own.hstack(worked_out.select(derived).collect()) if derived else own


def _from_format_1(policies: pl.LazyFrame) -> pl.LazyFrame:
    """Its policies all have a plan and whole years. Any `coverage` was an extra column."""
    state = (
        pl.when(pl.col("status") == "paid_up").then(pl.lit("paid_up")).otherwise(pl.lit("paying"))
    )
    has_coverage = "coverage" in policies.collect_schema()
    return policies.with_columns(
        coverage=pl.col("coverage") if has_coverage else pl.lit(None, pl.String),
        term_months=pl.col("term") * 12,
        paid_up_date=pl.lit(None, pl.Date),
        state=state.cast(pl.Enum(STATES)),
        definition=pl.col("plan").cast(pl.Enum(PLANS)).to_physical().cast(pl.UInt16),
        loan_rate=pl.lit(None, pl.Float64),
        deferral=pl.lit(None, pl.Int32),
        premiums_paid=pl.lit(None, pl.Float64),
        is_single=((pl.col("premium_term") == 1) & pl.col("term").ne_missing(1)).fill_null(False),
        gpv=pl.lit(None, pl.UInt32),
        doubts=pl.lit(0, pl.UInt32),
        **_SINCE_FORMAT_2,
    )
