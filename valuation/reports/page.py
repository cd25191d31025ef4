"""The HTML page: one file that needs no network and runs no script."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined, Template, pass_context

from valuation.common.messages import Message
from valuation.common.text import printable
from valuation.reports import charts
from valuation.reports.document import Document
from valuation.reports.language import Language
from valuation.reports.presentation import Row, heading, rows_of
from valuation.reports.report import NOT_MONEY, Report

_UNITS = {10**3: "thousands", 10**6: "millions", 10**9: "billions"}


@dataclass(frozen=True)
class Table:
    currency: str | None
    # What its amounts are divided by; and its heading, such as "IDR millions".
    scale: int
    unit: str
    # Each column's name and heading, and whether it holds quantities.
    columns: list[tuple[str, str, bool]]
    rows: list[Row]
    # A sentence, if there are any.
    rows_not_shown: str
    chart: charts.Chart | None


class Headline(NamedTuple):
    """What the first page says of one currency."""

    total: dict[str, Any]
    kinds: Table
    products: Table
    history: Table | None
    movement: charts.Chart | None


def write_page(document: Document, target: Path) -> None:
    page = template("page.jinja").render(
        language=document.language,
        document=document,
        subject=document.subject,
        first=document.first,
        unit=partial(_with_unit, document),
        headlines=list(_headlines(document)),
        tables=partial(_tables, document),
        scale=partial(_scale, document),
        size=(charts.WIDTH, charts.HEIGHT),
    )
    target.write_text(page, encoding="utf-8")


def _headlines(document: Document) -> Iterator[Headline]:
    language, reports = document.language, document.reports
    products = {one.currency: one for one in _tables(document, reports["largest_products"])}
    dates = {one.currency: one for one in _tables(document, reports["history"]) if one.rows[1:]}
    for kinds in _tables(document, reports["total"]) if reports["total"].rows.height else ():
        moved = document.movement(kinds.currency)
        chart = charts.chart_of(moved, moved.rows, kinds.currency, language) if moved else None
        yield Headline(
            kinds.rows[-1].values, kinds, products[kinds.currency], dates.get(kinds.currency), chart
        )


@cache
def template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader("valuation.reports", ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    filters: dict[str, Callable[..., str]] = {"text": _text, "say": _say, "figure": _figure}
    environment.filters |= {name: _in_its_language(write) for name, write in filters.items()}
    return environment.get_template(name)


def _in_its_language(write: Callable[..., str]) -> Callable[..., str]:
    return pass_context(lambda page, *given: write(page["language"], *given))


def _scale(document: Document, currency: str | None) -> int:
    """A scale that suits the reporting currency would leave nothing of another's amounts."""
    settings = document.subject.settings
    return settings.scale if settings.currency in (None, currency) or not currency else 1


def _with_unit(document: Document, currency: str | None) -> str:
    unit = document.language.say(_UNITS.get(_scale(document, currency), ""))
    return printable(f"{currency or ''} {unit}".strip())


def _figure(language: Language, value: Any, scale: int, column: str = "") -> str:
    if scale == 1 or not isinstance(value, Decimal) or column in NOT_MONEY:
        return language.figure(value)
    return language.figure((value / scale).quantize(Decimal("0.1"), ROUND_HALF_UP), 1)


def _say(language: Language, text: str) -> str:
    return printable(language.say(text))


def _tables(document: Document, report: Report) -> list[Table]:
    language, is_scaled = document.language, report.is_scaled and report.has_money
    # The currency heads the table, and so is not repeated down it.
    names = [name for name in report.columns if name not in (report.per, *report.wide)]
    return [
        Table(
            currency,
            _scale(document, currency) if is_scaled else 1,
            _with_unit(document, currency) if is_scaled else printable(currency or ""),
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
