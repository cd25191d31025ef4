"""What can go wrong with a user's input."""

import errno
import os
from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import polars as pl


class ValuationError(ValueError):
    """Bad input. The message names the cause, and may show cells of a policy."""

    # What may be told to those who may not see policies, if anything.
    summary: str | None = None


class SettingFault(NamedTuple):
    # As in "basis entry 2 ('old')"; empty outside any entry.
    entry: str
    key: str
    problem: str


class BadSettings(ValuationError):
    """Faults in a basis, each with its entry and key."""

    def __init__(self, source: str, faults: Iterable[SettingFault]) -> None:
        self.source, self.faults = source, list(dict.fromkeys(faults))
        super().__init__(self.source, self.faults)
        self.summary = str(self)

    def __str__(self) -> str:
        return "\n".join(
            ", ".join(filter(None, [self.source, entry, key and f"key '{key}'"])) + f": {problem}"
            for entry, key, problem in self.faults
        )


class BadOutput(ValuationError):
    """An output would replace something that must stay. Nothing was written."""


class NotReady(ValuationError):
    """A file is missing or still being written, or a cluster is away. This may pass."""

    def __init__(self, message: str, detail: str = "") -> None:
        """Only the `detail` may show cells of a policy."""
        super().__init__(f"{message} {detail}".strip())
        self.summary = message


class RejectedRows(ValuationError):
    """Rows of the portfolio were rejected. `rejects` has a row for each fault."""

    def __init__(self, message: str, rejects: "pl.DataFrame | None" = None) -> None:
        super().__init__(message)
        self.rejects = rejects


class ValuationWarning(UserWarning):
    """Something that the signing actuary should know about the input."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    options = list(known)
    nearest = get_close_matches(word.lower(), options, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Known: {', '.join(options)}."


def is_disk_full(error: BaseException) -> bool:
    """Polars passes on only the words of an error in a file that it was given."""
    return getattr(error, "errno", None) == errno.ENOSPC or os.strerror(errno.ENOSPC) in str(error)


def is_io_failure(error: BaseException) -> bool:
    """Whether a disk or a share failed. DuckDB and Polars have their own errors for that."""
    return (
        isinstance(error, OSError)
        or type(error).__name__ == "IOException"
        or "(os error " in str(error)
        or is_disk_full(error)
    )
