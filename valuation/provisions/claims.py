"""What is owed on each claim that has been reported and not yet paid."""

from datetime import date

import numpy as np
import polars as pl

from valuation.actuarial.calendar import whole_months
from valuation.basis.product import Product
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

# What a claim needs, beside the inputs of a valuation.
CLAIM_COLUMNS = ["status", "exit_date", "paid_up_date", "claim_amount"]
# So many claims' rows by month are held at once.
_AT_ONCE = 5000


def pending_claims(covers: pl.DataFrame, basis: Basis, as_at: date) -> pl.DataFrame:
    """In cents, for covers that have the `CLAIM_COLUMNS`.

    `is_estimate` marks one that has no `claim_amount`, and whose record can't tell what is owed.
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
    schema = {"benefit": pl.Float64(), "recovery": pl.Float64(), "is_clear": pl.Boolean()}
    parts = (_benefits(some, basis, as_at) for some in valued.iter_slices(_AT_ONCE))
    found = pl.concat([pl.DataFrame(schema=schema), *parts])
    assured, fund = cents_of(pl.col("sum_assured")), cents(pl.col("fund_value"))
    benefit, given = whole(pl.col("benefit")), cents(pl.col("claim_amount"))
    level = pl.when(basis.assumed("is_unearned")).then(_level_benefit(basis))
    offset = pl.when(basis.products.trait("fund_adds_sum")).then(0).otherwise(fund)
    added = pl.when(basis.is_host).then((assured - offset).clip(lower_bound=0))
    benefit = pl.coalesce(benefit, fund + added)
    gross = pl.coalesce(given, benefit, whole(assured * level), pl.max_horizontal(assured, fund))
    # Unless its product says, a fund may pay its sum assured too, or only the greater of the two.
    is_known = basis.is_host | (basis.is_fund() & (assured == 0))
    is_clear = pl.coalesce("is_clear", level.is_not_null() | is_known)
    recovery = pl.coalesce("recovery", added * pl.col("ceded_share"))
    recovery *= (gross / benefit).clip(upper_bound=1).fill_nan(0)
    by_risk = pl.when(basis.on_risk_premiums).then(whole(recovery))
    return covers.hstack(placed_at(found, valued["spell"], covers.height)).select(
        *KEY,
        *TOTAL,
        "plan",
        "sum_assured",
        gross=gross,
        ceded=pl.coalesce(by_risk, whole(gross * pl.col("ceded_share"))),
        is_estimate=given.is_null() & ~is_clear,
    )


def _level_benefit(basis: Basis) -> pl.Expr:
    """For each unit of sum assured, where the product pays one amount on any claim."""

    def only_benefit(product: Product) -> float | None:
        event, death = product.event, product.death
        if not isinstance(death, float | int) or product.refund or (event and not event.ends):
            return None
        amounts = {death, event.pays if event else 0} - {0}
        return float(amounts.pop()) if len(amounts) == 1 else None

    benefits = pl.Series(map(only_benefit, basis.products.all), dtype=pl.Float64)
    return pl.lit(benefits).gather(pl.col("definition"))


def _benefits(covers: pl.DataFrame, basis: Basis, as_at: date) -> pl.DataFrame:
    """The largest amount that each claim may be for, and what is at risk on that one."""
    inputs, issued = Inputs.of(Book.of(covers, basis), as_at), pl.col("issue_date")
    term = pl.col("cover_months")
    month = whole_months(issued, pl.col("exit_date").fill_null(as_at))
    own = inputs.legs.filter(leg="own").with_columns(has_ended=month >= term)
    p = InOneMonth(inputs, own.with_columns(months=pl.min_horizontal(month, term - 1)))
    a = AsDeclared(p)
    death, event = model.paid_on_death(p, a), p.event_benefit
    at_risk = reinsurance.at_risk_on_death(p, a), reinsurance.at_risk_on_event(p, a)
    at_term = InOneMonth(inputs, own.with_columns(months=pl.min_horizontal(month, term)))
    rows = own.with_columns(
        death=pl.Series(death),
        event=pl.Series(event),
        at_risk=pl.Series(np.where(death >= event, *at_risk)),
        maturity=pl.Series(model.paid_on_survival(at_term, AsDeclared(at_term)))
        * pl.col("has_ended"),
    )
    is_dated, maturity = pl.col("exit_date").is_not_null(), pl.col("maturity")
    # A claim that is dated from the end of the term on is the maturity, where there is one.
    is_maturity = is_dated & (maturity > 0)
    amounts = [pl.when(pl.col(name) > 0).then(name) for name in ("death", "event", "maturity")]
    largest = pl.max_horizontal(amounts).fill_null(0)
    is_repeated = basis.products.trait("has_event") & ~basis.products.trait("event_ends")
    is_one_amount = pl.min_horizontal(amounts).fill_null(0) == largest
    return rows.select(
        benefit=pl.when(is_maturity).then(maturity).otherwise(largest),
        recovery=pl.when(is_maturity).then(0.0).otherwise("at_risk"),
        is_clear=is_maturity | is_one_amount & ~is_repeated,
    )
