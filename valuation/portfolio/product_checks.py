"""The rules that a policy's product, or an unearned premium basis, adds to those of every row."""

from collections.abc import Iterator

import polars as pl

from valuation.basis.resolved import Basis
from valuation.basis.shelf import definition
from valuation.common import limits
from valuation.common.frames import scattered
from valuation.mortality.by_entry import Mortality
from valuation.net_premium.life_tables import INSURED
from valuation.net_premium.lives import horizons
from valuation.net_premium.terms import on_original_terms
from valuation.policy.premium_dates import last_premium
from valuation.portfolio.checks import Check, blaming_the_rating, given, in_force, only, worked_out
from valuation.portfolio.columns import PREMIUM_TERM_COLUMNS
from valuation.portfolio.product_terms import columns_for, earns_bonuses
from valuation.portfolio.terms import has_two_lives, premium_term, state, status, term, term_months

_deferral, _gross = pl.col("deferral"), pl.col("gross_premium")
_paying = in_force & on_original_terms


def product_checks(policies: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    if basis.products.defined:
        checks = [*_own_values(basis), *_payments(basis), *_premiums(basis), *_events(basis)]
        entry, reason = pl.col("basis").to_physical(), "has the policy outlive its mortality table"
        checks += outlived(policies, basis, basis.mortality, entry, reason)
        yield from only(worked_out(policies, ~basis.assumed("off_table")), checks)
    if basis.has_off_table:
        yield from only(basis.assumed("is_unearned") & in_force, _unearned())
        has_bonus = basis.products.trait("has_bonus") & basis.assumed("off_table") & in_force
        yield Check("product", has_bonus, "has bonuses, which only a net premium method can value")
    if (policies["status"] == "claimed").any():
        can_end = basis.assumed("off_table") | basis.products.trait("event_ends")
        reason = "is an exit by an event, but the product has no event that ends it"
        yield Check("status", (status == "claimed") & ~can_end, reason)


def _events(basis: Basis) -> Iterator[Check]:
    if not basis.products.have("has_event"):
        return
    insured = basis.products.trait("has_event") & in_force
    yield Check("lives", insured & has_two_lives, "must be single for a product with an event")
    continuous = basis.assumed("claims") == "continuous"
    yield Check("product", insured & continuous, 'has an event, so claims can\'t be "continuous"')
    lacking = insured & ~basis.assumed("has_incidence")
    yield Check("product", lacking, "has an event, so its [[basis]] entry needs incidence")


def _own_values(basis: Basis) -> Iterator[Check]:
    wanted = {
        "loan_rate": f"must give the loan's yearly rate, from 0 to below {limits.LOAN_RATE}; "
        "12% is written 0.12 or 12%, or 12 with the column under `percent` in [input]",
        "deferral": f"must give the annuity's deferral, in whole years from 0 to {limits.TERM}",
    }
    sound = {
        "loan_rate": pl.col("loan_rate").is_between(0, limits.LOAN_RATE, closed="left"),
        "deferral": _deferral.is_between(0, limits.TERM),
    }
    for name, reason in wanted.items():
        for place, column in columns_for(name, basis.products).items():
            # Whether a death left an annuity's guarantee to pay depends on its deferral.
            needed = in_force | (
                (pl.col("exclusion") == "death") & basis.products.trait("has_certain")
            )
            yield Check(
                column, (definition == place) & needed & ~sound[name].fill_null(False), reason
            )


def _payments(basis: Basis) -> Iterator[Check]:
    trait = basis.products.trait
    monthly = trait("is_loan") | (trait("annuity_period") < 12)
    yield Check(
        "product",
        monthly & (basis.assumed("timing") != "exact") & in_force,
        'is a loan or an annuity paid within the year, which needs timing = "exact" in its basis',
    )
    years = pl.coalesce(term, basis.lifetime - pl.col("issue_age"))
    yield Check(
        "term", 1 + trait("death_step") * (years - 1) < -1e-12, "takes the death benefit below zero"
    )
    yield Check("term", _deferral * 12 >= term_months, "ends before the annuity starts")
    yield Check(
        "term",
        trait("is_annuity") & (term_months % trait("annuity_period") > 0),
        "ends within one of the annuity's periods",
    )
    yield Check(
        "lives", (trait("survivor") > 0) & has_two_lives, "must be single for a survivor's annuity"
    )


def _premiums(basis: Basis) -> Iterator[Check]:
    trait = basis.products.trait
    stated = pl.any_horizontal(*map(given, PREMIUM_TERM_COLUMNS), "single_premium")
    yield Check(
        "premium_term",
        (_deferral == 0) & ((premium_term > 1) | pl.col("premium_term_for_life")),
        "must be 1 or empty, as an annuity with no deferral has a single premium",
    )
    yield Check(
        "premium_term",
        _paying & ~stated & ((_deferral > 0) | trait("is_loan")),
        "is needed for a loan or a deferred annuity; or give the product single_premium = true",
    )
    too_long = (premium_term > _deferral).fill_null(True)
    yield Check("premium_term", stated & (_deferral > 0) & too_long, "is longer than the deferral")
    yield Check(
        "premium_term",
        _paying & stated & (trait("survivor") > 0) & (_deferral > 0) & premium_term.ne_missing(1),
        "must be 1, as a survivor's annuity needs a single premium",
    )
    refunds = in_force & (state != "dead") & trait("has_refund")
    yield Check(
        "gross_premium",
        refunds & ~(_gross > 0).fill_null(False),
        "is needed for the product's refund",
    )
    yield uncounted(refunds)
    has_run_its_premiums = pl.col("months_run") >= last_premium()
    yield Check(
        "paid_up_date",
        in_force
        & (state == "paid_up")
        & ~given("paid_up_date")
        & has_run_its_premiums
        & earns_bonuses(basis),
        "is needed, to tell whether premiums stopped early; if all were paid, the status is active",
    )


def uncounted(needs_count: pl.Expr) -> Check:
    unknown = ~on_original_terms & pl.col("premiums_paid").is_null()
    return Check(
        "paid_up_date", needs_count & unknown, "is needed to count the premiums that were paid"
    )


def outlived(
    policies: pl.DataFrame, basis: Basis, mortality: Mortality, entry: pl.Expr, reason: str
) -> Iterator[Check]:
    """Policies of a defined product that nobody survives to on their entry's table."""
    too_old = worked_out(policies, _is_past_table(policies, basis, mortality, entry))
    if policies.select(too_old.any()).item():
        unrated = policies.with_columns(mortality_multiple=1.0)
        yield from blaming_the_rating(
            too_old, ~_is_past_table(unrated, basis, mortality, entry), reason
        )


def _is_past_table(
    policies: pl.DataFrame, basis: Basis, mortality: Mortality, entry: pl.Expr
) -> pl.Expr:
    both = pl.col("uses_second_life")
    first, second = (mortality.first_rate(entry, f"sex{n}", f"issue_age{n}") for n in ("", "_2"))
    on_table = first.is_not_null() & (~both | second.is_not_null())
    chosen = in_force & (state != "dead") & basis.products.trait("is_defined") & on_table
    rows = policies.select(chosen.fill_null(False)).to_series()
    # A survivor's annuity needs both lives to be within their tables.
    joint = pl.when(both & ~has_two_lives).then(pl.lit("joint_life")).otherwise("lives")
    lives = policies.select(*INSURED[1:], both, basis=entry).filter(rows)
    lives = lives.with_columns(pl.when(both).then(pl.col("sex_2", "issue_age_2")), lives=joint)
    horizon = scattered(horizons(lives, mortality).to_frame(), rows).to_series()
    return pl.col("months_run") // 12 >= horizon


def _unearned() -> Iterator[Check]:
    yield Check("gross_premium", _gross.is_null(), "is needed for the unearned premium")
    buys_longer = (premium_term < term.fill_null(limits.TERM + 1)) | (state != "paying")
    buys_longer |= (pl.col("premium_term_months") < term_months).fill_null(False)
    yield Check(
        "premium_term",
        buys_longer,
        "shows cover bought for more than a year, which the unearned premium can't value",
    )
