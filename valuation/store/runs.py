"""The published runs in a store, and which of them count."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from valuation.common.messages import Message
from valuation.common.text import listed
from valuation.errors import ValuationError
from valuation.files.litter import is_litter
from valuation.store.manifest import Manifest
from valuation.store.run import Run
from valuation.store.signatures import records, standing

RUNS = "runs"
YEAR_END = "year-end"


def published(store: Path) -> list[Run]:
    """By date, and within a date from first to last."""
    signed = standing(records(store))
    folders = sorted((store / RUNS).iterdir()) if (store / RUNS).is_dir() else []
    runs = [
        Run(path.resolve(), Manifest.read(path), signed.get(path.name))
        for path in folders
        if path.is_dir() and not is_litter(path.name)
    ]
    for run in runs:
        if run.folder.name != run.id:
            raise ValuationError(
                f"{run.folder} holds run {run.id} under another name, so it could be counted "
                "twice. Rename it back, or move it out of the store."
            )
    if lost := sorted(signed.keys() - {run.id for run in runs}):
        raise ValuationError(
            f"The signed run {lost[0]} is not in {store}. Restore it from a backup."
        )
    return sorted(runs, key=lambda run: (run.date, run.manifest.sequence, run.id))


def inputs_of(store: Path) -> Iterator[dict[str, Any]]:
    """The files that its runs were made from, as their manifests list them."""
    for run in published(store):
        yield from [*run.manifest.inputs, run.manifest.basis]


def at_least_one(store: Path) -> list[Run]:
    if runs := published(store):
        return runs
    raise ValuationError(
        f"There is no published run in {store}. Make one with `valuation run`, or name another "
        "store with --store."
    )


def counting(runs: list[Run]) -> list[Run]:
    """For each date, the signed run; or else the latest that is not a what-if."""
    latest = {run.date: run for run in runs if run.manifest.what_if is None}
    return list((latest | {run.date: run for run in runs if run.signature}).values())


def standing_of(run: Run, runs: list[Run]) -> str:
    """One of: signed, current, draft (later than its date's signed run), superseded, what-if."""
    if run.manifest.what_if is not None:
        return "what-if"
    counts = choose(runs, run.date)
    if counts.id == run.id:
        return "signed" if counts.signature else "current"
    return "draft" if run.manifest.sequence > counts.manifest.sequence else "superseded"


def why_not_counted(run: Run, runs: list[Run]) -> str | None:
    match standing_of(run, runs):
        case "what-if":
            return Message(
                "WHAT-IF '{name}': this run is an experiment, and never counts.",
                name=run.manifest.what_if,
            )
        case "draft":
            signed = choose(runs, run.date).id
            return Message(
                "DRAFT: this run does not count, as run {run} is signed for its date.", run=signed
            )
        case "superseded":
            return Message(
                "SUPERSEDED: run {run} counts for this date.", run=choose(runs, run.date).id
            )
    return None


def stale_opening(manifest: Manifest, runs: list[Run]) -> str | None:
    """A warning, if the run rests on one that no longer counts."""
    current, by_id = {run.id for run in counting(runs)}, {run.id: run.manifest for run in runs}
    day, link = manifest.valuation_date, manifest
    if link.opening_run_id not in (None, *current):
        return Message(
            "The movement to {day} is stale: it opens from run {run}, which no longer counts.",
            day=day,
            run=link.opening_run_id,
        )
    # IFRS 17 rolls on from run to run, all the way from the transition date.
    while link.ifrs17 and (opening := by_id.get(link.opening_run_id or "")) and opening.ifrs17:
        if opening.run_id not in current:
            return Message(
                "IFRS 17 at {day} is stale: it rolls on from run {run}, which no longer counts.",
                day=day,
                run=opening.run_id,
            )
        link = opening
    return None


def opening_of(run: Run, runs: list[Run]) -> Run | None:
    return next((one for one in runs if one.id == run.manifest.opening_run_id), None)


def opening_for(runs: list[Run], as_at: date, choice: str | None = None) -> Run | None:
    """`choice` is a date, a run's id, "year-end" or "none". By default, the last earlier date."""
    earlier = [run for run in counting(runs) if run.date < as_at]
    if choice is None:
        return earlier[-1] if earlier else None
    if choice.lower() == "none":
        return None
    if choice == YEAR_END:
        return next((run for run in earlier if run.date == date(as_at.year - 1, 12, 31)), None)
    try:
        run = choose(runs, as_at=date.fromisoformat(choice))
    except ValuationError:
        raise
    except ValueError:
        run = choose(runs, run_id=choice)
    if run.manifest.what_if is not None:
        raise ValuationError(f"Run {run.id} is a what-if, which never opens a movement.")
    if run.date >= as_at:
        raise ValuationError(f"The opening date {run.date} is not before {as_at}.")
    return run


def choose(runs: list[Run], as_at: date | None = None, run_id: str | None = None) -> Run:
    """The run with that id; or else the one that counts for the date, by default the last."""
    if run_id is not None:
        found = [run for run in runs if run.id == run_id]
        missing = f"There is no run {run_id}. `valuation runs` lists them."
    else:
        found = [run for run in counting(runs) if as_at in (None, run.date)]
        dates = listed([str(run.date) for run in reversed(counting(runs))]) or "no run that counts"
        missing = f"There is no run for {as_at or 'any date'}. The store has: {dates}."
    if not found:
        raise ValuationError(missing)
    if as_at not in (None, found[-1].date):
        raise ValuationError(f"Run {run_id} is for {found[-1].date}, and not for {as_at}.")
    return found[-1]
