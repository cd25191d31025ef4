"""`sql`, `explain` and `runs`: reading a store."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from valuation.common.machine import loading_libraries
from valuation.errors import ValuationError

from ..output import format_for, write_query
from ..terminal import Columns, inform, say
from . import options

if TYPE_CHECKING:
    from valuation.store.run import Run


def sql(
    query: Annotated[str, typer.Argument(help="One SELECT, such as 'FROM liabilities'.")],
    store: options.Store = options.DEFAULT_STORE,
    form: options.OutputFormat = None,
    output: options.Output = None,
    run_id: options.RunId = None,
    as_at: Annotated[date | None, options.a_date("Show this date alone.")] = None,
) -> None:
    """Query the results: reserves, policies, liabilities, movement, schedule and more."""
    options.check_output(output, store)
    form = format_for(form, output)
    with loading_libraries():
        from valuation.store.queries import Sight, cautions, reading
    sight = Sight((run_id,) if run_id else (), as_at)
    with reading(store, query, sight) as connection:
        write_query(connection, query, form, output)
    inform(warnings=cautions(store, query, sight))


def explain(
    policy_id: Annotated[str | None, typer.Argument()] = None,
    as_at: options.AsAt = None,
    store: options.Store = options.DEFAULT_STORE,
    run_id: options.RunId = None,
    coverage: Annotated[str | None, typer.Option(help="One cover. By default, all.")] = None,
    months: Annotated[
        bool, typer.Option("--months", help="The gross premium projection by month.")
    ] = False,
    group: Annotated[
        str | None,
        typer.Option(metavar="PORTFOLIO/COHORT/CLASS", help="An IFRS 17 group instead."),
    ] = None,
) -> None:
    """Show how one policy's reserve was reached, or why it has none."""
    if (policy_id is None) == (group is None):
        raise typer.BadParameter("give a policy's id, or else --group.", param_hint="POLICY_ID")
    with loading_libraries():
        from valuation.audit.explanation import explain as explanation
        from valuation.audit.ifrs17 import explain_group
        from valuation.store.runs import at_least_one, choose, stale_opening, why_not_counted

    runs = at_least_one(store)
    run = choose(runs, as_at, run_id)
    inform(warnings=filter(None, [why_not_counted(run, runs), stale_opening(run.manifest, runs)]))
    name = (policy_id or group or "").strip()
    for section in explain_group(run, name) if group else explanation(run, name, coverage, months):
        say(section.title)
        widths = [max(map(len, column)) for column in zip(*section.lines, strict=True)]
        for line in section.lines:
            pad = str.rjust if section.figures else str.ljust
            padded = [line[0].ljust(widths[0]), *map(pad, line[1:], widths[1:])]
            say("  " + "  ".join(padded).rstrip().replace("\n", "\\n"))
        say()


def runs(
    store: options.Store = options.DEFAULT_STORE,
    verify: Annotated[
        bool, typer.Option("--verify", help="Check every file against its run's manifest.")
    ] = False,
    run_id: options.RunId = None,
    rebuild_catalogue: Annotated[
        bool, typer.Option("--rebuild-catalogue", help="Write valuation.duckdb afresh.")
    ] = False,
) -> None:
    """List the published runs, with the one that counts for each date."""
    from valuation.store.runs import choose, published, standing_of

    everything = published(store)
    shown = everything if run_id is None else [choose(everything, run_id=run_id)]
    if not shown:
        if verify or rebuild_catalogue:
            raise ValuationError(f"There is no published run in {store}.")
        say(f"There is no published run in {store}.")
        return
    damage = {run.id: run.damage() if verify else [] for run in shown}
    outcomes = ["read", "valued", "excluded", "rejected"]
    headings = ["date", "run_id", "status", *outcomes, *(["files"] if verify else []), "note"]
    Columns(headings, [name in outcomes for name in headings]).print(
        [
            str(run.date),
            run.id,
            standing_of(run, everything),
            *(f"{run.manifest.counts[outcome]:,}" for outcome in outcomes),
            *(["DAMAGED" if damage[run.id] else "verified"] if verify else []),
            "; ".join(_remarks(run, everything)),
        ]
        for run in shown
    )
    if faults := [f"{name}: {fault}" for name, found in damage.items() for fault in found]:
        raise ValuationError("\n".join(["The store differs from its manifests.", *faults]))
    if rebuild_catalogue:
        from valuation.store.catalogue import build_catalogue

        with TemporaryDirectory(dir=store) as scratch:
            build_catalogue(store, Path(scratch))


def _remarks(run: "Run", runs: list["Run"]) -> Iterator[str]:
    from valuation.store.runs import stale_opening

    if run.manifest.what_if:
        yield run.manifest.what_if
    if run.signature:
        yield f"by {run.signature.by}"
    if stale_opening(run.manifest, runs):
        yield "stale opening"
