"""A workbook's sheets, written from the top down. Text is always written as text."""

import math
import re
from datetime import date
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from valuation.common.text import printable

# Excel has 1,048,576 rows. The rest are for titles and totals.
SHEET_ROWS = 1_040_000
NAVY, _GREY = "#1F3A5F", "#5B6573"
_PORTRAIT_WIDTH = 150
_STYLES: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"bold": True, "font_size": 16, "font_color": NAVY},
    "section": {"bold": True, "font_size": 12, "font_color": NAVY},
    "note": {"font_color": _GREY},
    "alert": {"bold": True, "font_color": "#9B1C1C", "bg_color": "#FDECEC"},
    "heading": {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY},
    "total": {"bold": True, "top": 1, "bg_color": "#EEF2F7"},
    "memo": {"italic": True, "font_color": _GREY},
}
_NUMBER_FORMATS = {
    Decimal: "#,##0.00_);(#,##0.00)",
    int: "#,##0_);(#,##0)",
    float: "#,##0.00####_)",
}


class Book:
    def __init__(
        self,
        target: Path,
        scratch: Path,
        footer: str = "",
        date_format: str = "yyyy-mm-dd",
        locale: str = "",
    ) -> None:
        options = {"constant_memory": True, "tmpdir": str(scratch), "use_zip64": True}
        self.file = xlsxwriter.Workbook(str(target), options)
        self.footer, self.date_format, self.locale = footer, date_format, locale
        self._formats: dict[tuple[Any, ...], Any] = {}

    def format(self, style: str, **more: Any) -> Any:
        if (key := (style, *more.items())) not in self._formats:
            self._formats[key] = self.file.add_format({"valign": "top"} | _STYLES[style] | more)
        return self._formats[key]

    def sheet(self, title: str, widths: list[int]) -> "Sheet":
        name = re.sub(r"[\[\]:*?/\\' ]+", " ", title)[:31].strip()
        if name.lower() in (taken.lower() for taken in self.file.sheetnames):
            name = f"{name[:27]} {len(self.file.sheetnames)}"
        cells = self.file.add_worksheet(name)
        cells.hide_gridlines(2)
        if sum(widths) > _PORTRAIT_WIDTH:
            cells.set_landscape()
        cells.set_paper(9)
        cells.fit_to_pages(1, 0)
        cells.set_footer(self.footer)
        for column, width in enumerate(widths):
            cells.set_column(column, column, width)
        return Sheet(self, cells, widths)

    def close(self) -> None:
        try:
            self.file.close()
        except FileCreateError as error:
            raise error.args[0] from None


class Sheet:
    def __init__(self, book: Book, cells: Any, widths: list[int]) -> None:
        self.book, self.cells, self.widths, self.row = book, cells, widths, 0
        self._look = cache(self._look_of)

    def paragraph(self, text: str, style: str = "", label: str | None = None) -> None:
        """Wrapped across the sheet, or beside a label."""
        first = 0 if label is None else 1
        lines = max(
            math.ceil(len(text) * (1.15 if style == "alert" else 1) / sum(self.widths[first:])),
            math.ceil(len(label or "") / self.widths[0]),
            1,
        )
        self.cells.set_row(self.row, {"title": 24, "section": 18}.get(style, 15) * lines)
        if label is not None:
            bold = self.book.format("", bold=True, text_wrap=True)
            self.cells.write_string(self.row, 0, printable(label), bold)
        wrapped = self.book.format(style, text_wrap=True)
        self.cells.merge_range(self.row, first, self.row, len(self.widths) - 1, "", wrapped)
        self.cells.write_string(self.row, first, printable(text), wrapped)
        self.row += 1

    def section(self, title: str) -> None:
        self.row += 1
        self.paragraph(title, "section")

    def headings(self, names: list[str], right: list[bool]) -> None:
        for column, name in enumerate(names):
            look = self.book.format("heading", align="right" if right[column] else "left")
            self.cells.write_string(self.row, column, printable(name), look)
        self.row += 1

    def line(self, values: list[Any], is_quantity: list[bool], style: str = "") -> None:
        if wrapped := [
            math.ceil(len(value) * 1.05 / width)
            for value, width in zip(values, self.widths, strict=False)
            if isinstance(value, str) and len(value) > width
        ]:
            self.cells.set_row(self.row, 15 * max(wrapped))
        for column, given in enumerate(zip(values, is_quantity, strict=True)):
            value, look = self._cell(*given, style)
            write = self.cells.write_string if type(value) is str else self.cells.write
            write(self.row, column, value, look)
        self.row += 1

    def _cell(self, value: Any, is_quantity: bool, style: str) -> tuple[Any, Any]:
        """A float, a date, text or None; and its format."""
        kind: Any = type(value)
        if kind in _NUMBER_FORMATS and math.isfinite(number := float(value)):
            return number, self._look(style, kind if is_quantity else "label")
        if value is None:
            return None, self.book.format(style)
        if kind is date and value.year >= 1900:
            return value, self._look(style, date)
        return printable(str(value)), self._look(style, str)

    def _look_of(self, style: str, kind: Any) -> Any:
        book = self.book
        if kind in _NUMBER_FORMATS:
            return book.format(style, num_format=book.locale + _NUMBER_FORMATS[kind])
        if kind is date:
            return book.format(style, num_format=book.date_format, align="left")
        return book.format(style, **{"text_wrap": True} if kind is str else {"align": "left"})
