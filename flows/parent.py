"""Ends a scheduled run with the `serve` that started it, even if that is killed.

The next `serve` takes the run up again, so one that went on by itself would publish twice.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock

_VARIABLE = "VALUATION_SERVE_LOCK"


@contextmanager
def as_parent() -> Iterator[None]:
    """Holds a lock, which the system frees however this process ends."""
    with TemporaryDirectory() as folder, FileLock(path := Path(folder, "serve.lock")):
        os.environ[_VARIABLE] = str(path)
        try:
            yield
        finally:
            del os.environ[_VARIABLE]


def end_with_parent() -> None:
    def wait(lock: FileLock) -> None:
        with lock:
            os._exit(1)

    if path := os.environ.get(_VARIABLE):
        threading.Thread(target=wait, args=[FileLock(path)], daemon=True).start()
