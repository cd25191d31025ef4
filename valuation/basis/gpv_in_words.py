"""A [[gpv]] entry, and a [[treaty]], as labelled facts: for a table, or to be read as sentences."""

from collections.abc import Iterable, Iterator

from valuation.basis.entry_in_words import CLAIMS, FRACTIONAL
from valuation.basis.gpv_entry import GPV_RATES, GpvEntry, RiskMargins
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
    "zeroised": Message("the fund, and enough to meet every later month's outgo"),
}
_AT_RISK = {"net": Message("the benefit less the reserve"), "benefit": Message("the benefit")}
# These rates are told in sentences of their own.
_APART = ("mortality_multiple", "lapse", "surrender.share", "loss_ratio")


def in_words(entry: GpvEntry, basis: Basis) -> str:
    return as_sentences(facts(entry, basis))


def as_sentences(found: Iterable[Fact]) -> str:
    return joined(Message("{label}: {value}.", label=label, value=one) for label, one in found)


def facts(entry: GpvEntry, basis: Basis) -> Iterator[Fact]:
    if entry.can_project:
        yield from _projection(entry, basis)
    if entry.loss_ratio is not None:
        yield _fact("loss_ratio", entry, basis)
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


def _fact(name: str, entry: GpvEntry, basis: Basis) -> Fact:
    rate = GPV_RATES[name]
    return rate.label, by_year(entry.rate(name), basis, amount if rate.is_money else share)


def _projection(entry: GpvEntry, basis: Basis) -> Iterator[Fact]:
    label, multiple = _fact("mortality_multiple", entry, basis)
    yield (
        label,
        Message("{table} at {rate}", table=basis.tables[entry.table_key].title, rate=multiple),
    )
    yield Message("Within a year"), FRACTIONAL[entry.fractional]
    yield Message("Claims are paid"), CLAIMS[entry.claims]
    yield Message("Discount"), curve_in_words(basis.curve_of(entry))
    if entry.growth is not None:
        yield Message("Growth of funds"), percent(entry.growth)
    yield _fact("lapse", entry, basis)
    label, part = _fact("surrender.share", entry, basis)
    if of := basis.surrender_base(entry, basis.products.have_cash_values):
        yield label, Message("{rate}, of {base}", base=_SURRENDERS[of], rate=part)
    elif entry.has("lapse"):
        yield label, Message("none")
    stated = {"commission", *entry.model_fields_set}
    shown = [
        name for name in GPV_RATES if name not in _APART and (entry.has(name) or name in stated)
    ]
    yield from (_fact(name, entry, basis) for name in shown)
    if any(name.startswith("expenses.") for name in shown):
        how_often = Message("monthly") if entry.expenses.frequency == 12 else Message("yearly")
        yield Message("Upkeep is charged"), how_often
        yield Message("Expense inflation"), share(entry.expenses.inflation)
    else:
        yield Message("Expenses"), Message("none")
    yield Message("Margins"), margins_in_words(entry.margins)


def curve_in_words(curve: Curve) -> str:
    if not curve.title:
        return percent(curve.rates[0])
    first, last = (
        Message("{rate} at year {term}", rate=percent(curve.rates[n]), term=figure(curve.terms[n]))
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
