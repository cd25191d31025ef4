"""A [[gpv]] entry, and a [[treaty]], as labelled facts: for a table, or to be read as sentences."""

from collections.abc import Callable, Iterable, Iterator

from valuation.basis.entry_in_words import CLAIMS, FRACTIONAL
from valuation.basis.gpv_entry import GpvEntry, RiskMargins
from valuation.basis.product_in_words import by_year
from valuation.basis.resolved import Basis
from valuation.basis.treaty import Treaty
from valuation.basis.yield_curve import Curve
from valuation.common.messages import Message, any_of, joined
from valuation.common.text import amount, figure, percent, share

Fact = tuple[str, str]

_SURRENDERS = {
    "sum_assured": Message("the sum assured"),
    "premiums": Message("the premiums paid"),
    "net_reserve": Message("the net level reserve"),
    "cash_value": Message("the guaranteed cash value"),
}
_FLOORS = {
    "zero": Message("zero"),
    "none": Message("none"),
    "cash_value": Message("the cash value"),
}
_AT_RISK = {"net": Message("the benefit less the reserve"), "benefit": Message("the benefit")}
_EXPENSES: dict[str, tuple[str, Callable[[float], str]]] = {
    "per_policy": (Message("Expense per policy, yearly"), amount),
    "sum_assured": (Message("Expense on the sum assured, yearly"), share),
    "per_claim": (Message("Expense per claim"), amount),
    "premium": (Message("Expense on premiums"), share),
}
_AT_ISSUE: dict[str, tuple[str, Callable[[float], str]]] = {
    "per_policy": (Message("Acquisition cost per policy"), amount),
    "premium": (Message("Acquisition cost on the first year's premium"), share),
    "sum_assured": (Message("Acquisition cost on the sum assured"), share),
}


def in_words(entry: GpvEntry, basis: Basis) -> str:
    return as_sentences(facts(entry, basis))


def as_sentences(found: Iterable[Fact]) -> str:
    return joined(Message("{label}: {value}.", label=label, value=one) for label, one in found)


def facts(entry: GpvEntry, basis: Basis) -> Iterator[Fact]:
    if entry.can_project:
        yield from _projection(entry, basis)
    if entry.loss_ratio is not None:
        yield Message("Loss ratio on unearned premiums"), by_year(entry.loss_ratio, basis)
    yield Message("Floor for each policy"), _FLOORS[entry.floor]


def treaty_facts(treaty: Treaty, basis: Basis) -> Iterator[Fact]:
    if treaty.retention is None:
        yield Message("Quota share"), share(treaty.share or 0)
    else:
        yield Message("Retention"), amount(treaty.retention)
    if treaty.limit:
        yield Message("Most ceded of a cover"), amount(treaty.limit)
    if treaty.rates is None:
        yield Message("Terms"), Message("original")
    else:
        yield Message("Risk premiums"), by_year(treaty.rates, basis)
        yield Message("At risk"), _AT_RISK[treaty.at_risk]
    yield Message("Commission"), by_year(treaty.commission, basis)


def _projection(entry: GpvEntry, basis: Basis) -> Iterator[Fact]:
    def rate(name: str, written: Callable[[float], str] = share) -> str:
        return by_year(entry.rate(name), basis, written)

    table, multiple = basis.tables[entry.table_key].title, rate("mortality_multiple")
    yield Message("Mortality"), Message("{table} at {rate}", table=table, rate=multiple)
    yield Message("Within a year"), FRACTIONAL[entry.fractional]
    yield Message("Claims are paid"), CLAIMS[entry.claims]
    yield Message("Discount"), curve_in_words(basis.curve_of(entry))
    yield Message("Lapses"), rate("lapse")
    if of := basis.surrenders_of[[one.name for one in basis.gpv].index(entry.name)]:
        base, part = _SURRENDERS[of], rate("surrender.share")
        yield Message("Surrender values"), Message("{rate}, of {base}", base=base, rate=part)
    elif entry.has("lapse"):
        yield Message("Surrender values"), Message("none")
    if entry.bonus_rate is not None:
        yield Message("Future bonuses"), rate("bonus_rate")
    if entry.incidence is not None:
        yield Message("Incidence"), rate("incidence")
    yield Message("Commission"), rate("commission")
    for name, (label, written) in _EXPENSES.items():
        if entry.has(f"expenses.{name}"):
            yield label, rate(f"expenses.{name}", written)
    if not any(entry.has(f"expenses.{name}") for name in _EXPENSES):
        yield Message("Expenses"), Message("none")
    else:
        how_often = Message("monthly") if entry.expenses.frequency == 12 else Message("yearly")
        yield Message("Upkeep is charged"), how_often
        yield Message("Expense inflation"), share(entry.expenses.inflation)
    for name, (label, written) in _AT_ISSUE.items():
        if entry.has(f"acquisition.{name}"):
            yield label, rate(f"acquisition.{name}", written)
    yield Message("Margins"), margins_in_words(entry.margins)


def curve_in_words(curve: Curve) -> str:
    if not curve.title:
        return percent(curve.rates[0])
    first, last = (
        Message("{rate} at {term} years", rate=percent(curve.rates[n]), term=figure(curve.terms[n]))
        for n in (0, -1)
    )
    return Message(
        "the curve {name}, from {first} to {last}", name=curve.title, first=first, last=last
    )


def margins_in_words(margins: RiskMargins) -> str:
    named = [
        (Message("mortality"), margins.mortality),
        (Message("lapse"), margins.lapse),
        (Message("expenses"), [margins.expenses]),
        (Message("incidence"), [margins.incidence]),
        (Message("interest"), [getattr(margins, "interest", 0)]),
    ]
    shown = (joined([name, any_of(map(share, rates))]) for name, rates in named if any(rates))
    return joined(shown, ", ") or Message("none")
