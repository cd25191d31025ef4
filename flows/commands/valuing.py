"""`run` and `check`."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from ..terminal import Columns, inform, progress, say
from . import options

if TYPE_CHECKING:
    from valuation.store.run import Run


def run(
    files: options.Files,
    basis: options.Basis,
    date: options.Date,
    store: options.Store = options.DEFAULT_STORE,
    direct: options.Direct = False,
    max_rejects: options.MaxRejects = 0,
    through: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Project each year-end up to this one.")
    ] = None,
    group_by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Also report by this column.")
    ] = None,
    rejects: options.Rejects = None,
    dask: options.Dask = None,
    partition_rows: Annotated[
        int | None, typer.Option(min=1, help="About how many rows are worked on at once.")
    ] = None,
    what_if: Annotated[
        str | None, typer.Option(metavar="NAME", help="An experiment: kept, but it never counts.")
    ] = None,
    opening: options.Opening = None,
) -> None:
    """Value a portfolio, and publish the results and reports."""
    if direct and dask:
        raise typer.BadParameter("--dask works through Prefect, so it can't go with --direct.")
    from valuation.pipeline.request import Request

    from ..launch import launcher

    request = Request(files, basis, date, store, max_rejects, through, group_by or [], rejects)
    request = replace(request, partition_rows=partition_rows, what_if=what_if, opening=opening)
    with launcher(request, direct, dask) as carry_out:
        print_summary(carry_out(request))


def check(
    files: options.Files,
    basis: options.Basis,
    date: options.Date,
    store: options.Store = options.DEFAULT_STORE,
    rejects: options.Rejects = None,
    opening: options.Opening = None,
) -> None:
    """Read, value and check a portfolio as `run` does. Nothing is published."""
    from valuation.pipeline.request import Request
    from valuation.pipeline.run import check_portfolio
    from valuation.pipeline.runner import Runner
    from valuation.reports.summary import assumed_lines

    with progress() as show:
        request = Request(files, basis, date, store, rejects_file=rejects, opening=opening)
        examined = check_portfolio(request, Runner(show))
    intake = examined.intake
    inform(warnings=examined.verdict.warnings)
    for note in (
        intake.how_read + intake.notes + assumed_lines(intake.absent_columns, intake.unused_columns)
    ):
        say(note)
    for accepted in examined.verdict.accepted:
        say(accepted.in_words)
    counts = intake.counts
    outcomes = f"{counts['valued']:,} in force, {counts['excluded']:,} excluded, 0 rejected"
    say(f"Rows: {counts['read']:,} read = {outcomes}")


def print_summary(run: "Run") -> None:
    from valuation.reports.summary import assumed_lines
    from valuation.store.runs import published, stale_opening

    manifest, runs = run.manifest, published(run.store)
    assumed = assumed_lines(manifest.absent_columns, manifest.unused_columns)
    inform(
        manifest.notes + assumed, filter(None, [*manifest.warnings, stale_opening(manifest, runs)])
    )
    print_totals(run, runs)
    say(f"Reports: {run.folder / 'reports'} (valuation.html, valuation.xlsx and CSVs)")


def print_headline(run: "Run", runs: list["Run"]) -> None:
    from valuation.reports.summary import headline, left_out
    from valuation.store.runs import opening_of, why_not_counted

    manifest, opening = run.manifest, opening_of(run, runs)
    for alert in filter(None, [why_not_counted(run, runs), left_out(manifest)]):
        say(f"{alert}\n")
    say(f"Valuation at {manifest.valuation_date}")
    for line in headline(manifest, opening.manifest if opening else None):
        say(line)
    for accepted in manifest.accepted:
        say(accepted.in_words)
    say()


def print_totals(run: "Run", runs: list["Run"]) -> None:
    from valuation.reports.summary import counts_line, totals_table

    print_headline(run, runs)
    headings, rows = totals_table(run.manifest)
    if rows:
        Columns(headings, [bool(heading) for heading in headings]).print(rows)
        say()
    say(counts_line(run.manifest.counts))
