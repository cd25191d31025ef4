"""Pairs a policy's record at the opening date with its record now, and says what became of it."""

from datetime import date

import polars as pl

from valuation.portfolio.terms import end_of_term
from valuation.vocabulary import EXITS

# What a policy's own-method reserve depends on, apart from its basis.
TERMS = [
    "plan", "issue_date", "issue_age", "sex", "sum_assured", "term", "premium_term",
    "premium_frequency", "gross_premium", "lives", "sex_2", "issue_age_2", "status",
    "mortality_multiple",
]  # fmt: skip
# The columns of `policies` in a record. It also has the stored `reserve` and `unfloored`.
RECORD = [
    "policy_id", "currency", "product", "basis", "birth_date", "birth_date_2", "exit_date",
    "exclusion", *TERMS,
]  # fmt: skip
exclusion = pl.col("exclusion")


def old(column: str) -> pl.Expr:
    return pl.col(f"old_{column}")


def pair(before: pl.DataFrame, now: pl.DataFrame, opening: date, closing: date) -> pl.DataFrame:
    """A row per policy that was in force at the opening date, or has been since.

    `before` has the policies in force then. `now` has every row since, with `rejected` marking
    those that were. The opening record's columns are named old_.
    """
    rejected_ids = now.filter("rejected")["policy_id"].implode()
    pairs = before.select(pl.all().name.prefix("old_")).join(
        now.filter(~pl.col("rejected")), left_on="old_policy_id", right_on="policy_id", how="full"
    )
    absent, continues, issued = (
        pl.col("policy_id").is_null(),
        pl.col("continues"),
        pl.col("issue_date"),
    )
    was_held, is_held, has_exited = pl.col("was_held"), pl.col("is_held"), pl.col("has_exited")
    # Many extracts drop a policy when its term ends. That is an exit, not a disappearance.
    ending = end_of_term(old("plan"), old("issue_date"), old("term"), closing)
    # A policy that changes product or currency leaves one total and joins another.
    same_total = pl.all_horizontal(old(c).eq_missing(pl.col(c)) for c in ("product", "currency"))
    return (
        pairs.with_columns(rejected=absent & old("policy_id").is_in(rejected_ids))
        .with_columns(ran_out=absent & ~pl.col("rejected") & ending.is_not_null())
        .with_columns(
            basis=pl.when("ran_out").then(old("basis")).otherwise("basis"),
            exclusion=pl.when("ran_out").then(ending).otherwise(exclusion),
        )
        .with_columns(
            was_held=old("policy_id").is_not_null(),
            is_held=pl.col("reserve").is_not_null(),
            has_exited=exclusion.is_in(EXITS).fill_null(False),
        )
        .with_columns(
            continues=was_held & (has_exited | (is_held & (issued <= opening) & same_total))
        )
        .with_columns(new_business=~continues & (is_held | has_exited) & (issued > opening))
        .with_columns(rolled=continues | is_held | pl.col("new_business"))
        .filter(was_held | pl.col("rolled"))
    )
