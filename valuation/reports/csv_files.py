"""A CSV of each report, for another system to load: exact figures, and no total rows."""

from pathlib import Path

import polars as pl

from valuation.files.outputs import inert
from valuation.reports.report import Report
from valuation.store.manifest import Manifest


def write_csv_files(reports: list[Report], manifest: Manifest, folder: Path) -> None:
    for report in reports:
        dated = report.rows.clone().insert_column(
            0,
            pl.repeat(manifest.valuation_date, report.rows.height, eager=True).alias(
                "valuation_date"
            ),
        )
        with (folder / f"{report.name}.csv").open("wb") as file:
            inert(dated).write_csv(file)
