"""The audit trail of signatures: numbered records beside the runs, which are only ever added to."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from valuation.errors import ValuationError

SIGNATURES = "signatures"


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
    found = []
    for number, path in enumerate(sorted((store / SIGNATURES).glob("*.json")), start=1):
        try:
            found.append(Record(**json.loads(path.read_bytes())))
        except (ValueError, TypeError) as error:
            raise ValuationError(
                f"{path} can't be read ({error}). Restore it from a backup."
            ) from None
        if found[-1].number != number or found[-1].path(store) != path:
            raise ValuationError(
                f"{path.parent} has lost record {number}. Restore it from a backup."
            )
    return found


def standing(trail: list[Record]) -> dict[str, Record]:
    """By run id, the signatures that have not been withdrawn."""
    latest = {record.run_id: record for record in trail}
    return {run_id: record for run_id, record in latest.items() if record.action == "sign"}
