"""The audit trail of signatures: numbered records beside the runs, which are only ever added to."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from valuation.errors import ValuationError

SIGNATURES = "signatures"
# How many records there should be. Their numbers alone would not show that the last had gone.
COUNT = "signatures.count"


@dataclass(frozen=True)
class Record:
    number: int
    # "sign", or "unsign" to withdraw the run's signature.
    action: str
    run_id: str
    valuation_date: str
    # In UTC.
    at: str
    by: str | None
    reason: str | None
    # The manifest holds the hashes of the run's files, so this covers all that was signed.
    manifest_sha256: str

    @property
    def text(self) -> str:
        return json.dumps(asdict(self), indent=2) + "\n"

    def path(self, store: Path) -> Path:
        return store / SIGNATURES / f"{self.number:06}.json"


def records(store: Path) -> list[Record]:
    """A record that is lost or damaged would change which run counts, so it stops everything."""
    # The count is written after its record, and so is read before.
    expected, found = _count(store), []
    paths = sorted((store / SIGNATURES).glob("[0-9]" * 6 + ".json"))
    for number, path in enumerate(paths, start=1):
        try:
            found.append(Record(**json.loads(path.read_bytes())))
        except (ValueError, TypeError) as error:
            raise ValuationError(
                f"{path} can't be read ({error}). Restore it from a backup."
            ) from None
        if found[-1].number != number or found[-1].path(store) != path:
            raise _lost(store, number)
    if len(found) < expected:
        raise _lost(store, len(found) + 1)
    return found


def _lost(store: Path, number: int) -> ValuationError:
    return ValuationError(
        f"{store / SIGNATURES} has lost record {number}. Restore it from a backup."
    )


def _count(store: Path) -> int:
    try:
        return int((store / COUNT).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return 0
    except ValueError:
        raise ValuationError(f"{store / COUNT} holds no count. Restore it from a backup.") from None


def standing(trail: list[Record]) -> dict[str, Record]:
    """By run id, the signatures that have not been withdrawn."""
    latest = {record.run_id: record for record in trail}
    return {run_id: record for run_id, record in latest.items() if record.action == "sign"}
