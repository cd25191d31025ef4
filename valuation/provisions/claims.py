"""What is owed on each claim that has been reported and not yet paid."""

from datetime import date

import numpy as np
import polars as pl

from valuation.actuarial.calendar import whole_months
from valuation.basis.resolved import Basis
from valuation.cash_flows import model, reinsurance
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.one_month import AsDeclared, InOneMonth
from valuation.common.frames import placed_at
from valuation.common.money import cents, cents_of, whole
from valuation.movement.spells import as_valued
from valuation.net_premium.book import Book
from valuation.net_premium.terms import DERIVED, is_dead, on_table
from valuation.policy.fields import KEY, TOTAL

# So many claims' rows by month are held at once.
_AT_ONCE = 5000


def pending_claims(covers: pl.DataFrame, basis: Basis, as_at: date) -> pl.DataFrame:
    """In cents, for covers with their `exit_date` and `paid_up_date`.

    `is_estimate` marks one whose record is too incomplete to give its benefit.
    """
    # A cover that is still held after the death is valued here as it was before.
    stopped = (pl.col("paid_up_date") <= as_at).fill_null(False)
    before = pl.when(stopped).then(pl.lit("paid_up")).otherwise(pl.lit("paying"))
    covers = covers.with_columns(
        pl.when(is_dead).then(before.cast(covers["state"].dtype)).otherwise("state").alias("state"),
        pl.when(~is_dead | stopped).then("premiums_paid"),
        gpv=pl.lit(None, pl.UInt32),
    )
    valued = on_table(as_valued(covers, basis), basis).drop(DERIVED)
    found = pl.concat(
        [
            pl.DataFrame(schema={"benefit": pl.Float64, "recovery": pl.Float64}),
            *(_benefits(some, basis, as_at) for some in valued.iter_slices(_AT_ONCE)),
        ]
    )
    assured = pl.max_horizontal(cents_of(pl.col("sum_assured")), cents(pl.col("fund_value")))
    gross = pl.coalesce(whole(pl.col("benefit")), assured)
    by_risk = pl.when(basis.on_risk_premiums).then(whole(pl.col("recovery")))
    return covers.hstack(placed_at(found, valued["spell"], covers.height)).select(
        *KEY,
        *TOTAL,
        gross=gross,
        ceded=pl.coalesce(by_risk, whole(gross * pl.col("ceded_share"))),
        is_estimate=pl.col("benefit").is_null() & ~basis.assumed("off_table"),
    )


def _benefits(covers: pl.DataFrame, basis: Basis, as_at: date) -> pl.DataFrame:
    """The larger of the death and the event benefit, and what is at risk on that one."""
    inputs, issued = Inputs.of(Book.of(covers, basis), as_at), pl.col("issue_date")
    undated = pl.min_horizontal(whole_months(issued, pl.lit(as_at)), pl.col("cover_months") - 1)
    months = pl.coalesce(whole_months(issued, pl.col("exit_date")), undated)
    p = InOneMonth(inputs, inputs.legs.filter(leg="own").with_columns(months=months))
    a = AsDeclared(p)
    death, event = model.paid_on_death(p, a), p.event_benefit
    at_risk = reinsurance.at_risk_on_death(p, a), reinsurance.at_risk_on_event(p, a)
    return pl.DataFrame(
        {"benefit": np.maximum(death, event), "recovery": np.where(death >= event, *at_risk)}
    )
