"""The Excel workbook: a summary, and a sheet for each report. Text is always written as text."""

import math
import re
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from valuation.reports import presentation
from valuation.reports.contents import Report
from valuation.reports.presentation import by_currency, figures, heading, rows_of, shown_columns
from valuation.reports.summary import assumed_lines
from valuation.store.manifest import Manifest
from valuation.text import amount, printable

# Excel has 1,048,576 rows. The rest are for titles and totals.
SHEET_ROWS = 1_040_000
_ON_SUMMARY = ("liability", "reconciliation", "bases", "inputs")
_SUMMARY_WIDTHS = [27, 12, 25, 25, 23, 25]
_PORTRAIT_WIDTH = 150
_NAVY, _GREY = "#1F3A5F", "#5B6573"
_STYLES: dict[str, dict[str, Any]] = {
    "": {},
    "title": {"bold": True, "font_size": 16, "font_color": _NAVY},
    "section": {"bold": True, "font_size": 12, "font_color": _NAVY},
    "note": {"font_color": _GREY},
    "alert": {"bold": True, "font_color": "#9B1C1C", "bg_color": "#FDECEC"},
    "heading": {"bold": True, "font_color": "#FFFFFF", "bg_color": _NAVY},
    "total": {"bold": True, "top": 1, "bg_color": "#EEF2F7"},
    "memo": {"italic": True, "font_color": _GREY},
}
_NUMBER_FORMATS = {
    Decimal: "#,##0.00_);(#,##0.00)",
    int: "#,##0_);(#,##0)",
    date: "yyyy-mm-dd",
}


def cut_sheets(reports: list[Report]) -> list[str]:
    return [_cut_notice(report) for report in reports if _is_cut(report)]


def write_workbook(
    reports: list[Report], manifest: Manifest, title: str, target: Path, scratch: Path
) -> None:
    book = _Book(target, scratch, manifest, title)
    _summary(book.sheet("Summary", _SUMMARY_WIDTHS), reports, manifest, title)
    for report in reports:
        if report.name not in _ON_SUMMARY:
            _report_sheet(book, report, manifest)
    try:
        book.file.close()
    except FileCreateError as error:
        raise error.args[0] from None


class _Book:
    def __init__(self, target: Path, scratch: Path, manifest: Manifest, title: str) -> None:
        options = {"constant_memory": True, "tmpdir": str(scratch), "use_zip64": True}
        self.file = xlsxwriter.Workbook(str(target), options)
        self.file.set_properties({"title": printable(title)})
        self.footer = f"&L&8Run {manifest.run_id}&R&8Page &P of &N"
        self._formats: dict[str, Any] = {}

    def format(self, style: str, **more: Any) -> Any:
        if (key := repr((style, more))) not in self._formats:
            self._formats[key] = self.file.add_format({"valign": "top"} | _STYLES[style] | more)
        return self._formats[key]

    def sheet(self, title: str, widths: list[int]) -> "_Sheet":
        name = re.sub(r"[\[\]:*?/\\']", " ", title)[:31].strip()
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
        return _Sheet(self, cells, widths)


class _Sheet:
    """Written from the top down."""

    def __init__(self, book: _Book, cells: Any, widths: list[int]) -> None:
        self.book, self.cells, self.widths, self.row = book, cells, widths, 0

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

    def table(self, report: Report) -> dict[str | None, tuple[int, int]]:
        """Returns the first and last row of each currency."""
        columns, quantities = shown_columns(report), figures(report)
        for position, name in enumerate(columns):
            style = self.book.format("heading", align="right" if name in quantities else "left")
            self.cells.write_string(self.row, position, heading(name), style)
        self.row += 1
        spans, room = {}, SHEET_ROWS
        for currency, part in by_currency(report).items():
            first = self.row
            for row in rows_of(report, part, room):
                for position, value in enumerate(row.cells):
                    self._cell(position, value, row.style, columns[position] in quantities)
                self.row += 1
            spans[currency], room = (first, self.row - 1), max(room - part.height, 0)
            self.row += part.height > 1
        return spans

    def _cell(self, column: int, value: Any, style: str, is_quantity: bool) -> None:
        if value is None:
            self.cells.write_blank(self.row, column, None, self.book.format(style))
        elif isinstance(value, date):
            look = self.book.format(style, num_format=_NUMBER_FORMATS[date], align="left")
            self.cells.write_datetime(self.row, column, value, look)
        elif is_quantity:
            look = self.book.format(style, num_format=_NUMBER_FORMATS[type(value)])
            self.cells.write_number(self.row, column, float(value), look)
        elif isinstance(value, int):
            self.cells.write_number(self.row, column, value, self.book.format(style, align="left"))
        else:
            self.cells.write_string(
                self.row, column, printable(str(value)), self.book.format(style)
            )


