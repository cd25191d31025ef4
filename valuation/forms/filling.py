"""Runs a map's queries, and puts their results in a copy of the form."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb

from valuation.basis.parsing import entry_place
from valuation.common.database import Connection
from valuation.common.text import counted, listed
from valuation.errors import ValuationError
from valuation.files.outputs import replacing
from valuation.forms.form_map import Fill, read_map
from valuation.forms.form_sheet import FormSheet
from valuation.forms.package import Package
from valuation.forms.places import Area, Place
from valuation.reports.summary import left_out
from valuation.store.queries import check_reads_only, opened
from valuation.store.run import Run
from valuation.store.runs import at_least_one, choose, stale_opening, why_not_counted

Rows = Sequence[Sequence[Any]]


@dataclass
class Filled:
    run: Run
    # Where each query's result went, and what it was.
    placed: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def fill_form(
    form: Path, map_file: Path, store: Path, as_at: date | None, run_id: str | None, target: Path
) -> Filled:
    """Nothing is written unless every entry of the map is sound. All faults are told at once."""
    if not form.is_file():
        raise ValuationError(f"There is no form {form}.")
    fills, package, runs = read_map(map_file), Package(form), at_least_one(store)
    run = choose(runs, as_at, run_id)
    if run.signature:
        run.check_hashes()
    filler, faults = _Filler(package, Filled(run, warnings=list(_cautions(run, runs)))), []
    with opened(store, "\n".join(fill.query for fill in fills), run_id) as connection:
        for position, fill in enumerate(fills):
            try:
                filler.fill(fill, connection, is_alone=run_id is not None)
            except duckdb.InterruptException:
                raise
            except (ValueError, duckdb.Error) as error:
                faults.append(f"{map_file.name}, {entry_place('fill', position, None)}: {error}")
    if faults:
        raise ValuationError("\n".join([*faults, "Nothing was written."]))
    for sheet in filler.sheets.values():
        sheet.forget_results()
    with replacing(target) as draft:
        package.save(draft)
    return filler.filled


def _cautions(run: Run, runs: list[Run]) -> Iterator[str]:
    if not run.signature:
        yield f"Run {run.id} is not signed. `valuation sign` signs it."
    others = why_not_counted(run, runs), left_out(run.manifest), stale_opening(run.manifest, runs)
    yield from filter(None, others)


class _Filler:
    def __init__(self, package: Package, filled: Filled) -> None:
        self.package, self.filled, self._taken = package, filled, set[tuple[str, Place]]()
        self.sheets = {n: FormSheet(package, n) for n, part in package.sheets.items() if part}

    def fill(self, fill: Fill, connection: Connection, is_alone: bool) -> None:
        if fill.name:
            name, area = self.package.defined(fill.name, fill.sheet)
        else:
            name = self.package.sheet_named(str(fill.sheet))
            area = Area.of(fill.cell or fill.range or str(fill.labels))
        sheet = self.sheets[name]
        rows, width = self._result(fill.query, connection, area.shape[0] + 1, is_alone)
        where, what = f"{name}!{area}", counted(len(rows), "row")
        if fill.column:
            where = f"{where}, from column {fill.column.upper()}"
            cells = self._beside_labels(
                sheet, area, Place.of(f"{fill.column.upper()}1"), rows, width
            )
        elif fill.range or area.shape != (1, 1):
            cells = _in_range(sheet, area, rows, width)
        elif (len(rows), width) == (1, 1):
            cells, what = {area.first: rows[0][0]}, _shown(rows[0][0])
        else:
            found = f"{width} columns" if width > 1 else "several rows" if rows else "no row"
            raise ValueError(f"{where} takes exactly one value, but the query gives {found}.")
        for place, value in cells.items():
            if (name, place) in self._taken:
                raise ValueError(f"{name}!{place} is filled by an earlier entry too.")
            self._taken.add((name, place))
            sheet.write(place, value)
        self.filled.placed.append((where, what))

    def _result(
        self, query: str, connection: Connection, most: int, is_alone: bool
    ) -> tuple[Rows, int]:
        check_reads_only(connection, query)
        run, wanted = self.filled.run, connection.extract_statements(query)[0].named_parameters
        opening = (run.manifest.opening_run_id or "")[:10]
        known = {"date": run.date, "opening_date": date.fromisoformat(opening) if opening else None}
        if unknown := sorted(wanted - known.keys()):
            raise ValueError(f"${unknown[0]} is not known. A query has $date and $opening_date.")
        if "opening_date" in wanted and not opening:
            self._warn("The run has no opening date, so $opening_date is null.")
        elif "opening_date" in wanted and is_alone and "history." not in query.lower():
            self._warn("With --run, only the views of `history` have the opening date.")
        result = connection.execute(query, {name: known[name] for name in wanted})
        return result.fetchmany(most), len(result.description)

    def _beside_labels(
        self, sheet: FormSheet, area: Area, first: Place, rows: Rows, width: int
    ) -> dict[Place, Any]:
        columns = range(first.column, first.column + width - 1)
        if not columns or area.first.column in columns:
            raise ValueError("the query needs a label and then values, which go beside the labels.")
        labelled: dict[Any, list[Place]] = {}
        for place in area.places():
            if (label := sheet.value(place)) is not None:
                labelled.setdefault(_comparable(label), []).append(place)
        cells, results = dict[Place, Any](), [_comparable(row[0]) for row in rows]
        if lost := [_shown(row[0]) for row in rows if _comparable(row[0]) not in labelled]:
            raise ValueError(f"{sheet.name}!{area} has no label for: {listed(lost)}.")
        for label, (given, *values) in zip(results, rows, strict=True):
            if len(labelled[label]) > 1 or results.count(label) > 1:
                side = "result" if results.count(label) > 1 else f"labels {area}"
                raise ValueError(f"{_shown(given)} is in the {side} more than once.")
            row = labelled[label][0].row
            cells |= {Place(row, at): value for at, value in zip(columns, values, strict=True)}
        unfilled = (one for label, all in labelled.items() if label not in results for one in all)
        for old in (Place(one.row, at) for one in unfilled for at in columns):
            if (
                isinstance(value := sheet.value(old), float)
                and value
                and not sheet.has_formula(old)
            ):
                self._warn(f"{sheet.name}!{old} has no result, and keeps the form's {value:,}.")
        return cells

    def _warn(self, warning: str) -> None:
        self.filled.warnings += [warning] * (warning not in self.filled.warnings)


def _in_range(sheet: FormSheet, area: Area, rows: Rows, width: int) -> dict[Place, Any]:
    """Spare rows are emptied. Formulas to the right of the result stay."""
    for size, room, unit in zip((len(rows), width), area.shape, ("rows", "columns"), strict=True):
        if size > room:
            raise ValueError(f"the query gives more {unit} than the {room} of {sheet.name}!{area}.")
    cells = {}
    for place in area.places():
        row, column = place.row - area.first.row, place.column - area.first.column
        if column < width:
            cells[place] = rows[row][column] if row < len(rows) else None
        elif row >= len(rows) and not sheet.has_formula(place):
            cells[place] = None
    return cells


def _comparable(label: Any) -> Any:
    """A form's year 2025 may be a number or text, and its labels may be indented."""
    if isinstance(label, int | float | Decimal):
        return f"{float(label):.15g}"
    return label if label is None else " ".join(str(label).split())


def _shown(value: Any) -> str:
    if isinstance(value, int | float | Decimal):
        return format(value, ",.15g" if isinstance(value, float) else ",")
    return "nothing" if value is None else f"'{value}'" if isinstance(value, str) else str(value)
