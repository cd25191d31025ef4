"""The net level reserve at each month's end, for surrender values and for sums at risk."""

from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from valuation.actuarial.commutation import LAST, NEXT, TERM
from valuation.actuarial.modified import level_premium
from valuation.actuarial.monthly import Floats
from valuation.actuarial.net_level import after_payments
from valuation.actuarial.timing import is_exact
from valuation.cash_flows.vectors import Vector, Vectors, column
from valuation.net_premium import exact
from valuation.net_premium.lives import by_duration
from valuation.net_premium.pricing import Priced

_FACTORS = [
    "start", "horizon", "n", "m", "net_premium", "level_death", "level_maturity", "D_n", "M_n",
    "N_m", "timing", "continuous_premiums",
]  # fmt: skip


def between_anniversaries(p: Vectors, row: Any, opening: Floats, closing: Floats) -> Vector:
    """(1 - s) opening + s closing, from rows by policy year, with s at the month's end."""
    s = (p.k[None] % 12 + 1) / 12
    gone, left = p.once("s", lambda: (p.vector(s), p.vector(1 - s)))
    return left * p.vector(opening, row, by_year=True) + gone * p.vector(closing, row, by_year=True)


def net_level_reserve(p: Vectors, pricing: Callable[[], Priced | None], of_class: str) -> Vector:
    """Per unit, for each policy that has one of the priced classes in the column `of_class`."""
    if not (p.any(pl.col(of_class).is_not_null()) and (priced := pricing())):
        return p.constant(pl.lit(0.0))
    keys, row = p.distinct(number=of_class)
    policies, _ = p.select(number=of_class, months="months", last_month="last_month")
    spans = policies.group_by("number").agg(
        first=pl.min("months").clip(lower_bound=0) // 12, last=(pl.max("last_month") - 1) // 12
    )
    classes = keys.with_row_index("place").join(spans, "number", maintain_order="left")
    place, years = _years(priced, classes)
    premium, closing, at = level_premium(LAST), NEXT.column("V"), (place, years["t"].to_numpy())
    by_months = years.select(is_exact & (LAST.D > 0)).to_series()

    # The interpolated formula, with s and u in twelfths.
    by_year = np.zeros((3, keys.height, len(p.years)))
    by_year[:, *at] = ~by_months.to_numpy() * years.select(
        opening=after_payments(LAST.column("V"), LAST),
        closing=closing,
        premium=premium * ~pl.col("continuous_premiums"),
    ).to_numpy().T  # fmt: skip
    u = p.each(lambda rows: -(p.k + 1) % column(rows, "gap") / 12, gap=12 // pl.col("frequency"))
    reserve = between_anniversaries(p, row, *by_year[:2]) + u * p.vector(by_year[2], row, True)
    if not by_months.any():
        return reserve
    monthly = np.zeros((keys.height, len(p.years), 12))
    chosen = tuple(one[by_months.to_numpy()] for one in at)
    monthly[chosen] = exact.by_month(years.filter(by_months), priced.streams, premium, closing)
    return reserve + p.vector(monthly.reshape(keys.height, -1), row)


def _years(priced: Priced, classes: pl.DataFrame) -> tuple[Any, pl.DataFrame]:
    """A row for each class and each of its years from `first` to `last`; and the class's place."""
    needed = [*_FACTORS, *priced.streams.columns, *(exact.NEEDED if priced.has_exact else [])]
    spans = by_duration(classes["last"] - classes["first"] + 1)
    owners = classes[spans["owner"]]
    years = priced.classes[list(dict.fromkeys(needed))][owners["number"]].with_columns(
        t=pl.lit(owners["first"] + spans["duration"]).clip(upper_bound=TERM.t - 1)
    )
    return owners["place"].to_numpy(), priced.in_year(years.with_columns(t_next=LAST.t + 1))
