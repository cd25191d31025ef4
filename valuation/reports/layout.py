"""The parts of the page and of the workbook, and the sheets that each part has."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from valuation.common.messages import Message
from valuation.reports.report import Report

# fmt: off
_SHEETS = {
    "reserves": [
        "Provisions", "Net premium reserves", "Gross premium reserves", "Expected cash flows",
        "Analyses", "Policies",
    ],
    "movement": ["Movement", "Events", "Gross premium movement", "Policies rolled forward"],
    "reinsurance": ["Reinsurance by treaty", "Ceded movement"],
    "ifrs17": [
        "IFRS 17: Statements", "IFRS 17: Groups", "IFRS 17: CSM", "IFRS 17: Reconciliations",
        "IFRS 17: Reinsurance", "IFRS 17: Actual payments", "IFRS 17: Journal",
    ],
    "outlook": ["Sensitivities", "Expected run-off"],
    "appendix": ["Assumptions", "Net premium bases", "Rows and sums assured", "Inputs"],
}
# These move to the appendix when the gross premium reserve is the one that is held.
_OF_NET_PREMIUMS = [
    "Net premium reserves", "Movement", "Events", "Ceded movement", "Expected run-off",
]
# fmt: on
_TITLES = {
    "reserves": Message("Reserves"),
    "movement": Message("Movement"),
    "reinsurance": Message("Reinsurance"),
    "ifrs17": Message("IFRS 17"),
    "outlook": Message("Outlook"),
    "appendix": Message("Appendix"),
}


class Part(NamedTuple):
    name: str
    title: str
    # By the title of each sheet.
    sheets: dict[str, list[Report]]

    @property
    def on_page(self) -> list[Report]:
        return [one for some in self.sheets.values() for one in some if one.on_page]


def parts_of(reports: Iterable[Report], leads_with_gpv: bool) -> Iterator[Part]:
    """Less the sheets and the parts that have no report."""
    by_sheet: dict[str | None, list[Report]] = {}
    for report in reports:
        by_sheet.setdefault(report.sheet, []).append(report)
    moved = _OF_NET_PREMIUMS if leads_with_gpv else []
    for name, usual in _SHEETS.items():
        titles = [title for title in usual if title not in moved]
        if name == "appendix":
            titles += moved
            titles.sort(key=lambda title: not leads_with_gpv and title != "Net premium bases")
        if sheets := {title: by_sheet[title] for title in titles if title in by_sheet}:
            yield Part(name, _TITLES[name], sheets)
