"""What the commands print. Results go to standard output, and all else to standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from valuation.common.text import printable

# Shorter work needs no progress lines in a log.
_QUIET_SECONDS = 5


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def inform(notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
    for label, texts in ("Note", notes), ("Warning", warnings):
        for text in texts:
            print(f"{label}: {printable(text)}", file=sys.stderr)


def complain(message: str, notes: Iterable[str] = ()) -> None:
    inform(notes)
    print(f"Error: {printable(message)}", file=sys.stderr)


class Columns:
    """Prints rows in aligned columns, batch after batch. No figure is ever shortened to fit."""

    def __init__(
        self, headings: Sequence[str], right: Sequence[bool], out: TextIO | None = None
    ) -> None:
        self.headings, self.right, self.out = _cells(headings), right, out or sys.stdout
        self.widths: list[int] = []

    def print(self, rows: Iterable[Sequence[str]]) -> None:
        batch, is_first = [_cells(row) for row in rows], not self.widths
        least = self.widths or [len(heading) for heading in self.headings]
        self.widths = [
            max([width, *(len(row[at]) for row in batch)]) for at, width in enumerate(least)
        ]
        if is_first:
            batch[:0] = [self.headings, ["-" * width for width in self.widths]]
        for row in batch:
            padded = (
                cell.rjust(width) if right else cell.ljust(width)
                for cell, width, right in zip(row, self.widths, self.right, strict=True)
            )
            print("  ".join(padded).rstrip(), file=self.out)


def _cells(row: Sequence[str]) -> list[str]:
    return [printable(cell).replace("\n", "\\n") for cell in row]


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal. In a log, a line every few seconds."""
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(title: str, done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > _QUIET_SECONDS:
                last = time.monotonic()
                print(f"{title}: {done} of {total}", file=sys.stderr)

        yield log
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda title, done, total: bar.update(
            task, description=title, completed=done, total=total
        )
