"""Writes a run's reports/ folder."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from valuation.reports.contents import Report, gather
from valuation.reports.csv_files import write_csv_files
from valuation.reports.page import write_page
from valuation.reports.presentation import left_out
from valuation.reports.workbook import cut_sheets, write_workbook
from valuation.store.manifest import Manifest
from valuation.store.views import Views

PAGE, WORKBOOK = "valuation.html", "valuation.xlsx"


def write_reports(
    views: Views,
    manifest: Manifest,
    title: str,
    group_by: Sequence[str],
    folder: Path,
    scratch: Path,
) -> None:
    """Adds to the manifest's warnings if a sheet can't hold its report."""
    folder.mkdir(exist_ok=True)
    reports = gather(views, manifest, group_by)
    manifest.warnings += cut_sheets(reports)
    warnings = pl.Series("warning", [left_out(manifest), *manifest.warnings], pl.String)
    write_csv_files(
        [*reports, Report("warnings", "", warnings.drop_nulls().to_frame())], manifest, folder
    )
    write_workbook(reports, manifest, title, folder / WORKBOOK, scratch)
    write_page(reports, manifest, title, folder / PAGE)
