"""The accounting choices of [ifrs17], and each of its portfolios, as labelled facts."""

from collections.abc import Iterator

from valuation.basis.gpv_in_words import Fact, curve_in_words, margins_in_words
from valuation.basis.ifrs17 import Ifrs17, Portfolio
from valuation.basis.resolved import Basis
from valuation.common.messages import Message, joined
from valuation.common.text import share

_LEFT_OUT = Message("It is not measured.")
_MODELS = {
    "general": Message("General model"),
    "paa": Message("Premium allocation approach"),
    "variable_fee": Message("Variable fee approach"),
}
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
        Message("The portfolio's at the run that is nearest to the cohort's first issue (B72)."),
    )
    yield (
        Message("Coverage units"),
        Message("The benefit in force, discounted (B119).")
        if settings.discount_units
        else Message("The benefit in force, not discounted (B119)."),
    )
    yield (
        Message("Premium experience"),
        Message("The part that paid for the period's cover is revenue (B96, B97)."),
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
    if any(one.model == "variable_fee" for one in settings.portfolio):
        yield (
            Message("Variable fee approach"),
            Message(
                "Funds grow at forward rates, with no time value of guarantees or hedging (B115)."
            ),
        )
    if any(one.measured for one in basis.treaties):
        yield (
            Message("Reinsurance held"),
            Message("A group for each treaty and underlying group, with no future cessions (61)."),
        )
    for treaty in basis.treaties:
        lost = Message(
            "{share} of recoveries is expected to be lost (63).",
            share=share(treaty.non_performance or 0),
        )
        yield Message("Treaty '{name}'", name=treaty.name), lost if treaty.measured else _LEFT_OUT
    kinds = joined([Message("pending claims"), *settings.incurred_claims], ", ")
    yield Message("Incurred claims"), Message("{kinds}: as in the provisions.", kinds=kinds)


def portfolio_facts(portfolio: Portfolio, basis: Basis) -> Iterator[Fact]:
    if not (portfolio.measured and basis.settings.ifrs17):
        yield Message("Model"), _LEFT_OUT
        return
    curve, risks = basis.curve_of_portfolio(portfolio.name), portfolio.risk_adjustment
    if portfolio.model:
        yield Message("Model"), _MODELS[portfolio.model]
    if curve:
        yield Message("Discount"), curve_in_words(curve)
        yield (
            Message("Finance"),
            Message("The effect of the curve's change is in other comprehensive income (88).")
            if basis.settings.ifrs17.has_oci(portfolio) and portfolio.model != "variable_fee"
            else Message("All of it is in profit or loss (88)."),
        )
    if curve or risks.incidence:
        yield Message("Risk adjustment"), margins_in_words(risks)
    if risks.incurred_claims:
        yield Message("Risk adjustment on incurred claims"), share(risks.incurred_claims)
