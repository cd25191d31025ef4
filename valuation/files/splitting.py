"""Tells a file's format from its content, fingerprints it, and cuts it into blocks."""

import gzip
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from valuation.common import limits
from valuation.errors import NotReady, ValuationError
from valuation.files.delimited import split_text
from valuation.files.fingerprints import check_is_file, sha256_of, stamp
from valuation.files.source import FileOptions, HeaderSearch, SplitFile

_GZIP, _PARQUET, _WORKBOOKS = b"\x1f\x8b", b"PAR1", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def split_file(
    path: Path, label: str, scratch: Path, search: HeaderSearch, options: FileOptions
) -> SplitFile:
    """The blocks are copies in `scratch`, so later steps can't see the file change."""
    check_is_file(path)
    scratch.mkdir(parents=True, exist_ok=True)
    if path.suffix.lower() == ".sql":
        from valuation.files.queries import split_query

        return split_query(path, label, scratch, options)
    before = stamp(path)
    with ThreadPoolExecutor(1) as pool:
        digest = pool.submit(sha256_of, path)
        try:
            split = _split(path, label, scratch, search, options)
            split.sha256, split.size = digest.result(), before[0]
        finally:
            if stamp(path) != before:
                raise NotReady(f"{label} changed while it was being read.")
    return split


def _split(
    path: Path, label: str, scratch: Path, search: HeaderSearch, options: FileOptions
) -> SplitFile:
    if _signature(path).startswith(_GZIP):
        path = _unpacked(path, label, scratch / "unpacked")
    if _signature(path) == _PARQUET:
        from valuation.files.parquet import split_parquet

        return split_parquet(path, label, scratch, options)
    if _signature(path) in _WORKBOOKS:
        from valuation.files.workbook import split_workbook

        return split_workbook(path, label, scratch, search, options)
    return split_text(path, label, scratch, search, options)


def _signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(4)


def _unpacked(path: Path, label: str, target: Path) -> Path:
    try:
        with gzip.open(path) as packed, target.open("wb") as plain:
            allowed = max(limits.GZIP_RATIO * path.stat().st_size, 2**26)
            while chunk := packed.read(2**20):
                if plain.tell() > allowed:
                    raise ValuationError(
                        f"{label} unpacks to more than the limit of {limits.GZIP_RATIO} times "
                        "its size. Unpack it first."
                    )
                plain.write(chunk)
    except EOFError:
        raise NotReady(f"{label} is cut short: its gzip stream does not end.") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise ValuationError(f"{label} is a damaged gzip file: {error}") from None
    return target
