"""What the steps of a run share. It holds paths and no data, so a step can run anywhere."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import polars as pl

from valuation.basis.resolved import Basis
from valuation.common.database import connect, exact_paths
from valuation.store.manifest import FORMAT_VERSION
from valuation.store.parquet import write_parquet
from valuation.store.records import Records, basis_in
from valuation.store.run import written_parts
from valuation.store.views import Views


@dataclass(frozen=True)
class Job:
    run_id: str
    date: date
    workspace: Path
    through: int | None = None

    @property
    def folder(self) -> Path:
        """What is published."""
        return self.workspace / "run"

    @property
    def scratch(self) -> Path:
        return self.workspace / "scratch"

    @property
    def basis(self) -> Basis:
        return basis_in(self.folder, FORMAT_VERSION)

    @property
    def records(self) -> Records:
        return Records(self.folder, tuple(path.name for path in self.parts("policies")))

    def parts(self, table: str) -> list[Path]:
        return written_parts(self.folder / table)

    @contextmanager
    def views(self) -> Iterator[Views]:
        """Over what this run has written so far."""
        with connect(spill=self.scratch / f"spill-{secrets.token_hex(4)}") as connection:
            yield Views.of_runs(connection, [self], [self.run_id])

    def stamped(self, frame: pl.DataFrame) -> pl.DataFrame:
        """With the run's id and date in front."""
        first = ["run_id", *([] if "valuation_date" in frame else ["valuation_date"])]
        return frame.with_columns(_stamps(self.run_id, self.date))[[*first, *frame.columns]]

    def store(
        self, table: str, frame: pl.DataFrame, part: int | str = 0, again: bool = False
    ) -> None:
        self.write(part_file(self.folder / table, part), self.stamped(frame), again)

    def write(self, target: Path, frame: pl.DataFrame, again: bool = False) -> None:
        with self.writing(target, again) as file:
            write_parquet(frame, file)

    @contextmanager
    def writing(self, target: Path, again: bool = False) -> Iterator[BinaryIO]:
        """All or nothing, and once unless `again`: a cluster may repeat a step at any time."""
        draft = self.scratch / f"{secrets.token_hex(8)}.draft"
        with draft.open("wb") as file:
            yield file
        # Not its parents: a stray worker must not bring back a run that has been cleared.
        target.parent.mkdir(exist_ok=True)
        if again or not target.exists():
            draft.replace(target)


@lru_cache(maxsize=4)
def _stamps(run_id: str, day: date) -> list[pl.Expr]:
    return [pl.lit(run_id, pl.Enum([run_id])).alias("run_id"), pl.lit(day).alias("valuation_date")]


def part_file(folder: Path, part: int | str) -> Path:
    return folder / f"part-{part:0>5}.parquet"


def parts_in(folder: Path) -> list[str]:
    """For DuckDB's read_parquet."""
    return exact_paths(written_parts(folder))


def read_parquet(path: Path, columns: list[str] | None = None) -> pl.DataFrame:
    return pl.read_parquet(path, columns=columns, glob=False, hive_partitioning=False)
