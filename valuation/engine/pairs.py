"""Pairs a policy's record at the opening date with its record now, and says what became of it."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from valuation.basis.resolved import Basis
from valuation.engine.curves import typed_statuses
from valuation.engine.terms import KEY, with_terms
from valuation.portfolio.terms import end_of_term
from valuation.vocabulary import EXITS

# What a policy's own-method reserve depends on, apart from its basis and product.
TERMS = [
    "plan", "issue_date", "issue_age", "sex", "sum_assured", "term_months", "premium_term",
    "premium_frequency", "gross_premium", "lives", "sex_2", "issue_age_2", "state",
    "mortality_multiple", "loan_rate", "deferral", "premiums_paid", "is_single",
]  # fmt: skip
GROUP = ["currency", "product"]
# A policy's columns in a record, and those of its stored reserve.
RECORD = [
    *KEY, *GROUP, *TERMS, "basis", "definition", "birth_date", "birth_date_2", "exit_date",
    "paid_up_date", "exclusion", "gpv",
]  # fmt: skip
HELD = ["reserve", "unfloored", "ceded_reserve"]
exclusion = pl.col("exclusion")


@dataclass(frozen=True)
class Period:
    opening: date
    closing: date
    opening_basis: Basis
    basis: Basis


def old(column: str) -> pl.Expr:
    return pl.col(f"old_{column}")


def pair(before: pl.DataFrame, now: pl.DataFrame, period: Period) -> pl.DataFrame:
    """A row per cover that was held at the opening date, or has been since.

    `now` has every row, with `rejected` marking those that were. The opening record's columns
    are named old_.
    """
    rejected, now = now.filter("rejected").select(KEY), now.filter(~pl.col("rejected"))
    before, keys = _with_ending(before, period), ["policy_id"]
    if now["coverage"].count() or before["coverage"].count():
        before, keys = _with_coverage(before, now), KEY
    pairs = before.select(pl.all().name.prefix("old_")).join(
        now, left_on=[f"old_{key}" for key in keys], right_on=keys, how="full", nulls_equal=True
    )
    absent, continues = pl.col("policy_id").is_null(), pl.col("continues")
    was_held, is_held, has_exited = pl.col("was_held"), pl.col("is_held"), pl.col("has_exited")
    is_new = pl.col("issue_date") > period.opening
    # A policy that changes product or currency leaves one total and joins another.
    same_total = pl.all_horizontal(old(c).eq_missing(pl.col(c)) for c in GROUP)
    old_key = pl.struct(old(key).alias(key) for key in keys)
    was_rejected = (
        old_key.is_in(rejected.select(keys).to_struct().implode()) if rejected.height else False
    )
    return (
        pairs.with_columns(rejected=absent & was_rejected)
        # Many extracts drop a policy when its term ends. That is an exit, not a disappearance.
        .with_columns(ran_out=absent & ~pl.col("rejected") & old("ending").is_not_null())
        .with_columns(
            basis=pl.when("ran_out").then(old("basis")).otherwise("basis"),
            exclusion=pl.when("ran_out").then(old("ending")).otherwise(exclusion),
        )
        .with_columns(
            was_held=old("reserve").is_not_null(),
            is_held=pl.col("reserve").is_not_null(),
            has_exited=exclusion.is_in(EXITS).fill_null(False),
        )
        .with_columns(continues=was_held & (has_exited | (is_held & ~is_new & same_total)))
        .with_columns(new_business=~continues & (is_held | has_exited) & is_new)
        .with_columns(rolled=continues | is_held | pl.col("new_business"))
        .filter(was_held | pl.col("rolled"))
    )


def _with_ending(before: pl.DataFrame, period: Period) -> pl.DataFrame:
    basis = period.opening_basis
    terms = with_terms(typed_statuses(before, basis), basis)
    ending = end_of_term(basis, pl.col("cover_months"), period.closing).cast(pl.String)
    return before.with_columns(
        ending=terms.select(ending).to_series(),
        definition_now=period.basis.products.definitions(before),
    )


def _with_coverage(before: pl.DataFrame, now: pl.DataFrame) -> pl.DataFrame:
    """Where the runs name a policy's covers differently, its product tells which is which."""
    lost = before.with_row_index().join(now, KEY, "anti", nulls_equal=True)
    found = now.join(before, KEY, "anti", nulls_equal=True).select(
        *KEY[:1], "product", now="coverage"
    )
    alike = lost.join(found, ["policy_id", "product"], nulls_equal=True).filter(
        pl.col("index").is_unique() & pl.struct("policy_id", "now").is_unique()
    )
    return before.with_columns(before["coverage"].scatter(alike["index"], alike["now"]))
