"""The files that a basis names. Each is hashed among a run's inputs."""

import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from valuation.errors import NotReady, ValuationError
from valuation.files.fingerprints import sha256_of, stamp


class NamedFile(NamedTuple):
    # As the basis writes it.
    name: str
    path: Path
    sha256: str
    stamp: tuple[int, int]

    def as_input(self) -> dict[str, Any]:
        return {"file": self.name, "sha256": self.sha256, "bytes": self.stamp[0], "in_basis": True}


class Folder:
    """Where a basis's files are. It notes each one that is asked for."""

    def __init__(self, path: Path, day: date | None = None) -> None:
        """`day` fills any {date} in a name."""
        self.path, self.day = path, day
        self._noted: dict[Path, NamedFile] = {}

    def file(self, name: str, path: Path | None = None) -> Path:
        pattern, name = name, filled(name, self.day) if self.day else name
        path = path or self.path / name
        if name != pattern and not path.is_file():
            raise NotReady(f"There is no file {path}, which the basis names as {pattern}.")
        if path.is_file() and path not in self._noted:
            before = stamp(path)
            self._noted[path] = NamedFile(name, path, sha256_of(path), before)
        return path

    def sha256_of(self, name: str) -> str:
        return self._noted[self.file(name)].sha256

    def files_read(self) -> Iterator[NamedFile]:
        for file in self._noted.values():
            if stamp(file.path) != file.stamp:
                raise NotReady(f"{file.name} changed while it was being read.")
            yield file


def filled(pattern: str, day: date) -> str:
    def field(found: re.Match[str]) -> str:
        formats = {"date": "%Y-%m-%d", "year": "%Y", "month": "%m", "day": "%d"}
        name, _, given = found[1].partition(":")
        if name not in formats or (given and name != "date"):
            raise ValuationError(
                f"'{found[0]}' in {pattern} is not known. Use {{date}}, {{date:%Y%m%d}}, "
                "{year}, {month} or {day}."
            )
        return day.strftime(given or formats[name])

    return re.sub(r"\{([^{}]*)\}", field, pattern)
