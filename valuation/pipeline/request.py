"""What a run is asked to do. It loads no library, so that a command can make one at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from valuation import limits
from valuation.errors import ValuationError
from valuation.files.fingerprints import check_is_file
from valuation.files.source import BLOCK_ROWS


@dataclass(frozen=True)
class Request:
    files: Sequence[Path]
    basis: Path
    date: date
    store: Path
    max_rejects: int = 0
    through: int | None = None
    group_by: Sequence[str] = ()
    rejects_file: Path | None = None
    partition_rows: int = BLOCK_ROWS
    what_if: str | None = None
    # A date, a run's id, "year-end" or "none".
    opening: str | None = None

    def check_files(self) -> None:
        limits.check_dates(self.date, self.through)
        if self.what_if is not None and not self.what_if.strip():
            raise ValuationError("A what-if needs a name.")
        for path in self.files:
            check_is_file(path)
