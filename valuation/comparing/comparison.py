"""Pairs a run's policies with another run's, or with another system's results."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from valuation.actuarial.modified import METHODS
from valuation.common.database import Connection, connect, exact_paths, statement
from valuation.common.names import name_key
from valuation.common.text import counted, listed
from valuation.comparing.results_file import ResultsFile, stage
from valuation.errors import ValuationError, suggestion
from valuation.store.run import Run
from valuation.store.views import Views

GPV = "gpv_reserve"
MEASURES = ["reserve", GPV, *METHODS, "basic_reserve", "deficiency_reserve", "ceded_reserve"]
_LIABILITIES = {"net_premium": "reserve", "gpv": GPV}


@dataclass
class Comparison:
    """Its connection has the table `pairs`, and the views of our run."""

    connection: Connection
    run: Run
    other: Run | ResultsFile
    tolerance: Decimal
    measure: str = ""
    their_title: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def rows(self, name: str, **values: Any) -> list[tuple[Any, ...]]:
        return self.connection.execute(statement(f"comparing/{name}"), values).fetchall()


@contextmanager
def comparing(
    run: Run, other: Run | ResultsFile, measure: str | None, tolerance: Decimal
) -> Iterator[Comparison]:
    """`measure` is our column: by default the one that theirs is named for, or the liability."""
    measure = measure and _known(measure)
    runs = {one.id: one for one in (run, other) if isinstance(one, Run)}
    for one in runs.values():
        one.check_present()
    with (
        TemporaryDirectory() as scratch,
        connect(Path(scratch, "spill"), plain_strings=True) as connection,
    ):
        connection.execute("SET preserve_insertion_order = false")
        views = Views.of_runs(connection, list(runs.values()), [run.id])
        views.create(["reserves", "gpv", "excluded", "rejects"])
        connection.execute(statement("comparing/sides"))
        comparison = Comparison(connection, run, other, tolerance)
        if isinstance(other, Run):
            comparison.measure = measure or _LIABILITIES[run.manifest.liability]
            comparison.their_title = f"{comparison.measure} of run {other.id}"
            _run_side(comparison, "theirs", other)
        else:
            _file_side(comparison, other, measure, Path(scratch))
        _run_side(comparison, "ours", run)
        _pair(comparison)
        yield comparison


def _known(measure: str) -> str:
    if (column := _named(measure)) is None:
        raise ValuationError(
            f"A run has no '{measure}' to compare. {suggestion(measure, MEASURES)}"
        )
    return column


def _named(heading: str) -> str | None:
    names = _LIABILITIES | {measure: measure for measure in MEASURES}
    return {name_key(name): column for name, column in names.items()}.get(name_key(heading))


def _run_side(comparison: Comparison, side: str, run: Run) -> None:
    connection, measure = comparison.connection, comparison.measure
    source, column = ("history.gpv", "reserve") if measure == GPV else ("history.reserves", measure)
    has_gpv = any(total.get(GPV) for total in run.manifest.totals)
    if measure == GPV and run.manifest.counts["valued"] and not has_gpv:
        raise ValuationError(
            f"Run {run.id} has no gross premium valuation. `--measure reserve` compares the net "
            "premium reserves."
        )
    connection.execute(f"SET VARIABLE {side} = ?", [run.id])
    # A method that does not apply to a cover holds nothing for it.
    connection.execute(
        f"CREATE VIEW {side} AS SELECT * REPLACE (coalesce(amount, 0) AS amount) "
        f"FROM run_side(getvariable('{side}'), '{source}', '{column}')"
    )


def _file_side(
    comparison: Comparison, file: ResultsFile, measure: str | None, scratch: Path
) -> None:
    staged, connection = stage(file, scratch), comparison.connection
    liability = _LIABILITIES[comparison.run.manifest.liability]
    comparison.measure = measure or _named(staged.heading) or liability
    comparison.their_title = f"'{staged.heading}' of {file.path.name}"
    comparison.notes += staged.notes
    connection.execute("SET VARIABLE parts = ?", [exact_paths(staged.parts)])
    connection.execute("SET VARIABLE mark = ?", [staged.decimal_mark])
    connection.execute(
        "CREATE VIEW theirs AS FROM file_side(getvariable('parts'), getvariable('mark'))"
    )
    for fault, count, first in comparison.rows("faults"):
        places = (
            f"{sheet}, line {line}" + (f" ({policy})" if policy else "")
            for sheet, line, policy in first
        )
        comparison.warnings.append(
            f"{counted(count, 'row')} could not be compared, as each {fault}: "
            f"{'; '.join(places)}{'; and more' if count > len(first) else ''}."
        )


def _pair(comparison: Comparison) -> None:
    connection = comparison.connection
    currencies = [
        total["currency"] for total in comparison.run.manifest.totals if total["policies"]
    ]
    only = currencies[0] if len(currencies) == 1 else None
    connection.execute(statement("comparing/codes"))
    comparison.rows("pairs", tolerance=comparison.tolerance, only_currency=only)
    comparison.rows("repeated")
    count, first = connection.sql("SELECT count(*), min(policy_id, 8) FROM repeated").fetchall()[0]
    if count:
        comparison.warnings.append(
            f"{counted(count, 'policy id is', 'policy ids are')} repeated in the file, and the "
            f"amounts of each are added up: {listed(first)}{' and more' if count > 8 else ''}."
        )
