"""Which cell of a form gets each value of a query's result. A null empties its cell."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from itertools import count, islice
from typing import Any

from valuation.common.names import name_key
from valuation.common.text import listed
from valuation.forms.form_sheet import FormSheet
from valuation.forms.places import Area, Place

Rows = Sequence[Sequence[Any]]


def in_range(sheet: FormSheet, area: Area, rows: Rows, width: int) -> dict[Place, Any]:
    """Spare rows are emptied. Formulas to the right of the result stay."""
    columns = range(area.first.column, area.last.column + 1)
    in_rows = (
        _visible(sheet, row, columns, width) for row in range(area.first.row, area.last.row + 1)
    )
    places = list(islice(filter(None, in_rows), len(rows)))
    if len(places) < len(rows):
        raise ValueError(
            f"the query gives more rows than the {len(places)} of {sheet.name}!{area}."
        )
    if (room := min(map(len, places), default=len(columns))) < width:
        raise ValueError(f"the query gives more columns than the {room} of {sheet.name}!{area}.")
    cells = {
        place: value
        for in_row, row in zip(places, rows, strict=True)
        for place, value in zip(in_row, row, strict=True)
    }
    last_row = places[-1][0].row if places else -1
    for place in (place for place in sheet.places_in(area) if place.row > last_row):
        if place.column < area.first.column + width or not sheet.has_formula(place):
            cells[place] = None
    return cells


def beside_labels(
    sheet: FormSheet, area: Area, first_column: int, rows: Rows, width: int
) -> dict[Place, Any]:
    """A label with no row has its cells emptied, apart from formulas."""
    if width < 2 or 0 <= area.first.column - first_column < width - 1:
        raise ValueError("the query needs a label and then values, which go beside the labels.")
    labels = {p.row: label for p in sheet.places_in(area) if (label := sheet.value(p)) is not None}
    found = _rows_of([row[0] for row in rows], labels, sheet)
    if lost := [shown(row[0]) for row, at in zip(rows, found, strict=True) if not at]:
        raise ValueError(f"{sheet.name}!{area} has no label for: {listed(lost)}.")
    cells: dict[Place, Any] = {
        place: None
        for row in labels
        for place in _visible(sheet, row, count(first_column), width - 1)
        if not sheet.has_formula(place)
    }
    uses = Counter(at[0] for at in found)
    for (label, *values), at in zip(rows, found, strict=True):
        if len(at) > 1 or uses[at[0]] > 1:
            side = "result" if uses[at[0]] > 1 else f"labels {area}"
            raise ValueError(f"{shown(label)} is in the {side} more than once.")
        cells |= zip(_visible(sheet, at[0], count(first_column), width - 1), values, strict=True)
    return cells


def shown(value: Any) -> str:
    if isinstance(value, int | float | Decimal):
        return format(value, ",.15g" if isinstance(value, float) else ",")
    return "nothing" if value is None else f"'{value}'" if isinstance(value, str) else str(value)


def _visible(sheet: FormSheet, row: int, columns: Iterable[int], most: int) -> list[Place]:
    """The first few of those cells that no merged cell hides."""
    places = (Place(row, column) for column in columns)
    return list(islice((place for place in places if not sheet.merge_over(place)), most))


def _rows_of(wanted: list[Any], labels: dict[int, Any], sheet: FormSheet) -> list[list[int]]:
    """For each value, the rows that have it as their label. One that is spelt alike wins."""
    by_key: dict[tuple[int, str], list[int]] = {}
    for row, label in labels.items():
        for key in enumerate(_keys(label, sheet)):
            by_key.setdefault(key, []).append(row)
    keys = (enumerate(_keys(one, sheet)) for one in wanted)
    return [next(filter(None, map(by_key.get, some)), []) for some in keys]


def _keys(label: Any, sheet: FormSheet) -> list[str]:
    """A form's year 2025 may be a number or text, and its dates are numbers."""
    if label is None:
        return []
    with suppress(TypeError, ValueError):
        # Beside labels of text, a query gives a date as text too.
        label = date.fromisoformat(label) if "-" in label else label
    if isinstance(label, date):
        is_a_day = not isinstance(label, datetime) or label.time() == time()
        return [sheet.serial(label), name_key(str(label)[: 10 if is_a_day else None])]
    text = f"{float(label):.15g}" if isinstance(label, int | float | Decimal) else str(label)
    return [" ".join(text.split()), name_key(text)]
