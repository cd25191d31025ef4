"""A policy's assumptions by month, under one set of margins or stresses."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats, compounded, death_rate
from valuation.basis.rates import Rates
from valuation.cash_flows.assumptions import Assumptions, entry_fact, multiples
from valuation.cash_flows.by_month import Policy
from valuation.cash_flows.funds.path import FundPath, NoFund
from valuation.cash_flows.vectors import Vector, column
from valuation.common.frames import looked_up
from valuation.net_premium.terms import is_dead, on_original_terms


class Assumed:
    def __init__(self, p: Policy, by_place: Sequence[Assumptions], deaths: Rates) -> None:
        """A policy takes the assumptions at its `place`, and the `deaths` of its `contract`."""
        self._p, self._by_place, self._deaths = p, by_place, deaths
        self.commission, self.surrender_share = p.rate("commission"), p.rate("surrender.share")
        self.surrender_share = self.surrender_share * (1 - p.trait("is_linked"))
        # Deaths include any event that ends the policy, which is then `event_share` of them.
        key = "deaths", multiples(by_place, "mortality"), multiples(by_place, "incidence")
        self.death_rate, self.event_share = p.once(key, self._leaving)

    @cached_property
    def pays_surrenders(self) -> Vector:
        return self._p.rate("surrender.share", np.bool) * self._p.has_surrender_values

    def _multiple(self, name: str) -> pl.Expr:
        return looked_up(pl.Series(multiples(self._by_place, name)), pl.col("place"))

    def _leaving(self) -> tuple[Vector, Vector]:
        p, ends = self._p, self._p.basis.products.trait("event_ends")
        rows, row = p.distinct(
            deaths=looked_up(self._deaths.row, pl.col("contract")),
            events=pl.col("incidence row") * ends,
            multiple=self._multiple("incidence") * ends,
            is_dead=is_dead,
            by_force=entry_fact([entry.fractional == "constant_force" for entry in p.basis.gpv]),
        )
        q = self._deaths.by_year[rows["deaths"].to_numpy()].take(p.years, axis=1, mode="clip")
        q *= ~column(rows, "is_dead")
        total = np.minimum(q + p.by_year("incidence", rows["events"]) * column(rows, "multiple"), 1)
        monthly = death_rate(total[:, :, None], np.arange(12), column(rows, "by_force")[:, :, None])
        share = np.divide(total - q, total, out=np.zeros_like(q), where=total > 0)
        return p.vector(monthly.reshape(rows.height, -1), row), p.vector(share, row, by_year=True)

    @cached_property
    def event_rate(self) -> Vector:
        """Claims in the month for each life at its start, on an event that ends nothing."""
        p, trait = self._p, self._p.basis.products.trait
        if not p.any(trait("has_event")):
            return p.constant(pl.lit(0.0))
        multiple = self._multiple("incidence") * ~trait("event_ends")
        return p.rate("incidence") * p.constant(multiple / 12) * p.month_share

    @cached_property
    def lapse_rate(self) -> Vector:
        def monthly(by_year: Floats, multiple: Floats) -> Floats:
            return compounded(np.minimum(by_year * multiple, 1), 1 / 12)

        return self._p.once(
            ("lapses", multiples(self._by_place, "lapse")),
            lambda: self._p.rate("lapse", monthly, multiple=self._multiple("lapse")),
        )

    @cached_property
    def bonus(self) -> Vector:
        """B(t): what is declared, and what will have vested by the policy year that k is in."""
        return self._p.once(("bonus", multiples(self._by_place, "bonus")), self._bonus)

    def _bonus(self) -> Vector:
        p, trait = self._p, self._p.basis.products.trait
        if not p.any(trait("has_bonus")):
            return p.constant(pl.lit(0.0))
        rows, row = p.distinct(
            rate="bonus_rate row",
            compounds=trait("bonus_compounds"),
            since=pl.col("record_year") * trait("has_bonus"),
            multiple=self._multiple("bonus") * on_original_terms,
        )
        # The rate of policy year y vests on anniversary y.
        rates = np.roll(p.by_year("bonus_rate", rows["rate"]), 1, axis=1) * column(rows, "multiple")
        rates *= p.years > column(rows, "since")
        earned = np.where(column(rows, "compounds"), (1 + rates).cumprod(1) - 1, rates.cumsum(1))
        declared = p.constant(pl.col("bonus").fill_null(0.0) * 100)
        earning = (p.sum_assured + declared * p.trait("bonus_compounds")) * p.trait("has_bonus")
        return declared + p.vector(earned, row, by_year=True) * earning

    @cached_property
    def fund(self) -> NoFund:
        p = self._p
        if not p.any(p.basis.products.trait("is_linked")):
            return NoFund()
        growth = tuple(one.growth for one in self._by_place if one.growth)
        start = pl.col("fund_value").fill_null(0.0) * 100 * self._multiple("fund")
        path: NoFund = p.once(
            ("fund", growth, multiples(self._by_place, "fund")),
            lambda: FundPath(p, p.constant(start), growth),
        )
        return path

    @cached_property
    def rider_claims(self) -> Vector:
        return self.fund.rider_claims * self._p.constant(self._multiple("incidence"))

    def expense(self, name: str) -> Vector:
        return self._p.rate(f"expenses.{name}") * self._expense_multiple

    @cached_property
    def _expense_multiple(self) -> Vector:
        return self._p.constant(self._multiple("expenses") * pl.col("life_share"))
