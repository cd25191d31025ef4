"""The Python interface: reserves and commutation tables as Polars frames, with no store."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date as Date
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from valuation.basis.loading import load_basis, single_basis
from valuation.basis.resolved import Basis
from valuation.common import limits
from valuation.errors import ValuationError, ValuationWarning
from valuation.net_premium.classic import classic_table
from valuation.pipeline.in_memory import (
    Read,
    gpv_of,
    policies_in_files,
    policies_in_frame,
    reserves_of,
)
from valuation.policy import codes

File = str | PathLike[str]
Portfolio = pl.DataFrame | pl.LazyFrame | File | Sequence[File]


def value(
    portfolio: Portfolio,
    basis: File | Mapping[str, Any],
    date: Date | str,
) -> pl.DataFrame:
    """The rows of `reserves`: one for each policy in force at the close of `date`, in order.

    `portfolio` is a frame, a file or several files. `basis` is a TOML file, or a mapping with
    the same keys. Any bad row raises `RejectedRows`, whose `rejects` lists every fault.
    """
    as_at, assumed = _as_date(date), _loaded(basis)
    parts, doubts = _read(portfolio, assumed, as_at)
    reserves, more_doubts = reserves_of(parts, assumed, as_at)
    _warn([*assumed.warnings, *doubts, *more_doubts])
    return reserves


def gross_premium_value(
    portfolio: Portfolio, basis: File | Mapping[str, Any], date: Date | str
) -> pl.DataFrame:
    """The rows of `gpv`, for the same arguments as `value`. The basis needs a [[gpv]] entry."""
    as_at, assumed = _as_date(date), _loaded(basis)
    if not assumed.gpv:
        raise ValuationError("The basis has no [[gpv]] entry, so there are no assumptions to use.")
    parts, doubts = _read(portfolio, assumed, as_at)
    rows, more_doubts = gpv_of(parts, assumed, as_at)
    _warn([*assumed.warnings, *doubts, *more_doubts])
    return rows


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


def _loaded(basis: File | Mapping[str, Any]) -> Basis:
    return load_basis(basis if isinstance(basis, Mapping) else Path(basis))


def _read(portfolio: Portfolio, basis: Basis, as_at: Date) -> Read:
    if isinstance(portfolio, pl.DataFrame | pl.LazyFrame):
        frame = portfolio.collect() if isinstance(portfolio, pl.LazyFrame) else portfolio
        return policies_in_frame(frame, basis, as_at)
    if isinstance(portfolio, str | PathLike | Sequence):
        files = [portfolio] if isinstance(portfolio, str | PathLike) else portfolio
        return policies_in_files([Path(file) for file in files], basis, as_at)
    raise TypeError("The portfolio must be a Polars frame or a path; see polars.from_pandas.")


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
