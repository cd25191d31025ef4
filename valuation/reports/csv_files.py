"""A CSV of each report, for another system to load: exact figures, and no total rows."""

from pathlib import Path

import polars as pl

from valuation.files.outputs import inert
from valuation.reports.report import Report
from valuation.store.manifest import Manifest


def write_csv_files(reports: list[Report], manifest: Manifest, folder: Path) -> None:
    for report in reports:
        dates = pl.repeat(manifest.valuation_date, report.rows.height, eager=True)
        dated = pl.DataFrame([dates.alias("valuation_date"), *report.rows])
        with (folder / f"{report.name}.csv").open("wb") as file:
            inert(dated).write_csv(file)
