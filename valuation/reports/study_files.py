"""Writes a study's folder: its page, its workbooks, its results and its cells."""

import re
from dataclasses import replace
from functools import partial
from itertools import zip_longest
from pathlib import Path

import polars as pl

from valuation.common.messages import Message
from valuation.common.text import printable
from valuation.files.outputs import inert
from valuation.reports import charts
from valuation.reports.language import Language
from valuation.reports.page import Table, template
from valuation.reports.presentation import heading, rows_of
from valuation.reports.report import Report
from valuation.reports.sheets import Book
from valuation.reports.study import StudyReport
from valuation.reports.workbook import FORMATS, width_of, write_rows
from valuation.studies.suggestions import Suggestion

PAGE, ASSUMPTIONS = "experience.html", "assumptions.xlsx"
_ALWAYS = [PAGE, "experience.xlsx", "experience.csv", "exposure.parquet"]
_PAGE_ROWS = 120


def study_files_in(folder: Path) -> list[Path]:
    """Those of an earlier study, which its page names."""
    page = (folder / PAGE).read_text("utf-8", "replace") if (folder / PAGE).is_file() else ""
    named = " ".join(re.findall(r'<meta name="study-files" content="([\w. ]+)"', page)).split()
    return [
        path
        for name in (*_ALWAYS, ASSUMPTIONS)
        if name in named and (path := folder / name).is_file()
    ]


def write_study(
    study: StudyReport,
    tables: list[Suggestion],
    lines: list[str],
    language: Language,
    folder: Path,
    scratch: Path,
) -> None:
    """`lines` make a [[gpv]] entry read the `tables`."""
    with (folder / "experience.csv").open("wb") as file:
        inert(study.rows).write_csv(file)
    with (folder / "exposure.parquet").open("wb") as file:
        study.cells.with_columns(
            pl.col("actual", "actual_assumed").round().cast(pl.Int64)
        ).write_parquet(file)
    _workbook(
        study, language, Book(folder / "experience.xlsx", scratch, "", *FORMATS[language.code])
    )
    if tables:
        _assumptions(tables, lines, language, Book(folder / ASSUMPTIONS, scratch))
    page = template("study.jinja").render(
        study=study,
        language=language,
        files=[*_ALWAYS, ASSUMPTIONS] if tables else _ALWAYS,
        table_of=partial(_table, language),
        size=(charts.WIDTH, charts.HEIGHT),
    )
    (folder / PAGE).write_text(page, encoding="utf-8")


def _table(language: Language, report: Report) -> Table:
    columns = [
        (name, heading(report, name, language), name in report.figures)
        for name in report.columns[1:]
    ]
    rows = list(rows_of(report, report.rows, _PAGE_ROWS, language))
    more = report.rows.height - _PAGE_ROWS
    labels = pl.Series("label", [printable(row.values[columns[0][0]]) for row in rows])
    shown, chart = report.rows.head(_PAGE_ROWS).with_columns(labels), None
    if "percent_of_expected" in shown:
        caption = language.say(Message("Actual as a percentage of expected, with its 95% interval"))
        shown = shown["label", "percent_of_expected", "low", "high"].drop_nulls()
        chart = charts.estimates_chart(caption, shown, 100, language) if shown.height else None
    else:
        shown = shown.select("label", "rate_per_thousand", low=None, high=None)
        chart = charts.estimates_chart(
            heading(report, "rate_per_thousand", language), shown, None, language
        )
    not_shown = Message("{count} more rows are in the workbook.", count=more) if more > 0 else ""
    return Table(None, 1, "", columns, rows, not_shown, chart)


def _workbook(study: StudyReport, language: Language, book: Book) -> None:
    say = language.say
    sheet = book.sheet(say("Summary"), [30, 24, 24, 24])
    sheet.paragraph(say(study.title), "title")
    sheet.paragraph(". ".join(filter(None, [study.entity, say(study.period)])), "note")
    for title, headline, lines in study.cards():
        sheet.section(f"{say(title)}: {say(headline)}")
        for label, value in lines:
            sheet.paragraph(say(value), label=say(label))
    sheet.section(say("What it rests on"))
    for line in (*study.notes, study.method):
        sheet.paragraph(say(line))
    sheets = {study.titles[name]: some for name, some in study.tables.items()}
    for title, reports in (sheets | {study.in_full.title: [study.in_full]}).items():
        each = ([width_of(one, name, language) for name in one.columns] for one in reports)
        sheet = book.sheet(say(title), [max(column) for column in zip_longest(*each, fillvalue=0)])
        sheet.paragraph(say(title), "title")
        for report in reports:
            sheet.section(say(report.title if len(reports) > 1 else study.period))
            write_rows(sheet, replace(report, worded=("decrement",)), language)
    book.close()


def _assumptions(
    tables: list[Suggestion], lines: list[str], language: Language, book: Book
) -> None:
    sheet = book.sheet(language.say("Basis"), [60, 100])
    sheet.paragraph(
        language.say(Message("Put these lines in each [[gpv]] entry, in place of its own.")),
        "section",
    )
    for line in lines:
        sheet.paragraph(line)
    for key, rows in tables:
        sheet, is_value = book.sheet(key, [24] * rows.width), [name == key for name in rows.columns]
        sheet.headings(rows.columns, is_value)
        sheet.cells.freeze_panes(1, 0)
        for row in rows.iter_rows():
            sheet.line(list(row), is_value)
    book.close()
