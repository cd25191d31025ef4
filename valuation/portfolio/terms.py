"""What follows from a policy's own data: its ages, its terms, and whether it is in force."""

from datetime import date

import polars as pl

from valuation.actuarial.calendar import (
    add_months,
    age_at_issue,
    day_after,
    day_before,
    days_between,
    whole_months,
)
from valuation.basis.resolved import Basis
from valuation.common.vocabulary import ENDINGS, STATES, STATUSES
from valuation.files.cells import is_empty
from valuation.policy.premium_dates import last_premium, months_per_instalment

issue_date, issue_age = pl.col("issue_date"), pl.col("issue_age")
term, term_months, premium_term = pl.col("term"), pl.col("term_months"), pl.col("premium_term")
# Once the terms are worked out, it is null unless premiums stop within a year.
premium_term_months = pl.col("premium_term_months")
status, exit_date, paid_up_date = pl.col("status"), pl.col("exit_date"), pl.col("paid_up_date")
state = pl.col("state")
# Whether the product ignores any term that the file gives.
for_life = pl.col("for_life")
has_two_lives = pl.col("lives") != "single"
is_ending = status.is_in(list(ENDINGS))
has_stopped_paying = status.is_in(["paid_up", "extended_term", "waiver"])
# A claim that has been reported and not yet paid. The cover may still be held for later payments.
is_pending = (status == "claim_pending") & (
    pl.col("exclusion").eq_missing("death") | (state == "dead")
)
# Cover may be recorded as ending on the anniversary, or on the day before it.
_day_after_maturity = day_after(pl.col("maturity_date"))
_day_before_maturity = day_before(pl.col("maturity_date"))


