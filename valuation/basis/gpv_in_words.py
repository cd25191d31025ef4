"""A [[gpv]] entry, and a [[treaty]], in words."""

from collections.abc import Callable, Iterator

from valuation.basis.entry_in_words import CLAIMS, FRACTIONAL
from valuation.basis.gpv_entry import GpvEntry
from valuation.basis.product_in_words import by_year
from valuation.basis.resolved import Basis
from valuation.basis.treaty import Treaty
from valuation.common.messages import Message, any_of, joined
from valuation.common.text import amount, figure, percent, share

_SURRENDERS = {
    "sum_assured": Message("the sum assured"),
    "premiums": Message("the premiums paid"),
    "net_reserve": Message("the net level reserve"),
    "cash_value": Message("the guaranteed cash value"),
}
_FLOORS = {
    "zero": Message("floored at zero"),
    "none": Message("not floored"),
    "cash_value": Message("floored at its cash value"),
}


def in_words(entry: GpvEntry, basis: Basis) -> str:
    sentences = list(_sentences(entry, basis)) if entry.can_project else []
    if entry.loss_ratio is not None:
        ratio = by_year(entry.loss_ratio, basis)
        sentences.append(Message("Unearned premiums bear a loss ratio of {rate}.", rate=ratio))
    return joined(sentences or [Message("Each cover is held as its basis holds it.")])


def treaty_in_words(treaty: Treaty, basis: Basis) -> str:
    if treaty.retention is None:
        sentences = [Message("Quota share of {share}.", share=share(treaty.share or 0))]
    else:
        sentences = [Message("Surplus above {sum}.", sum=amount(treaty.retention))]
    if treaty.limit:
        sentences.append(Message("At most {sum} of a cover is ceded.", sum=amount(treaty.limit)))
    if treaty.rates is None:
        sentences.append(Message("On original terms."))
    else:
        at_risk = {
            "net": Message("the benefit less the reserve"),
            "benefit": Message("the benefit"),
        }
        rate, base = by_year(treaty.rates, basis), at_risk[treaty.at_risk]
        sentences.append(Message("Risk premiums, on {base}: {rate}.", base=base, rate=rate))
    commission = Message("Commission: {rate}.", rate=by_year(treaty.commission, basis))
    return joined([*sentences, commission])


def _sentences(entry: GpvEntry, basis: Basis) -> Iterator[str]:
    def rate(name: str, written: Callable[[float], str] = share) -> str:
        return by_year(entry.rate(name), basis, written)

    curve, table = basis.curve_of(entry), basis.tables[entry.table_key].title
    yield Message("Mortality: {table} at {rate}.", table=table, rate=rate("mortality_multiple"))
    yield Message("Within a year: {deaths}.", deaths=FRACTIONAL[entry.fractional])
    yield Message("Claims are paid {when}.", when=CLAIMS[entry.claims])
    if curve.title:
        first, last = (
            Message(
                "{rate} at {term} years",
                rate=percent(curve.rates[at]),
                term=figure(curve.terms[at]),
            )
            for at in (0, -1)
        )
        yield Message(
            "Discounted on the curve {name}, from {first} to {last}.",
            name=curve.title,
            first=first,
            last=last,
        )
    else:
        yield Message("Discounted at {rate}.", rate=percent(curve.rates[0]))
    yield Message("Lapses: {rate}.", rate=rate("lapse"))
    if entry.surrenders_of:
        base, part = _SURRENDERS[entry.surrenders_of], rate("surrender.share")
        yield Message("Surrender values, of {base}: {rate}.", base=base, rate=part)
    elif entry.has("lapse"):
        yield Message("No surrender value is paid.")
    if entry.bonus_rate is not None:
        yield Message("Future bonuses: {rate}.", rate=rate("bonus_rate"))
    if entry.incidence is not None:
        yield Message("Incidence: {rate}.", rate=rate("incidence"))
    yield Message("Commission: {rate}.", rate=rate("commission"))
    yield Message(
        "Expenses: {per_policy} a policy and {sum_assured} of the sum assured a year, charged "
        "{how_often}; {per_claim} a claim; {premium} of premiums; inflation {inflation}.",
        per_policy=rate("expenses.per_policy", amount),
        sum_assured=rate("expenses.sum_assured"),
        how_often=Message("monthly") if entry.expenses.frequency == 12 else Message("yearly"),
        per_claim=rate("expenses.per_claim", amount),
        premium=rate("expenses.premium"),
        inflation=share(entry.expenses.inflation),
    )
    yield Message("Margins: {margins}.", margins=joined(_margins(entry), ", ") or Message("none"))
    yield Message("Each policy is {floored}.", floored=_FLOORS[entry.floor])


def _margins(entry: GpvEntry) -> Iterator[str]:
    margins = entry.margins
    for name, rates in (
        (Message("mortality"), margins.mortality),
        (Message("lapse"), margins.lapse),
        (Message("expenses"), [margins.expenses]),
        (Message("incidence"), [margins.incidence]),
        (Message("interest"), [margins.interest]),
    ):
        if any(rates):
            yield joined([name, any_of(map(share, rates))])
