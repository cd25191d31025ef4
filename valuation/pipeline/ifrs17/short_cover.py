"""Short cover's amounts, which need no projection: its unearned premium, and its instalments."""

from datetime import date

import polars as pl

from valuation.actuarial import unearned
from valuation.actuarial.calendar import add_months, whole_months
from valuation.basis.rates import gpv_rate, treaty_rate
from valuation.basis.resolved import Basis
from valuation.common.money import cents, cents_of
from valuation.common.vocabulary import SHORT_COVER
from valuation.events.exits import BY_CLAIM, month_of_eve
from valuation.events.outcomes import is_cancelled
from valuation.ifrs17 import joining
from valuation.ifrs17.groups import ReportingPeriod
from valuation.net_premium.reserves import in_period
from valuation.net_premium.terms import with_terms
from valuation.pipeline.ifrs17.covers import class_of
from valuation.pipeline.ifrs17.sides import as_ceded, as_direct
from valuation.pipeline.ifrs17.tally import Tally
from valuation.portfolio.checks import in_force

_issued, _ending = pl.col("issue_date"), pl.col("ending")
_AMOUNTS = ["unearned_premium", "unexpired_risk", "premiums", "units"]


def add_short_cover(tally: Tally, covers: pl.DataFrame, before: pl.DataFrame | None) -> None:
    """`before` has the covers of the opening date, with their news."""
    basis, period = tally.job.basis, tally.work.chain.period
    is_short = class_of(period) == SHORT_COVER
    if (covers := covers.filter(is_short, basis.assumed("is_unearned"))).height:
        covers = with_terms(covers, basis)
        _add(tally, _at_closing(covers.filter(in_force), basis, period.closing), basis, covers=1)
    if before is None or not (period.opening and tally.work.opening):
        return
    goes_on = pl.col("row").is_in(covers.filter(in_force, "was_held")["position"].implode())
    if (before := before.filter(is_short)).height:
        earlier = tally.work.opening.basis
        held = with_terms(before, earlier).with_columns(first=_month_of(period.opening))
        paid = _instalments(held, earlier, period.closing) * ~goes_on.fill_null(False)
        _add(
            tally, held.with_columns(premiums=paid, units=cents_of(pl.col("sum_assured"))), earlier
        )
    is_paying = pl.any_horizontal(in_force & pl.col("was_held"), "returns", "joins")
    if (paying := covers.filter(is_paying)).height:
        _add(tally, _with_premiums(paying, basis, period), basis)


def _month_of(day: date) -> pl.Expr:
    return whole_months(_issued, pl.lit(day))


def _at_closing(covers: pl.DataFrame, basis: Basis, day: date) -> pl.DataFrame:
    """The loss component is what the rest of the term costs, with its risk adjustment (57)."""
    placed, ratio = in_period(covers, basis, pl.lit(day)), pl.lit(0.0)
    if basis.gpv:
        margins = {one.name: one.risk_adjustment.incidence for one in basis.settings.portfolios}
        rates = gpv_rate("loss_ratio", basis).rates(covers).in_year(placed["months"] // 12)
        ratio = pl.lit(rates) * (
            1 + pl.col("portfolio").replace_strict(margins, return_dtype=pl.Float64)
        )
    if (endless := placed.filter(ratio > 1, pl.col("term_months").is_null())).height:
        raise joining.refusal(
            endless, "need a term, as the risk adjustment takes the loss ratio above 1"
        )
    held = cents(unearned.reserve())
    return placed.with_columns(
        unearned_premium=held,
        unexpired_risk=(cents(unearned.at_loss_ratio(ratio)) - held).clip(lower_bound=0),
        units=cents_of(pl.col("sum_assured")),
    )


def _with_premiums(covers: pl.DataFrame, basis: Basis, period: ReportingPeriod) -> pl.DataFrame:
    """One that is reported late has paid since its issue, or for the time since the transition."""
    assert period.opening and basis.settings.ifrs17
    at_transition = _month_of(basis.settings.ifrs17.transition) - 12 // pl.col("frequency")
    covers = covers.with_columns(
        first=pl.when("was_held")
        .then(_month_of(period.opening))
        .when("returns")
        .then("returns_from")
        .otherwise(at_transition.clip(lower_bound=-1))
    )
    # A treaty that first meets a cover in force is paid its share of the unearned premium.
    is_met = pl.col("was_held") & pl.col("ceded_to").ne_missing(pl.col("ceded_to0"))
    then = in_period(covers, basis, pl.max_horizontal(_issued, pl.lit(period.opening)))
    return covers.with_columns(
        then.select(on_entry=cents(unearned.reserve()) * is_met).to_series(),
        premiums=_instalments(covers, basis, period.closing),
    )


def _instalments(covers: pl.DataFrame, basis: Basis, closing: date) -> pl.Expr:
    """In cents, those that fell due after each cover's `first` month."""

    def paid_by(month: pl.Expr) -> pl.Expr:
        placed = in_period(covers, basis, add_months(_issued, month.clip(lower_bound=0)))
        paid = unearned.instalment() * pl.col("instalments_paid") * (month >= 0)
        return pl.lit(placed.select(cents(paid).fill_null(0)).to_series())

    first, left_on = pl.col("first"), pl.col("left_on").fill_null(closing)
    has_run_out = (_month_of(closing) >= pl.col("cover_months")) & ~basis.renews
    last = (
        pl.when(pl.col("is_pending").is_null() & ~has_run_out)
        .then(first)
        .when(_ending.is_in(BY_CLAIM))
        .then(whole_months(_issued, left_on))
        .when(_ending.is_not_null())
        .then(month_of_eve(left_on))
        .otherwise(_month_of(closing))
    )
    # Even one that lapses on its first day has paid for that day.
    last = pl.max_horizontal(last, first, 0)
    return paid_by(pl.when(is_cancelled).then(-1).otherwise(last)) - paid_by(first)


def _add(tally: Tally, rows: pl.DataFrame, basis: Basis, **more: int) -> None:
    """A treaty has its share of each amount. Of premiums it has that net of commission (86)."""
    names = [name for name in _AMOUNTS if name in rows]
    tally.add(as_direct(rows), rows[names], **more)
    if (ceded := rows.drop_nulls("ceded_to")).height:
        year = ceded.select(_month_of(tally.job.date) // 12).to_series()
        commission = treaty_rate("commission", basis).rates(ceded).in_year(year)
        share = pl.col("ceded_share")
        net = share * (1 - pl.lit(commission)) * ~basis.on_risk_premiums
        if "on_entry" in ceded:
            ceded = ceded.with_columns(pl.col("premiums") + pl.col("on_entry"))
        amounts = (pl.col(name) * (net if "premium" in name else share) for name in names)
        tally.add(as_ceded(ceded), ceded.select(amounts), **more)
