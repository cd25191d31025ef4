"""One run. Its manifest says which files it has: no reader goes by a folder's listing."""

from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from valuation.common.machine import cores
from valuation.common.text import listed
from valuation.errors import ValuationError
from valuation.files.fingerprints import sha256_of, stamp
from valuation.files.litter import is_litter
from valuation.store.manifest import MANIFEST, Manifest
from valuation.store.signatures import Record

REPORTS = "reports"
# A smaller file is hashed at every reading, as that takes no time to speak of.
_ALWAYS_HASHED_BYTES = 2**20


@dataclass(frozen=True)
class Run:
    folder: Path
    manifest: Manifest
    signature: Record | None = None

    @property
    def id(self) -> str:
        return self.manifest.run_id

    @property
    def date(self) -> date:
        return self.manifest.valuation_date

    @property
    def store(self) -> Path:
        return self.folder.parents[1]

    def names_in(self, table: str) -> list[str]:
        return sorted(name for name in self._files if name.startswith(f"{table}/"))

    def parts(self, table: str) -> list[Path]:
        """A table's Parquet files, once they are known to be those that were published."""
        names = self.names_in(table)
        self._refuse(self._changes(names, trust_stamps=True))
        return [self.folder / name for name in names]

    def check_present(self) -> None:
        """Before any reading. It also checks the copies of the basis, which are in no table."""
        if missing := [name for name in self._results if not (self.folder / name).exists()]:
            raise ValuationError(
                f"Run {self.id} has lost {listed(missing, 3)}. Restore it from a backup."
            )
        copies = (name for name in self._results if "/" not in name)
        self._refuse(self._broken_seal() + self._changes(copies))

    def check_hashes(self) -> None:
        """Of all its results, for a run that another opens from."""
        self.check_present()
        self._refuse(self._changes(self._results))

    def damage(self) -> list[str]:
        """Every way in which the folder differs from the manifest."""
        added = [name for name in contents(self.folder) if name not in self._files]
        return [
            *self._broken_seal(),
            *self._changes(self._files),
            *(f"{name} is not in the manifest" for name in added),
        ]

    @property
    def _files(self) -> dict[str, str]:
        return self.manifest.files

    @property
    def _results(self) -> list[str]:
        return [name for name in self._files if not name.startswith(f"{REPORTS}/")]

    def _broken_seal(self) -> list[str]:
        if self.signature and self.signature.manifest_sha256 != sha256_of(self.folder / MANIFEST):
            return [f"{MANIFEST} has changed since it was signed"]
        return []

    def _changes(self, names: Iterable[str], trust_stamps: bool = False) -> list[str]:
        def change(name: str) -> str | None:
            if not (path := self.folder / name).is_file():
                return f"{name} is missing"
            found = list(stamp(path))
            is_untouched = found[0] > _ALWAYS_HASHED_BYTES and found == self.manifest.stamps.get(
                name
            )
            if (trust_stamps and is_untouched) or sha256_of(path) == self._files[name]:
                return None
            return f"{name} has changed"

        with ThreadPoolExecutor(cores()) as pool:
            return list(filter(None, pool.map(change, names)))

    def _refuse(self, changes: list[str]) -> None:
        if changes:
            raise ValuationError(
                f"Run {self.id} is not as it was published: {listed(changes, 3)}. "
                "Restore it from a backup."
            )


class UnpublishedRun(Run):
    """One that is writing its reports, and has yet to list its files."""

    def parts(self, table: str) -> list[Path]:
        return written_parts(self.folder / table)


def written_parts(folder: Path) -> list[Path]:
    """In a run's own workspace, where nobody else writes."""
    return sorted(folder.glob("part-*"))


def contents(folder: Path) -> dict[str, Path]:
    paths = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*"))}
    return {
        name: path
        for name, path in paths.items()
        if path.is_file() and name != MANIFEST and not is_litter(name)
    }
