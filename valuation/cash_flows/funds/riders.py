"""The charges and claims of the riders that a fund pays for, by the host's months."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from valuation.cash_flows.vectors import Vector, Vectors


def charges_and_claims(p: Vectors) -> Iterator[tuple[Vector, Vector]]:
    """For each slot: a whole month's charge, and the claims that are expected in one."""
    for slot in (f"rider_{n}_" for n in range(p.inputs.rider_slots)):
        if p.any(pl.col(slot + "assured") > 0):
            in_term = p.before(pl.col(slot + "end").clip(0, len(p.k)))
            assured = p.constant(slot + "assured") * in_term
            charge = _by_own_year(p, slot, "charge") * assured * (1 / 12)
            yield charge, charge * _by_own_year(p, slot, "loss_ratio")


def _by_own_year(p: Vectors, slot: str, rate: str) -> Vector:
    rows, row = p.distinct(row=slot + rate)
    # A rider that is older than its host runs to later years of its own.
    earliest: Any = p.select(first=slot + "first")[0]["first"].min()
    years = np.arange(len(p.years) + 1 - min(earliest, 0) // 12)
    by_year = p.inputs.rates[f"rider {rate}"][rows["row"].to_numpy()].take(years, 1, mode="clip")
    return p.counted_from(p.constant(slot + "first"), by_year, row, by_year=True)
