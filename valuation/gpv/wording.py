"""A [[gpv]] entry in words."""

from collections.abc import Iterator, Sequence

from valuation.basis.wording import CLAIMS, FRACTIONAL
from valuation.gpv.assumptions import Assumed
from valuation.products.wording import share
from valuation.text import amount, percent

_SURRENDERS = {
    "sum_assured": "the sum assured",
    "premiums": "the premiums paid",
    "net_reserve": "the net level reserve",
}
_FLOORS = {
    "zero": "floored at zero",
    "none": "not floored",
    "cash_value": "floored at its cash value",
}


def in_words(assumed: Assumed) -> str:
    return " ".join(_sentences(assumed))


def _by_year(rates: Sequence[float]) -> str:
    return " / ".join(map(share, rates)) + (" by policy year" if len(rates) > 1 else "")


def _sentences(assumed: Assumed) -> Iterator[str]:
    entry, curve, costs = assumed.entry, assumed.curve, assumed.entry.expenses
    yield f"Mortality: {assumed.table.title} at {_by_year(entry.mortality_multiple)}."
    yield f"Within a year: {FRACTIONAL[entry.fractional]}."
    yield f"Claims are paid {CLAIMS[entry.claims]}."
    if curve.title:
        ends = (f"{percent(curve.rates[at])} at {curve.terms[at]:g} years" for at in (0, -1))
        yield f"Discounted on the curve {curve.title}, from {' to '.join(ends)}."
    else:
        yield f"Discounted at {percent(curve.rates[0])}."
    yield f"Lapses: {_by_year(entry.lapse)}."
    if entry.surrender and entry.surrenders_of:
        base = _SURRENDERS[entry.surrenders_of]
        yield f"Surrender values, of {base}: {_by_year(entry.surrender.share)}."
    elif any(entry.lapse):
        yield "No surrender value is paid."
    yield f"Commission: {_by_year(entry.commission)}."
    yield (
        f"Expenses: {amount(costs.per_policy)} a policy and {share(costs.sum_assured)} of the sum "
        f"assured a year, charged {'monthly' if costs.frequency == 12 else 'yearly'}; "
        f"{amount(costs.per_claim)} a claim; {share(costs.premium)} of premiums; "
        f"inflation {share(costs.inflation)}."
    )
    margins = ", ".join(f"{name} {share(rate)}" for name, rate in entry.margins if rate)
    yield f"Margins: {margins or 'none'}."
    yield f"Each policy is {_FLOORS[entry.floor]}."
