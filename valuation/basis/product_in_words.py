"""A product's definition in words."""

from collections.abc import Callable, Iterator

from valuation.basis.declared_rates import may_be_above_0, rate_of
from valuation.basis.fund import FUND_RATES, RIDER_CHARGE, Fund
from valuation.basis.keys import KeyedFile
from valuation.basis.product import Annuity, Growth, Product, Survival, VaryingDeath
from valuation.basis.resolved import Basis
from valuation.common.messages import Message, joined
from valuation.common.text import amount, figure, share


def in_words(product: Product, basis: Basis) -> str:
    return joined(_sentences(product, basis))


def by_year(
    values: list[float] | KeyedFile, basis: Basis, written: Callable[[float], str] = share
) -> str:
    """A table is told by its name and the start of its file's hash."""
    if isinstance(values, KeyedFile):
        table = basis.keyed[values.identity]
        name = Message("table {name} (SHA-256 {hash})", name=table.title, hash=table.sha256[:12])
        scaled = Message("{table} times {multiple}", table=name, multiple=figure(values.times))
        return name if values.times == 1 else scaled
    shown = joined(map(written, values), " / ")
    return Message("{values} by policy year", values=shown) if len(values) > 1 else shown


def _sentences(product: Product, basis: Basis) -> Iterator[str]:
    if product.fund:
        yield from _fund(product, product.fund, basis)
    if product.from_fund is not None:
        rate = by_year(product.from_fund, basis)
        yield Message("{label}: {value}.", label=RIDER_CHARGE.label, value=rate)
    if product.death:
        yield Message("On death: {benefit}.", benefit=_death(product))
    if product.survival:
        yield Message("On survival: {stages}.", stages=joined(_stages(product.survival), "; "))
    if product.maturity:
        yield Message("At maturity: {share}.", share=share(product.maturity))
    if product.certain:
        yield Message("Survival and maturity payments are made even after a death.")
    if refund := product.refund:
        yield Message(
            "Premiums refunded: {on_death} on death, {at_end} at maturity.",
            on_death=share(refund.death),
            at_end=share(refund.maturity),
        )
        if product.annuity and refund.death and not refund.for_life:
            yield Message("The refund on death ends when the annuity begins.")
    if product.annuity:
        yield from _annuity(product.annuity)
    if event := product.event:
        ends = Message("which ends the policy") if event.ends else Message("for each claim")
        yield Message("On the insured event: {share}, {ends}.", share=share(event.pays), ends=ends)
    if product.bonus:
        kinds = {"simple": Message("simple"), "compound": Message("compound")}
        yield Message("Reversionary bonuses: {kind}.", kind=kinds[product.bonus])
    if isinstance(scale := product.premium_scale, Growth):
        yield Message("Premiums grow by {share} a year.", share=share(scale.growth))
    elif scale:
        yield Message("Premiums are in proportion to {scale}.", scale=by_year(scale, basis, figure))
    if product.single_premium:
        yield Message("The premium is single.")
    if product.cash_value:
        yield Message(
            "Guaranteed cash values: {values}.", values=by_year(product.cash_value, basis)
        )


def _fund(product: Product, fund: Fund, basis: Basis) -> Iterator[str]:
    if fund.death == "sum":
        yield Message("On death: the sum assured and the fund.")
    else:
        yield Message("On death: the sum assured or the fund, whichever is greater.")
    for name, declared in FUND_RATES.items():
        if may_be_above_0(rate := rate_of(product, name)):
            value = by_year(rate, basis, amount if declared.is_money else share)
            yield Message("{label}: {value}.", label=declared.label, value=value)
    if fund.no_lapse_years:
        yield Message(
            "Years in which an empty fund ends nothing: {years}.", years=fund.no_lapse_years
        )


def _death(product: Product) -> str:
    match product.death:
        case VaryingDeath(step=step) if step is not None:
            return Message("100%, changing by {share} of the sum assured a year", share=share(step))
        case VaryingDeath(growth=growth) if growth is not None:
            return Message("100%, growing by {share} a year", share=share(growth))
        case VaryingDeath(loan=rate):
            interest = rate if isinstance(rate, str) else share(rate or 0)
            return Message("the balance of a loan at {rate}", rate=interest)
        case "decreasing":
            return Message("100%, falling evenly over the term")
        case list(values):
            return Message("{values} by policy year", values=joined(map(share, values), ", "))
        case level:
            return share(float(level))


def _stages(survival: Survival) -> Iterator[str]:
    for year, paid in sorted(survival.years.items()):
        yield Message("{share} on anniversary {year}", share=share(paid), year=year)
    for years, paid in sorted(survival.before_maturity.items(), reverse=True):
        yield Message("{share} at {years} years before maturity", share=share(paid), years=years)
    if survival.amount:
        paid, every = survival.amount, survival.every
        yield Message("{share} every {years} years", share=share(paid), years=every)


def _annuity(annuity: Annuity) -> Iterator[str]:
    when = Message("in arrears") if annuity.arrears else Message("in advance")
    if (count := annuity.frequency) == 1:
        yield Message("Annuity: the sum assured a year, paid {when}.", when=when)
    else:
        yield Message(
            "Annuity: the sum assured a year, in {count} payments {when}.", count=count, when=when
        )
    if annuity.deferred:
        yield Message("Years deferred: {years}.", years=annuity.deferred)
    if annuity.guaranteed:
        yield Message("Years guaranteed: {years}.", years=annuity.guaranteed)
    if annuity.escalation:
        yield Message("It changes by {share} a year.", share=share(annuity.escalation))
    if annuity.survivor:
        yield Message("{share} continues to the second life.", share=share(annuity.survivor))
