"""Writes a folder of reports from what a run has stored."""

from pathlib import Path

import polars as pl

from valuation.common.database import connect
from valuation.reports.contents import gather
from valuation.reports.csv_files import write_csv_files
from valuation.reports.document import Document
from valuation.reports.first_page import FirstPage
from valuation.reports.page import write_page
from valuation.reports.queries import Queries
from valuation.reports.report import Report
from valuation.reports.subject import Subject
from valuation.reports.workbook import cut_sheets, write_workbook
from valuation.store.views import Views

PAGE, WORKBOOK = "valuation.html", "valuation.xlsx"


def write_reports(subject: Subject, folder: Path, scratch: Path) -> list[str]:
    """Returns a warning for each report that its sheet can't hold."""
    runs = [run for run in (subject.run, subject.opening) if run]
    with connect(spill=scratch / "spill-reports") as connection:
        queries = Queries(Views.of_runs(connection, runs, [subject.run.id]), subject)
        reports = gather(queries)
        cut = [notice for notice in cut_sheets(reports) if notice not in subject.manifest.warnings]
        first = FirstPage.of(queries, subject.manifest.warnings + cut)
    folder.mkdir(parents=True, exist_ok=True)
    said = [*first.alerts, *first.decisions, *first.accepted]
    warnings = pl.Series("warning", said, pl.String).to_frame()
    write_csv_files([*reports, Report("warnings", "", warnings)], subject.manifest, folder)
    shown = {report.name: report.in_language(subject.language) for report in reports}
    document = Document(subject, first, shown)
    write_workbook(document, folder / WORKBOOK, scratch)
    write_page(document, folder / PAGE)
    return cut
