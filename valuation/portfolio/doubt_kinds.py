"""Every doubt about a cover, declared once: its name, its words, its test, and when it stops a run.

A doubt is valid but unlikely. Its place in the list is its bit in the stored column `doubts`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import polars as pl

from valuation.actuarial.calendar import whole_months
from valuation.basis.resolved import Basis
from valuation.cash_flows.needs import past_last_age
from valuation.common.messages import Message
from valuation.common.money import cents_of
from valuation.policy.premium_dates import first_premium, last_premium
from valuation.portfolio.checks import given, needs_deficiency_test, sound_covers
from valuation.portfolio.terms import (
    exit_date,
    has_two_lives,
    is_ending,
    issue_age,
    issue_date,
    matures_with_term,
    paid_up_date,
    premium_term,
    state,
    status,
    term,
    term_months,
)

# A doubt only gets listed; or it stops a run if much of a product has it; or from the first cover.
NEVER, IN_BULK, AT_ONCE = range(3)
Test = Callable[[pl.DataFrame, Basis], pl.Expr]


@dataclass(frozen=True)
class Doubt:
    name: str
    # It completes "3 policies ...".
    words: str
    # What the test is given: cleaned rows, all or those in force; reserves; a policy's covers
    # side by side; pending claims; or the rows of a gross premium valuation.
    of: Literal["rows", "rows in force", "reserves", "covers", "claims", "projections"]
    test: pl.Expr | Test
    stops: int | Callable[[Basis], pl.Expr] = IN_BULK
    # The test is skipped unless some row gives one of these columns.
    needs: tuple[str, ...] = ()
    # The column with the day that it is about, if it has one.
    date: str | None = None


_multiple, _frequency = pl.col("mortality_multiple"), pl.col("premium_frequency")
_exclusion, _months_run = pl.col("exclusion"), pl.col("months_run")
_marked_in_force = given("status") & ~is_ending
_has_ended = _exclusion.is_in(["maturity", "expiry"])
_net, _assured, _cash, _by_table, _basic = (
    cents_of(pl.col(name)).cast(pl.Float64)
    for name in (
        "net_level_premium",
        "sum_assured",
        "extract_cash_value",
        "table_cash_value",
        "basic_reserve",
    )
)
# In cents. A premium that has all been paid is often given as 0, so it is never too low.
_gross = first_premium() * 100
_is_low = pl.col("paying") & (_gross < 0.7 * _net)
_like_instalment = _is_low & (_gross * _frequency).is_between(0.7 * _net, 4 * _net)


def _age_differs(rows: pl.DataFrame, basis: Basis) -> pl.Expr:
    """On none of the age bases: last, nearest or next birthday."""
    return pl.any_horizontal(
        False,
        *(
            ~(pl.col(age) - whole_months(pl.col(birth), issue_date) // 12).is_between(0, 1)
            for age, birth in (("issue_age", "birth_date"), ("issue_age_2", "birth_date_2"))
            if (rows[f"given_{age}"] & rows[f"given_{birth}"]).any()
        ),
    )


def _premiums_differ() -> pl.Expr:
    yearly = pl.col("instalment_premium") * _frequency
    # Instalments often carry a loading.
    agree = (yearly / pl.col("gross_premium")).is_between(0.98, 1.2)
    return ~agree & (yearly > 0) & (premium_term != 1)


def _premium_term_differs() -> pl.Expr:
    months = pl.col("premium_months_as_given")
    in_years = pl.min_horizontal(premium_term * 12, term_months)
    return given("premium_term") & (months != in_years) & ~(pl.col("is_single") & (months <= 12))


def _ceded_differs() -> pl.Expr:
    share, amount = pl.col("ceded_share_as_given"), pl.col("ceded_amount")
    return ((share - amount / pl.col("sum_assured")).abs() > 0.005) & (share > 0) & (amount > 0)


def _has_survivor(basis: Basis) -> pl.Expr:
    return (basis.products.trait("survivor") > 0).fill_null(False)


def _premium_is_held(basis: Basis) -> pl.Expr:
    """Whether the gross premium enters the total that is held."""
    of_premiums = basis.assumed("zillmer_of") == "premium_sum"
    enters = pl.any_horizontal(
        basis.settings.reports.liability == "gpv",
        basis.assumed("deficiency"),
        basis.products.trait("has_refund"),
        of_premiums & (basis.assumed("method") == "zillmer"),
    )
    return pl.when(enters).then(IN_BULK).otherwise(NEVER)


def _at_once_if(is_grave: pl.Expr) -> Callable[[Basis], pl.Expr]:
    return lambda _: pl.when(is_grave).then(AT_ONCE).otherwise(IN_BULK)


def _of_policy(total: pl.Expr) -> pl.Expr:
    return total.over("policy_id")


_is_living, _has_left = pl.col("is_living"), pl.col("has_left")
# Not one window within another, which Polars would work out policy by policy.
_largest_has_left = _of_policy(pl.when(_has_left).then("sum_assured").max()).eq(
    _of_policy(pl.max("sum_assured"))
)

DOUBTS = [
    Doubt(
        "age_differs",
        Message("with an issue age that the birth date does not give; the age is used"),
        "rows in force",
        _age_differs,
    ),
    Doubt(
        "maturity_differs",
        Message("with a maturity date that the term does not give; the term is used"),
        "rows in force",
        (given("term") | given("term_months")) & ~matures_with_term(),
        needs=("maturity_date",),
    ),
    Doubt(
        "premiums_differ",
        Message("with a gross premium that the instalments do not give; the gross is used"),
        "rows in force",
        given("gross_premium") & _premiums_differ(),
        needs=("instalment_premium",),
    ),
    Doubt(
        "single_with_instalments",
        Message("with a premium term of 0 and instalments; the premium is single"),
        "rows in force",
        (pl.col("premium_term_as_given") == 0) & (pl.col("frequency_as_given") > 1),
        AT_ONCE,
    ),
    Doubt(
        "premium_like_instalment",
        Message(
            "with a gross premium that looks like one instalment and not a year's; if so, give it "
            "as instalment_premium"
        ),
        "reserves",
        _like_instalment,
        _premium_is_held,
        needs=("gross_premium",),
    ),
    Doubt(
        "premium_low",
        Message("with a gross premium far below the net premium"),
        "reserves",
        _is_low & (_gross < 0.35 * _net) & ~_like_instalment,
        _premium_is_held,
        needs=("gross_premium",),
    ),
    Doubt(
        "premium_high",
        Message("with a gross premium far above the net premium"),
        "reserves",
        (_net > 0) & (_gross > 3 * _net) & (_gross > 0.2 * _assured),
        needs=("gross_premium",),
    ),
    Doubt(
        "rating_high", Message("with a mortality multiple above 6"), "rows in force", _multiple > 6
    ),
    Doubt(
        "rating_low",
        Message(
            "with a mortality multiple of 0.75 or less; if it is an extra, give it as "
            "extra_mortality"
        ),
        "rows in force",
        _multiple <= 0.75,
    ),
    Doubt(
        "cash_value_high",
        Message("with a cash value far above both the sum assured and the reserve"),
        "reserves",
        _cash > 1.5 * pl.max_horizontal(_assured, _basic),
        needs=("extract_cash_value",),
    ),
    Doubt(
        "second_life_unused",
        Message("with a second life that is not valued, as lives is single"),
        "rows in force",
        lambda _, basis: (
            ~has_two_lives
            & ~_has_survivor(basis)
            & (given("birth_date_2") | (pl.col("issue_age_2") > 0))
        ),
        AT_ONCE,
    ),
    Doubt(
        "term_past_life",
        Message("with a term that runs past age 120; check that it is in years"),
        "rows in force",
        issue_age + term > 121,
        AT_ONCE,
    ),
    Doubt(
        "past_table",
        Message("outlived the mortality table, and so held at the death benefit"),
        "reserves",
        pl.col("past_table"),
    ),
    Doubt(
        "active_past_term",
        Message("marked in force but past the term, and so left out"),
        "rows",
        lambda _, basis: (_marked_in_force | basis.assumed("renewable") & ~is_ending) & _has_ended,
        _at_once_if(_exclusion == "maturity"),
    ),
    Doubt(
        "active_not_issued",
        Message("marked in force but issued after the date, and so left out"),
        "rows",
        _marked_in_force & (_exclusion == "not_yet_issued"),
        AT_ONCE,
    ),
    Doubt(
        "ended_early",
        Message("marked matured or expired within the term, and so left out"),
        "rows",
        status.is_in(["maturity", "expiry"])
        & _has_ended
        & (_months_run < term_months - 1).fill_null(True)
        & (whole_months(issue_date, exit_date) < term_months - 1).fill_null(True),
        AT_ONCE,
        needs=("status",),
    ),
    Doubt(
        "paid_up_date_passed",
        Message("marked active and still paying, though its paid-up date has passed"),
        "rows in force",
        (state == "paying")
        & (whole_months(issue_date, paid_up_date) < _months_run)
        & (_months_run < premium_term * 12 - 12).fill_null(True),
        AT_ONCE,
        needs=("paid_up_date",),
    ),
    Doubt(
        "survivor_missing",
        Message(
            "with a survivor's annuity and a death; only its guarantee is held, so check that the "
            "survivor's pension is in the extract"
        ),
        "rows",
        lambda _, basis: _has_survivor(basis) & ((_exclusion == "death") | (state == "dead")),
        NEVER,
    ),
    Doubt(
        "cover_beside_exit",
        Message("in force beside a cover that has died, lapsed or been surrendered"),
        "covers",
        _is_living & _of_policy(_has_left.any()),
        _at_once_if(_of_policy(pl.col("has_died").any()) | _largest_has_left),
    ),
    Doubt(
        "cash_value_repeated",
        Message("with the same cash value on several covers; each holds it"),
        "covers",
        _is_living
        & (pl.col("cash_value") > 0)
        & (_is_living.sum().over("policy_id", "cash_value") > 1),
        AT_ONCE,
    ),
    Doubt(
        "premium_term_differs",
        Message(
            "with a premium term that its months or end date do not give; the premium term is used"
        ),
        "rows in force",
        _premium_term_differs(),
        needs=("premium_term_months", "premium_end_date"),
    ),
    Doubt(
        "cash_value_differs",
        Message("with a cash value that its product's table does not give; the extract's is used"),
        "reserves",
        (_cash > 0)
        & (
            (_cash - _by_table).abs()
            > pl.max_horizontal(0.05 * pl.max_horizontal(_cash, _by_table), 0.01 * _assured)
        ),
        needs=("extract_cash_value",),
    ),
    Doubt(
        "ceded_differs",
        Message("with a ceded share that its ceded amount does not give; the share is used"),
        "rows in force",
        _ceded_differs(),
        needs=("ceded_amount",),
    ),
    Doubt(
        "premium_missing",
        Message("with no gross premium, and so with no test for a deficiency reserve"),
        "rows in force",
        lambda _, basis: needs_deficiency_test(basis) & pl.col("gross_premium").is_null(),
        needs=("gross_premium", "instalment_premium"),
    ),
    Doubt(
        "fully_paid_early",
        Message("marked fully paid while premiums are still due; they are taken to be paid"),
        "rows in force",
        pl.col("is_fully_paid") & (_months_run < last_premium()).fill_null(True),
        needs=("status",),
    ),
    Doubt(
        "table_ends",
        Message(
            "with cover past the last age of an incidence or premium table, whose last rate is "
            "used; extend the table, or write its last age as an open band such as 60+"
        ),
        "rows in force",
        lambda rows, basis: past_last_age(rows, sound_covers(basis), basis),
        AT_ONCE,
    ),
    Doubt(
        "rider_expenses",
        Message(
            "that each bear per_policy beside another cover of the same policy; give riders a "
            "[[gpv]] entry of their own"
        ),
        "covers",
        pl.col("bears_expense") & (_of_policy(pl.sum("bears_expense")) > 1),
        AT_ONCE,
    ),
    Doubt(
        "claim_estimated",
        Message(
            "with a pending claim whose amount can't be worked out, and so is estimated; give it "
            "in the column claim_amount"
        ),
        "claims",
        pl.col("is_estimate"),
        AT_ONCE,
    ),
    Doubt(
        "fund_not_projected",
        Message(
            "held at the fund alone, with no reserve for charges, cover or expenses; give the "
            "[[product]] a `fund`"
        ),
        "rows in force",
        lambda _, basis: (
            basis.is_fund()
            & ~(basis.is_host | basis.is_fund_rider)
            & (basis.settings.reports.liability == "gpv")
        ),
        AT_ONCE,
        needs=("fund_value",),
    ),
    Doubt(
        "fund_runs_out",
        Message("with a fund that is expected to be empty before the cover ends"),
        "projections",
        pl.col("runs_out").is_not_null(),
        NEVER,
        date="runs_out",
    ),
]
WORDS = {doubt.name: doubt.words for doubt in DOUBTS}
