"""Ways to tell whether a file has changed."""

import hashlib
from pathlib import Path


def stamp(path: Path) -> tuple[int, int]:
    """The size and the time of the last change."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
