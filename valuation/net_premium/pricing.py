"""Gives each policy the factors of its premium class, and places it at a date."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from valuation.actuarial import modified, net_level, timing
from valuation.actuarial.commutation import LAST, NEXT, PREMIUM_TERM
from valuation.actuarial.net_level import G
from valuation.basis.resolved import Basis
from valuation.common.money import cents_of
from valuation.net_premium import exact, months
from valuation.net_premium.life_tables import LifeTables
from valuation.net_premium.own_rates import ROWS, OwnRates, with_own_columns
from valuation.net_premium.premium_classes import (
    ALL_METHODS,
    class_factors,
    distinct_classes,
    with_refunds,
)
from valuation.net_premium.streams import Streams, with_streams
from valuation.policy.premium_dates import first_premium

_FROM_CLASS = [
    *("start", "horizon", "net_premium", "loaded_premium", "level_death", "level_maturity"),
    *("pay_issue", "N_issue", "year_1", "D_year_1", "g_year_1", "D_n", "M_n", "N_m"),
    *(f"{method}_{part}" for method in ALL_METHODS for part in ("allowance", "years")),
    *(modified.period(method).label("N") for method in ALL_METHODS),
]
_FROM_BASIS = [
    "method", "timing", "continuous_premiums", "floor_at_zero", "deficiency", *months.ASSUMED,
]  # fmt: skip
unit = pl.col("sum_assured_cents")


@dataclass(frozen=True)
class Priced:
    """Policies with their class's factors, ready to be valued at any date."""

    policies: pl.DataFrame
    classes: pl.DataFrame
    life_tables: LifeTables
    streams: Streams
    has_exact: bool
    rates: OwnRates
    # A paid-up policy of 1 for each policy with a bonus, whose `bonus_row` it is.
    bonuses: "Priced | None"

    def at(self, as_at: date) -> pl.DataFrame:
        """Adds where the date falls in each policy's year, and that year's terminal reserves."""
        valued = self.weighted(self.in_year(self.position(as_at)))
        return valued.with_columns(floor=self._floor(valued), **self._bonus(valued, as_at))

    def _floor(self, valued: pl.DataFrame) -> pl.Expr:
        if not valued["scale_row"].max():
            return pl.lit(0.0)
        year = self.life_tables.look_up(valued, LAST, ["q", "incidence"])
        year = self.streams.look_up(year, LAST, ["death"]).with_columns(
            self.classes[["event_pays", "event_ends"]][valued["premium_class"]]
        )
        applies = (pl.col("scale_row") > 0) & modified.is_paying(LAST)
        return pl.lit(year.select(applies * timing.cover_paid_for()).to_series())

    def _bonus(self, valued: pl.DataFrame, as_at: date) -> dict[str, pl.Expr]:
        """Ab, and B Ab for each unit of sum assured."""
        if not self.bonuses:
            return {"bonus_per_unit": pl.lit(0.0)}
        of_one = self.bonuses.at(as_at).select(timing.net_level_reserve()).to_series()
        value = pl.lit(of_one[valued["bonus_row"]])
        per_unit = (value * pl.col("bonus") * 100 / unit).fill_null(0.0)
        return {"bonus_value": value, "bonus_per_unit": per_unit}

    def position(self, as_at: date | pl.Series) -> pl.DataFrame:
        # The calendar depends on few columns, so it is worked out apart from the rest.
        dates = self.policies.lazy().select(
            "issue_date", "frequency", "timing", "continuous_premiums"
        )
        known = dates.collect_schema().len()
        dates = dates.with_columns(as_at=as_at, rest=0.0)
        monthly = [timing.month_position(pl.lit(as_at))] if self.has_exact else []
        for step in [*timing.position(pl.lit(as_at)), timing.weights(), *monthly]:
            dates = dates.with_columns(**step)
        return self.policies.hstack(dates.collect(engine="in-memory")[:, known:])

    def in_year(self, frame: pl.DataFrame) -> pl.DataFrame:
        frame = self.life_tables.look_up(frame, LAST, "qDNMg" if self.has_exact else "DNMg")
        frame = self.streams.look_up(
            self.life_tables.look_up(frame, NEXT), LAST, ["scheduled", "due"]
        )
        return self.streams.look_up(frame, NEXT, ["scheduled"]).with_columns(
            V_t=net_level.prospective(LAST), V_t_next=net_level.prospective(NEXT)
        )

    def weighted(self, frame: pl.DataFrame) -> pl.DataFrame:
        return exact.with_weights(frame, self.streams) if self.has_exact else frame

    def with_classes(self) -> pl.DataFrame:
        """The policies with every column of their classes, for showing the workings."""
        others = self.classes.drop(self.policies.columns, strict=False)
        return self.policies.hstack(others[self.policies["premium_class"]])


def price(policies: pl.DataFrame, life_tables: LifeTables, rates: OwnRates, basis: Basis) -> Priced:
    """For policies that have their terms and their own rates, and a net premium method."""
    bonuses = None
    if (has_bonus := policies.select(basis.products.trait("has_bonus")).to_series()).any():
        bonuses = price(_bonuses_of(policies.filter(has_bonus), basis), life_tables, rates, basis)
        policies = policies.with_columns(bonus_row=pl.when(has_bonus).then(has_bonus.cum_sum() - 1))
    classes, rows = distinct_classes(policies, life_tables, basis)
    classes, life_tables = with_own_columns(classes, life_tables, rates, basis)
    classes, streams = with_streams(classes, life_tables, rates.scales, basis)
    classes, rows = with_refunds(classes, rows, policies)
    classes = class_factors(classes, life_tables, streams, rates, basis)
    per_gross = [name for name in classes.columns if name.endswith("_per_gross")]
    factors = classes.select(*_FROM_CLASS, *per_gross, *streams.columns)
    entry = policies["basis"].to_physical().cast(pl.UInt32)
    assumed = basis.assumptions[_FROM_BASIS][entry]
    priced = (
        policies.drop(_FROM_BASIS, strict=False)
        .hstack([*factors[rows], *assumed])
        .with_columns(in_cents(), premium_class=rows)
        .with_columns(gross_rate=pl.coalesce(first_premium() * 100 / unit, "loaded_premium"))
        .with_columns(_with_gross_premium(name.removesuffix("_per_gross")) for name in per_gross)
    )
    has_exact = bool(classes.select(timing.is_exact.any()).item())
    return Priced(priced, classes, life_tables, streams, has_exact, rates, bonuses)


def _bonuses_of(policies: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    return policies.with_columns(
        pl.when(False).then(pl.col("premium_term", "premium_term_months", "loan_rate")),
        pl.col(*ROWS, PREMIUM_TERM.name) * 0,
        definition=basis.products.trait("bonus_definition"),
        state=pl.lit("paid_up", policies["state"].dtype),
        is_single=False,
    )


def in_cents() -> pl.Expr:
    return cents_of(pl.col("sum_assured")).cast(pl.Float64).alias("sum_assured_cents")


def _with_gross_premium(method: str) -> pl.Expr:
    per_gross = pl.col(f"{method}_per_gross")
    return modified.allowance(method) + pl.when(per_gross > 0).then(per_gross * G).otherwise(0.0)
