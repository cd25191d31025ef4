"""Gathers what the model needs to know of a book's policies at a date."""

from dataclasses import dataclass, replace
from datetime import date
from typing import TypeVar

import numpy as np
import polars as pl

from valuation.actuarial import timing
from valuation.actuarial.monthly import Floats
from valuation.basis.fund import FUND_RATES
from valuation.basis.gpv_entry import GPV_RATES, rates_needed
from valuation.basis.rates import Rates, fund_rate, gpv_rate, treaty_rate
from valuation.basis.treaty import TREATY_RATES
from valuation.cash_flows.funds.slots import in_slots
from valuation.common.frames import scattered
from valuation.net_premium.book import Book
from valuation.net_premium.life_tables import has_survivor, status_for
from valuation.net_premium.terms import is_dead

Rows = TypeVar("Rows", pl.Series, pl.DataFrame)
# A survivor's annuity is three legs added up. Expenses and surrenders run while either life does.
_LIFE_SHARES = {"own": 1.0, "second": 1.0, "joint": -1.0}
_NOT_NEEDED = ["policy_id", "coverage", "cash_value", "doubts", "exclusion", "row", "riders"]


@dataclass(frozen=True)
class Inputs:
    book: Book
    as_at: date
    # A row for each leg of each projected policy, whose place among those is `policy`.
    legs: pl.DataFrame
    # By name: the rows of rates by year that the legs point to.
    rates: dict[str, Floats]
    # The most riders that any one fund pays for.
    rider_slots: int = 0

    @classmethod
    def of(cls, book: Book, as_at: date) -> "Inputs":
        policies, basis = book.projected.with_row_index("policy"), book.basis
        if "treaty" not in policies:
            # A movement's records have none.
            policies = policies.with_columns(treaty=pl.lit(None, pl.UInt32))
        idle = rates_needed("this year") + (
            [] if basis.settings.ifrs17 else rates_needed("at issue")
        )
        settings = [gpv_rate(name, basis) for name in GPV_RATES if name not in idle]
        settings += [treaty_rate(name, basis) for name in TREATY_RATES]
        has_funds = book.projected.height > book.tabular.height
        settings += [fund_rate(name, basis) for name in FUND_RATES if has_funds]
        slots, of_riders = list[pl.DataFrame](), dict[str, Floats]()
        if has_funds and "riders" in policies:
            slots, of_riders = in_slots(policies, basis)
        rates = {one.name: one.rates(policies) for one in settings}
        rates["premium_scale"] = Rates(book.rates.scales, policies["scale_row"])
        policies = policies.with_columns(
            *(one.row.alias(f"{name} row") for name, one in rates.items()),
            *(column for slot in slots for column in slot),
            **_what_values_need(book, policies),
        )
        policies = policies.drop(_NOT_NEEDED, strict=False)
        survivors = policies.filter(has_survivor() & ~is_dead)
        by_leg = [
            _leg("own", policies),
            *(_leg(leg, survivors) for leg in ("second", "joint") if survivors.height),
        ]
        return cls(
            book,
            as_at,
            pl.concat(by_leg, rechunk=len(by_leg) > 1),
            {name: one.by_year for name, one in rates.items()} | of_riders,
            len(slots),
        )

    def with_columns(self, by_policy: pl.DataFrame) -> "Inputs":
        """For formulas to read. `months`, `phi`, `record_year` and `until_month` place a policy."""
        return replace(self, legs=self.legs.with_columns(self.by_leg(by_policy)))

    @property
    def _has_one_leg_each(self) -> bool:
        return self.legs.height == self.book.projected.height

    def by_leg(self, by_policy: Rows) -> Rows:
        return by_policy if self._has_one_leg_each else by_policy[self.legs["policy"]]

    def by_policy(self, by_leg: pl.DataFrame) -> pl.DataFrame:
        if self._has_one_leg_each:
            return by_leg
        policy = self.legs["policy"].to_numpy()
        return pl.DataFrame({one.name: np.bincount(policy, one.to_numpy()) for one in by_leg})

    def placed(self, rows: pl.DataFrame, horizon: pl.Series) -> pl.DataFrame:
        """Adds the `months` run, `phi`, and the `last_month` in which anything can be paid."""
        trait = self.book.basis.products.trait
        rows = rows if "months" in rows else rows.hstack(position(rows, self.as_at))
        certain = pl.col("deferral").fill_null(0) + trait("certain_years")
        lived = 12 * pl.max_horizontal(horizon, pl.col("months") // 12 + 2, certain)
        outlasts = is_dead | (trait("has_certain") & pl.col("term_months").is_not_null())
        last = (
            pl.when(outlasts)
            .then("cover_months")
            .otherwise(pl.min_horizontal("cover_months", lived))
        )
        # Bonuses and premium holidays start from this date, unless the rows give an earlier year.
        since = pl.coalesce(pl.col("^record_year$"), pl.col("months").clip(lower_bound=0) // 12)
        last = pl.min_horizontal(last, "until_month") if "until_month" in rows else last
        return rows.with_columns(last_month=last, record_year=since)


def placed_by(legs: pl.DataFrame) -> list[str]:
    """The columns that `placed` reads, beyond those of a leg's contract."""
    optional = [name for name in ("record_year", "until_month") if name in legs]
    return [*(["months", "phi"] if "months" in legs else ["issue_date"]), *optional]


def position(policies: pl.DataFrame, day: date) -> pl.DataFrame:
    """The whole `months` from issue, and `phi`: the share of the current month that is to come."""
    days = policies[["issue_date"]]
    for step in *timing.months_run(pl.lit(day)), timing.month_position(pl.lit(day)):
        days = days.with_columns(**step)
    return days[["months", "phi"]]


def _what_values_need(book: Book, policies: pl.DataFrame) -> dict[str, pl.Expr]:
    """Each is null for a policy whose surrender values and sums at risk don't depend on it."""
    basis, nothing = book.basis, pl.lit(None, pl.UInt32)
    of = basis.surrender_of(pl.col("cash_is_reserve"))
    by_table, by_reserve = of.eq_missing("cash_value"), of.eq_missing("net_reserve")
    by_reserve |= basis.treaty_fact(lambda one: (one.terms, one.at_risk) == ("risk_premium", "net"))
    net, bonus, is_priced = policies.select(
        net=(by_reserve | (by_table & pl.col("cash_is_reserve"))) & ~basis.is_fund(),
        bonus=(by_reserve | by_table) & basis.products.trait("has_bonus"),
        is_priced=~basis.is_fund(),
    )
    found = {"cash_row": pl.when(by_table).then("cash_row"), "premium_class": nothing}
    if net.any():
        (classes,) = scattered(book.priced.policies[["premium_class"]], is_priced)
        found["premium_class"] = pl.when(net).then(classes)
    if not (bonus.any() and (bonuses := book.priced.bonuses)):
        return found | {"bonus_class": nothing}
    (rows,) = scattered(book.priced.policies[["bonus_row"]], is_priced)
    classes = bonuses.policies["premium_class"][rows]
    return found | {"bonus_class": pl.when(bonus).then(classes)}


def _leg(leg: str, policies: pl.DataFrame) -> pl.DataFrame:
    return policies.with_columns(
        *status_for(leg, policies),
        leg=pl.lit(leg, pl.Enum(list(_LIFE_SHARES))),
        life_share=_LIFE_SHARES[leg],
    )
