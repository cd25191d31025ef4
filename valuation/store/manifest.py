"""What a run records about itself, in manifest.json."""

import json
from dataclasses import asdict, dataclass, field, fields
from datetime import date
from decimal import Decimal
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

from valuation.common.messages import Message, as_plain, from_plain
from valuation.errors import ValuationError
from valuation.files.litter import is_litter
from valuation.store.upgrade.manifests import upgraded

FORMAT_VERSION = 5
MANIFEST = "manifest.json"
_BAD_CONTENT = (ValueError, KeyError, TypeError, AttributeError)


@dataclass(frozen=True)
class Accepted:
    """A check that failed, and that the basis accepted."""

    check: str
    reason: str
    up_to: float | None
    # How many it touched, and what `up_to` was held to.
    covers: int
    share: float
    finding: str

    @property
    def in_words(self) -> str:
        return Message(
            "Accepted ({check}): {finding} Reason: {reason}",
            check=self.check,
            finding=self.finding,
            reason=self.reason,
        )


@dataclass
class Manifest:
    run_id: str
    valuation_date: date
    # Of the runs for a date, the latest has the highest number.
    sequence: int
    created_at: str
    program_version: str
    # Each has a file, sha256 and bytes. One that the basis names has `in_basis` too.
    inputs: list[dict[str, Any]]
    basis: dict[str, Any]
    # Rows read, valued, excluded and rejected.
    counts: dict[str, int]
    # One per currency. Amounts are text, to keep their cents.
    totals: list[dict[str, Any]]
    opening_run_id: str | None
    through: int | None
    notes: list[str]
    warnings: list[str]
    # Each has a file and a column. An absent one has the default that it took.
    absent_columns: list[dict[str, str]] = field(default_factory=list)
    unused_columns: list[dict[str, str]] = field(default_factory=list)
    accepted: list[Accepted] = field(default_factory=list)
    # What next year's checks need: facts about each column read, and the sheets with no rows.
    columns: dict[str, dict[str, float]] = field(default_factory=dict)
    empty_sheets: int = 0
    # The name of an experiment, which never counts.
    what_if: str | None = None
    # The measure that the reports lead with.
    liability: str = "net_premium"
    # By measure, the total in the reporting currency, as in "IDR 1,000.00".
    consolidated: dict[str, str] = field(default_factory=dict)
    # One per currency, and any for them all: `gross` and `ceded` are text too.
    provisions: list[dict[str, Any]] = field(default_factory=list)
    # One per currency and `kind` of provision, with its `gross`.
    kinds: list[dict[str, Any]] = field(default_factory=list)
    # The net premium methods that the summary shows. None means all.
    methods: list[str] | None = None
    # How each file was read: its encoding, its headings, its dates and its numbers.
    how_read: list[str] = field(default_factory=list)
    # One per currency, with its `liability`, `csm` and `loss_component`.
    ifrs17: list[dict[str, Any]] = field(default_factory=list)
    # The SHA-256 of every other file in the run, by its path.
    files: dict[str, str] = field(default_factory=dict)
    format_version: int = FORMAT_VERSION
    # Each file's size and time of change, when it was hashed.
    stamps: dict[str, list[int]] = field(default_factory=dict)

    @property
    def extracts(self) -> list[dict[str, Any]]:
        return [source for source in self.inputs if not source.get("in_basis")]

    @property
    def opening_date(self) -> date | None:
        """A run's id starts with its date."""
        return date.fromisoformat(self.opening_run_id[:10]) if self.opening_run_id else None

    @property
    def is_consolidated(self) -> bool:
        return any(one["is_consolidated"] for one in self.provisions)

    @property
    def headline(self) -> dict[str | None, Decimal]:
        """The total provisions: in the reporting currency if there is one, or else by currency."""
        in_all = [one for one in self.provisions if one["is_consolidated"]]
        return {one["currency"]: Decimal(one["gross"]) for one in in_all or self.provisions}

    def write(self, folder: Path) -> None:
        # The warnings are there for people to read, and again as messages to be translated.
        messages = list(map(as_plain, self.warnings))
        saved = asdict(self) | {"messages": messages}
        for one in saved["accepted"]:
            one["message"] = as_plain(one["finding"])
        text = json.dumps(saved, indent=2, default=str)
        (folder / MANIFEST).write_text(text + "\n", encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        try:
            saved = json.loads((folder / MANIFEST).read_bytes())
            if (version := saved["format_version"]) <= FORMAT_VERSION:
                _check_kinds(saved)
                saved = upgraded(saved)
                for one in saved["accepted"]:
                    one["finding"] = from_plain(one.pop("message"))
                saved["accepted"] = [Accepted(**one) for one in saved["accepted"]]
                saved["files"] = {n: h for n, h in saved["files"].items() if not is_litter(n)}
                saved["warnings"] = list(map(from_plain, saved["messages"]))
                saved["valuation_date"] = date.fromisoformat(saved["valuation_date"])
                return cls(**{f.name: saved[f.name] for f in fields(cls) if f.name in saved})
        except (FileNotFoundError, IsADirectoryError, *_BAD_CONTENT) as error:
            raise ValuationError(
                f"{folder} has no readable manifest ({error}). "
                "Restore the folder from a backup, or move it out of the store."
            ) from None
        raise ValuationError(
            f"Run {folder.name} is in store format {version}, which is newer than this program "
            f"reads (format {FORMAT_VERSION}). Upgrade valuation to open this store."
        )


def _check_kinds(saved: dict[str, Any]) -> None:
    for one in (one for one in fields(Manifest) if one.name in saved and one.type is not date):
        kinds: Any = get_args(one.type) if isinstance(one.type, UnionType) else [one.type]
        if not isinstance(saved[one.name], tuple(get_origin(kind) or kind for kind in kinds)):
            raise TypeError(f"'{one.name}' is {json.dumps(saved[one.name])[:40]}")
