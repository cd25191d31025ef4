"""The accounting choices of [ifrs17], and each of its portfolios, as labelled facts."""

from collections.abc import Iterator

from valuation.basis.gpv_in_words import Fact, curve_in_words, margins_in_words
from valuation.basis.ifrs17 import Ifrs17, Portfolio
from valuation.basis.resolved import Basis
from valuation.common.messages import Message, joined

_INTERIM = {
    "period": Message("Each period builds on the estimates of the one before (B137)."),
    "year_to_date": Message("Each period is measured afresh from the last year-end (B137)."),
}


def choices(settings: Ifrs17, basis: Basis) -> Iterator[Fact]:
    yield (
        Message("Transition"),
        Message("The balances at {day} are given.", day=settings.transition),
    )
    yield Message("Interim periods"), _INTERIM[settings.interim]
    yield (
        Message("Groups"),
        Message("By portfolio and issue year: a new policy is onerous or profitable (16, 17)."),
    )
    yield (
        Message("Locked-in curve"),
        Message("The portfolio's at the start of the period in which the cohort first appears."),
    )
    yield (
        Message("Coverage units"),
        Message("The benefit in force, discounted (B119).")
        if settings.discount_units
        else Message("The benefit in force, not discounted (B119)."),
    )
    yield (
        Message("Finance"),
        Message("The effect of the curve's change is in other comprehensive income (88).")
        if settings.oci
        else Message("All of it is in profit or loss (88)."),
    )
    yield Message("Risk adjustment"), Message("All of its change is in the service result (81).")
    stated = joined([settings.confidence]) if settings.confidence else Message("not stated")
    yield Message("Confidence level"), stated
    if basis.products.have("has_bonus"):
        yield Message("Bonuses"), Message("A change in the rate is discretion (B98).")
    if basis.settings.has_method("unearned_premium"):
        yield (
            Message("Short cover"),
            Message("Premium allocation, undiscounted, with acquisition costs expensed (56, 59)."),
        )
    kinds = joined([Message("pending claims"), *settings.incurred_claims], ", ")
    yield Message("Incurred claims"), Message("{kinds}: as in the provisions.", kinds=kinds)


def portfolio_facts(portfolio: Portfolio, basis: Basis) -> Iterator[Fact]:
    if curve := basis.curve_of_portfolio(portfolio.name):
        yield Message("Discount"), curve_in_words(curve)
        yield Message("Risk adjustment"), margins_in_words(portfolio.risk_adjustment)
