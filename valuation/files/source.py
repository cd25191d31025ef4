"""What a file is turned into: sheets, each a header and blocks of rows that are read alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from valuation.common import limits
from valuation.common.messages import Message
from valuation.errors import ValuationError

BLOCK_ROWS = 250_000
# Wide rows and long text make a block shorter, so that it takes no more memory.
BLOCK_CELLS, BLOCK_BYTES = 8_000_000, 48 * 2**20
DATABASE_VARIABLE = "VALUATION_DATABASE_URL"
UTC_NAMES = ("UTC", "Etc/UTC", "GMT", "Etc/GMT", "Z", "+00:00")


@dataclass(frozen=True)
class FileOptions:
    encoding: str | None = None
    separator: str | None = None
    sheets: tuple[str, ...] = ()
    # Where the user can set these, for messages.
    place: str = Message("the basis file's [input] table")
    block_rows: int = BLOCK_ROWS
    # For a query: the environment variable that has the database's URL, and its {date}.
    database: str | None = None
    day: date | None = None
    # A ledger's {from}.
    opening: date | None = None
    time_zone: str | None = None

    def rows_in_a_block(self, width: int) -> int:
        return min(self.block_rows, BLOCK_CELLS // max(width, 1))


class NoHeader(ValuationError):
    """No row of a file is the header that was sought."""


@dataclass(frozen=True)
class HeaderSearch:
    """How to tell a header row from the titles above it."""

    recognise: Callable[[str], str | None]
    minimum: int
    description: str
    # Another way to score a row than by the columns that it names.
    likeness: Callable[[Sequence[str]], int] | None = None

    def score(self, row: Sequence[str]) -> int:
        if self.likeness:
            return self.likeness(row)
        return len({self.recognise(cell) for cell in row[: limits.COLUMNS] if cell} - {None})

    def best_row(self, rows: Sequence[Sequence[str]]) -> int | None:
        """The first of the rows that name the most columns, if it names enough."""
        scores = [self.score(row) if len(row) >= self.minimum else 0 for row in rows]
        best = max(scores, default=0)
        return scores.index(best) if best >= self.minimum else None

    def headings(self, row: Sequence[str], above: Sequence[str]) -> list[str]:
        """A header of two rows as one. The upper names a group, or stands over an empty cell."""
        upper = [*above, *[""] * len(row)][: len(row)]
        if len(set(upper) - {""}) < 2:
            return [
                name or (over if self.recognise(over) else "")
                for name, over in zip(row, upper, strict=True)
            ]
        names = []
        for name, over in zip(row, upper, strict=True):
            both, is_group = f"{over} {name}", over not in ("", name) and upper.count(over) > 1
            joined = name and is_group and (self.recognise(both) or row.count(name) > 1)
            names.append(both if joined else name or over)
        return names

    def not_found(self, label: str, first_row: str) -> NoHeader:
        return NoHeader(
            f"{label} has no header in its first {limits.TITLE_ROWS} rows. It needs "
            f"{self.description}. The file starts: {first_row[:120]!r}"
        )


@dataclass(frozen=True)
class Block:
    """Rows in a scratch file: UTF-8 text where there is a separator, and otherwise Parquet."""

    path: Path
    label: str
    first_line: int
    lines: int
    width: int
    separator: str | None = None
    # DuckDB would misread its spaces around quotes, or drop its surplus empty cells.
    irregular: bool = False
    # It ends the file, and has no line end: the file may have been cut off.
    unended: bool = False
    # A frame's rows, which are in no file.
    cells: Any = None


@dataclass(frozen=True)
class Sheet:
    label: str
    header: list[str]
    blocks: list[Block]
    header_line: int = 0
    # Days to add to a date serial, in a workbook that counts from 1904.
    serial_shift: int = 0
    # In a workbook: its name, and its column that holds the first heading, from 0.
    name: str | None = None
    first_column: int = 0


@dataclass
class SplitFile:
    sheets: list[Sheet]
    notes: list[str] = field(default_factory=list)
    sha256: str = ""
    size: int = 0
    # Of a query: its text, its count of rows, and when it was run.
    asked: dict[str, Any] = field(default_factory=dict)


def check_width(width: int, label: str) -> None:
    if width > limits.COLUMNS:
        raise ValuationError(f"{label} has {width:,} columns; the limit is {limits.COLUMNS}.")
