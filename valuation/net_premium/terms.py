"""What the formulas read of a policy, and the terms that they work out from it first."""

import polars as pl

from valuation.actuarial.commutation import PREMIUM_TERM, TERM, UNBOUNDED
from valuation.basis.resolved import Basis
from valuation.policy.premium_dates import first_premium

# What `with_terms` adds.
DERIVED = [TERM.name, PREMIUM_TERM.name, "cover_months", "frequency", "instalments"]

state = pl.col("state")
is_dead = state == "dead"
# A waiver pays the premiums that the policyholder would have.
on_original_terms = (state == "paying") | (state == "waiver")


def with_terms(policies: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Adds n and m. Only a policy that is paying has premiums to come, or else its m is 0."""
    months = pl.col("term_months").fill_null(12 * UNBOUNDED)
    if basis.products.defined:
        # What is left after a death ends with its last payment.
        until = basis.products.guarantees(policies, is_dead)["certain_until"]
        months = pl.coalesce(until, months)
    paying = pl.when(state == "paying").then("premium_term").otherwise(0)
    exact = basis.assumed("timing") == "exact" if basis.has_exact else pl.lit(False)
    return policies.with_columns(
        paying.fill_null(UNBOUNDED).alias(PREMIUM_TERM.name),
        cover_months=months,
        # A single premium is paid at once, whatever frequency the record gives.
        frequency=pl.when("is_single").then(1).otherwise("premium_frequency"),
    ).with_columns(
        ((pl.col("cover_months") + 11) // 12).alias(TERM.name),
        instalments=pl.when(exact).then("frequency").otherwise(1),
    )


def premium_months() -> pl.Expr:
    return pl.min_horizontal(PREMIUM_TERM.t * 12, "premium_term_months", "cover_months")


def contract_months() -> pl.Expr:
    """The same, with those in which premiums are waived."""
    return pl.min_horizontal(pl.col("premium_term") * 12, "premium_term_months", "cover_months")


def refund_weight() -> pl.Expr:
    """What a refund is a multiple of, per unit: year 1's premium or, once paid up, all of them."""
    paid = pl.when(on_original_terms).then(1.0).otherwise("premiums_paid")
    return paid * first_premium() / pl.col("sum_assured").cast(pl.Float64)


def on_table(policies: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Those whose basis is a net premium method."""
    if basis.has_off_table or policies["basis"].has_nulls():
        return policies.filter(~basis.assumed("off_table"))
    return policies
