"""A product's definition in words."""

from collections.abc import Iterator

from valuation.products.definition import Annuity, Product, Survival, VaryingDeath


def share(amount: float) -> str:
    return f"{amount * 100:.6g}%"


def in_words(product: Product) -> str:
    return " ".join(_sentences(product))


def _sentences(product: Product) -> Iterator[str]:
    if product.death:
        yield f"On death: {_death(product)}."
    if product.survival:
        yield f"On survival: {'; '.join(_stages(product.survival))}."
    if product.maturity:
        yield f"At maturity: {share(product.maturity)}."
    if product.certain:
        yield "Survival and maturity payments are made even after a death."
    if refund := product.refund:
        on_death, at_end = share(refund.death), share(refund.maturity)
        yield f"Premiums refunded: {on_death} on death, {at_end} at maturity."
        if product.annuity and refund.death and not refund.for_life:
            yield "The refund on death ends when the annuity begins."
    if product.annuity:
        yield from _annuity(product.annuity)
    if product.single_premium:
        yield "The premium is single."


def _death(product: Product) -> str:
    match product.death:
        case VaryingDeath(step=step) if step is not None:
            return f"100%, changing by {share(step)} of the sum assured a year"
        case VaryingDeath(growth=growth) if growth is not None:
            return f"100%, growing by {share(growth)} a year"
        case VaryingDeath(loan=rate):
            return f"the balance of a loan at {rate if isinstance(rate, str) else share(rate or 0)}"
        case "decreasing":
            return "100%, falling evenly over the term"
        case list(by_year):
            return f"{', '.join(map(share, by_year))} by policy year"
        case level:
            return share(float(level))


def _stages(survival: Survival) -> Iterator[str]:
    for year, amount in sorted(survival.years.items()):
        yield f"{share(amount)} on anniversary {year}"
    for years, amount in sorted(survival.before_maturity.items(), reverse=True):
        yield f"{share(amount)} at {years} years before maturity"
    if survival.amount:
        yield f"{share(survival.amount)} every {survival.every} years"


def _annuity(annuity: Annuity) -> Iterator[str]:
    when = "in arrears" if annuity.arrears else "in advance"
    yield f"Annuity: the sum assured a year, in {annuity.frequency} payments {when}.".replace(
        "in 1 payments", "paid"
    )
    if annuity.deferred:
        yield f"Years deferred: {annuity.deferred}."
    if annuity.guaranteed:
        yield f"Years guaranteed: {annuity.guaranteed}."
    if annuity.escalation:
        yield f"It changes by {share(annuity.escalation)} a year."
    if annuity.survivor:
        yield f"{share(annuity.survivor)} continues to the second life."
