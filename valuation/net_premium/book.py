"""Policies in force, each valued in the way that its basis says."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import polars as pl

from valuation.actuarial.calendar import year_of
from valuation.basis.resolved import Basis
from valuation.common.frames import interleaved
from valuation.common.money import as_money, cents_of, money, whole
from valuation.net_premium import cash_values
from valuation.net_premium.cash_values import CashValues, cash_values_of
from valuation.net_premium.life_tables import LifeTables, distinct_statuses
from valuation.net_premium.own_rates import OwnRates, with_own_rates
from valuation.net_premium.pricing import Priced, price
from valuation.net_premium.reserves import IN_CENTS, RESERVES, off_table_rows, reserve_rows
from valuation.net_premium.terms import on_table, state, with_terms

# What the store, the movement and the doubts work from, beside the columns of `reserves`.
WORKINGS = [
    "unfloored", "issue_year", "reserve_share", "premium_class", "doubts", "past_table", "paying",
    "gross_premium", "premium_frequency", "extract_cash_value", "table_cash_value",
    "gross_rate", "scale_now", "definition",
]  # fmt: skip


@dataclass(frozen=True)
class Book:
    basis: Basis
    # Those with a net premium method, and those held at their unearned premium or their fund.
    tabular: pl.DataFrame
    off_table: pl.DataFrame
    rates: OwnRates
    life_tables: LifeTables | None = None
    cash_values: CashValues | None = None

    @classmethod
    def of(
        cls, policies: pl.DataFrame, basis: Basis, life_tables: LifeTables | None = None
    ) -> "Book":
        policies, rates = with_own_rates(with_terms(policies, basis).with_row_index("row"), basis)
        values = None
        if basis.products.have_cash_values:
            values = cash_values_of(policies, rates.scales, basis)
            changed = basis.products.with_cash_values(policies) & state.is_in(
                ["paid_up", "extended"]
            )
            policies = policies.with_columns(cash_row=values.row, cash_is_reserve=changed)
        else:
            policies = policies.with_columns(
                cash_row=pl.lit(None, pl.UInt32), cash_is_reserve=False
            )
        if "treaty" in policies:
            # On risk premium terms the reinsurer holds no part of the reserve.
            share = pl.col("ceded_share") * ~basis.on_risk_premiums
            policies = policies.with_columns(reserve_share=share)
        others = policies.filter(basis.assumed("off_table") if basis.has_off_table else False)
        return cls(basis, on_table(policies, basis), others, rates, life_tables, values)

    @cached_property
    def projected(self) -> pl.DataFrame:
        """Those that a gross premium valuation projects, in the order of the policies."""
        hosts = self.off_table.filter(self.basis.is_host)
        return pl.concat([self.tabular, hosts]).sort("row") if hosts.height else self.tabular

    def under(
        self, basis: Basis, life_tables: LifeTables, cash_value: pl.Series, fund_multiple: float
    ) -> "Book":
        """On other assumptions. A cash value stays as it is, unless it is a fund's."""
        moved = pl.when(basis.is_fund()).then(fund_multiple).otherwise(1.0)
        tabular, off_table = (
            part.with_columns(
                pl.col("fund_value") * fund_multiple,
                cash_value=money(whole(cents_of(pl.lit(cash_value[part["row"]])) * moved)),
                cash_is_reserve=False,
            )
            for part in (self.tabular, self.off_table)
        )
        return Book(basis, tabular, off_table, self.rates, life_tables)

    @cached_property
    def priced(self) -> Priced:
        """Made when first needed, as a gross premium valuation can mostly do without."""
        life_tables = self.life_tables or LifeTables.for_policies(self.tabular, self.basis)
        return price(self.tabular, life_tables, self.rates, self.basis)

    def with_table_cash_value(self, policies: pl.DataFrame, as_at: date) -> pl.DataFrame:
        """In cents, for any of its policies."""
        if not self.cash_values:
            return policies.with_columns(table_cash_value=pl.lit(None, pl.Int64))
        return policies.with_columns(
            table_cash_value=cash_values.at_date(policies, self.cash_values, as_at)
        )

    def reserves(self, as_at: date) -> pl.DataFrame:
        """In the order of the policies."""
        return as_money(self.reserves_in_cents(as_at), IN_CENTS)

    def reserves_in_cents(self, as_at: date) -> pl.DataFrame:
        parts = [reserve_rows(self.with_table_cash_value(self.priced.at(as_at), as_at))]
        if self.off_table.height:
            parts.append(
                off_table_rows(self.with_table_cash_value(self.off_table, as_at), self.basis, as_at)
            )
        dated = (
            part.with_columns(valuation_date=as_at, issue_year=year_of(pl.col("issue_date")))
            for part in parts
        )
        kept = [part[[c for c in (*RESERVES, *WORKINGS) if c in part]] for part in dated]
        return self.in_order(*kept)

    def in_order(self, priced: pl.DataFrame, others: pl.DataFrame | None = None) -> pl.DataFrame:
        """Results for the two kinds of policy as one frame, in the order of the policies."""
        if others is None:
            return priced
        is_priced = pl.repeat(True, priced.height + others.height, eager=True)
        return interleaved(priced, others, is_priced.scatter(self.off_table["row"], False))


def statuses_in(policies: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    return distinct_statuses(with_terms(on_table(policies, basis), basis))
