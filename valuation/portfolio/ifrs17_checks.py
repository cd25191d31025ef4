"""A cover that IFRS 17 measures must match one of its portfolios."""

from collections.abc import Callable, Iterator
from datetime import date

import polars as pl

from valuation.basis.ifrs17 import Portfolio
from valuation.basis.resolved import Basis
from valuation.portfolio.checks import Check, in_force
from valuation.portfolio.matching import Matcher, Rule
from valuation.portfolio.terms import is_pending


def portfolio_rules(basis: Basis) -> list[Rule]:
    return [Rule(f"Portfolio '{one.name}'", one.match) for one in basis.settings.portfolios]


def needs_a_group(basis: Basis, transition: date) -> pl.Expr:
    """It is in force, or has come and gone since the transition date."""
    has_left = pl.col("exclusion").is_in(basis.exits) & (pl.col("issue_date") > transition)
    return (in_force | has_left).fill_null(False)


def ifrs17_checks(matcher: Matcher, basis: Basis, as_at: date) -> Iterator[Check]:
    if not (settings := basis.ifrs17_at(as_at)):
        return
    needs_one = needs_a_group(basis, settings.transition) | is_pending
    matched = matcher.first_match(portfolio_rules(basis))
    yield Check(
        "basis", needs_one & matched.is_null(), "no [[ifrs17.portfolio]] matches the policy"
    )

    def its_portfolio(fact: Callable[[Portfolio], bool]) -> pl.Expr:
        return pl.lit(
            pl.Series([one.measured and fact(one) for one in settings.portfolio])[matched]
        )

    is_fund, is_short = basis.is_fund(), basis.assumed("is_unearned")
    is_measured = its_portfolio(lambda one: one.measured)
    model = basis.of_kind(lambda kind: kind.model)
    stated_model = pl.Series([one.model for one in settings.portfolio], dtype=pl.String)[matched]
    leave_out = "or leave it out of the accounts in a portfolio with measured = false"
    faults = {
        "is held at its fund, so it needs an [[ifrs17.portfolio]] of its own with "
        f'model = "variable_fee"; {leave_out}': is_fund
        & its_portfolio(lambda one: one.model != "variable_fee"),
        "can't be projected for IFRS 17, as it has no `fund` or `from_fund` in a [[product]] with "
        f"a [[gpv]] entry; give it those, {leave_out}": is_fund
        & its_portfolio(lambda one: one.model == "variable_fee")
        & ~((basis.is_host | basis.is_fund_rider) & bool(basis.gpv)),
        "is of a kind that the `model` of its [[ifrs17.portfolio]] does not measure": (
            ~is_fund & (model != stated_model) & is_measured
        ),
        "has a bonus, so its [[ifrs17.portfolio]] needs oci = false": (
            basis.products.trait("has_bonus") & its_portfolio(settings.has_oci)
        ),
    }
    yield from (Check("product", needs_one & fails, reason) for reason, fails in faults.items())
    unstated = its_portfolio(lambda one: "risk_adjustment" not in one.model_fields_set)
    reason = "its [[ifrs17.portfolio]] must state risk_adjustment, if only as {}"
    yield Check("basis", needs_one & ~is_short & unstated, reason)
    has_no_treaty = (pl.col("ceded_share") > 0) & pl.col("treaty").is_null()
    yield Check(
        "basis",
        needs_one & has_no_treaty & is_measured,
        "the policy is ceded, so IFRS 17 needs a [[treaty]] that matches it; one with share = 0 "
        "takes the extract's shares",
    )
