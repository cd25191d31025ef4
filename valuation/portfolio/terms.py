"""What follows from a policy's own data: its ages, its terms, and whether it is in force."""

from datetime import date

import polars as pl

from valuation.actuarial.calendar import add_months, age_at_issue, whole_months
from valuation.files.cells import is_empty
from valuation.vocabulary import EXCLUSIONS, EXITS, STATUSES

issue_date, issue_age = pl.col("issue_date"), pl.col("issue_age")
term, premium_term = pl.col("term"), pl.col("premium_term")
status, exit_date = pl.col("status"), pl.col("exit_date")
is_whole_life = pl.col("plan") == "whole_life"
has_two_lives = pl.col("lives") != "single"
# Cover may be recorded as ending on the anniversary, or on the day before it.
_day_after_maturity = (pl.col("maturity_date").cast(pl.Int32) + 1).cast(pl.Date)
_day_before_maturity = (pl.col("maturity_date").cast(pl.Int32) - 1).cast(pl.Date)


def with_ages_and_terms(policies: pl.DataFrame, age_basis: pl.Series) -> pl.DataFrame:
    ages = {
        age: _age(policies, age, birth, age_basis)
        for age, birth in [("issue_age", "birth_date"), ("issue_age_2", "birth_date_2")]
    }
    years = [term, pl.col("term_to_age") - issue_age]
    if not is_empty(policies["maturity_date"]):
        years.append(whole_months(issue_date, _day_after_maturity) // 12)
    paying = pl.coalesce(
        # Many systems give a single premium a term of 0.
        premium_term.replace(0, 1),
        pl.col("premium_term_to_age") - issue_age,
        pl.when(pl.col("single_premium")).then(pl.lit(1, pl.Int32)),
        term,
    )
    return (
        policies.with_columns(**ages)
        .with_columns(term=pl.when(~is_whole_life).then(pl.coalesce(years)))
        .with_columns(premium_term=paying)
    )


def matures_on_anniversary() -> pl.Expr:
    anniversary = add_months(issue_date, term.clip(0, 500) * 12)
    return anniversary.is_between(pl.col("maturity_date"), _day_after_maturity)


def years_from_maturity_date() -> pl.Expr:
    """The whole years between the end of the term and the maturity date."""
    late = whole_months(issue_date, _day_after_maturity) - term * 12
    early = term * 12 - whole_months(issue_date, _day_before_maturity) - 1
    return pl.max_horizontal(late, early).clip(lower_bound=0) // 12


def exclusion(as_at: date) -> pl.Expr:
    """Why a policy is not in force at the close of the day; null if it is."""
    reasons = pl.Enum(EXCLUSIONS)
    as_reason = pl.Series([name if name in EXITS else None for name in STATUSES], dtype=reasons)
    exited = status.is_in(EXITS) & (exit_date <= as_at).fill_null(True)
    return (
        pl.when(issue_date > as_at)
        .then(pl.lit("not_yet_issued", reasons))
        .when(exited)
        .then(pl.lit(as_reason).gather(status.to_physical()))
        .otherwise(end_of_term(pl.col("plan"), issue_date, term, as_at))
    )


def end_of_term(plan: pl.Expr, issued: pl.Expr, years: pl.Expr, as_at: date) -> pl.Expr:
    """Expiry or maturity, once the term has run out; null until then, and for whole life."""
    expiry, maturity = (pl.lit(reason, pl.Enum(EXCLUSIONS)) for reason in ("expiry", "maturity"))
    has_run_out = whole_months(issued, pl.lit(as_at)) >= years * 12
    return pl.when(has_run_out).then(pl.when(plan == "term").then(expiry).otherwise(maturity))


def _age(policies: pl.DataFrame, age: str, birth: str, age_basis: pl.Series) -> pl.Expr:
    needed = policies[age].is_null() & policies[birth].is_not_null()
    if not needed.any():
        return pl.col(age)
    from_birth = [
        pl.when(age_basis == name).then(age_at_issue(pl.col(birth), issue_date, name))
        for name in age_basis.unique().drop_nulls()
    ]
    return pl.coalesce(pl.col(age), *from_birth)
