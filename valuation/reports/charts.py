"""The geometry of the page's column charts, which the template draws as SVG."""

import math
import textwrap
from dataclasses import dataclass
from functools import partial
from itertools import accumulate

import polars as pl

from valuation.reports.language import Language
from valuation.reports.presentation import Row, heading, rows_of
from valuation.reports.report import Report

WIDTH, HEIGHT = 860, 232
_LEFT, _TOP, _BOTTOM = 52, 26, 170
_UNITS = [(1e12, "trillions"), (1e9, "billions"), (1e6, "millions"), (1e3, "thousands"), (1, "")]
# By report: the columns of the labels and of the values.
PLOTTED = {
    "by_issue_year": ("issue_year", "reserve"),
    "movement": ("line", "amount"),
    "gpv_movement": ("line", "amount"),
    "gpv_cash_flows": ("year", "net_outgo"),
    "ifrs17_csm": ("line", "amount"),
    "ifrs17_csm_release": ("year", "amount"),
    "run_off": ("date", "expected_reserve"),
}


@dataclass(frozen=True)
class Bar:
    x: float
    y: float
    width: float
    height: float
    kind: str
    label: list[str]
    figure: str
    tooltip: str
    # The heights of an estimate's lower and upper ends.
    interval: tuple[float, float] | None = None


@dataclass(frozen=True)
class Chart:
    caption: str
    bars: list[Bar]
    # The height and label of each grid line.
    ticks: list[tuple[float, str]]
    # The height of what the bars are to be compared with.
    mark: float | None = None


def chart_of(
    report: Report, part: pl.DataFrame, currency: str | None, language: Language
) -> Chart | None:
    if report.name not in PLOTTED or part.height < 2:
        return None
    label_at, value_at = PLOTTED[report.name]
    # The page leaves out the measure that is not held.
    value_at = "gpv_reserve" if value_at in report.wide else value_at
    rows = list(rows_of(report, part, part.height, language))[: part.height]
    values = [float(row.values[value_at]) for row in rows]
    steps = label_at == "line"
    spans = _waterfall(rows, values) if steps else [(0.0, value) for value in values]
    ticks = _round_ticks(min(0, *map(min, spans)), max(0, *map(max, spans)))
    unit, unit_name = next((u for u in _UNITS if ticks[-1] - ticks[0] >= 5 * u[0]), _UNITS[-1])

    height, bars = partial(_height, ticks), []
    for number, (row, value, span) in enumerate(zip(rows, values, spans, strict=True)):
        label = str(row.values[label_at])
        x, width, lines = _slot(number, len(rows), label if steps else label[:4])
        top, bottom = height(max(span)), height(min(span))
        kind = "level" if not steps or row.style else "up" if value >= 0 else "down"
        figure = language.digits(f"{value / unit:z,.1f}") if len(rows) < 16 else ""
        tooltip = f"{label}: {language.figure(row.values[value_at])}"
        bars.append(Bar(x, top, width, max(bottom - top, 0.5), kind, lines, figure, tooltip))
    scale = f"{currency or ''} {language.say(unit_name)}".strip()
    caption = ", ".join(filter(None, [heading(report, value_at, language), scale]))
    grid = [(height(tick), language.digits(f"{tick / unit:z,g}")) for tick in ticks]
    return Chart(caption, bars, grid)


def estimates_chart(
    caption: str, rows: pl.DataFrame, mark: float | None, language: Language
) -> Chart:
    """Each row has a label, a value, and any ends of its interval. One that is too wide is cut."""
    _, values, _, highs = rows.cast(dict.fromkeys(rows.columns[1:], pl.Float64))
    most = max(values.to_numpy().max(), mark or 0)
    ticks = _round_ticks(0, max(most, min(highs.fill_null(0).to_numpy().max(), 2 * most)))
    bars = []
    for number, (label, value, low, high) in enumerate(rows.iter_rows()):
        x, width, lines = _slot(number, rows.height, label)
        top, ends = _height(ticks, float(value)), None
        tooltip = f"{label}: {language.figure(value)}"
        if high is not None:
            ends = _height(ticks, float(low)), max(_height(ticks, float(high)), _TOP - 8)
            tooltip += f" ({language.figure(low)} - {language.figure(high)})"
        bars.append(
            Bar(x, top, width, max(_BOTTOM - top, 0.5), "estimate", lines, "", tooltip, ends)
        )
    grid = [(_height(ticks, tick), language.digits(f"{tick:,g}")) for tick in ticks]
    return Chart(caption, bars, grid, mark and _height(ticks, mark))


def _height(ticks: list[float], value: float) -> float:
    return _BOTTOM - (value - ticks[0]) / (ticks[-1] - ticks[0]) * (_BOTTOM - _TOP)


def _slot(number: int, count: int, label: str) -> tuple[float, float, list[str]]:
    """A bar's left edge and its width; and the lines of its label, if there is room for it."""
    slot, has_room = (WIDTH - _LEFT) / count, number % math.ceil(count / 18) == 0
    width = min(slot * 0.72, 56)
    lines = textwrap.wrap(label, 10, break_long_words=False) if has_room else []
    return _LEFT + slot * (number + 0.5) - width / 2, width, lines


def _waterfall(rows: list[Row], values: list[float]) -> list[tuple[float, float]]:
    ends = list(accumulate(values))
    return [
        (0.0, value) if row.style else (end - value, end)
        for row, value, end in zip(rows, values, ends, strict=True)
    ]


def _round_ticks(low: float, high: float) -> list[float]:
    rough = (high - low or 1) / 5
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * size for size in (1, 2, 5, 10) if power * size >= rough)
    first = math.floor(low / step)
    return [step * n for n in range(first, max(math.ceil(high / step), first + 1) + 1)]
