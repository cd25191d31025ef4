"""A cover that IFRS 17 measures must match one of its portfolios."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from valuation.basis.resolved import Basis
from valuation.portfolio.checks import Check, in_force
from valuation.portfolio.matching import Matcher, Rule
from valuation.portfolio.terms import is_pending


def portfolio_rules(basis: Basis) -> list[Rule]:
    return [Rule(f"Portfolio '{one.name}'", one.match) for one in basis.settings.portfolios]


def is_measured(basis: Basis, transition: date) -> pl.Expr:
    """Any but a fund that is in force, or has come and gone since the transition date."""
    has_left = pl.col("exclusion").is_in(basis.exits) & (pl.col("issue_date") > transition)
    return (in_force | has_left).fill_null(False) & ~basis.is_fund()


def ifrs17_checks(matcher: Matcher, basis: Basis, as_at: date) -> Iterator[Check]:
    if settings := basis.ifrs17_at(as_at):
        needs_one = is_measured(basis, settings.transition) | (is_pending & ~basis.is_fund())
        matched = matcher.first_match(portfolio_rules(basis))
        reason = "no [[ifrs17.portfolio]] matches the policy"
        yield Check("basis", needs_one & matched.is_null(), reason)
        unstated = ["risk_adjustment" not in one.model_fields_set for one in settings.portfolio]
        yield Check(
            "basis",
            needs_one & ~basis.assumed("off_table") & pl.Series(unstated)[matched],
            "its [[ifrs17.portfolio]] must state risk_adjustment, if only as {}",
        )
