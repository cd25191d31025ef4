"""The valuation as a Prefect flow, and the summary that it leaves as an artifact."""

import re
from contextvars import ContextVar

from prefect import flow
from prefect.artifacts import create_markdown_artifact

from valuation.common.text import counted
from valuation.pipeline.request import Request
from valuation.pipeline.run import run_valuation
from valuation.pipeline.runner import Progress
from valuation.reports.summary import counts_line, headline, left_out, totals_table
from valuation.store.run import Run
from valuation.store.runs import opening_of, published, why_not_counted

from .tasks import prefect_runner
from .withholding import withholding

# A callback is no flow parameter, which Prefect would try to store.
shown_progress: ContextVar[Progress | None] = ContextVar("shown_progress", default=None)


@flow(name="valuation", flow_run_name="valuation-{request.date}", persist_result=False)
def valuation_flow(request: Request, dask: str | None = None) -> Run:
    """Value a portfolio at a date, and publish the run to the store."""
    with withholding():
        run = value_with_tasks(request, dask)
    leave_summary(run)
    return run


def value_with_tasks(request: Request, dask: str | None) -> Run:
    with prefect_runner(dask, shown_progress.get()) as runner:
        return run_valuation(request, runner)


def leave_summary(run: Run) -> None:
    manifest = run.manifest
    runs = published(run.store)
    opening, (headings, rows) = opening_of(run, runs), totals_table(manifest)
    table = [headings, ["---", *["---:"] * (len(headings) - 1)], *rows]
    warnings = f"{counted(len(manifest.warnings), 'warning')}; see the reports."
    accepted = ", ".join(one.check for one in manifest.accepted)
    paragraphs = [
        f"# Valuation at {manifest.valuation_date}",
        _plain(why_not_counted(run, runs) or ""),
        _plain(left_out(manifest) or ""),
        *map(_plain, headline(manifest, opening.manifest if opening else None)),
        "\n".join(f"| {' | '.join(map(_plain, row))} |" for row in table) if rows else "",
        counts_line(manifest.counts),
        accepted and f"Accepted: {accepted}.",
        f"Run `{run.id}`. {warnings if manifest.warnings else ''}",
    ]
    create_markdown_artifact("\n\n".join(filter(None, paragraphs)), key="valuation-summary")


def _plain(text: str) -> str:
    """A currency is the user's text, and must not become a link, an image or HTML."""
    return re.sub(r"[\\`*_\[\]<>|!&\n]", lambda found: f"&#{ord(found[0])};", text)
