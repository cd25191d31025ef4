"""The rules for every file that a command writes.

No output replaces an input or a part of a store. It appears whole or not at all. Text stays text.
"""

import os
import secrets
import shutil
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypeVar

from valuation.errors import BadOutput
from valuation.files.fingerprints import sha256_of, stamp

if TYPE_CHECKING:
    import polars as pl

Frame = TypeVar("Frame", "pl.DataFrame", "pl.LazyFrame")

_OF_A_STORE = ("valuation.duckdb", "valuation.duckdb.wal", "signatures.count", "store.lock")


def check_output(
    target: Path | None,
    store: Path | None = None,
    inputs: Iterable[Path] = (),
    valued: Iterable[Mapping[str, Any]] = (),
) -> None:
    """`inputs` are the command's own. `valued` are those of published runs, known by their hash."""
    if target is None:
        return
    if _is_in_a_store(target.resolve(), store):
        raise BadOutput(f"{target} is in a store, and published runs can't be changed.")
    if not target.is_file():
        return
    hashes = {source["sha256"] for source in valued if source["bytes"] == target.stat().st_size}
    is_read = any(source.exists() and source.samefile(target) for source in inputs)
    if is_read or (hashes and sha256_of(target) in hashes):
        whose = "of this command" if is_read else "of a published run"
        raise BadOutput(f"{target} is an input {whose}, which it would replace. Name another file.")


def _is_in_a_store(path: Path, store: Path | None) -> bool:
    """In the store named, or in any other."""
    for folder in path.parents:
        is_a_store = (store and folder == store.resolve()) or any(
            folder.glob("runs/*/manifest.json")
        )
        if is_a_store and path.relative_to(folder).parts[0] in ("runs", "signatures"):
            return True
    return path.name in _OF_A_STORE


@contextmanager
def replacing(target: Path, private: bool = False) -> Iterator[Path]:
    """A draft that takes the target's place only once it is whole.

    A `private` one is closed to users outside its owner's group, as a store is.
    """
    if target.exists() and not target.is_file():
        # A pipe or a device can only be written to.
        yield target
        return
    target = target.resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    # The drafts of one target share a prefix, so that those which a kill has left can be found.
    prefix = f".{zlib.crc32(os.fsencode(target.name)):08x}-"
    earlier = {path: stamp(path) for path in target.parent.glob(f"{prefix}*.part")}
    draft = target.with_name(f"{prefix}{secrets.token_hex(6)}.part")
    try:
        if private:
            draft.touch(0o660)
        yield draft
        draft.replace(target)
        for path, before in earlier.items():
            with suppress(OSError):
                if stamp(path) == before:
                    path.unlink()
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def replacing_set(folder: Path, earlier: list[Path]) -> Iterator[Path]:
    """A folder of drafts. Once all are whole, they take the place of the `earlier` files."""
    folder.mkdir(parents=True, exist_ok=True)
    # What a kill has left goes, unless the earlier files had been moved into it.
    for abandoned in folder.glob(".part-*"):
        if not any(abandoned.glob("old/*")):
            shutil.rmtree(abandoned, ignore_errors=True)
    with TemporaryDirectory(dir=folder, prefix=".part-") as aside:
        drafts, old = Path(aside, "new"), Path(aside, "old")
        drafts.mkdir()
        old.mkdir()
        yield drafts
        names = sorted(draft.name for draft in drafts.iterdir())
        for target in (folder / name for name in names):
            if target.exists() and target not in earlier:
                raise BadOutput(
                    f"{target} is a file of your own, which it would replace. Name another folder."
                )
        moves = [(path, old / path.name) for path in earlier]
        _move_all(moves + [(drafts / name, folder / name) for name in names])


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Or none: on Windows, a file that is open in Excel can't be moved."""
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


def inert(frame: Frame) -> Frame:
    """Puts an apostrophe before text that a spreadsheet would take for a formula."""
    import polars as pl

    return frame.with_columns(pl.col(pl.String).str.replace(r"^(\s*[=+\-@]|[\t\r])", "'${1}"))
