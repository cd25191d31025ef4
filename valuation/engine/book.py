"""Policies in force, each valued in the way that its basis says."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from valuation.actuarial.calendar import year_of
from valuation.basis.resolved import Basis
from valuation.engine.curves import Curves, distinct_statuses
from valuation.engine.months import interleaved
from valuation.engine.pricing import Priced, price
from valuation.engine.reserves import RESERVES, reserve_rows, unearned_rows
from valuation.engine.terms import on_table, with_terms
from valuation.lazy import lazy
from valuation.portfolio import doubts

# What the schedule, the movement and the reports work from, beside the columns of `reserves`.
WORKINGS = ["unfloored", "issue_year", "ceded_share", "doubts", "gross_rate", "cell"]


@dataclass(frozen=True)
class Book:
    basis: Basis
    # Those with a net premium method, and those held at their unearned premium.
    tabular: pl.DataFrame
    unearned: pl.DataFrame
    curves: Curves | None = None

    @classmethod
    def of(cls, policies: pl.DataFrame, basis: Basis, curves: Curves | None = None) -> "Book":
        policies = with_terms(policies, basis).with_row_index("row")
        others = policies.filter(basis.assumed("is_unearned") if basis.has_unearned else False)
        return cls(basis, on_table(policies, basis), others, curves)

    @lazy
    def priced(self) -> Priced:
        """Made when first needed, as a gross premium valuation can mostly do without."""
        curves = self.curves or Curves.for_policies(self.tabular, self.basis)
        return price(self.tabular, curves, self.basis)

    def reserves(self, as_at: date) -> pl.DataFrame:
        """In the order of the policies."""
        parts = [reserve_rows(self.priced.at(as_at))]
        if self.unearned.height:
            parts.append(unearned_rows(self.unearned, self.basis, as_at))
        dated = (
            part.with_columns(
                doubts=doubts.of_reserves(part),
                valuation_date=as_at,
                issue_year=year_of(pl.col("issue_date")),
            )
            for part in parts
        )
        kept = [part[[c for c in (*RESERVES, *WORKINGS) if c in part]] for part in dated]
        return self.in_order(*kept)

    def in_order(self, priced: pl.DataFrame, unearned: pl.DataFrame | None = None) -> pl.DataFrame:
        """Results for the two kinds of policy as one frame, in the order of the policies."""
        if unearned is None:
            return priced
        is_priced = pl.repeat(True, priced.height + unearned.height, eager=True)
        return interleaved(priced, unearned, is_priced.scatter(self.unearned["row"], False))


def statuses_in(policies: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    return distinct_statuses(with_terms(on_table(policies, basis), basis))
