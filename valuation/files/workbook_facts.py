"""What a workbook says of its cells, and the cell reader does not: merges, formats and hazards."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from xlsxwriter.utility import xl_rowcol_to_cell


class Merge(NamedTuple):
    """Rows and columns from 0, each up to but not including its end."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class SheetFacts:
    """Rows and columns count from 0."""

    merges: list[Merge] = field(default_factory=list)
    # By column: the rows whose number is shown as a percentage.
    percentages: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    # The first formula whose result is missing, or is only its writer's placeholder.
    uncalculated: str | None = None
    # The cells that hold a value: how many, and the lowest and the rightmost of them.
    filled: int = 0
    lowest: tuple[int, int] = (0, 0)
    rightmost: tuple[int, int] = (0, 0)

    @property
    def span(self) -> int:
        return (self.lowest[0] + 1) * (self.rightmost[1] + 1)


@dataclass
class WorkbookFacts:
    # The workbook, as the cell reader is to be given it.
    content: bytes
    sheets: dict[str, SheetFacts] = field(default_factory=lambda: defaultdict(SheetFacts))
    counts_from_1904: bool = False


def is_percentage(number_format: str) -> bool:
    """A sign in quotes is only a label, and does not scale the number."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def cell_name(row: int, column: int) -> str:
    return str(xl_rowcol_to_cell(row, column))
