"""The Python interface: reserves and commutation tables as Polars frames, with no store."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date as Date
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from valuation import limits
from valuation.basis.loading import load_basis, single_basis
from valuation.engine.classic import classic_table
from valuation.errors import ValuationError, ValuationWarning
from valuation.pipeline.in_memory import policies_in_files, policies_in_frame, reserves_of
from valuation.portfolio import codes

File = str | PathLike[str]


def value(
    portfolio: pl.DataFrame | pl.LazyFrame | File | Sequence[File],
    basis: File | Mapping[str, Any],
    date: Date | str,
) -> pl.DataFrame:
    """The rows of `reserves`: one for each policy in force at the close of `date`, in order.

    `portfolio` is a frame, a file or several files. `basis` is a TOML file, or a mapping with
    the same keys. Any bad row raises `RejectedRows`, whose `rejects` lists every fault.
    """
    as_at = _as_date(date)
    assumed = load_basis(basis if isinstance(basis, Mapping) else Path(basis))
    if isinstance(portfolio, pl.DataFrame | pl.LazyFrame):
        frame = portfolio.collect() if isinstance(portfolio, pl.LazyFrame) else portfolio
        parts, doubts = policies_in_frame(frame, assumed, as_at)
    elif isinstance(portfolio, str | PathLike | Sequence):
        files = [portfolio] if isinstance(portfolio, str | PathLike) else portfolio
        parts, doubts = policies_in_files([Path(file) for file in files], assumed, as_at)
    else:
        raise TypeError("The portfolio must be a Polars frame or a path; see polars.from_pandas.")
    reserves, more_doubts = reserves_of(parts, assumed, as_at)
    _warn([*assumed.warnings, *doubts, *more_doubts])
    return reserves


def commutation_table(
    table: str | Mapping[str, Any],
    sex: str,
    interest: float,
    *,
    years: int | None = None,
    issue_age: int | None = None,
    claims: str | float = "end_of_year",
    last_age: int | None = None,
) -> pl.DataFrame:
    """By age: qx, lx, dx, Dx, Nx, Cx, Mx, Ax, Px, and the annuities due and immediate.

    With `years`, also the pure endowment, the temporary and deferred annuities, and the term and
    endowment insurances, for that many years. A select table needs an `issue_age`.
    """
    basis = single_basis(
        {"table": table, "interest": interest, "claims": claims, "last_age": last_age}
    )
    known_sex = codes.dictionary("sex", {}).get(codes.code_key(sex))
    if known_sex is None:
        raise ValuationError(f"The sex must be M or F, not '{sex}'.")
    if years is not None and years < 0:
        raise ValuationError(f"The years can't be negative, as {years} is.")
    _warn(basis.warnings)
    return classic_table(basis, known_sex, issue_age, years)


def _as_date(given: Date | str) -> Date:
    try:
        day = Date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        raise ValuationError(f"'{given}' is not a date written as 2025-12-31.") from None
    limits.check_dates(day := day.date() if isinstance(day, datetime) else day)
    return day


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, ValuationWarning, stacklevel=3)
