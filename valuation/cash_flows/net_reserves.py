"""The net level reserve at each month's end, where surrender values are a share of it."""

import numpy as np
import polars as pl

from valuation.actuarial.commutation import LAST, NEXT, TERM
from valuation.actuarial.modified import is_paying
from valuation.actuarial.monthly import Floats
from valuation.actuarial.net_level import after_payments
from valuation.actuarial.timing import is_exact
from valuation.common.frames import alike_rows
from valuation.net_premium import exact
from valuation.net_premium.lives import by_duration
from valuation.net_premium.pricing import Priced

_FACTORS = [
    "start", "horizon", "n", "m", "frequency", "net_premium", "level_death", "level_maturity",
    "D_n", "M_n", "N_m", "timing", "continuous_premiums",
]  # fmt: skip


def month_end_reserves(priced: Priced, wanted: pl.DataFrame, months: int) -> Floats:
    """Per unit, floored at 0: a row by month for each `policy`'s premium class at a `frequency`.

    Only the years from `first_year` to `last_year` are filled, and none for a null policy.
    """
    first, of_row = alike_rows(wanted[["policy"]])
    classes = wanted[first].with_row_index("place").drop_nulls("policy")
    needed = [*_FACTORS, *priced.streams.columns, *(exact.NEEDED if priced.has_exact else [])]
    factors = priced.policies[list(dict.fromkeys(needed))][classes["policy"]]
    spans = by_duration(classes["last_year"] - classes["first_year"] + 1)
    t = (classes["first_year"][spans["owner"]] + spans["duration"]).alias("t")
    years = factors[spans["owner"]].with_columns(pl.lit(t).clip(upper_bound=TERM.t - 1))
    years = priced.in_year(years.with_columns(t_next=LAST.t + 1))
    premium, closing = pl.when(is_paying(LAST)).then("net_premium").otherwise(0.0), NEXT.column("V")
    at, rows = (
        (classes["place"][spans["owner"]].to_numpy(), years["t"].to_numpy()),
        of_row.to_numpy(),
    )

    # The interpolated formula, with s and u in twelfths.
    amounts, ends = np.zeros((len(first), months // 12, 3)), np.arange(1, 13)
    amounts[at] = years.select(
        opening=after_payments(LAST.column("V"), LAST),
        closing=closing,
        premium=premium * ~pl.col("continuous_premiums"),
    ).to_numpy(order="c")
    found = np.empty((wanted.height, months))
    frequencies = wanted["frequency"].fill_null(1).to_numpy()
    for frequency in np.unique(frequencies):
        weights = np.array([1 - ends / 12, ends / 12, -ends % (12 // frequency) / 12])
        those = frequencies == frequency
        found[those] = amounts[rows[those]].reshape(-1, 3).dot(weights).reshape(-1, months)

    if (chosen := years.select(is_exact & (LAST.D > 0)).to_series()).any():
        by_months = np.full((len(first), months // 12, 12), np.nan)
        places = tuple(one[chosen.to_numpy()] for one in at)
        by_months[places] = exact.by_month(years.filter(chosen), priced.streams, premium, closing)
        by_row = by_months.reshape(-1, months)[rows]
        found = np.where(np.isnan(by_row), found, by_row)
    return np.maximum(found, 0, out=found)
