"""`sql`, `explain` and `runs`: reading a store."""

from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from valuation.errors import ValuationError

from ..output import Format, format_for, write_query
from ..terminal import Columns, say
from . import options


def sql(
    query: Annotated[str, typer.Argument(help="One SELECT, such as 'FROM liabilities'.")],
    store: options.Store = options.DEFAULT_STORE,
    form: options.OutputFormat = None,
    output: options.Output = None,
    run_id: options.RunId = None,
) -> None:
    """Query the results: reserves, policies, liabilities, movement, schedule and more."""
    options.outside_store(output, store, "--output")
    if form == Format.parquet and output is None:
        raise typer.BadParameter("Parquet needs a file: give --output.")
    from valuation.store.queries import reading

    with reading(store, query, run_id) as connection:
        write_query(connection, query, format_for(form, output), output)


def explain(
    policy_id: str,
    as_at: Annotated[
        date | None,
        typer.Option(
            "--date", parser=options.day, metavar="YYYY-MM-DD", help="By default, the last."
        ),
    ] = None,
    store: options.Store = options.DEFAULT_STORE,
    run_id: options.RunId = None,
    coverage: Annotated[str | None, typer.Option(help="One cover. By default, all.")] = None,
) -> None:
    """Show how one policy's reserve was reached, or why it has none."""
    from valuation.audit.explanation import explain as explanation
    from valuation.store.runs import at_least_one, choose

    run = choose(at_least_one(store), as_at, run_id)
    for section in explanation(run, policy_id.strip(), coverage):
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
    from valuation.store.runs import choose, counting, published

    everything = published(store)
    shown = everything if run_id is None else [choose(everything, run_id=run_id)]
    if not shown:
        if verify or rebuild_catalogue:
            raise ValuationError(f"There is no published run in {store}.")
        say(f"There is no published run in {store}.")
        return
    current = {run.id for run in counting(everything)}
    damage = {run.id: run.damage() if verify else [] for run in shown}
    outcomes = ["read", "valued", "excluded", "rejected"]
    headings = ["date", "run_id", "status", *outcomes, *(["files"] if verify else [])]
    Columns(headings, [name in outcomes for name in headings]).print(
        [
            str(run.date),
            run.id,
            "current" if run.id in current else "superseded",
            *(f"{run.manifest.counts[outcome]:,}" for outcome in outcomes),
            *(["DAMAGED" if damage[run.id] else "verified"] if verify else []),
        ]
        for run in shown
    )
    if faults := [f"{name}: {fault}" for name, found in damage.items() for fault in found]:
        raise ValuationError("\n".join(["The store differs from its manifests.", *faults]))
    if rebuild_catalogue:
        from valuation.store.catalogue import build_catalogue

        with TemporaryDirectory(dir=store) as scratch:
            build_catalogue(store, Path(scratch))
