"""The published runs in a store, and which of them count."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from valuation.errors import ValuationError
from valuation.files.fingerprints import sha256_of
from valuation.store.manifest import MANIFEST, Manifest
from valuation.text import listed

RUNS = "runs"


@dataclass(frozen=True)
class Run:
    folder: Path
    manifest: Manifest

    @property
    def id(self) -> str:
        return self.manifest.run_id

    @property
    def date(self) -> date:
        return self.manifest.valuation_date

    def check_present(self) -> None:
        """Totals over what is left of a half-copied run would look right."""
        results = (name for name in self.manifest.files if not name.startswith("reports/"))
        if missing := [name for name in results if not (self.folder / name).exists()]:
            raise ValuationError(
                f"Run {self.id} has lost {listed(missing, 3)}. Restore it from a backup."
            )

    def damage(self) -> list[str]:
        """How the run's files differ from its manifest."""
        recorded, found = self.manifest.files, contents(self.folder)
        return [
            *(f"{name} is missing" for name in recorded if name not in found),
            *(f"{name} is not in the manifest" for name in found if name not in recorded),
            *(
                f"{name} has changed"
                for name, path in found.items()
                if name in recorded and sha256_of(path) != recorded[name]
            ),
        ]


def contents(folder: Path) -> dict[str, Path]:
    paths = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*"))}
    return {name: path for name, path in paths.items() if path.is_file() and name != MANIFEST}


def published(store: Path) -> list[Run]:
    """By date, and within a date from first to last."""
    folders = sorted((store / RUNS).iterdir()) if (store / RUNS).is_dir() else []
    runs = [Run(path.resolve(), Manifest.read(path)) for path in folders if path.is_dir()]
    for run in runs:
        if run.folder.name != run.id:
            raise ValuationError(
                f"{run.folder} holds run {run.id} under another name, so it could be counted "
                "twice. Rename it back, or move it out of the store."
            )
    return sorted(runs, key=lambda run: (run.date, run.manifest.sequence, run.id))


def at_least_one(store: Path) -> list[Run]:
    if runs := published(store):
        return runs
    raise ValuationError(
        f"There is no published run in {store}. Make one with `valuation run`, or name another "
        "store with --store."
    )


def counting(runs: list[Run]) -> list[Run]:
    """The latest run for each date."""
    return list({run.date: run for run in runs}.values())


def opening_for(runs: list[Run], as_at: date) -> Run | None:
    """The run that counts for the last published date before this one."""
    return next((run for run in reversed(counting(runs)) if run.date < as_at), None)


def choose(runs: list[Run], as_at: date | None = None, run_id: str | None = None) -> Run:
    """The run with that id; or else the one that counts for the date, by default the last."""
    if run_id is not None:
        found = [run for run in runs if run.id == run_id]
        missing = f"There is no run {run_id}. `valuation runs` lists them."
    else:
        found = [run for run in runs if as_at in (None, run.date)]
        dates = listed([str(run.date) for run in reversed(counting(runs))])
        missing = f"There is no run for {as_at}. The store has: {dates}."
    if not found:
        raise ValuationError(missing)
    return found[-1]
