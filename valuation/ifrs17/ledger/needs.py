"""What a ledger must give, as no extract can; and where it contradicts the extracts."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from valuation.basis.treaty import Treaty
from valuation.common.text import amount, listed
from valuation.common.vocabulary import INCURRED
from valuation.errors import ValuationError
from valuation.ifrs17.ledger.by_product import Slice

_OF_FUNDS = ["premiums", "claims", "surrenders", "maturities", "fund_return"]


def check_ledger(slices: list[Slice], treaties: dict[str, Treaty]) -> None:
    """For slices that are measured, once the ledger has been posted."""
    for one in slices:
        needs, why = _needed(one, treaties)
        if lacking := [name for name in needs if name not in one["posted"]]:
            raise ValuationError(
                f"IFRS 17 portfolio '{one['portfolio']}' {why} come from the ledger alone. In "
                f"a file that `actuals` names, give the {listed(lacking)} of product "
                f"'{one['product'] or ''}', if only as 0."
            )
        if one["fund_return"] and one["model"] != "variable_fee":
            raise ValuationError(
                f"{one['posted']['fund_return']}: it gives a fund_return for a policy of product "
                f"'{one['product'] or ''}', which has no fund."
            )
    for (place, portfolio), (claims, pending) in _claims(slices):
        if pending and claims < pending:
            raise ValuationError(
                f"{place}: the claims of portfolio '{portfolio}' are {amount(claims)}, but the "
                f"extract has {amount(pending)} that are newly pending. Give the claims that were "
                "reported in the period, whether or not they have been paid."
            )


def _needed(one: Slice, treaties: dict[str, Treaty]) -> tuple[list[str], str]:
    """The amounts, and why."""
    is_short, treaty = one["model"] == "paa", one["treaty"]
    if treaty:
        if is_short and one["units"] and treaties[treaty].terms == "risk_premium":
            return ["ceded_premiums"], f"is short cover, whose risk premiums to treaty '{treaty}'"
    elif one["class"] == INCURRED:
        # The extracts imply no claims for short cover, or for a rider that a fund pays for.
        if one["newly_claimed"] > one["claims"]:
            return ["claims"], "has claims that are newly pending, and its claims"
    elif is_short:
        return ["claims"], "is short cover, whose claims"
    elif one["model"] == "variable_fee" and one["units"]:
        return _OF_FUNDS, "has funds, whose payments and return"
    return [], ""


def _claims(slices: list[Slice]) -> Iterator[tuple[tuple[str, str], tuple[Decimal, Decimal]]]:
    """By row of the ledger and portfolio: the claims that it gave, and those newly pending."""
    claims, pending = (defaultdict[tuple[str, str], Decimal](Decimal) for _ in range(2))
    for one in (one for one in slices if "claims" in one["posted"]):
        key = one["posted"]["claims"], one["portfolio"]
        claims[key] += one["claims"] + one["repaid"]
        pending[key] += one["newly_claimed"]
    return ((key, (claims[key], pending[key])) for key in claims)
