"""Splits what a policy pays, beyond level benefits, into legs: payments that rest on one status."""

from typing import get_args

import polars as pl

from valuation.basis.payments import Part
from valuation.basis.resolved import Basis
from valuation.net_premium.life_tables import has_survivor
from valuation.net_premium.terms import contract_months, is_dead, on_original_terms

PARTS = pl.Enum(get_args(Part))
# Each leg's weight in the policy. A survivor's share is of the second life's annuity less the
# joint life's.
WEIGHTS = {
    "own": pl.lit(1.0),
    "refund": pl.col("refund_weight"),
    "second": pl.col("survivor"),
    "joint": -pl.col("survivor"),
}


def is_level(basis: Basis) -> pl.Expr:
    """Whether the commutation columns alone value the product's own payments."""
    return basis.products.trait("is_level") & (pl.col("cover_months") % 12 == 0)


def has_leg(leg: str, basis: Basis) -> pl.Expr:
    if leg == "own":
        return ~is_level(basis)
    return ~is_dead & (basis.products.trait("has_refund") if leg == "refund" else has_survivor())


def shape_of(leg: str) -> dict[str, pl.Expr]:
    """The fields of `Shape`."""
    counts_premiums = on_original_terms & (leg == "refund")
    parts = {
        "own": pl.when(is_dead).then(pl.lit("after_death")).otherwise(pl.lit("own")),
        "refund": pl.when(counts_premiums)
        .then(pl.lit("refund"))
        .otherwise(pl.lit("paid_up_refund")),
    }
    return {
        "part": parts.get(leg, pl.lit("survivor")).cast(PARTS),
        "term_months": pl.col("term_months"),
        "deferral": pl.col("deferral"),
        "premium_months": pl.when(counts_premiums).then(contract_months()).otherwise(0),
        "frequency": pl.when(counts_premiums).then("frequency").otherwise(1),
        "scale": pl.when(counts_premiums).then("scale_row").otherwise(0),
    }
