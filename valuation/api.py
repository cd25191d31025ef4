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
from valuation.checks.verdict import check_acceptances
from valuation.common import limits
from valuation.errors import ValuationError, ValuationWarning
from valuation.net_premium.classic import classic_table
from valuation.pipeline.in_memory import (
    Result,
    gpv_of,
    reserves_of,
    study_in_memory,
    value_in_memory,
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
    as_at = _as_date(date)
    return _valued(portfolio, _loaded(basis, as_at), as_at, reserves_of)


def gross_premium_value(
    portfolio: Portfolio, basis: File | Mapping[str, Any], date: Date | str
) -> pl.DataFrame:
    """The rows of `gpv`, for the same arguments as `value`. The basis needs a [[gpv]] entry."""
    as_at = _as_date(date)
    if not (assumed := _loaded(basis, as_at)).gpv:
        raise ValuationError("The basis has no [[gpv]] entry, so there are no assumptions to use.")
    return _valued(portfolio, assumed.with_reports(liability="gpv"), as_at, gpv_of)


def experience(
    portfolio: Portfolio,
    basis: File | Mapping[str, Any],
    start: Date | str,
    end: Date | str,
    by: Sequence[str] = (),
) -> pl.DataFrame:
    """The rows of a study's experience.csv, from one census with every exit since `start`.

    Both days are in the study. It is by product and policy year, unless `by` names other columns.
    """
    first, last = _as_date(start), _as_date(end)
    columns = [by] if isinstance(by, str) else by
    return study_in_memory(_source(portfolio), _loaded(basis, last), first, last, columns)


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
    (loaded,) = basis.tables.values()
    _warn([*loaded.notes, *loaded.odd_rates])
    return classic_table(basis, known_sex, issue_age, years)


def _loaded(source: File | Mapping[str, Any], as_at: Date) -> Basis:
    basis = load_basis(source if isinstance(source, Mapping) else Path(source), as_at)
    check_acceptances(basis.settings, "The basis")
    return basis


def _valued(portfolio: Portfolio, basis: Basis, as_at: Date, result: Result) -> pl.DataFrame:
    rows, doubts = value_in_memory(_source(portfolio), basis, as_at, result)
    _warn(doubts, stacklevel=4)
    return rows


def _source(portfolio: Portfolio) -> pl.DataFrame | list[Path]:
    if isinstance(portfolio, pl.DataFrame | pl.LazyFrame):
        return portfolio.collect() if isinstance(portfolio, pl.LazyFrame) else portfolio
    if isinstance(portfolio, str | PathLike):
        return [Path(portfolio)]
    if isinstance(portfolio, Sequence):
        return list(map(Path, portfolio))
    raise TypeError("The portfolio must be a Polars frame or a path; see polars.from_pandas.")


def _as_date(given: Date | str) -> Date:
    try:
        day = Date.fromisoformat(given) if isinstance(given, str) else given
    except ValueError:
        raise ValuationError(f"'{given}' is not a date written as 2025-12-31.") from None
    limits.check_dates(day := day.date() if isinstance(day, datetime) else day)
    return day


def _warn(messages: list[str], stacklevel: int = 3) -> None:
    for message in messages:
        warnings.warn(message, ValuationWarning, stacklevel=stacklevel)
