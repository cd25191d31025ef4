"""A run is written aside, under a lock that dies with its process, and published by one rename."""

import errno
import os
import shutil
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from valuation.errors import ValuationError
from valuation.files.fingerprints import sha256_of, stamp
from valuation.store.manifest import MANIFEST, Manifest
from valuation.store.run import contents
from valuation.store.runs import RUNS
from valuation.store.signatures import COUNT, records

WORK = "work"
_HOUR = 3600


@contextmanager
def workspace(store: Path, run_id: str) -> Iterator[Path]:
    """A folder of the run's own, which is gone afterwards, however the run ends."""
    if store.exists() and not store.is_dir():
        raise ValuationError(f"The store {store} is a file. It must be a folder.")
    work, is_new = store / WORK, not store.exists()
    # Policy data is confidential, so only the owner's group may look into a new store.
    store.mkdir(0o770, parents=True, exist_ok=True)
    clear_abandoned(store)
    # The lock comes before the folder, so a folder with a free lock has no owner.
    lock = _acquired(work / f"{run_id}.lock")
    try:
        (work / run_id).mkdir()
        yield work / run_id
    finally:
        _remove(work / run_id, lock)
        with suppress(OSError):
            work.rmdir()
            if is_new:
                store.rmdir()


def clear_abandoned(store: Path) -> None:
    for path in (store / WORK).glob("????-??-??_*"):
        with suppress(Timeout, OSError):
            if path.is_dir() or time.time() - path.stat().st_mtime > _HOUR:
                folder = path.with_suffix("")
                lock = FileLock(folder.with_suffix(".lock"))
                lock.acquire(blocking=False)
                _remove(folder, lock)


@contextmanager
def sealing(
    folder: Path, done: Mapping[str, str] | None = None
) -> Iterator[Callable[[], dict[str, str]]]:
    """Starts to save and hash the files that are there now. Yields a function that awaits them."""
    files, known, pool = contents(folder), done or {}, ThreadPoolExecutor(4)
    try:
        begun = {name: pool.submit(_sealed, files[name]) for name in files if name not in known}
        yield lambda: {name: known.get(name) or begun[name].result() for name in files}
    finally:
        pool.shutdown(cancel_futures=True)


def publish(
    folder: Path, manifest: Manifest, store: Path, check_opening: Callable[[], None]
) -> Path:
    """Any files that the manifest already lists have been sealed."""
    with sealing(folder, manifest.files) as hashes:
        manifest.files = hashes()
    manifest.stamps = {name: list(stamp(folder / name)) for name in manifest.files}
    manifest.write(folder)
    _sealed(folder / MANIFEST)
    for directory in {folder, *((folder / name).parent for name in manifest.files)}:
        sync_directory(directory)
    target = store / RUNS / manifest.run_id
    with exclusively(store):
        check_opening()
        if not (store / COUNT).exists():
            count_signatures(store)
        target.parent.mkdir(exist_ok=True)
        folder.rename(target)
    for directory in target.parent, store, store.parent:
        sync_directory(directory)
    return target


@contextmanager
def exclusively(store: Path) -> Iterator[None]:
    """Held by whoever changes which run counts."""
    with FileLock(store / "store.lock"):
        yield


def write_durably(target: Path, text: str) -> None:
    """Whole or not at all. The caller holds the store's lock."""
    draft = target.with_name("next.draft")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(target)
    sync_directory(target.parent)


def count_signatures(store: Path) -> None:
    if trail := records(store):
        write_durably(store / COUNT, f"{len(trail)}\n")


def sync_directory(path: Path) -> None:
    """Makes its list of names durable, where the system has a way to."""
    with suppress(PermissionError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                raise
        finally:
            os.close(descriptor)


def _sealed(path: Path) -> str:
    """The file's hash, once it is on disk: a power cut must not leave a run half there."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())
    return sha256_of(path)


def _acquired(path: Path) -> FileLock:
    lock = FileLock(path)
    for attempts_left in (2, 1, 0):
        try:
            path.parents[1].mkdir(0o770, exist_ok=True)
            path.parent.mkdir(exist_ok=True)
            lock.acquire()
            break
        except (FileNotFoundError, FileExistsError):
            # Another run, on ending, removed the empty folder just then.
            if not attempts_left:
                raise
    return lock


def _remove(folder: Path, lock: FileLock) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    lock.release()
    with suppress(OSError):
        Path(lock.lock_file).unlink()
