"""`compare`."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from valuation.common.text import amount
from valuation.errors import ValuationError

from ..output import format_for, write_query
from ..terminal import Columns, inform, say
from . import options

if TYPE_CHECKING:
    from valuation.comparing.comparison import Comparison

_LINES = {
    "agrees": "Agree",
    "differs": "Differ",
    "only_ours": "Only ours",
    "only_theirs": "Only theirs",
    "unread": "Theirs unreadable",
}


def compare(
    other: Annotated[
        str, typer.Argument(help="A run's id, or a file of another system's results.")
    ],
    as_at: options.AsAt = None,
    run_id: options.RunId = None,
    column: Annotated[str | None, Option(metavar="NAME", help="Their column of amounts.")] = None,
    tolerance: Annotated[
        float, Option(min=0, max=1e15, help="The largest difference that agrees.")
    ] = 1,
    output: options.Output = None,
    store: options.Store = options.DEFAULT_STORE,
    measure: Annotated[
        str | None, Option(metavar="NAME", help="Our column: reserve, gpv, zillmer and so on.")
    ] = None,
    id_column: Annotated[str | None, Option(metavar="NAME", help="Their column of ids.")] = None,
    decimal_mark: Annotated[
        str | None, Option(metavar=".|,", help="If the file can't show it.")
    ] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
) -> None:
    """Reconcile a run, policy by policy, to another run or to another system's results."""
    options.check_output(output, store, Path(other))
    form = format_for(None, output)
    if decimal_mark not in (None, ".", ","):
        raise typer.BadParameter("give a point or a comma.", param_hint="--decimal-mark")
    from valuation.common.database import statement
    from valuation.comparing.comparison import comparing
    from valuation.comparing.results_file import ResultsFile
    from valuation.store.run import Run
    from valuation.store.runs import at_least_one, choose

    runs = at_least_one(store)
    theirs: Run | ResultsFile
    if any(run.id == other for run in runs):
        theirs, measure = choose(runs, run_id=other), measure or column
    elif Path(other).exists():
        settings = options.file_options(sheet, encoding)
        theirs = ResultsFile(Path(other), column, id_column, decimal_mark, settings)
    else:
        raise ValuationError(f"{other} is neither a file nor a run. `valuation runs` lists them.")
    if isinstance(theirs, Run) and as_at is None and run_id is None:
        as_at = theirs.date
    allowed = Decimal(str(tolerance)).quantize(Decimal("0.01"), "ROUND_FLOOR")
    with comparing(choose(runs, as_at, run_id), theirs, measure, allowed) as comparison:
        inform(comparison.notes, comparison.warnings)
        _print(comparison)
        if output:
            write_query(
                comparison.connection, statement("comparing/output"), form, output, for_excel=True
            )
            say(f"Every policy: {output}")


def _print(comparison: "Comparison") -> None:
    from valuation.comparing.causes import likely_causes

    say(f"Ours:   {comparison.measure} of run {comparison.run.id}, at {comparison.run.date}")
    say(f"Theirs: {comparison.their_title}")
    say(f"A policy agrees within {comparison.tolerance:,}. A difference is ours less theirs.\n")
    for currency, found in groupby(comparison.rows("bridge"), key=lambda row: row[0]):
        by_line = {line: figures for _, line, *figures in found}
        lines = {
            title: by_line.get(line, [0, Decimal(0), Decimal(0)])
            for line, title in _LINES.items()
            if line in by_line or line != "unread"
        }
        lines["Total"] = [sum(figures) for figures in zip(*lines.values(), strict=True)]
        rows = (
            [title, count, ours, theirs, ours - theirs]
            for title, (count, ours, theirs) in lines.items()
        )
        _table([currency or "No currency", "Policies", "Ours", "Theirs", "Difference"], 1, rows)
    if rows_by_product := comparison.rows("by_product"):
        say("Differences by product")
        _table(["Currency", "Product", "Differ", "Of", "Net", "Without signs"], 2, rows_by_product)
    if largest := comparison.rows("largest"):
        say("Largest differences")
        _table(
            ["Currency", "Policy", "Product", "Outcome", "Ours", "Theirs", "Difference"], 4, largest
        )
    if causes := list(likely_causes(comparison)):
        say("\n".join(["Possible causes", *(f"- {cause}" for cause in causes), ""]))


def _table(headings: list[str], texts: int, rows: Iterable[Sequence[Any]]) -> None:
    def shown(value: Any) -> str:
        if isinstance(value, str):
            return value
        return f"{value:,}" if isinstance(value, int) else amount(value)

    right = [at >= texts for at in range(len(headings))]
    Columns(headings, right).print([shown(value) for value in row] for row in rows)
    say()
