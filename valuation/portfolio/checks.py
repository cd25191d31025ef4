"""Every rule that a row must meet. A rule whose inputs can't be read stays silent."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

import polars as pl

from valuation.actuarial.commutation import rated
from valuation.basis.resolved import Basis
from valuation.common import limits
from valuation.mortality.by_entry import Mortality
from valuation.policy.fields import of_kind
from valuation.portfolio.columns import PREMIUM_TERM_COLUMNS
from valuation.portfolio.terms import (
    ends_premiums_on_time,
    exit_date,
    for_life,
    has_two_lives,
    is_ending,
    issue_date,
    matures_with_term,
    paid_up_date,
    premium_term,
    premium_term_months,
    state,
    term,
    term_months,
    years_from_maturity_date,
)

AMOUNTS, DATES, RATES = of_kind("amount"), of_kind("date"), of_kind("rate")
UNKNOWN_CODE = "is not a known code"
_UNKNOWN = UNKNOWN_CODE + "; give its meaning under [input.values.{}]"
_UNREADABLE = {
    **dict.fromkeys(DATES, f"is not a date from {limits.FIRST_YEAR} to {limits.LAST_YEAR}"),
    **dict.fromkeys([*AMOUNTS, *RATES], "is not a number"),
    **dict.fromkeys(of_kind("years"), "is not a whole number of years"),
    **dict.fromkeys(of_kind("period"), "is neither whole years nor an age such as TO_65"),
    **{c: _UNKNOWN.format(c) for c in ["sex", "lives", "premium_frequency"]},
    "plan": _UNKNOWN.format("plan") + ", or define its [[product]]",
    **dict.fromkeys(of_kind("months"), "is not a whole number of months"),
    "status": _UNKNOWN.format("status") + ", or list it under `empty` in [input]",
    "sex_2": _UNKNOWN.format("sex"),
}
_OUTSIDE = f"must give from 1 to {limits.TERM} years"
_NEEDS_EXACT = 'gives a term that is not whole years, which needs timing = "exact" in its basis'
READ = tuple(_UNREADABLE)
in_force = pl.col("exclusion").is_null()


class Check(NamedTuple):
    field: str
    fails: pl.Expr
    reason: str
    # What each row's fault shows, if that is not its cell.
    values: pl.Series | None = None


def given(column: str) -> pl.Expr:
    return pl.col(f"given_{column}")


def unreadable(column: str) -> pl.Expr:
    return pl.col(f"unreadable_{column}")


def worked_out(policies: pl.DataFrame, condition: pl.Expr) -> pl.Expr:
    """Once, for many checks to share."""
    return pl.lit(policies.with_columns(condition=condition)["condition"])


def needs_deficiency_test(basis: Basis) -> pl.Expr:
    """Whether only the extract can give the gross premium that a deficiency is measured by."""
    if "gross_premium" in basis.settings.input.absent:
        return pl.lit(False)
    to_come = (state == "paying") & (pl.col("months_run") < premium_term * 12).fill_null(True)
    return basis.assumed("deficiency") & ~basis.assumed("has_expenses") & to_come


def sound_covers(basis: Basis) -> pl.Expr:
    """Those in force whose ages and terms can be looked up in a table."""
    is_aged = pl.col("issue_age").is_between(0, limits.ISSUE_AGE)
    sound = is_aged.fill_null(basis.assumed("off_table")) & (pl.col("months_run") >= 0)
    sound &= term.is_between(1, limits.TERM).fill_null(True)
    return in_force & pl.col("basis").is_not_null() & sound


def table_limits(mortality: Mortality, entry: pl.Expr, whose: str) -> Iterator[Check]:
    """For tables that lack a sex, or that stop at an early age with a rate below 1."""
    for suffix, insured in ("", in_force), ("_2", in_force & pl.col("uses_second_life")):
        if any(len(one.by_sex) == 1 for one in mortality.tables):
            yield Check(
                f"sex{suffix}",
                insured & ~mortality.has_sex(entry, f"sex{suffix}"),
                f"has no rates in {whose} mortality table, which is for the other sex; write "
                "table = { male = ..., female = ... }",
            )
        if any(one.unclosed for one in mortality.tables):
            last = mortality.unclosed_at(entry, f"sex{suffix}")
            runs_past = (pl.col(f"issue_age{suffix}") + term > last + 1).fill_null(term.is_null())
            yield Check(
                "term",
                insured & (last < limits.OLD_AGE) & runs_past,
                f"runs past the end of {whose} mortality table, whose last rate is below 1; "
                "extend the table, or set last_age",
            )


def only(applies: pl.Expr, checks: Iterable[Check]) -> Iterator[Check]:
    return (check._replace(fails=check.fails & applies) for check in checks)


def all_checks(policies: pl.DataFrame, basis: Basis, as_at: date) -> Iterator[Check]:
    on_table = pl.lit(True)
    if basis.has_off_table:
        on_table = worked_out(policies, ~basis.assumed("off_table").fill_null(False))
    needs_plan = on_table & pl.col("definition").is_null()
    for column, reason in _UNREADABLE.items():
        fails = unreadable(column) & needs_plan if column == "plan" else unreadable(column)
        yield Check(column, fails, reason)
    needed = {"plan": needs_plan, "sex": on_table}
    for column in ("policy_id", "plan", "issue_date", "sex", "sum_assured"):
        yield Check(column, ~given(column) & needed.get(column, True), "is empty")
    yield from _amounts(on_table)
    yield from _terms(policies, basis, on_table)
    yield from _premium_terms(policies, basis, on_table)
    yield from _exits(as_at)
    yield from only(on_table, _lives(basis))
    entry = pl.col("basis").to_physical()
    yield from only(on_table, table_limits(basis.mortality, entry, "the basis's"))
    if policies["basis"].has_nulls():
        # An unreadable cell may be why no entry matches.
        unread = (unreadable(c) & needs_plan if c == "plan" else unreadable(c) for c in READ)
        unmatched = pl.col("basis").is_null() & ~pl.any_horizontal(unread) & given("issue_date")
        yield Check("basis", unmatched, "no basis entry matches the policy")
    yield Check(
        "gross_premium",
        (basis.assumed("zillmer_of") == "premium_sum")
        & in_force
        & (state == "paying")
        & (premium_term != 1).fill_null(True)
        & (
            (pl.col("gross_premium") == 0)
            | ~(pl.col("gross_premium").is_not_null() | basis.assumed("has_expenses"))
        ),
        "is needed for the basis's Zillmer rate on the premium sum",
    )


def _amounts(on_table: pl.Expr) -> Iterator[Check]:
    for column in AMOUNTS:
        yield Check(column, pl.col(column) < 0, "is negative")
        yield Check(
            column, pl.col(column) > limits.AMOUNT, f"is over the limit of {limits.AMOUNT:,}"
        )
    nothing = pl.col("sum_assured").is_between(0, 0.005, closed="left")
    yield Check("sum_assured", nothing & in_force & on_table, "is zero for a policy in force")
    multiple, extra = pl.col("mortality_multiple"), pl.col("extra_mortality")
    yield Check(
        "extra_mortality",
        (extra <= -1) | (extra > limits.EXTRA_MORTALITY),
        f"must be above -1 and at most {limits.EXTRA_MORTALITY}; half as much again is written "
        "0.5 or 50%, or 50 with the column under `percent` in [input]",
    )
    yield Check("extra_mortality", (multiple - 1 - extra).abs() > 1e-9, "contradicts the multiple")
    yield Check(
        "mortality_multiple",
        given("mortality_multiple")
        & ~multiple.is_between(0, limits.MORTALITY_MULTIPLE, closed="right"),
        f"must be above 0 and at most {limits.MORTALITY_MULTIPLE}; 150% is written 1.5 or 150%, "
        "or 150 with the column under `percent` in [input]",
    )
    yield Check(
        "ceded_share",
        ~pl.col("ceded_share_as_given").is_between(0, 1),
        "must lie between 0 and 1; a quarter is written 0.25 or 25%",
    )


def _terms(policies: pl.DataFrame, basis: Basis, on_table: pl.Expr) -> Iterator[Check]:
    trait = basis.products.trait
    in_months = pl.col("term_months_as_given").ne_missing(0) & given("term_months")
    in_years = given("term") & ~pl.col("term_for_life")
    dated = given("maturity_date") & ~given("term") & ~in_months
    lacking = worked_out(policies, trait("needs_term") & on_table & ~(in_years | in_months | dated))
    yield Check(
        "term", lacking & ~trait("is_defined"), "is needed, in years, for any plan but whole life"
    )
    yield Check(
        "term", lacking & trait("is_defined"), "is needed, as the product's payments depend on it"
    )
    if not basis.settings.input.ignore_whole_life_term:
        reason = "must be empty for whole life; or set ignore_whole_life_term = true under [input]"
        yield Check("term", for_life & in_years & pl.col("term_as_given").ne_missing(0), reason)
        yield Check("term_months", for_life & in_months, reason)
        yield Check("maturity_date", for_life & dated, reason)
    too_far = ~term.is_between(1, limits.TERM)
    yield Check("term", ~dated & ~in_months & too_far, _OUTSIDE)
    part_year = (term_months % 12 > 0) & on_table & (basis.assumed("timing") != "exact") & ~too_far
    if policies["given_term_months"].any():
        yield Check("term_months", in_months & too_far, _OUTSIDE)
        yield Check("term_months", in_months & part_year, _NEEDS_EXACT)
        differs = (pl.col("years_as_given") * 12 - term_months).abs() >= 12
        yield Check("term_months", differs, "differs from the term by a year or more")
    if policies["given_maturity_date"].any():
        yield Check("maturity_date", dated & too_far, _OUTSIDE)
        yield Check("maturity_date", dated & part_year & matures_with_term(), _NEEDS_EXACT)
        yield Check(
            "maturity_date",
            dated & (term > 0) & ~matures_with_term(),
            "is not a policy anniversary or monthiversary, so it gives no whole term",
        )
        yield Check(
            "maturity_date",
            ~dated & (years_from_maturity_date() >= 1),
            "differs from the term by a year or more",
        )


def _premium_terms(policies: pl.DataFrame, basis: Basis, on_table: pl.Expr) -> Iterator[Check]:
    in_years = given("premium_term")
    in_months = ~in_years & given("premium_term_months")
    dated = ~in_years & ~in_months & given("premium_end_date")
    for column, used in zip(PREMIUM_TERM_COLUMNS, (in_years, in_months, dated), strict=True):
        if not policies[f"given_{column}"].any():
            continue
        stated = used & ~unreadable(column)
        lifelong = pl.col("premium_term_for_life")
        too_far = ~premium_term.is_between(1, limits.TERM)
        yield Check(column, stated & ~lifelong & too_far, _OUTSIDE)
        beyond = (premium_term > term) | (premium_term_months > term_months)
        yield Check(
            column, stated & (beyond | (lifelong & term.is_not_null())), "is longer than the term"
        )
        yield Check(
            column,
            stated
            & pl.col("single_premium")
            & (premium_term != 1)
            & pl.col("deferral").ne_missing(0),
            "must be 1 or empty, as the frequency says single premium",
        )
        part_year = (premium_term_months < term_months).fill_null(premium_term_months.is_not_null())
        yearly = on_table & (basis.assumed("timing") != "exact")
        yield Check(column, stated & part_year & yearly & ~too_far, _NEEDS_EXACT)
    if policies["given_premium_end_date"].any():
        yield Check(
            "premium_end_date",
            dated & ~ends_premiums_on_time(),
            "is not a policy anniversary or monthiversary, so it gives no whole term",
        )


def _exits(as_at: date) -> Iterator[Check]:
    yield Check("exit_date", exit_date < issue_date, "is before the issue date")
    yield Check(
        "paid_up_date",
        (state != "paying") & (paid_up_date < issue_date),
        "is before the issue date",
    )
    yield Check(
        "exit_date",
        in_force & ~is_ending & ~unreadable("status") & (exit_date <= as_at),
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
    both = pl.col("uses_second_life")
    survivor = basis.products.trait("survivor").fill_null(0) > 0
    yield Check(
        "lives", ~given("lives") & second & ~survivor, "is empty, though a second life is given"
    )
    yield Check("sex_2", both & ~given("sex_2"), "is needed for a policy on two lives")
    for suffix, insured in ("", pl.lit(True)), ("_2", both):
        sex, age, birth = f"sex{suffix}", f"issue_age{suffix}", f"birth_date{suffix}"
        yield Check(age, insured & ~given(age) & ~given(birth), f"is empty, and so is {birth}")
        unborn = pl.col(birth) > issue_date
        yield Check(birth, insured & unborn, "is after the issue date")
        outside = (
            insured
            & pl.all_horizontal(pl.col("basis", sex, age).is_not_null())
            & pl.col(f"first_rate{suffix}").is_null()
            & basis.mortality.has_sex(pl.col("basis").to_physical(), sex)
        )
        reason = "outside the basis's mortality table for that sex"
        yield Check(age, outside & given(age), f"is {reason}")
        yield Check(birth, outside & ~given(age) & ~unborn, f"gives an issue age {reason}")
    if basis.assumptions["continuous_premiums"].any():
        multiple = basis.assumed("basis_multiple")
        first = rated(pl.col("first_rate"), multiple * pl.col("mortality_multiple")) == 1
        other = has_two_lives & (rated(pl.col("first_rate_2"), multiple) == 1)
        certain = pl.when(pl.col("lives") == "last_survivor").then(first & other)
        yield from blaming_the_rating(
            basis.assumed("continuous_premiums") & certain.otherwise(first | other),
            rated(pl.col("first_rate"), multiple) < 1,
            "makes death in the first year certain, so no continuous premium is ever paid",
        )


def blaming_the_rating(fails: pl.Expr, sound_if_unrated: pl.Expr, reason: str) -> Iterator[Check]:
    """A fault that the age or the rating may cause. A rating beyond its limit has its own."""
    multiple = pl.col("mortality_multiple")
    by_rating = ((multiple > 1) & sound_if_unrated).fill_null(False)
    yield Check("issue_age", fails & ~by_rating, reason)
    is_allowed = (multiple <= limits.MORTALITY_MULTIPLE) & ~(
        pl.col("extra_mortality") > limits.EXTRA_MORTALITY
    ).fill_null(False)
    as_multiple = given("mortality_multiple")
    for column, used in ("mortality_multiple", as_multiple), ("extra_mortality", ~as_multiple):
        yield Check(column, fails & by_rating & is_allowed & used, reason)
