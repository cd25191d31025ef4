"""Writes a folder of reports from what a run has stored."""

from pathlib import Path

import polars as pl

from valuation.common.database import connect
from valuation.reports.contents import Contents
from valuation.reports.csv_files import write_csv_files
from valuation.reports.document import Document
from valuation.reports.first_page import FirstPage
from valuation.reports.page import write_page
from valuation.reports.report import Report
from valuation.reports.subject import Subject
from valuation.reports.workbook import cut_sheets, write_workbook
from valuation.store.views import Views

PAGE, WORKBOOK = "valuation.html", "valuation.xlsx"


def write_reports(subject: Subject, folder: Path, scratch: Path) -> list[str]:
    """Returns a warning for each report that its sheet can't hold."""
    runs = [run for run in (subject.run, subject.opening) if run]
    with connect(spill=scratch / "spill-reports") as connection:
        contents = Contents(Views.of_runs(connection, runs, [subject.run.id]), subject)
        reports = contents.gather()
        cut = [notice for notice in cut_sheets(reports) if notice not in subject.manifest.warnings]
        first = FirstPage.of(contents, subject.manifest.warnings + cut)
    folder.mkdir(parents=True, exist_ok=True)
    warnings = pl.Series("warning", first.alerts + first.decisions, pl.String).to_frame()
    write_csv_files([*reports, Report("warnings", "", warnings)], subject.manifest, folder)
    document = Document(subject, first, {report.name: report for report in reports})
    write_workbook(document, folder / WORKBOOK, scratch)
    write_page(document, folder / PAGE)
    return cut
