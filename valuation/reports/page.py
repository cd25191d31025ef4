"""The HTML page: one file that needs no network and runs no script."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import cache, partial
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template, pass_context

from valuation.common.messages import Message
from valuation.common.text import printable
from valuation.reports import charts
from valuation.reports.document import Document
from valuation.reports.language import Language
from valuation.reports.presentation import Row, heading, rows_of
from valuation.reports.report import Report


@dataclass(frozen=True)
class Table:
    currency: str | None
    # Each column's name and heading, and whether it holds quantities.
    columns: list[tuple[str, str, bool]]
    rows: list[Row]
    # A sentence, if there are any.
    rows_not_shown: str
    chart: charts.Chart | None


def write_page(document: Document, target: Path) -> None:
    language = document.language
    page = _template().render(
        document=document,
        subject=document.subject,
        first=document.first,
        later=[report for report in document.later if not report.detail],
        tables=partial(_tables, language),
        size=(charts.WIDTH, charts.HEIGHT),
    )
    target.write_text(page, encoding="utf-8")


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("valuation.reports", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters: dict[str, Callable[..., str]] = {"figure": Language.figure, "text": _text, "say": _say}
    environment.filters |= {name: _in_its_language(write) for name, write in filters.items()}
    return environment.get_template("page.jinja")


def _in_its_language(write: Callable[..., str]) -> Callable[..., str]:
    return pass_context(lambda page, *given: write(page["document"].language, *given))


def _say(language: Language, text: str) -> str:
    return printable(language.say(text))


def _tables(language: Language, report: Report) -> list[Table]:
    # The currency heads the table, and so is not repeated down it.
    names = [name for name in report.columns if name not in (report.per, *report.wide)]
    return [
        Table(
            currency,
            [(name, heading(report, name, language), name in report.figures) for name in names],
            list(rows_of(report, part, report.page_rows, language)),
            _not_shown(part.height - report.page_rows, report.name),
            charts.chart_of(report, part, currency, language),
        )
        for currency, part in report.parts.items()
    ]


def _not_shown(count: int, name: str) -> str:
    more = Message(
        "{count} more rows are in {name}.csv, and in any total here.", count=count, name=name
    )
    return more if count > 0 else ""


def _text(language: Language, value: Any) -> str:
    if isinstance(value, date):
        return language.short_day(value)
    return "" if value is None else printable(str(value))
