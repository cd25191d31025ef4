"""Finds the header and separator of a text file, and cuts its rows into blocks."""

import csv
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from valuation.common import limits
from valuation.errors import ValuationError
from valuation.files.encodings import encoding_of, start_of, utf8_chunks
from valuation.files.source import (
    BLOCK_BYTES,
    Block,
    FileOptions,
    HeaderSearch,
    Sheet,
    SplitFile,
    check_width,
)

SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_SAMPLE_ROWS = 200


def split_text(
    path: Path, label: str, scratch: Path, search: HeaderSearch, options: FileOptions
) -> SplitFile:
    remedy = f"Set `encoding` in {options.place}."
    encoding = options.encoding or encoding_of(start_of(path), label, remedy)
    unended: list[bytes] = []
    chunks = _whole_lines(utf8_chunks(path, encoding, label, options.place), label, unended)
    head = b""
    while head.count(b"\n") < limits.TITLE_ROWS + _SAMPLE_ROWS and (chunk := next(chunks, b"")):
        head += chunk
    lines = [line.decode() for line in head.split(b"\n", limits.TITLE_ROWS + _SAMPLE_ROWS)[:-1]]
    if not "".join(lines).strip():
        raise ValuationError(f"{label} is empty.")
    separator, titles, header, first_line = _find_header(lines, label, search, options)
    header = _fit_trailing_separator(header, lines[first_line - 1 :], separator)
    check_width(len(header), label)

    line_bytes = sum(map(len, lines)) // len(lines) + 1
    size = min(options.rows_in_a_block(len(header)) * line_bytes, BLOCK_BYTES)
    body = _pieces(chain([head.split(b"\n", first_line - 1)[-1]], chunks), size)
    blocks: list[Block] = []
    for number, pieces in groupby(body, key=lambda piece: piece[0]):
        block = Block(scratch / f"block-{number}.csv", label, first_line, 0, len(header), separator)
        block, lines_passed = _written(block, separator, (data for _, data in pieces))
        blocks.append(block)
        first_line += lines_passed

    if blocks and unended:
        blocks[-1] = replace(blocks[-1], unended=True)
    between = SEPARATORS.get(separator, repr(separator))
    note = f"{label}: {encoding} text with {between}; header on line {titles + 1}."
    return SplitFile([Sheet(label, header, blocks, titles + 1)], [note])


def _whole_lines(chunks: Iterator[bytes], label: str, unended: list[bytes]) -> Iterator[bytes]:
    """A last line that has no line end is given one, and is noted in `unended`."""
    rest = b""
    for chunk in chunks:
        data, end = rest + chunk, 0
        while (found := data.rfind(b"\n", end, end + limits.LINE_BYTES + 1)) >= 0:
            end = found + 1
        rest = data[end:]
        if len(rest) > limits.LINE_BYTES:
            raise ValuationError(
                f"{label} has a line longer than the limit of {limits.LINE_BYTES:,} bytes. "
                f"It starts: {rest[:60].decode(errors='replace')!r}"
            )
        if end:
            yield data[:end]
    # DOS programs end a file with Ctrl-Z.
    if rest := rest.rstrip(b"\x1a"):
        unended.append(rest)
        yield rest + b"\n"


def _pieces(chunks: Iterator[bytes], size: int) -> Iterator[tuple[int, bytes]]:
    """Each with the number of its block. A block ends with a whole row, at about that size."""
    number = length = quotes = 0
    for chunk in chunks:
        while length + len(chunk) > size:
            end = chunk.find(b"\n", max(size - length - 1, 0)) + 1
            data, chunk = chunk[:end], chunk[end:]
            if (quotes + data.count(b'"')) % 2:
                # Inside a quoted cell, which must stay whole, or else after a stray quote.
                chunk += next(chunks, b"")
                end = _end_of_quoted_row(chunk)
                data, chunk = data + chunk[:end], chunk[end:]
            yield number, data
            number, length, quotes = number + 1, 0, 0
        if chunk:
            yield number, chunk
            length += len(chunk)
            quotes += _count(chunk, b'"') if b'"' in chunk else 0


