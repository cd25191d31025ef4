"""What this process may use of its machine."""

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# By mallopt's numbers: the free memory that is kept, the largest block in it, and the arenas.
_MALLOC = {-1: 200 * 2**20, -3: 32 * 2**20, -8: 1}


def cores() -> int:
    """A scheduler or `taskset` may allow fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def reuse_freed_memory() -> None:
    """Or else glibc hands back every large array, and the next one waits for fresh pages."""
    if sys.platform == "linux" and not any(name.startswith("MALLOC_") for name in os.environ):
        import ctypes

        with suppress(AttributeError):
            for setting, value in _MALLOC.items():
                ctypes.CDLL(None).mallopt(setting, value)


@contextmanager
def loading_libraries() -> Iterator[None]:
    """Loading makes many objects and no garbage, so looking for any would only take time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