def _summary(sheet: _Sheet, reports: list[Report], manifest: Manifest, title: str) -> None:
    by_name = {report.name: report for report in reports}
    _masthead(sheet, title, manifest)
    for name in ("liability", "reconciliation"):
        sheet.section(by_name[name].title)
        sheet.table(by_name[name])
    if any(Decimal(total["sum_assured"]) >= 10**13 for total in manifest.totals):
        sheet.paragraph(
            "Excel keeps 15 digits. The CSVs have every cent of larger amounts.", "note"
        )
    sheet.section("Warnings")
    for warning in manifest.warnings or ["None."]:
        sheet.paragraph(warning)
    sheet.section("Assumed")
    for line in assumed_lines(manifest.absent_columns, manifest.unused_columns) or ["Nothing."]:
        sheet.paragraph(line)
    sheet.section("Bases")
    for name, applies_to, description in by_name["bases"].rows.iter_rows():
        sheet.paragraph(f"For {applies_to}. {description}", label=name)
    sheet.section("Inputs")
    for source in by_name["inputs"].rows.iter_rows(named=True):
        sheet.paragraph(f"SHA-256 {source['sha256']}", label=source["file"])
    sheet.row += 1
    sheet.paragraph(presentation.SCOPE, "note")


def _masthead(sheet: _Sheet, title: str, manifest: Manifest) -> None:
    sheet.paragraph(title, "title")
    day = manifest.valuation_date
    sheet.paragraph(f"As at {day.day} {day:%B %Y}", "note")
    if alert := presentation.left_out(manifest):
        sheet.paragraph(alert, "alert")


def _report_sheet(book: _Book, report: Report, manifest: Manifest) -> None:
    sheet = book.sheet(report.title, [_width(report.rows[name]) for name in shown_columns(report)])
    _masthead(sheet, report.title, manifest)
    if report.note:
        sheet.paragraph(report.note, "note")
    if _is_cut(report):
        sheet.paragraph(_cut_notice(report), "alert")
    sheet.row += 1
    if report.rows.is_empty():
        sheet.paragraph("None.")
        return
    sheet.cells.freeze_panes(sheet.row + 1, 0)
    sheet.cells.repeat_rows(sheet.row)
    spans = sheet.table(report)
    if report.name == "run_off":
        for currency, span in spans.items():
            _run_off_chart(sheet, currency, span, shown_columns(report).index("expected_reserve"))


def _run_off_chart(sheet: _Sheet, currency: str | None, span: tuple[int, int], column: int) -> None:
    chart, name = sheet.book.file.add_chart({"type": "column"}), sheet.cells.name
    chart.add_series(
        {
            "categories": [name, span[0], 1, span[1], 1],
            "values": [name, span[0], column, span[1], column],
            "fill": {"color": _NAVY},
            "gap": 40,
        }
    )
    title = f"Expected reserve {printable(currency or '')}"
    chart.set_title({"name": title, "name_font": {"size": 11, "color": _NAVY}})
    chart.set_legend({"none": True})
    chart.set_x_axis({"num_format": "yyyy", "text_axis": True})
    grid = {"visible": True, "line": {"color": "#DDE2E9"}}
    chart.set_y_axis({"num_format": "#,##0", "major_gridlines": grid, "line": {"none": True}})
    chart.set_size({"width": 760, "height": 290})
    sheet.cells.insert_chart(sheet.row, 0, chart)
    sheet.row += 16


def _width(column: pl.Series) -> int:
    if column.dtype.is_decimal():
        longest = len(amount(column.cast(pl.Float64).abs().sum())) + 2
    else:
        lengths = column.cast(pl.String).str.len_chars()
        longest = max(lengths.drop_nulls().top_k(1).to_list(), default=0) + 2
    return min(max(longest, len(column.name), 32 if column.name == "line" else 9) + 3, 80)


def _is_cut(report: Report) -> bool:
    return report.rows.height > SHEET_ROWS


def _cut_notice(report: Report) -> str:
    return (
        f"The sheet '{report.title}' shows {SHEET_ROWS:,} of {report.rows.height:,} rows, as Excel "
        f"has no room for more. All of them are in {report.name}.csv, and in any total."
    )
