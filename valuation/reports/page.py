"""The HTML page: one file that needs no network and runs no script."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import polars as pl
from jinja2 import Environment, PackageLoader, StrictUndefined

from valuation.reports import charts, presentation
from valuation.reports.contents import Report
from valuation.reports.presentation import Row, by_currency, figures, heading, rows_of
from valuation.reports.summary import assumed_lines
from valuation.store.manifest import Manifest
from valuation.text import printable

PAGE_ROWS = 100


@dataclass(frozen=True)
class Table:
    currency: str | None
    # Each heading, and whether its column holds quantities.
    columns: list[tuple[str, bool]]
    rows: list[Row]
    rows_not_shown: int
    chart: charts.Chart | None


def write_page(reports: list[Report], manifest: Manifest, title: str, target: Path) -> None:
    environment = Environment(
        loader=PackageLoader("valuation.reports", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": _figure, "text": _text}
    page = environment.get_template("page.jinja").render(
        title=title,
        manifest=manifest,
        alert=presentation.left_out(manifest),
        assumed=assumed_lines(manifest.absent_columns, manifest.unused_columns),
        scope=presentation.SCOPE,
        reports={report.name: report for report in reports if not report.detail},
        tables=_tables,
        size=(charts.WIDTH, charts.HEIGHT),
    )
    target.write_text(page, encoding="utf-8")


def _tables(report: Report) -> list[Table]:
    return [_table(report, currency, part) for currency, part in by_currency(report).items()]


def _table(report: Report, currency: str | None, part: pl.DataFrame) -> Table:
    names = presentation.shown_columns(report)
    # The currency heads the table, and so is not repeated down it.
    first = int(names[0] == "currency")
    return Table(
        currency,
        [(heading(name), name in figures(report)) for name in names[first:]],
        [Row(row.cells[first:], row.style) for row in rows_of(report, part, PAGE_ROWS)],
        max(part.height - PAGE_ROWS, 0),
        charts.chart_of(report, part, currency),
    )


def _figure(value: Decimal | int | None) -> str:
    if value is None:
        return ""
    digits = f"{abs(value):,}" if isinstance(value, int) else f"{abs(value):,.2f}"
    return f"({digits})" if value < 0 else digits


def _text(value: Any) -> str:
    return "" if value is None else printable(str(value))
