"""What a run is asked to do. It loads no library, so that a command can make one at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from valuation.common import limits
from valuation.errors import ValuationError
from valuation.files.fingerprints import check_is_file
from valuation.files.litter import is_litter
from valuation.files.outputs import check_output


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
    # By default, as many as suit the basis.
    partition_rows: int | None = None
    what_if: str | None = None
    # A date, a run's id, "year-end" or "none".
    opening: str | None = None

    @property
    def extracts(self) -> list[Path]:
        """A shell's `*.xlsx` takes in Excel's lock files too."""
        return [path for path in self.files if not is_litter(path.name)] or list(self.files)

    @property
    def rejects_target(self) -> Path:
        """By default beside the store and not in it, which a refused run leaves as it was."""
        store = self.store.resolve()
        return self.rejects_file or store.parent / f"{store.name}-rejects-{self.date}.csv"

    def check_files(self) -> None:
        check_output(self.rejects_target, self.store, [*self.files, self.basis])
        limits.check_dates(self.date, self.through)
        if self.what_if is not None and not self.what_if.strip():
            raise ValuationError("A what-if needs a name.")
        for path in self.extracts:
            check_is_file(path)
