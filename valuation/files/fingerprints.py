"""Ways to tell whether a file is there, and whether it has changed."""

import hashlib
from pathlib import Path

from valuation.errors import NotReady, ValuationError


def check_is_file(path: Path) -> None:
    if not path.exists():
        raise NotReady(f"There is no file {path}.")
    if not path.is_file():
        raise ValuationError(f"{path} is not a plain file. For a folder, name the files in it.")


def stamp(path: Path) -> tuple[int, int]:
    """The size and the time of the last change."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
