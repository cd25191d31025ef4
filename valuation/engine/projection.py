"""Each policy's reserve at later year-ends, with its chance of surviving to them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from valuation.actuarial.commutation import LAST
from valuation.actuarial.timing import survival_at_date
from valuation.engine.reserves import Priced, amounts_of, still_covered
from valuation.money import as_money, cents_of, whole


def year_ends(after: date, through: int) -> list[date]:
    ends = (date(year, 12, 31) for year in range(after.year, through + 1))
    return [end for end in ends if end > after]


def project(priced: Priced, as_at: date, dates: list[date]) -> Iterator[pl.DataFrame]:
    """A frame for each date. Today's cash value says nothing of later ones, so none applies."""
    today = priced.curves.look_up(priced.at(as_at), LAST, ["q"])
    policies = priced.policies.with_columns(
        alive_today=today.select(survival_at_date()).to_series(),
        cash_value=pl.when(False).then("cash_value"),
    )
    alive_today = pl.col("alive_today")
    chance = pl.when(alive_today > 0).then(survival_at_date() / alive_today).otherwise(0.0)
    for end in dates:
        later = replace(priced, policies=policies).at(end).filter(still_covered())
        rows = priced.curves.look_up(later, LAST, ["q"]).with_columns(
            valuation_date=as_at,
            projection_date=end,
            reserve=amounts_of(later)["reserve"],
            in_force_probability=chance,
        )
        rows = rows.select(
            *["policy_id", "valuation_date", "projection_date", "product", "currency"],
            "reserve",
            "in_force_probability",
            expected_reserve=whole(cents_of(pl.col("reserve")) * pl.col("in_force_probability")),
        )
        yield as_money(rows, ["expected_reserve"])
