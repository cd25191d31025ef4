"""What the ledger's return on the funds says of their claims, and of the funds themselves."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from valuation.ifrs17.groups import ReportingPeriod
from valuation.ifrs17.ledger.by_product import Slice
from valuation.ifrs17.roll_forward import ZERO, in_cents

# Of the mean fund: the most by which the closing one may differ from what the ledger leads to.
_TOLERANCE = Decimal("0.02")


class Untied(NamedTuple):
    portfolio: str
    currency: str | None
    by_ledger: Decimal
    by_extract: Decimal


def split_claims(slices: list[Slice], period: ReportingPeriod) -> None:
    """The fund within a death benefit follows the funds' return, and not the ledger's claims."""
    for number, own in _by("group", slices).items():
        group = period.on_opening_curve(period.groups[number])
        expected = Decimal(group.interest(period.closing, period.months))
        mean = _mean_fund(own)
        actual = _total(own, "fund_return") / mean if mean else expected
        for one in own:
            claims = one["claims"] + one["repaid"]
            repaid = in_cents(one["implied_repaid"] * (1 + actual) / (1 + expected))
            one["repaid"] = max(min(repaid, claims), ZERO)
            one["claims"] = claims - one["repaid"]


def untied(slices: list[Slice]) -> Iterator[Untied]:
    for portfolio, own in _by("portfolio", slices).items():
        expected = _total(own, "expected_premiums")
        allocation = _total(own, "expected_allocated") / expected if expected else 1
        taken = _total(own, "expected_charges", "surrender_charges")
        taken += _total(own, "repaid", "surrenders", "maturities")
        fund = _total(own, "fund0", "fund_return") + allocation * _total(own, "premiums") - taken
        if abs(fund - _total(own, "fund")) > _TOLERANCE * _mean_fund(own) > 0:
            yield Untied(portfolio, own[0]["currency"], in_cents(fund), _total(own, "fund"))


def _by(label: str, slices: list[Slice]) -> dict[Any, list[Slice]]:
    """Those of direct business under the variable fee approach."""
    found = defaultdict(list)
    for one in slices:
        if one["model"] == "variable_fee" and not one["treaty"]:
            found[one[label]].append(one)
    return found


def _total(slices: list[Slice], *names: str) -> Decimal:
    return sum((one[name] for one in slices for name in names), ZERO)


def _mean_fund(slices: list[Slice]) -> Decimal:
    return _total(slices, "fund0", "fund") / 2