def with_ages_and_terms(policies: pl.DataFrame, age_basis: pl.Series) -> pl.DataFrame:
    ages = {
        age: _age(policies, age, birth, age_basis)
        for age, birth in [("issue_age", "birth_date"), ("issue_age_2", "birth_date_2")]
    }
    years = pl.coalesce(term, pl.col("term_to_age") - issue_age).clip(-1, 10_000)
    months = [term_months.replace(0, None), pl.col("years_as_given") * 12]
    if not is_empty(policies["maturity_date"]):
        months.append(whole_months(issue_date, _day_after_maturity))
    paying = pl.coalesce(
        # Many systems give a single premium a term of 0.
        premium_term.replace(0, 1),
        pl.col("premium_term_to_age") - issue_age,
        # A month or less is a single premium too.
        (premium_term_months.replace(0, 1) + 11) // 12,
        pl.when(pl.col("single_premium")).then(pl.lit(1, pl.Int32)),
        term,
    )
    return (
        policies.with_columns(**ages)
        .with_columns(years_as_given=years)
        .with_columns(term_months=pl.when(~for_life).then(pl.coalesce(months)))
        .with_columns(term=(term_months + 11) // 12)
        .with_columns(
            premium_term=paying,
            premium_term_months=pl.when(
                (premium_term_months % 12 > 0) & (premium_term_months > 1)
            ).then(premium_term_months),
            ends_at_age=pl.col("term_to_age").is_not_null(),
        )
    )


def premium_months_as_given() -> pl.Expr:
    """From premium_term_months, or else from premium_end_date."""
    by_date = whole_months(issue_date, day_after(pl.col("premium_end_date")))
    return pl.coalesce(premium_term_months, by_date).clip(-12, 120_000)


def ends_premiums_on_time() -> pl.Expr:
    """Like a term, on a monthiversary or the day before."""
    end = add_months(issue_date, pl.col("premium_months_as_given").clip(0, 6000))
    return days_between(pl.col("premium_end_date"), end).is_between(0, 1)


def matures_with_term() -> pl.Expr:
    end = add_months(issue_date, term_months.clip(0, 6000))
    return end.is_between(pl.col("maturity_date"), _day_after_maturity)


def years_from_maturity_date() -> pl.Expr:
    """The whole years between the end of the term and the maturity date."""
    late = whole_months(issue_date, _day_after_maturity) - term_months
    early = term_months - whole_months(issue_date, _day_before_maturity) - 1
    return pl.max_horizontal(late, early).clip(lower_bound=0) // 12


def state_at(as_at: date) -> pl.Expr:
    """Like an exit, a conversion dated after the day has not happened yet."""
    paying, paid_up, extended, _, waiver = (pl.lit(name, pl.Enum(STATES)) for name in STATES)
    has_happened = (paid_up_date <= as_at).fill_null(True)
    return (
        pl.when((status == "extended_term") & has_happened)
        .then(extended)
        .when((status == "waiver") & has_happened)
        .then(waiver)
        .when(((status == "paid_up") & has_happened) | (is_ending & (paid_up_date <= as_at)))
        .then(paid_up)
        .otherwise(paying)
    )


def premiums_paid(as_at: date) -> pl.Expr:
    """In years' premiums, by a policy that is paid up. Null where its record does not tell."""
    gap = months_per_instalment()
    last = last_premium() // gap
    eve = day_before(paid_up_date)
    by_date = pl.min_horizontal(whole_months(issue_date, eve) // gap, last).clip(lower_bound=-1)
    latest = (
        pl.when(paid_up_date.is_not_null())
        .then(by_date)
        .when(whole_months(issue_date, pl.lit(as_at)) >= last * gap)
        .then(last)
    )
    return pl.when(state != "paying").then((latest + 1) * gap / 12)


def with_exclusion(policies: pl.DataFrame, basis: Basis, as_at: date) -> pl.DataFrame:
    """Adds why a policy is not in force at the close of the day; null if it is.

    One whose death has left payments to make is in force, in the state `dead`.
    """
    reasons, months = basis.exclusions, pl.col("months_run")
    as_reason = pl.Series([ENDINGS.get(name) for name in STATUSES], dtype=reasons)
    exited = is_ending & (exit_date <= as_at).fill_null(True)
    policies = with_months_run(policies, as_at).with_columns(
        exclusion=pl.when(pl.col("left_to_others").is_not_null())
        .then("left_to_others")
        .when(issue_date > as_at)
        .then(pl.lit("not_yet_issued", reasons))
        .when(exited)
        .then(pl.lit(as_reason).gather(status.to_physical()))
        .otherwise(end_of_term(basis, term_months)),
    )
    if not basis.products.traits["has_certain"].any():
        return policies
    died = (pl.col("exclusion") == "death") & ~basis.assumed("off_table")
    sound = term.is_between(1, 500).fill_null(True) & pl.col("deferral").is_between(
        0, 500
    ).fill_null(True)
    first, last = basis.products.guarantees(policies, died & sound)
    is_held = (whole_months(issue_date, exit_date.fill_null(as_at)) >= first) & (months < last)
    return policies.with_columns(
        state=pl.when(is_held).then(pl.lit("dead", pl.Enum(STATES))).otherwise(state),
        exclusion=pl.when(is_held).then(None).otherwise("exclusion"),
    )


def with_months_run(policies: pl.DataFrame, as_at: date) -> pl.DataFrame:
    return policies.with_columns(months_run=whole_months(issue_date, pl.lit(as_at)))


def end_of_term(basis: Basis, months: pl.Expr) -> pl.Expr:
    """Expiry or maturity, once the term has run out; null until then, and where it renews."""
    expiry, maturity = (pl.lit(reason, basis.exclusions) for reason in ("expiry", "maturity"))
    has_run_out = pl.col("months_run") >= months
    if basis.has_off_table:
        has_run_out &= ~(basis.renews & (state == "paying")).fill_null(False)
    matures = basis.products.trait("matures")
    return pl.when(has_run_out).then(pl.when(matures).then(maturity).otherwise(expiry))


def _age(policies: pl.DataFrame, age: str, birth: str, age_basis: pl.Series) -> pl.Expr:
    needed = policies[age].is_null() & policies[birth].is_not_null()
    if not needed.any():
        return pl.col(age)
    from_birth = [
        pl.when(age_basis == name).then(age_at_issue(pl.col(birth), issue_date, name))
        for name in age_basis.unique().drop_nulls()
    ]
    return pl.coalesce(pl.col(age), *from_birth)
