"""`sign`, `unsign` and `report`."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer
from typer import Option

from ..terminal import inform, say
from . import options
from .valuing import print_totals


def sign(
    by: Annotated[str, Option(metavar="NAME", help="Who signs.")],
    run_id: Annotated[
        str | None, typer.Argument(help="By default, the run that counts for the date.")
    ] = None,
    as_at: options.AsAt = None,
    store: options.Store = options.DEFAULT_STORE,
) -> None:
    """Verify a run's files and sign it, so that no later run takes its place."""
    from valuation.store import runs, signing

    run = signing.sign(store, by, run_id, as_at)
    inform(warnings=run.manifest.warnings)
    _warn_of_stale_openings(store)
    print_totals(run, runs.published(store))
    say(f"Signed by {by.strip()}: run {run.id}")
    say(f"`valuation report --run {run.id} --output DIR` writes its reports with the signature.")


def unsign(
    run_id: str,
    reason: Annotated[str, Option(metavar="TEXT", help="Why. It is kept with the signature.")],
    store: options.Store = options.DEFAULT_STORE,
) -> None:
    """Withdraw a signature. The record of it stays."""
    from valuation.store import runs, signing

    run = signing.unsign(store, run_id, reason)
    _warn_of_stale_openings(store)
    say(f"Run {run.id} is no longer signed.")
    say(f"Run {runs.choose(runs.published(store), run.date).id} counts for {run.date}.")


def _warn_of_stale_openings(store: Path) -> None:
    from valuation.store.runs import counting, published, stale_opening

    runs = published(store)
    inform(warnings=filter(None, (stale_opening(run.manifest, runs) for run in counting(runs))))


def report(
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder to write.")],
    run_id: options.RunId = None,
    as_at: options.AsAt = None,
    language: options.Language = None,
    policies: Annotated[
        bool, Option("--policies", help="Add each policy's reserve to the workbook.")
    ] = False,
    store: options.Store = options.DEFAULT_STORE,
) -> None:
    """Write a run's reports again from the store, with its signature. Nothing is revalued."""
    options.check_output(output / "valuation.html", store)
    from valuation.files.outputs import replacing_set
    from valuation.reports.recognising import reports_in
    from valuation.reports.subject import Subject, grouped_by
    from valuation.reports.writing import write_reports
    from valuation.store.records import Records
    from valuation.store.runs import at_least_one, choose

    runs = at_least_one(store)
    run = choose(runs, as_at, run_id)
    run.check_present()
    if run.signature:
        run.check_hashes()
    basis = Records.of(run).basis
    subject = Subject(run, runs, basis, grouped_by(run.manifest), language, policies)
    earlier = reports_in(output)
    for path in earlier:
        options.check_output(path, store)
    with TemporaryDirectory() as scratch, replacing_set(output, earlier) as drafts:
        cut = write_reports(subject, drafts, Path(scratch))
    inform(warnings=filter(None, [subject.not_counted, subject.stale, *cut]))
    say(f"Reports of run {run.id}: {output} (valuation.html, valuation.xlsx and CSVs)")
