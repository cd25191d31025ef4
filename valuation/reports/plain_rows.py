"""A quicker way into a worksheet for rows of plain cells, which long tables are made of.

XlsxWriter takes five times as long to check, keep and then write each cell. This writes the same
XML, and leans on that library's internals; a test holds the two ways equal.
"""

import re
from collections.abc import Sequence
from typing import Any

from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

# Text that needs no escape in XML or in Excel, and has no space at an end to be kept.
_PLAIN_TEXT = re.compile(r"[A-Za-z0-9(][A-Za-z0-9 .,()/-]{0,200}(?<! )")


class PlainRows(Worksheet):  # type: ignore[misc]
    """For a workbook in `constant_memory` mode."""

    def __init__(self) -> None:
        super().__init__()
        self._letters: list[str] = []

    def write_plain_row(self, row: int, cells: Sequence[tuple[Any, Any]]) -> bool:
        """From each cell's value and format. Writes nothing unless all are plain."""
        if row in self.row_info or any(self._check_dimensions(row, n) for n in (0, len(cells) - 1)):
            return False
        # The library holds back each row until a later one is begun.
        self._write_single_row(row)
        self._letters += map(xl_col_to_name, range(len(self._letters), len(cells)))
        written = []
        for letter, (value, look) in zip(self._letters, cells, strict=False):
            opening = f'<c r="{letter}{row + 1}" s="{look._get_xf_index()}"'
            if type(value) is float:
                written.append(f"{opening}><v>{value:.16G}</v></c>")
            elif value is None:
                written.append(f"{opening}/>")
            elif type(value) is str and _PLAIN_TEXT.fullmatch(value):
                written.append(f'{opening} t="inlineStr"><is><t>{value}</t></is></c>')
            else:
                return False
        self.fh.write(f'<row r="{row + 1}">{"".join(written)}</row>')
        return True
