"""Reads a partition of a run's policies with what was worked out of them, in any store format."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import polars as pl

from valuation.basis.loading import saved_basis
from valuation.basis.resolved import Basis
from valuation.common.money import cents_of
from valuation.policy.fields import KEY
from valuation.store import reserves
from valuation.store.manifest import FORMAT_VERSION, Manifest
from valuation.store.run import Run
from valuation.store.upgrade import bases as old_bases
from valuation.store.upgrade import rows as old_rows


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

    @property
    def basis(self) -> Basis:
        return basis_in(self.folder, self.format_version)

    def table(self, name: str, part: int) -> pl.LazyFrame:
        stored = old_rows.source_of(name, self.format_version)
        return self.as_current(name, scan(self.folder / stored / self.names[part]))

    def as_current(self, table: str, stored: pl.LazyFrame) -> pl.LazyFrame:
        """Any rows of a table, whatever their format. The amounts of `reserves` are in cents."""
        rows = old_rows.upgraded(table, stored, self.format_version)
        return reserves.unpacked(rows) if table == "reserves" else rows

    def policies(
        self, part: int, columns: Sequence[str], rows: slice = slice(None)
    ) -> pl.DataFrame:
        """`columns` are of `policies`, `worked_out` or `riders`, whose rows match one for one."""
        policies = self.table("policies", part)[rows]
        worked_out = self.table("worked_out", part)[rows]
        if "riders" in columns:
            worked_out = pl.concat(
                [worked_out, self.table("riders", part)[rows].select("riders")], how="horizontal"
            )
        known = worked_out.collect_schema()
        derived = [name for name in columns if name in known]
        own = policies.select(name for name in columns if name not in derived).collect()
        return own.hstack(worked_out.select(derived).collect()) if derived else own

    def pending_claims(self, part: int, covers: pl.DataFrame) -> pl.DataFrame:
        """In cents, for each of some covers of a partition; null for one that has none."""
        amounts = {"pending": cents_of(pl.col("gross")), "ceded_pending": cents_of(pl.col("ceded"))}
        if not (self.folder / "claims_pending" / self.names[part]).exists():
            return pl.DataFrame(schema=dict.fromkeys(amounts, pl.Int64)).clear(covers.height)
        claims = self.table("claims_pending", part).select(*KEY, **amounts).collect()
        return (
            covers[KEY].join(claims, KEY, "left", nulls_equal=True, maintain_order="left").drop(KEY)
        )

    def columns_read(self, manifest: Manifest) -> dict[str, dict[str, float]]:
        parts = (self.table("policies", part) for part in self.partitions)
        return old_rows.columns_read(manifest, parts)

    def shown(self, part: int, columns: Sequence[str]) -> pl.DataFrame:
        """Columns of `policies`, where one that its file did not have is empty."""
        policies = self.table("policies", part).with_columns(
            issue_year=pl.col("issue_date").dt.year()
        )
        names = policies.collect_schema()
        return policies.select(
            name if name in names else pl.lit(None, pl.String).alias(name) for name in columns
        ).collect()


@lru_cache(maxsize=4)
def basis_in(folder: Path, format_version: int) -> Basis:
    """A run's own copy, which is read once."""
    return old_bases.upgraded(saved_basis(folder), format_version)
