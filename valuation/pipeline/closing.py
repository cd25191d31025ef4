"""The last step: the manifest and the reports are written, and the run is published."""

import hashlib
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import duckdb
import polars as pl

from valuation.database import statement
from valuation.pipeline.ingest import Intake
from valuation.pipeline.job import Job
from valuation.portfolio import doubts
from valuation.reports.writing import write_reports
from valuation.store import runs
from valuation.store.catalogue import CATALOGUE, build_catalogue
from valuation.store.manifest import Manifest
from valuation.store.views import attach_runs, create_stored
from valuation.store.workspace import publish

_COUNTS = ("read", "valued", "excluded", "rejected")


def describe_run(
    job: Job, intake: Intake, store: Path, basis_name: str, opening_run_id: str | None
) -> Manifest:
    with job.connect() as connection:
        attach_runs(connection, [job.folder], [job.run_id])
        create_stored(connection, ["liabilities", "reconciliation", "vanished"])
        totals = pl.DataFrame(connection.sql(statement("marts/totals")))
    published = runs.published(store)
    warnings = [*job.basis.warnings, *intake.warnings]
    if vanished := int(totals["vanished"].sum()):
        warnings.append(f"{doubts.policies(vanished)} vanished from the extract with no exit.")
    if later := [run for run in runs.counting(published) if run.date > job.date]:
        warnings.append(
            f"The movement to {later[0].date} did not open from this run. "
            "Run that date again to make it do so."
        )
    as_text = pl.selectors.decimal().cast(pl.String)
    return Manifest(
        run_id=job.run_id,
        valuation_date=job.date,
        sequence=max((run.manifest.sequence for run in published), default=0) + 1,
        created_at=datetime.now(UTC).isoformat(timespec="seconds"),
        program_version=version("valuation"),
        inputs=intake.inputs,
        basis={
            "file": basis_name,
            "sha256": hashlib.sha256(job.basis.content).hexdigest(),
            "bytes": len(job.basis.content),
        },
        counts={outcome: intake.counts[outcome] for outcome in _COUNTS},
        totals=totals.with_columns(as_text).to_dicts(),
        opening_run_id=opening_run_id,
        through=job.through,
        notes=intake.notes,
        warnings=warnings,
    )


def report(job: Job, manifest: Manifest, group_by: Sequence[str]) -> Manifest:
    job.store("run", _run_row(manifest))
    with job.connect() as connection:
        attach_runs(connection, [job.folder], [job.run_id])
        title = job.basis.settings.reports.title
        write_reports(connection, manifest, title, group_by, job.folder / "reports", job.scratch)
    return manifest


def publish_run(job: Job, manifest: Manifest, store: Path) -> runs.Run:
    folder = publish(job.folder, manifest, store)
    if not (store / CATALOGUE).exists():
        try:
            build_catalogue(store, job.scratch)
        except (OSError, duckdb.Error) as error:
            # The run is published and whole, so this must not pass for its failure.
            manifest.warnings.append(f"{CATALOGUE} was not written ({error}). The next run will.")
    return runs.Run(folder, manifest)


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
    }
    return pl.DataFrame([row], schema_overrides={"opening_run_id": pl.String, "through": pl.Int32})
