"""The Excel workbook: a summary, and then each part's sheets."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import cycle, zip_longest
from pathlib import Path

import polars as pl

from valuation.common.messages import Message
from valuation.common.text import amount, printable
from valuation.reports.charts import PLOTTED
from valuation.reports.document import Document
from valuation.reports.language import Language
from valuation.reports.layout import Part
from valuation.reports.presentation import NONE, heading, rows_of
from valuation.reports.report import Report
from valuation.reports.sheets import NAVY, SHEET_ROWS, Book, Sheet

_SUMMARY_WIDTHS = [30, 24, 24, 24, 30, 30, 24]
# A longer table has a sheet of its own, whose headings stay in view.
_SHARED_ROWS = 500
_TAB_COLOURS = [NAVY, "#2F8F83", "#C8682C"]
_IN_SUMMARY = ("largest_products", "history", "ifrs17_result")
_CHARTED = ("run_off", "gpv_cash_flows", "ifrs17_csm_release")
# The format of dates, and the locale of numbers for the programs that heed one.
FORMATS = {"en": ("yyyy-mm-dd", ""), "id": ("dd/mm/yyyy", "[$-421]")}


def cut_sheets(reports: list[Report]) -> list[str]:
    return [_cut_notice(report) for report in reports if report.sheet and _is_cut(report)]


def write_workbook(document: Document, target: Path, scratch: Path) -> None:
    language = document.language
    footer = f"&L&8{document.provenance}&R&8&P / &N"
    book = Book(target, scratch, footer, *FORMATS[language.code])
    book.file.set_properties({"title": printable(document.subject.title)})
    _summary(book.sheet(language.say("Summary"), _SUMMARY_WIDTHS), document)
    for part, colour in zip(document.parts, cycle(_TAB_COLOURS)):
        for title, reports in _sheets_of(part):
            _reports_sheet(book, title, reports, document).cells.set_tab_color(colour)
    book.close()


def _sheets_of(part: Part) -> Iterator[tuple[str, list[Report]]]:
    for title, reports in part.sheets.items():
        if short := [report for report in reports if report.rows.height <= _SHARED_ROWS]:
            yield title, short
        yield from ((one.title, [one]) for one in reports if one.rows.height > _SHARED_ROWS)


def _masthead(sheet: Sheet, title: str, document: Document) -> None:
    sheet.paragraph(title, "title")
    entity = document.subject.settings.entity
    sheet.paragraph(". ".join(filter(None, [entity, document.as_at])), "note")
    for alert in document.first.alerts:
        sheet.paragraph(document.language.say(alert), "alert")


def _summary(sheet: Sheet, document: Document) -> None:
    say, first, manifest = document.language.say, document.first, document.subject.manifest
    _masthead(sheet, document.subject.title, document)
    sheet.paragraph(say(first.signature), "note")
    sheet.section(say("Total provisions"))
    if any(card.is_consolidated for card in first.cards):
        sheet.paragraph(say("Each currency at the rate of the valuation date."), "note")
    write_rows(sheet, document.reports["total"], document.language)
    sheet.section(say("Reserves"))
    _cards(sheet, document)
    if any(Decimal(total["sum_assured"]) >= 10**13 for total in manifest.totals):
        note = "Excel keeps 15 digits. The CSVs have every cent of larger amounts."
        sheet.paragraph(say(note), "note")
    sentences = {
        "For decision": first.decisions or ["Nothing."],
        "Accepted checks": first.accepted,
        "Assumed": first.assumed,
    }
    for title in filter(sentences.get, sentences):
        sheet.section(say(title))
        for line in sentences[title]:
            sheet.paragraph(say(line))
    for report in filter(None, map(document.reports.get, _IN_SUMMARY)):
        sheet.section(say(report.title))
        _report(sheet, report, document.language, is_alone=False)
    sheet.row += 1
    sheet.paragraph(say(first.scope), "note")


def _cards(sheet: Sheet, document: Document) -> None:
    """A column for each currency."""
    say, cards = document.language.say, document.first.cards
    if not cards:
        sheet.paragraph(say("No policy is in force"))
        return
    right = [False, *[True] * len(cards)]
    names = [
        say(Message("All, in {currency}", currency=card.currency))
        if card.is_consolidated
        else card.currency or say(NONE)
        for card in cards
    ]
    sheet.headings(["", *names], right)
    sheet.line([say(document.first.measure), *(card.liability for card in cards)], right, "total")
    for label in dict.fromkeys(label for card in cards for label, _ in card.lines):
        sheet.line([say(label), *(dict(card.lines).get(label) for card in cards)], right)


def write_rows(
    sheet: Sheet, report: Report, language: Language
) -> dict[str | None, tuple[int, int]]:
    """Returns the first and last row of each currency, less any total."""
    right = [name in report.figures for name in report.columns]
    sheet.headings([heading(report, name, language) for name in report.columns], right)
    spans, room = {}, SHEET_ROWS
    for currency, part in report.parts.items():
        spans[currency] = sheet.row, sheet.row + part.height - 1
        for row in rows_of(report, part, room, language):
            sheet.line(list(row.values.values()), right, row.style)
        room = max(room - part.height, 0)
        sheet.row += part.height > 1
    return spans


def _reports_sheet(book: Book, title: str, reports: list[Report], document: Document) -> Sheet:
    language, is_alone = document.language, len(reports) == 1
    each = ([width_of(report, name, language) for name in report.columns] for report in reports)
    widths = [max(column) for column in zip_longest(*each, fillvalue=0)]
    title = language.say(reports[0].title if is_alone else title)
    sheet = book.sheet(title, widths)
    _masthead(sheet, title, document)
    for report in reports:
        if not is_alone:
            sheet.section(language.say(report.title))
        _report(sheet, report, language, is_alone)
    return sheet


def _report(sheet: Sheet, report: Report, language: Language, is_alone: bool) -> None:
    if report.note:
        sheet.paragraph(language.say(report.note), "note")
    if _is_cut(report):
        sheet.paragraph(language.say(_cut_notice(report)), "alert")
    sheet.row += is_alone
    if report.rows.is_empty():
        sheet.paragraph(language.say("None."))
        return
    if is_alone:
        sheet.cells.freeze_panes(sheet.row + 1, 0)
        sheet.cells.repeat_rows(sheet.row)
    spans = write_rows(sheet, report, language)
    for currency, span in spans.items() if report.name in _CHARTED else ():
        plotted = PLOTTED[report.name][1]
        title = f"{heading(report, plotted, language)} {printable(currency or '')}"
        _chart(sheet, title, span, report.columns.index(plotted), "date" in report.columns)


def _chart(sheet: Sheet, title: str, span: tuple[int, int], column: int, dated: bool) -> None:
    chart, name = sheet.book.file.add_chart({"type": "column"}), sheet.cells.name
    chart.add_series(
        {
            "categories": [name, span[0], 1, span[1], 1],
            "values": [name, span[0], column, span[1], column],
            "fill": {"color": NAVY},
            "gap": 40,
        }
    )
    chart.set_title({"name": title, "name_font": {"size": 11, "color": NAVY}})
    chart.set_legend({"none": True})
    years = "yyyy" if dated else "0"
    chart.set_x_axis({"num_format": years, "text_axis": True, "label_position": "low"})
    grid = {"visible": True, "line": {"color": "#DDE2E9"}}
    chart.set_y_axis({"num_format": "#,##0", "major_gridlines": grid, "line": {"none": True}})
    chart.set_size({"width": 760, "height": 290})
    sheet.cells.insert_chart(sheet.row, 0, chart)
    sheet.row += 16


def width_of(report: Report, name: str, language: Language) -> int:
    column = report.rows[name]
    if column.dtype.is_decimal():
        longest = len(amount(column.cast(pl.Float64).abs().sum())) + 2
    else:
        lengths = column.cast(pl.String).str.len_chars()
        longest = max(lengths.drop_nulls().top_k(1).to_list(), default=0) + 2
    # Codes grow when they are spelt out.
    least = 36 if name == "line" else 24 if name in report.worded else 9
    return min(max(longest, len(heading(report, name, language)), least) + 3, 80)


def _is_cut(report: Report) -> bool:
    return report.rows.height > SHEET_ROWS


def _cut_notice(report: Report) -> str:
    return Message(
        "The sheet '{title}' shows {shown} of {rows} rows, as Excel has no room for more. "
        "All of them are in {name}.csv, and in any total.",
        title=report.title if isinstance(report.title, Message) else Message(report.title),
        shown=SHEET_ROWS,
        rows=report.rows.height,
        name=report.name,
    )
