"""Finds a text file's encoding from all of it, and gives its content as UTF-8."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from valuation.common import limits
from valuation.errors import ValuationError

CHUNK_BYTES = 2**20
WESTERN = "cp1252"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_SAMPLE_LINES = 2000
_WORDS_TO_GUESS = 12


def detect_encoding(path: Path, label: str, place: str) -> str:
    with path.open("rb") as file:
        start = file.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 and min(even, odd) < len(start) // 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    if 0 in start:
        raise not_text(label)
    try:
        for _ in _transcoded(path, "utf-8"):
            pass
    except UnicodeDecodeError:
        return _code_page(path, label, place)
    return "utf-8"


def utf8_chunks(path: Path, encoding: str, label: str, place: str) -> Iterator[bytes]:
    """The content with no byte-order mark, and with every kind of line end as a line feed."""
    held, first = b"", True
    try:
        for chunk in _transcoded(path, encoding):
            chunk = held + (chunk.removeprefix(codecs.BOM_UTF8) if first else chunk)
            held, first = b"", False
            if b"\0" in chunk:
                raise not_text(label)
            if b"\r" in chunk:
                # The line feed of a pair may be in the next chunk.
                if chunk.endswith(b"\r"):
                    chunk, held = chunk[:-1], b"\r"
                chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            yield chunk
    except UnicodeError as error:
        raise ValuationError(
            f"{label} is not {encoding} text throughout ({getattr(error, 'reason', error)}). "
            f"If it is whole, set `encoding` in {place}."
        ) from None


def not_text(label: str) -> ValuationError:
    return ValuationError(
        f"{label} holds NUL bytes: it is damaged, or is not text, Excel, Parquet or gzip."
    )


def _transcoded(path: Path, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            if encoding != "utf-8":
                yield decoder.decode(chunk).encode()
                continue
            if not chunk.isascii() or decoder.getstate()[0]:
                decoder.decode(chunk)
            yield chunk
    decoder.decode(b"", final=True)


def _code_page(path: Path, label: str, place: str) -> str:
    unicode: list[bytes] = []
    legacy: list[bytes] = []
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES) + file.readline(limits.LINE_BYTES):
            for line in () if chunk.isascii() else chunk.splitlines():
                if not line.isascii():
                    (unicode if _is_utf8(line) else legacy).append(line)
            if len(legacy) > _SAMPLE_LINES:
                break
            del unicode[_SAMPLE_LINES:]
    sample = b"\n".join(legacy[:_SAMPLE_LINES])
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    # Accents in Latin script stand alone; other scripts fill whole words with high bytes.
    latin = sum(length for length in runs if length < 3) * 2 >= sum(runs)
    has_utf8 = unicode or re.search(rb"\xc3[\x80-\xbf]|\xe2\x80[\x80-\xbf]", sample)
    if has_utf8 and (latin or len(unicode) > len(legacy)):
        raise ValuationError(
            f"{label} mixes UTF-8 with another encoding, as in {sample.splitlines()[0][:80]!r}. "
            f"Save it again as UTF-8, or set `encoding` in {place}."
        )
    if latin:
        return WESTERN
    from charset_normalizer import from_bytes

    # Codes and figures say nothing of the language, so only the words are shown to it.
    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
    guesses = list(from_bytes(words, cp_isolation=_OTHER_SCRIPTS))
    # A few words can pass for another script, so the guess needs text to go on.
    if len(set(words.split())) >= _WORDS_TO_GUESS and guesses:
        return guesses[0].encoding
    maybe = f", perhaps {' or '.join(guess.encoding for guess in guesses[:3])}" if guesses else ""
    raise ValuationError(f"{label} is in an unknown encoding{maybe}. Set `encoding` in {place}.")


def _is_utf8(line: bytes) -> bool:
    return line.decode(errors="ignore").encode() == line
