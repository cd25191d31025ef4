"""What can go wrong with a user's input."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


class ValuationError(ValueError):
    """Bad input. The message names the cause, and trying again will not help."""


class FileNotReady(ValuationError):
    """A file is missing or still being written, which may pass."""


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
