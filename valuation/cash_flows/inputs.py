"""Gathers what the model needs to know of a book's policies at a date."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from valuation.actuarial import timing
from valuation.actuarial.monthly import Floats
from valuation.basis.gpv_entry import RATE_LIMITS
from valuation.cash_flows.assumptions import entry_fact
from valuation.cash_flows.rates import rates_of
from valuation.net_premium.book import Book
from valuation.net_premium.life_tables import has_survivor, status_for
from valuation.net_premium.terms import is_dead
from valuation.policy.fields import LIVES, PER_UNIT

# A survivor's annuity is three legs added up. Expenses and surrenders run while either life does.
_LIFE_SHARES = {"own": 1.0, "second": 1.0, "joint": -1.0}
# Policies that agree in these pay the same per unit.
CONTRACT = [
    "definition",
    *(name for name in PER_UNIT if name not in (*LIVES, "definition")),
    "leg",
    *LIVES,
    "premium_class",
    "cash_row",
]
_NOT_NEEDED = ["policy_id", "coverage", "cash_value", "ceded_share", "doubts", "exclusion", "row"]


@dataclass(frozen=True)
class Inputs:
    book: Book
    as_at: date
    # A row for each leg of each tabular policy, whose place among those is `policy`.
    legs: pl.DataFrame
    # By name: the rows of rates by year that the legs point to.
    rates: dict[str, Floats]

    @classmethod
    def of(cls, book: Book, as_at: date) -> "Inputs":
        policies, basis = book.tabular.with_row_index("policy"), book.basis
        rates = {name: rates_of(name, policies, basis) for name in RATE_LIMITS}
        of = entry_fact(pl.Series([entry.surrenders_of for entry in basis.gpv], dtype=pl.String))
        by_table = (of == "cash_value").fill_null(False)
        uses_net = policies.select(
            (of == "net_reserve") | (by_table & pl.col("cash_is_reserve"))
        ).to_series()
        net = book.priced.policies["premium_class"] if uses_net.any() else pl.lit(None, pl.UInt32)
        policies = policies.with_columns(
            *(one.row.alias(f"{name} row") for name, one in rates.items()),
            premium_class=pl.when(uses_net).then(net),
            cash_row=pl.when(by_table).then("cash_row"),
        )
        policies = policies.drop(_NOT_NEEDED, strict=False)
        survivors = policies.filter(has_survivor() & ~is_dead)
        by_leg = [
            _leg("own", policies),
            *(_leg(leg, survivors) for leg in ("second", "joint") if survivors.height),
        ]
        return cls(
            book, as_at, pl.concat(by_leg), {name: one.by_year for name, one in rates.items()}
        )

    def placed(self, rows: pl.DataFrame, horizon: pl.Series) -> pl.DataFrame:
        """Adds the `months` run, `phi`, and the `last_month` in which anything can be paid."""
        trait, as_at = self.book.basis.products.trait, pl.lit(self.as_at)
        days = rows[["issue_date"]]
        for step in *timing.months_run(as_at), timing.month_position(as_at):
            days = days.with_columns(**step)
        certain = pl.col("deferral").fill_null(0) + trait("certain_years")
        lived = 12 * pl.max_horizontal(horizon, pl.col("months") // 12 + 2, certain)
        outlasts = is_dead | (trait("has_certain") & pl.col("term_months").is_not_null())
        last = (
            pl.when(outlasts)
            .then("cover_months")
            .otherwise(pl.min_horizontal("cover_months", lived))
        )
        return rows.hstack(days[["months", "phi"]]).with_columns(last_month=last)


def _leg(leg: str, policies: pl.DataFrame) -> pl.DataFrame:
    return policies.with_columns(
        *status_for(leg, policies),
        leg=pl.lit(leg, pl.Enum(list(_LIFE_SHARES))),
        life_share=_LIFE_SHARES[leg],
    )
