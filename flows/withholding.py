"""Keeps policies' cells out of Prefect's records, which hold the message of every error."""

from collections.abc import Iterator
from contextlib import contextmanager

from valuation.errors import ValuationError, is_io_failure


class Withheld(Exception):
    """Says only what kind of error there was. `in_full` is the error, for the user's own eyes."""

    def __init__(self, summary: str, in_full: Exception) -> None:
        super().__init__(summary, in_full)
        self.summary, self.in_full = summary, in_full

    def __str__(self) -> str:
        return self.summary

    def __repr__(self) -> str:
        return f"Withheld({self.summary!r})"


@contextmanager
def withholding(where: str = "") -> Iterator[None]:
    """`where` says where the user can read the whole error."""
    try:
        yield
    except Withheld:
        raise
    except Exception as error:
        raise Withheld(f"{_summary(error)} {where}".strip(), error) from None


@contextmanager
def in_full() -> Iterator[None]:
    """Outside Prefect's task or flow, the error is itself again."""
    try:
        yield
    except Withheld as error:
        raise error.in_full from None


def _summary(error: Exception) -> str:
    if isinstance(error, ValuationError):
        return error.summary or "The run stopped at a fault in its input or its settings."
    if isinstance(error, OSError) and error.strerror:
        return f"A file could not be read or written: {error.strerror}."
    kind = "A file could not be read or written" if is_io_failure(error) else "The run failed"
    return f"{kind} ({type(error).__name__})."
