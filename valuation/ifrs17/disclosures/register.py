"""Each disclosure, declared once. Its view is named ifrs17_ and then its name."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from valuation.common.vocabulary import INCURRED
from valuation.ifrs17.disclosures import direct, held
from valuation.ifrs17.disclosures.figures import GroupFigures, Lines


class Disclosure(NamedTuple):
    name: str
    # None for one whose lines come from the slices, and not from a group's figures.
    lines: Callable[[GroupFigures], Lines] | None
    columns: Sequence[str] = ("amount",)
    # Whether its lines take the opening balance to the closing one.
    reconciles: bool = False


_COMPONENTS = ["pv", "ra", "csm", "short_cover", INCURRED]
_SOURCES = ["from_ledger", "from_extracts"]
OF_DIRECT = [
    Disclosure("profit", direct.profit),
    Disclosure(
        "coverage", direct.coverage, ["remaining_coverage", "loss_component", INCURRED], True
    ),
    Disclosure("components", direct.components, _COMPONENTS, True),
    Disclosure("revenue", direct.revenue),
    Disclosure("new_contracts", direct.new_contracts, ["profitable", "onerous"]),
    Disclosure("sources", None, _SOURCES),
]
OF_TREATIES = [
    Disclosure("profit", held.profit),
    Disclosure(
        "reinsurance_coverage",
        held.coverage,
        ["remaining_coverage", "loss_recovery", INCURRED],
        True,
    ),
    Disclosure("reinsurance_components", held.components, _COMPONENTS, True),
    Disclosure("reinsurance_allocation", held.allocation),
    Disclosure("reinsurance_new_contracts", held.new_contracts),
    Disclosure("reinsurance_sources", None, _SOURCES),
]
DISCLOSURES = {one.name: one for one in (*OF_TREATIES, *OF_DIRECT)}
# The one statement that both sides add to, in order. Each total comes after its parts.
PROFIT_LINES = [
    "insurance_revenue", "service_expenses", "reinsurance_allocation", "reinsurance_recovered",
    "non_performance", "service_result", "finance", "reinsurance_finance", "profit",
    "other_comprehensive_income", "comprehensive_income",
]  # fmt: skip
PROFIT_TOTALS = ("service_result", "profit", "comprehensive_income")
