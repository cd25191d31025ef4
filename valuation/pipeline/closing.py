"""The last step: the manifest and the reports are written, and the run is published."""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path

import duckdb
import polars as pl

from valuation.common.messages import Message
from valuation.common.text import amount
from valuation.errors import NotReady
from valuation.files.named import NamedFile
from valuation.pipeline.examining import Examined
from valuation.pipeline.job import Job
from valuation.pipeline.marts import Totalled
from valuation.pipeline.request import Request
from valuation.reports.subject import Subject
from valuation.reports.writing import write_reports
from valuation.store import runs
from valuation.store.catalogue import CATALOGUE, build_catalogue, is_outdated
from valuation.store.manifest import Manifest
from valuation.store.run import REPORTS, Run, UnpublishedRun
from valuation.store.tables import TABLES
from valuation.store.workspace import publish

_COUNTS = ("read", "valued", "excluded", "rejected")


def describe_run(
    job: Job, request: Request, files: Sequence[NamedFile], examined: Examined, totalled: Totalled
) -> Manifest:
    """`files` are those that the basis was loaded from."""
    totals, translated = totalled.totals, totalled.translated
    intake, opening, published = examined.intake, examined.opening, runs.published(request.store)
    named_files = [file.as_input() for file in (*files, *examined.dated.named)]
    named_files += examined.dated.ledger.answers
    later = _later_movements(published, job.date) if request.what_if is None else []
    as_text = pl.selectors.decimal().cast(pl.String)
    return Manifest(
        run_id=job.run_id,
        valuation_date=job.date,
        sequence=max((run.manifest.sequence for run in published), default=0) + 1,
        created_at=datetime.now(UTC).isoformat(timespec="seconds"),
        program_version=version("valuation"),
        inputs=[*intake.extract.inputs, *named_files],
        basis={
            "file": request.basis.name,
            "sha256": hashlib.sha256(job.basis.content).hexdigest(),
            "bytes": len(job.basis.content),
        },
        counts={outcome: intake.counts[outcome] for outcome in _COUNTS},
        totals=totals.with_columns(as_text).to_dicts(),
        opening_run_id=opening.run_id if opening else None,
        through=job.through,
        notes=intake.notes,
        warnings=[*examined.verdict.warnings, *later],
        accepted=examined.verdict.accepted,
        columns=intake.columns,
        empty_sheets=len(intake.empty_sheets),
        absent_columns=intake.absent_columns,
        unused_columns=intake.unused_columns,
        what_if=request.what_if,
        liability=job.basis.settings.reports.liability,
        provisions=totalled.provisions.with_columns(as_text).to_dicts(),
        kinds=totalled.kinds.with_columns(as_text).to_dicts(),
        methods=job.basis.settings.reports.methods,
        how_read=intake.how_read,
        ifrs17=totalled.ifrs17.with_columns(as_text).to_dicts(),
        consolidated={name: f"{currency} {amount(total)}" for currency, name, total in translated},
    )


def _later_movements(published: list[Run], day: date) -> Iterator[str]:
    """A warning for each that would have opened from this run, had it been there."""
    if any(run.signature and run.date == day for run in published):
        return
    counting = runs.counting(published)
    following = next((run for run in counting if run.date >= day), None)
    for run in (run for run in counting if run.date > day):
        if run == following or run.manifest.opening_date == day:
            yield Message(
                "The movement to {day} did not open from this run. "
                "Run that date again to make it do so.",
                day=run.date,
            )


def report(job: Job, manifest: Manifest, group_by: Sequence[str], store: Path) -> Manifest:
    job.store("run", _run_row(manifest))
    accepted = [vars(one) | {"finding": str(one.finding)} for one in manifest.accepted]
    job.store("accepted", TABLES["accepted"].frame(accepted), again=True)
    run = UnpublishedRun(job.folder, manifest)
    subject = Subject(run, [*runs.published(store), run], job.basis, group_by)
    manifest.warnings += write_reports(subject, job.folder / REPORTS, job.scratch)
    return manifest


def publish_run(job: Job, manifest: Manifest, store: Path, choice: str | None) -> Run:
    def check_opening() -> None:
        opening = runs.opening_for(runs.published(store), job.date, choice)
        if opening and opening.id != manifest.opening_run_id:
            raise NotReady(
                f"Run {opening.id} has come to count meanwhile, and the movement must open "
                "from it. Nothing was published: run again."
            )

    folder = publish(job.folder, manifest, store, check_opening)
    if is_outdated(store):
        try:
            build_catalogue(store, job.scratch)
        except (OSError, duckdb.Error) as error:
            # The run is published and whole, so this must not pass for its failure.
            manifest.warnings.append(
                f"{CATALOGUE} was not written ({error}). `valuation runs --rebuild-catalogue` will."
            )
    return Run(folder, manifest)


def _run_row(manifest: Manifest) -> pl.DataFrame:
    row = {
        "sequence": manifest.sequence,
        "created_at": datetime.fromisoformat(manifest.created_at).replace(tzinfo=None),
        **{f"rows_{outcome}": count for outcome, count in manifest.counts.items()},
        "input_files": [source["file"] for source in manifest.inputs],
        "input_sha256": [source["sha256"] for source in manifest.inputs],
        "basis_sha256": manifest.basis["sha256"],
        "opening_run_id": manifest.opening_run_id,
        "through": manifest.through,
        "program_version": manifest.program_version,
        "format_version": manifest.format_version,
        "what_if": manifest.what_if,
    }
    return pl.DataFrame(
        [row],
        schema_overrides={"opening_run_id": pl.String, "what_if": pl.String, "through": pl.Int32},
    )
