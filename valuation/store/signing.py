"""Signs a run, or withdraws a signature. Each is one rename, made under the store's lock."""

from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from valuation.errors import ValuationError
from valuation.files.fingerprints import sha256_of
from valuation.store.catalogue import build_catalogue, is_outdated
from valuation.store.manifest import MANIFEST
from valuation.store.run import Run
from valuation.store.runs import at_least_one, choose, opening_of, stale_opening
from valuation.store.signatures import Record, records
from valuation.store.upgrade.queries import knows_signatures
from valuation.store.verifying import misstatements
from valuation.store.workspace import count_signatures, exclusively, write_durably


def sign(store: Path, by: str, run_id: str | None = None, as_at: date | None = None) -> Run:
    """The run with that id, or else the one that counts for the date."""
    at_least_one(store)
    with exclusively(store):
        runs = at_least_one(store)
        run = choose(runs, as_at, run_id)
        if run.manifest.what_if is not None:
            raise ValuationError(
                f"Run {run.id} is a what-if, which never counts, so it can't be signed."
            )
        for other in runs:
            if other.date == run.date and other.signature:
                raise ValuationError(
                    f"{run.date} is already signed: run {other.id}, by {other.signature.by}. "
                    "`valuation unsign` withdraws a signature."
                )
        if stale := stale_opening(run.manifest, runs):
            raise ValuationError(
                f"{stale} So run {run.id} can't be signed. Run each later date again, in order."
            )
        if damage := run.damage() or [f"{MANIFEST}: {one}" for one in misstatements(run)]:
            raise ValuationError(
                "\n".join([f"Run {run.id} has changed, so it can't be signed.", *damage])
            )
        if opening := opening_of(run, runs):
            opening.check_hashes()
        _add(store, run, "sign", by=_given(by, "--by needs the signer's name."))
    return run


def unsign(store: Path, run_id: str, reason: str) -> Run:
    at_least_one(store)
    with exclusively(store):
        run = choose(at_least_one(store), run_id=run_id)
        if not run.signature:
            raise ValuationError(f"Run {run.id} is not signed.")
        _add(store, run, "unsign", reason=_given(reason, "--reason needs some words."))
    return run


def _given(text: str, complaint: str) -> str:
    if not text.strip():
        raise ValuationError(complaint)
    return text.strip().encode(errors="replace").decode()


def _add(
    store: Path, run: Run, action: str, by: str | None = None, reason: str | None = None
) -> None:
    if is_outdated(store):
        # First, so that no catalogue ever shows a signed date by the old rule. Windows refuses to
        # replace one that is open, which is safe if it knows of signatures already.
        may_stay = knows_signatures([one.manifest for one in at_least_one(store)])
        try:
            with TemporaryDirectory(dir=store, prefix=".catalogue-") as scratch:
                build_catalogue(store, Path(scratch))
        except PermissionError:
            if not may_stay:
                raise
    now = datetime.now(UTC).isoformat(timespec="seconds")
    seal = sha256_of(run.folder / MANIFEST)
    record = Record(len(records(store)) + 1, action, run.id, str(run.date), now, by, reason, seal)
    target = record.path(store)
    target.parent.mkdir(exist_ok=True)
    write_durably(target, record.text)
    count_signatures(store)
