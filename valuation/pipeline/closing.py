"""The last step: the manifest and the reports are written, and the run is published."""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

from valuation.common.messages import Message
from valuation.common.text import amount, listed, policies
from valuation.errors import NotReady
from valuation.pipeline.ingest import Intake
from valuation.pipeline.job import Job
from valuation.pipeline.marts import Totalled
from valuation.pipeline.pairing import Opening
from valuation.reports.subject import Subject
from valuation.reports.writing import write_reports
from valuation.store import runs
from valuation.store.catalogue import CATALOGUE, build_catalogue, is_outdated
from valuation.store.manifest import Manifest
from valuation.store.run import REPORTS, Run, UnpublishedRun
from valuation.store.workspace import publish

_COUNTS = ("read", "valued", "excluded", "rejected")


def describe_run(
    job: Job,
    intake: Intake,
    store: Path,
    basis_name: str,
    named_files: list[dict[str, Any]],
    opening: Opening | None,
    what_if: str | None,
    totalled: Totalled,
) -> Manifest:
    totals, translated = totalled.totals, totalled.translated
    published = runs.published(store)
    warnings = [*job.basis.warnings, *intake.warnings]
    if vanished := int(totals["vanished"].sum()):
        warnings.append(
            Message(
                "{policies} vanished from the extract with no exit.", policies=policies(vanished)
            )
        )
    if totalled.estimated_claims:
        warnings.append(
            Message(
                "{policies} with a pending claim that is held at the sum assured, as the record "
                "lacks what its benefit depends on. The view claims_pending marks each.",
                policies=policies(totalled.estimated_claims),
            )
        )
    would_count = what_if is None and not any(r.signature and r.date == job.date for r in published)
    for run in runs.counting(published) if would_count else ():
        opened = (run.manifest.opening_run_id or "")[:10]
        if run.date > job.date and (
            opened == str(job.date) or run == _next_after(published, job.date)
        ):
            warnings.append(
                Message(
                    "The movement to {day} did not open from this run. "
                    "Run that date again to make it do so.",
                    day=run.date,
                )
            )
    warnings += _valued_before(intake, job, [r for r in published if r.manifest.what_if is None])
    as_text = pl.selectors.decimal().cast(pl.String)
    return Manifest(
        run_id=job.run_id,
        valuation_date=job.date,
        sequence=max((run.manifest.sequence for run in published), default=0) + 1,
        created_at=datetime.now(UTC).isoformat(timespec="seconds"),
        program_version=version("valuation"),
        inputs=[*intake.inputs, *named_files],
        basis={
            "file": basis_name,
            "sha256": hashlib.sha256(job.basis.content).hexdigest(),
            "bytes": len(job.basis.content),
        },
        counts={outcome: intake.counts[outcome] for outcome in _COUNTS},
        totals=totals.with_columns(as_text).to_dicts(),
        opening_run_id=opening.run_id if opening else None,
        through=job.through,
        notes=intake.notes,
        warnings=warnings,
        absent_columns=intake.absent_columns,
        unused_columns=intake.unused_columns,
        what_if=what_if,
        liability=job.basis.settings.reports.liability,
        provisions=totalled.provisions.with_columns(as_text).to_dicts(),
        ifrs17=totalled.ifrs17.with_columns(as_text).to_dicts(),
        consolidated={name: f"{currency} {amount(total)}" for currency, name, total in translated},
    )


def _next_after(published: list[Run], day: date) -> Run | None:
    """The next date's run, if there was none for this day that it could have opened from."""
    later = (run for run in runs.counting(published) if run.date >= day)
    return next(later, None)


def _valued_before(intake: Intake, job: Job, published: list[Run]) -> Iterator[str]:
    for source in intake.inputs:
        dates = {
            str(run.date): None
            for run in published
            if run.date != job.date
            and source["sha256"] in (s["sha256"] for s in run.manifest.extracts)
        }
        if dates:
            yield Message(
                "{file} is the very same file that was valued at {dates}. "
                "Check that the export ran.",
                file=source["file"],
                dates=listed(list(dates)),
            )


def report(job: Job, manifest: Manifest, group_by: Sequence[str], store: Path) -> Manifest:
    job.store("run", _run_row(manifest))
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
