"""Every rule that a row must meet. A rule whose inputs can't be read stays silent."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import polars as pl

from valuation import limits
from valuation.actuarial.commutation import rated
from valuation.basis.resolved import Basis
from valuation.portfolio.terms import (
    exit_date,
    has_two_lives,
    is_whole_life,
    issue_date,
    matures_on_anniversary,
    premium_term,
    status,
    term,
    years_from_maturity_date,
)
from valuation.vocabulary import EXITS

AMOUNTS = ("sum_assured", "gross_premium", "instalment_premium", "cash_value")
RATES = ("mortality_multiple", "extra_mortality", "ceded_share")
DATES = ("issue_date", "birth_date", "birth_date_2", "maturity_date", "exit_date", "status_date")
_UNKNOWN = "is not a known code; give its meaning under [input.values.{}]"
_UNREADABLE = {
    **dict.fromkeys(DATES, f"is not a date from {limits.FIRST_YEAR} to {limits.LAST_YEAR}"),
    **dict.fromkeys([*AMOUNTS, *RATES], "is not a number"),
    **dict.fromkeys(["issue_age", "issue_age_2"], "is not a whole number of years"),
    **dict.fromkeys(["term", "premium_term"], "is neither whole years nor an age such as TO_65"),
    **{c: _UNKNOWN.format(c) for c in ["plan", "sex", "lives", "premium_frequency"]},
    "status": _UNKNOWN.format("status") + ", or list it under `empty` in [input]",
    "sex_2": _UNKNOWN.format("sex"),
}
READ = tuple(_UNREADABLE)
in_force = pl.col("exclusion").is_null()


class Check(NamedTuple):
    field: str
    fails: pl.Expr
    reason: str


def given(column: str) -> pl.Expr:
    return pl.col(f"given_{column}")


def unreadable(column: str) -> pl.Expr:
    return pl.col(f"unreadable_{column}")


def all_checks(policies: pl.DataFrame, basis: Basis, as_at: date) -> Iterator[Check]:
    for column, reason in _UNREADABLE.items():
        yield Check(column, unreadable(column), reason)
    for column in ("policy_id", "plan", "issue_date", "sex", "sum_assured"):
        yield Check(column, ~given(column), "is empty")
    yield from _amounts()
    yield from _terms(policies, basis)
    yield from _exits(as_at)
    yield from _lives(basis)
    # An unreadable cell may be why no entry matches.
    legible = ~pl.any_horizontal(unreadable(column) for column in READ) & given("issue_date")
    yield Check("basis", pl.col("basis").is_null() & legible, "no basis entry matches the policy")
    yield Check(
        "gross_premium",
        (basis.assumed("zillmer_of") == "premium_sum")
        & in_force
        & (status != "paid_up")
        & (premium_term != 1).fill_null(True)
        & (
            (pl.col("gross_premium") == 0)
            | ~(pl.col("gross_premium").is_not_null() | basis.assumed("has_expenses"))
        ),
        "is needed for the basis's Zillmer rate on the premium sum",
    )


def _amounts() -> Iterator[Check]:
    for column in AMOUNTS:
        yield Check(column, pl.col(column) < 0, "is negative")
        yield Check(
            column, pl.col(column) > limits.AMOUNT, f"is over the limit of {limits.AMOUNT:,}"
        )
    nothing = pl.col("sum_assured").is_between(0, 0.005, closed="left")
    yield Check("sum_assured", nothing & in_force, "is zero for a policy in force")
    multiple, extra = pl.col("mortality_multiple"), pl.col("extra_mortality")
    yield Check(
        "extra_mortality",
        (extra <= -1) | (extra > limits.EXTRA_MORTALITY),
        f"must be above -1 and at most {limits.EXTRA_MORTALITY}; half as much again is written "
        "0.5 or 50%",
    )
    yield Check("extra_mortality", (multiple - 1 - extra).abs() > 1e-9, "contradicts the multiple")
    yield Check(
        "mortality_multiple",
        given("mortality_multiple")
        & ~multiple.is_between(0, limits.MORTALITY_MULTIPLE, closed="right"),
        f"must be above 0 and at most {limits.MORTALITY_MULTIPLE}; 150% is written 1.5 or 150%",
    )
    yield Check(
        "ceded_share",
        ~pl.col("ceded_share").is_between(0, 1),
        "must lie between 0 and 1; a quarter is written 0.25 or 25%",
    )


def _terms(policies: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    for_life, dated = pl.col("term_for_life"), given("maturity_date") & ~given("term")
    yield Check(
        "term",
        ~is_whole_life & (for_life | ~(given("term") | dated)),
        "is needed, in years, for any plan but whole life",
    )
    if not basis.settings.input.ignore_whole_life_term:
        reason = "must be empty for whole life; or set ignore_whole_life_term = true under [input]"
        stated = given("term") & ~for_life & pl.col("term_as_given").ne_missing(0)
        yield Check("term", is_whole_life & stated, reason)
        yield Check("maturity_date", is_whole_life & dated, reason)
    outside = f"must give from 1 to {limits.TERM} years"
    yield Check("term", ~dated & ~term.is_between(1, limits.TERM), outside)
    if policies["given_maturity_date"].any():
        yield Check("maturity_date", dated & ~term.is_between(1, limits.TERM), outside)
        yield Check(
            "maturity_date",
            dated & (term > 0) & ~matures_on_anniversary(),
            "is not a policy anniversary, so it gives no whole term",
        )
        yield Check(
            "maturity_date",
            given("term") & (years_from_maturity_date() >= 1),
            "differs from the term by a year or more",
        )
    stated = given("premium_term") & ~unreadable("premium_term")
    paying = stated & ~pl.col("premium_term_for_life")
    yield Check("premium_term", paying & ~premium_term.is_between(1, limits.TERM), outside)
    beyond = (premium_term > term) | (pl.col("premium_term_for_life") & ~is_whole_life)
    yield Check("premium_term", stated & beyond, "is longer than the term")
    yield Check(
        "premium_term",
        stated & pl.col("single_premium") & (premium_term != 1),
        "must be 1 or empty, as the frequency says single premium",
    )


def _exits(as_at: date) -> Iterator[Check]:
    yield Check("exit_date", exit_date < issue_date, "is before the issue date")
    yield Check(
        "exit_date",
        in_force & ~status.is_in(EXITS) & ~unreadable("status") & (exit_date <= as_at),
        "has passed, but the status is not an exit",
    )
    yield Check(
        "instalment_premium",
        (pl.col("instalment_premium") > 0)
        & ~given("premium_frequency")
        & (premium_term != 1).fill_null(True),
        "needs a premium_frequency",
    )


def _lives(basis: Basis) -> Iterator[Check]:
    second = given("sex_2") | given("birth_date_2") | (pl.col("issue_age_2") > 0)
    yield Check("lives", ~given("lives") & second, "is empty, though a second life is given")
    yield Check("sex_2", has_two_lives & ~given("sex_2"), "is needed for a policy on two lives")
    for suffix, insured in ("", pl.lit(True)), ("_2", has_two_lives):
        sex, age, birth = f"sex{suffix}", f"issue_age{suffix}", f"birth_date{suffix}"
        yield Check(age, insured & ~given(age) & ~given(birth), f"is empty, and so is {birth}")
        unborn = pl.col(birth) > issue_date
        yield Check(birth, insured & unborn, "is after the issue date")
        outside = (
            insured
            & pl.all_horizontal(pl.col("basis", sex, age).is_not_null())
            & pl.col(f"first_rate{suffix}").is_null()
        )
        reason = "outside the basis's mortality table for that sex"
        yield Check(age, outside & given(age), f"is {reason}")
        yield Check(birth, outside & ~given(age) & ~unborn, f"gives an issue age {reason}")
    if basis.assumptions["continuous_premiums"].any():
        multiple = basis.assumed("basis_multiple")
        first = rated(pl.col("first_rate"), multiple * pl.col("mortality_multiple")) == 1
        other = has_two_lives & (rated(pl.col("first_rate_2"), multiple) == 1)
        certain = pl.when(pl.col("lives") == "last_survivor").then(first & other)
        yield Check(
            "issue_age",
            basis.assumed("continuous_premiums") & certain.otherwise(first | other),
            "makes death in the first year certain, so no continuous premium is ever paid",
        )
