"""Turns a text file's bytes into text."""

import codecs
from collections.abc import Iterator
from io import TextIOWrapper
from pathlib import Path

from valuation.errors import ValuationError

CHUNK_BYTES = 2**20
SAMPLE_BYTES = 8 * 2**20


def encoding_of(sample: bytes, label: str, remedy: str) -> str:
    """From the start of a file, which must not end within a character."""
    from charset_normalizer import from_bytes

    # Only UTF-16 text has NUL bytes, and a short file of any kind can pass for it.
    kinds = ["utf_16", "utf_16_le", "utf_16_be"] if 0 in sample else ["utf_8", "cp1252"]
    possible = from_bytes(sample, cp_isolation=kinds, preemptive_behaviour=False)
    # The library ranks by how odd the text looks, and would take UTF-8 with a € for a code page.
    if not (found := next((one for one in possible if one.encoding == "utf_8"), possible.best())):
        raise ValuationError(
            f"{label} is not text in UTF-8, UTF-16 or the Western code page. {remedy}"
        )
    return codecs.lookup(found.encoding).name


def decoded(content: bytes, label: str) -> str:
    """A whole file that a person has typed, such as a basis or a query."""
    encoding = encoding_of(content, label, "Save it as UTF-8.")
    return content.decode(encoding).removeprefix("\ufeff")


def start_of(path: Path) -> bytes:
    """It ends at an even length, with a plain character."""
    with path.open("rb") as file:
        sample = file.read(SAMPLE_BYTES)
    ends = (end for end in range(len(sample), 0, -2) if sample[end - 1] < 0x80)
    return sample if len(sample) < SAMPLE_BYTES else sample[: next(ends, 0)]


def utf8_chunks(path: Path, encoding: str, label: str, place: str) -> Iterator[bytes]:
    """The content with no byte-order mark, and with every kind of line end as a line feed."""
    try:
        with TextIOWrapper(path.open("rb"), encoding) as file:
            chunk = file.read(CHUNK_BYTES).removeprefix("\ufeff")
            while chunk:
                if "\0" in chunk:
                    raise ValuationError(
                        f"{label} holds NUL bytes: it is damaged, or is not text, Excel, Parquet "
                        "or gzip."
                    )
                yield chunk.encode()
                chunk = file.read(CHUNK_BYTES)
    except UnicodeError as error:
        raise ValuationError(
            f"{label} is not {encoding} text throughout ({getattr(error, 'reason', error)}). "
            f"If it is whole, set `encoding` in {place}."
        ) from None