def _written(block: Block, separator: str, pieces: Iterator[bytes]) -> tuple[Block, int]:
    """The block with its facts, once it is in its file; and the lines that it came from."""
    lines = separators = blank = 0
    is_quoted = is_spaced = False
    with block.path.open("wb") as file:
        for data in pieces:
            file.write(data)
            lines += _count(data, b"\n")
            found, is_quoted = _count_unquoted(data, separator.encode(), is_quoted)
            separators += found
            is_spaced = is_spaced or _has_spaced_quotes(data, separator)
            blank = len(data) - len(data.rstrip(b"\n")) - 1 if data.endswith(b"\n\n") else 0
        # Without its closing empty lines, an otherwise clean block keeps to the fast path.
        file.truncate(file.tell() - blank)
    is_uneven = separators != (lines - blank) * (block.width - 1)
    return replace(block, lines=lines - blank, irregular=is_uneven or is_spaced), lines


def _count(data: bytes, character: bytes) -> int:
    """Several times as fast as `bytes.count`."""
    codes = np.frombuffer(data, np.uint8)
    pieces = (codes[start : start + 2**18] for start in range(0, len(codes), 2**18))
    return sum(int(np.count_nonzero(piece == character[0])) for piece in pieces)


def _count_unquoted(data: bytes, character: bytes, is_quoted: bool) -> tuple[int, bool]:
    """Also whether the data ends within quotes, given whether it starts so."""
    if b'"' not in data:
        return 0 if is_quoted else _count(data, character), is_quoted
    codes = np.frombuffer(data, np.uint8)
    quoted = np.logical_xor.accumulate(codes == ord('"')) ^ is_quoted
    return int(np.count_nonzero((codes == character[0]) & ~quoted)), bool(quoted[-1])


def _end_of_quoted_row(data: bytes) -> int:
    end, quotes = 0, 1
    while quotes % 2:
        start, end = end, data.find(b"\n", end, limits.LINE_BYTES) + 1
        if not end:
            return 0
        quotes += data.count(b'"', start, end)
    return end


def _has_spaced_quotes(data: bytes, separator: str) -> bool:
    if b'"' not in data:
        return False
    edge = rb"[\n%s]" % re.escape(separator).encode()
    return bool(re.search(rb'"(?:(?<=%s ")|(?<=  ")|(?<=^ ")| +%s)' % (edge, edge), data))


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _find_header(
    lines: list[str], label: str, search: HeaderSearch, options: FileOptions
) -> tuple[str, int, list[str], int]:
    """The separator, the count of lines above the header, the header, and the next line."""
    declared = re.match(r'"?sep=([^"\w]|\t)', lines[0], re.IGNORECASE)
    given = options.separator or (declared[1] if declared and declared[1].isascii() else None)
    found = []
    for separator in [given] if given else SEPARATORS:
        for start, line in enumerate(lines[: limits.TITLE_ROWS]):
            # A header cell may hold a line break, as wrapped text in Excel does.
            source = [f"{text}\n" for text in lines[start : start + 10]] if '"' in line else [line]
            reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
            try:
                row = next(reader, [])
            except csv.Error:
                continue
            found.append((separator, start, row, start + reader.line_num + 1))
    best = search.best_row([row for _, _, row, _ in found])
    if best is None:
        raise search.not_found(label, next(line for line in lines if line.strip()))
    separator, start, row, following = found[best]
    above = _cells(lines[start - 1], separator) if start else []
    tidied = ([" ".join(cell.split()) for cell in cells] for cells in (row, above))
    return separator, start, search.headings(*tidied), following


def _fit_trailing_separator(header: list[str], lines: list[str], separator: str) -> list[str]:
    """Allows for a closing separator on the header alone, or on every row alone."""
    rows = [_cells(line, separator) for line in lines if line.strip()]
    widths = {len(row) for row in rows}
    if len(widths) != 1:
        return header
    width = widths.pop()
    if width == len(header) + 1 and not any(row[-1].strip() for row in rows):
        # One row proves no habit: it may be a long row whose last column is empty.
        return [*header, ""] if len(rows) > 1 else header
    return header if any(header[width:]) else header[:width]
