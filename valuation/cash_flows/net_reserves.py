"""The net level reserve at each month's end, where surrender values are a share of it."""

import numpy as np
import polars as pl

from valuation.actuarial.commutation import LAST, NEXT, TERM
from valuation.actuarial.modified import is_paying
from valuation.actuarial.monthly import Floats
from valuation.actuarial.net_level import after_payments
from valuation.actuarial.timing import is_exact
from valuation.net_premium import exact
from valuation.net_premium.lives import by_duration
from valuation.net_premium.pricing import Priced

_FACTORS = [
    "start", "horizon", "n", "m", "frequency", "net_premium", "level_death", "level_maturity",
    "D_n", "M_n", "N_m", "timing", "continuous_premiums",
]  # fmt: skip


def month_end_reserves(priced: Priced, wanted: pl.DataFrame, months: int) -> Floats:
    """Per unit, floored at 0: a row by month for each `policy`, which is 0 for a null one.

    Only its years from `first_year` to `last_year` are filled.
    """
    wanted, found = (
        wanted.with_row_index("row").drop_nulls(),
        np.zeros((wanted.height, -(-months // 12), 12)),
    )
    needed = [*_FACTORS, *priced.streams.columns, *(exact.NEEDED if priced.has_exact else [])]
    factors = priced.policies[list(dict.fromkeys(needed))][wanted["policy"]]
    factors = factors.hstack([wanted["first_year"]])
    spans = by_duration(wanted["last_year"] - wanted["first_year"] + 1)
    t = (pl.col("first_year") + spans["duration"]).clip(upper_bound=TERM.t - 1)
    years = priced.in_year(factors[spans["owner"]].with_columns(t=t, t_next=t + 1))
    premium = pl.when(is_paying(LAST)).then("net_premium").otherwise(0.0)
    closing = NEXT.column("V")
    opening, pi, frequency = years.select(
        after_payments(LAST.column("V"), LAST),
        premium * ~pl.col("continuous_premiums"),
        "frequency",
    )
    # The interpolated formula, with s and u in twelfths.
    ends = np.arange(1, 13)
    frequencies = factors["frequency"].unique().sort()
    amounts = [
        opening.to_numpy(),
        years.select(closing).to_series().to_numpy(),
        *(pi.to_numpy() * (frequency == f).to_numpy() for f in frequencies),
    ]
    weights = [1 - ends / 12, ends / 12, *(-ends % (12 // f) / 12 for f in frequencies)]
    reserves = np.array(amounts).T.dot(np.array(weights))
    if (chosen := years.select(is_exact & (LAST.D > 0)).to_series()).any():
        by_months = exact.by_month(years.filter(chosen), priced.streams, premium, closing)
        reserves[chosen.to_numpy()] = by_months
    found[wanted["row"][spans["owner"]].to_numpy(), years["t"].to_numpy()] = np.maximum(reserves, 0)
    return found.reshape(len(found), -1)[:, :months]
