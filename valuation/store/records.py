"""Reads a partition of a run's policies with what was worked out of them, in any store format."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from valuation.vocabulary import PLANS, STATES


def parts_of(folder: Path) -> list[str]:
    return sorted(path.name for path in (folder / "policies").glob("*.parquet"))


def scan(source: Path | list[Path]) -> pl.LazyFrame:
    return pl.scan_parquet(source, glob=False, hive_partitioning=False)


def policies_in(
    folder: Path, part: str, columns: Sequence[str], rows: slice = slice(None)
) -> pl.DataFrame:
    """`columns` are those of `policies` or of `worked_out`, whose rows match one for one."""
    policies = scan(folder / "policies" / part)[rows]
    if not (folder / "worked_out").is_dir():
        return _from_format_1(policies).select(columns).collect()
    worked_out = scan(folder / "worked_out" / part)[rows]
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
    )
