"""Ways to tell whether a file has changed."""

import hashlib
from pathlib import Path


def stamp(path: Path) -> tuple[int, int]:
    """The size and the time of the last change."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def sha256_of(path: Path) -> str:
    # In large pieces, so that a thread doing this seldom has to wait for Python's lock.
    digest, buffer = hashlib.sha256(), memoryview(bytearray(min(path.stat().st_size + 1, 2**21)))
    with path.open("rb", buffering=0) as file:
        while count := file.readinto(buffer):
            digest.update(buffer[:count])
    return digest.hexdigest()
