"""A policy's premiums: the first year's, and when they fall due in months from issue."""

import polars as pl


def months_per_instalment() -> pl.Expr:
    return pl.when("is_single").then(12).otherwise(12 // pl.col("premium_frequency"))


def last_premium() -> pl.Expr:
    """The monthiversary on which it falls due; null for premiums for life."""
    gap = months_per_instalment()
    months = pl.min_horizontal(pl.col("premium_term") * 12, "premium_term_months", "term_months")
    return (months - 1) // gap * gap


def first_premium() -> pl.Expr:
    """G: the first year's. An extract shows today's."""
    return pl.col("gross_premium") / pl.col("scale_now")
