"""Runs a map's queries, and puts their results in a copy of the form."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import duckdb

from valuation.basis.parsing import entry_place
from valuation.common.database import Connection
from valuation.common.text import counted
from valuation.errors import ValuationError
from valuation.files.outputs import replacing
from valuation.forms.form_map import Fill, read_map
from valuation.forms.form_sheet import FormSheet
from valuation.forms.package import Package
from valuation.forms.places import Area, Place
from valuation.forms.placing import Rows, beside_labels, in_range, shown
from valuation.reports.summary import left_out
from valuation.store.queries import Sight, check_reads_only, names_the_date, opened
from valuation.store.run import Run
from valuation.store.runs import at_least_one, choose, stale_opening, why_not_counted

_EXCEL_DIGITS = 15


@dataclass
class Filled:
    run: Run
    # Where each query's result went, and what it was.
    placed: list[tuple[str, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def fill_form(
    form: Path,
    map_file: Path,
    store: Path,
    as_at: date | None,
    run_id: str | None,
    target: Path,
    is_draft: bool,
) -> Filled:
    """Nothing is written unless every entry of the map is sound. All faults are told at once."""
    if not form.is_file():
        raise ValuationError(f"There is no form {form}.")
    fills, package, runs = read_map(map_file), Package(form), at_least_one(store)
    run = choose(runs, as_at, run_id)
    if (unsound := list(_why_unsound(run, runs))) and not is_draft:
        raise ValuationError("\n".join([*unsound, "Nothing was written. --draft fills it anyway."]))
    if run.signature:
        run.check_hashes()
    filled = Filled(run, warnings=[*unsound, *filter(None, [left_out(run.manifest)])])
    queries, faults = "\n".join(fill.query for fill in fills), []
    own = (run.id, *filter(None, [run.manifest.opening_run_id])) if run_id else ()
    with ExitStack() as stack:
        sights = Sight(own), Sight((run.id,), run.date)
        filler = _Filler(
            package, filled, *(stack.enter_context(opened(store, queries, s)) for s in sights)
        )
        for position, fill in enumerate(fills):
            try:
                filler.fill(fill)
            except duckdb.InterruptException:
                raise
            except (ValueError, duckdb.Error) as error:
                faults.append(f"{map_file.name}, {entry_place('fill', position, None)}: {error}")
    if faults:
        raise ValuationError("\n".join([*faults, "Nothing was written."]))
    for sheet in filler.sheets.values():
        sheet.finish()
    with replacing(target) as draft:
        package.save(draft)
    return filled


def _why_unsound(run: Run, runs: list[Run]) -> Iterator[str]:
    yield from filter(None, [why_not_counted(run, runs), stale_opening(run.manifest, runs)])
    if not run.signature and run.manifest.what_if is None:
        yield f"Run {run.id} is not signed. `valuation sign` signs it."


class _Filler:
    def __init__(
        self, package: Package, filled: Filled, all_dates: Connection, own_date: Connection
    ) -> None:
        self.package, self.filled, self._taken = package, filled, set[tuple[str, Place]]()
        self._all_dates, self._own_date = all_dates, own_date
        self.sheets = {n: FormSheet(package, n) for n, part in package.sheets.items() if part}

    def fill(self, fill: Fill) -> None:
        if fill.name:
            name, area = self.package.defined(fill.name, fill.sheet)
        else:
            name = self.package.sheet_named(str(fill.sheet))
            area = Area.of(fill.cell or fill.range or str(fill.labels))
        sheet = self.sheets[name]
        rows, width = self._result(fill.query, area.shape[0] + 1)
        where, what = f"{name}!{area}", counted(len(rows), "row")
        if fill.column:
            where = f"{where}, from column {fill.column.upper()}"
            first = Place.of(f"{fill.column.upper()}1").column
            cells = beside_labels(sheet, area, first, rows, width)
        elif fill.range or area.shape != (1, 1):
            cells = in_range(sheet, area, rows, width)
        elif (len(rows), width) == (1, 1):
            cells, what = {area.first: rows[0][0]}, shown(rows[0][0])
        else:
            found = f"{width} columns" if width > 1 else "several rows" if rows else "no row"
            raise ValueError(f"{where} takes exactly one value, but the query gives {found}.")
        for place, value in cells.items():
            if (name, place) in self._taken and value is not None:
                raise ValueError(f"{name}!{place} is filled by an earlier entry too.")
            if (name, place) not in self._taken:
                sheet.write(place, value)
            if value is not None:
                self._taken.add((name, place))
        if long := [place for place, value in cells.items() if _digits_in(value) > _EXCEL_DIGITS]:
            self.filled.warnings.append(
                f"{name}!{long[0]} gets a number of over {_EXCEL_DIGITS} digits, of which Excel "
                "keeps only the first. Round it in the query, or cast it to text."
            )
        self.filled.placed.append((where, what))

    def _result(self, query: str, most: int) -> tuple[Rows, int]:
        """A query that does not name valuation_date sees the form's date alone."""
        check_reads_only(self._own_date, query)
        connection = self._all_dates if names_the_date(self._own_date, query) else self._own_date
        run, wanted = self.filled.run, connection.extract_statements(query)[0].named_parameters
        known = {"date": run.date, "opening_date": run.manifest.opening_date}
        if unknown := sorted(wanted - known.keys()):
            raise ValueError(f"${unknown[0]} is not known. A query has $date and $opening_date.")
        warning = "The run has no opening date, so $opening_date is null."
        is_null = "opening_date" in wanted and not known["opening_date"]
        if is_null and warning not in self.filled.warnings:
            self.filled.warnings.append(warning)
        result = connection.execute(query, {name: known[name] for name in wanted})
        return result.fetchmany(most), len(result.description)


def _digits_in(value: Any) -> int:
    if not isinstance(value, int | Decimal):
        return 0
    return len(format(Decimal(value), "f").replace(".", "").strip("-0"))
