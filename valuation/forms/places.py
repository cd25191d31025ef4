"""Cells and areas of a sheet. Rows and columns count from 0."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from xlsxwriter.utility import xl_cell_to_rowcol, xl_range, xl_rowcol_to_cell

_ROWS, _COLUMNS = 1_048_576, 16_384
_TALL = 1000
_CELL = r"\$?[A-Z]{1,3}\$?[1-9][0-9]{0,6}"


class Place(NamedTuple):
    row: int
    column: int

    @classmethod
    def of(cls, name: str) -> "Place":
        return cls(*xl_cell_to_rowcol(name))

    def __str__(self) -> str:
        return str(xl_rowcol_to_cell(self.row, self.column))


class Area(NamedTuple):
    first: Place
    last: Place

    @classmethod
    def of(cls, text: str) -> "Area":
        if found := re.fullmatch(rf"({_CELL})(?::({_CELL}))?", text.strip().upper()):
            first, last = Place.of(found[1]), Place.of(found[2] or found[1])
            if first.row <= last.row < _ROWS and first.column <= last.column < _COLUMNS:
                return cls(first, last)
        raise ValueError(f"'{text}' is not a cell such as D12, or cells such as B8:F40.")

    @property
    def shape(self) -> tuple[int, int]:
        return self.last.row - self.first.row + 1, self.last.column - self.first.column + 1

    def holds(self, place: Place) -> bool:
        in_rows = self.first.row <= place.row <= self.last.row
        return in_rows and self.first.column <= place.column <= self.last.column

    def __str__(self) -> str:
        return str(xl_range(*self.first, *self.last))


class Areas:
    """Many areas that don't overlap, kept by row so that a cell's is found at once."""

    def __init__(self, areas: Iterable[Area]) -> None:
        self._tall: list[Area] = []
        self._by_row: dict[int, list[Area]] = {}
        for area in areas:
            if area.shape[0] > _TALL:
                self._tall.append(area)
            else:
                for row in range(area.first.row, area.last.row + 1):
                    self._by_row.setdefault(row, []).append(area)

    def holding(self, place: Place) -> Area | None:
        near = *self._by_row.get(place.row, ()), *self._tall
        return next((area for area in near if area.holds(place)), None)
