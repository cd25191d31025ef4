"""Hands frames to the monthly model, a slice at a time so that its arrays stay small."""

from collections.abc import Callable, Mapping

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Cover, Floats, Year, rest_of_year
from valuation.basis.payments import instalments

ASSUMED = Year._fields[1:]
MONTHS = np.arange(12)[:, None]
CHUNK = 8192
Work = Callable[[pl.DataFrame], Mapping[str, Floats]]


def in_chunks(rows: pl.DataFrame, work: Work) -> pl.DataFrame:
    results = [work(chunk) for chunk in list(rows.rechunk().iter_slices(CHUNK)) or [rows]]
    return pl.DataFrame({n: np.concatenate([one[n] for one in results]) for n in results[0]})


def year_of(rows: pl.DataFrame, q: Floats) -> Year:
    return Year(q, *(rows[name].to_numpy() for name in ASSUMED))


def simple_cover(
    rows: int, death: Floats | float = 0.0, due: Floats | float = 0.0, closing: Floats | float = 0.0
) -> Cover:
    """With no payments after a death. Each amount may be one for all months, or all rows."""
    nothing = np.zeros((12, 1))
    return Cover(nothing + death, nothing, nothing + due, np.zeros(rows) + closing)


def whole_year(year: Year, cover: Cover) -> Floats:
    rows = len(year.q)
    return rest_of_year(year, cover, np.full(rows, -1), np.zeros(rows)).value


def pay_and_claim(rows: pl.DataFrame) -> dict[str, Floats]:
    """What a year's instalments and its cover of 1 are worth, at its start."""
    year = year_of(rows, rows["q"].to_numpy())
    months = rows["months"].to_numpy() if "months" in rows else 12
    due = instalments(MONTHS, months, rows["instalments"].to_numpy())
    return {
        "pay": whole_year(year, simple_cover(rows.height, due=due)),
        "claim": whole_year(year, simple_cover(rows.height, death=1.0)),
    }
