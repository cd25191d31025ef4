"""A report as people read it: headings in words, and a total under each currency."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import polars as pl

from valuation.basis.entry_in_words import METHOD_TITLES
from valuation.cash_flows.model import FLOWS
from valuation.common.messages import Message
from valuation.provisions.kinds import KINDS
from valuation.reports.language import Language
from valuation.reports.report import DIMENSIONS, Report
from valuation.reports.summary import MEASURES
from valuation.studies.plan import OF_TIME

NONE = "(none)"


def code_of(label: str) -> str:
    """As a CSV has it."""
    return label.lower().replace(" ", "_")


_WORDS = METHOD_TITLES | {
    "held": "Reserve held",
    **MEASURES,
    **{code_of(flow.label): flow.label for flow in FLOWS},
    "floors_and_additional": "Floors and additional reserves",
    "change_in_non_unit": Message("Change in the non-unit reserve"),
    "none": "No event",
    **KINDS,
    "paa": "Short cover",
    "csm": "CSM",
    "csm_release": "Release of the CSM",
    "risk_release": "Release of the risk adjustment",
    "past_service": "Change in incurred claims",
    "finance": "Insurance finance",
    "increase_in_liability": "Loss at issue",
    "reinsurance_allocation": "Allocation of reinsurance premiums",
    "reinsurance_recovered": "Recovered from reinsurers",
    "non_performance": "Reinsurers' non-performance",
}
_HEADINGS = {
    "sha256": "SHA-256",
    "policy_id": "Policy",
    "reserve": MEASURES["net_premium"],
    "liability_held": MEASURES["net_premium"],
    "opening_reserve": "At opening",
    "opening_gross": "At opening",
    "translated_reserve": "Net, translated",
    "gpv_reserve": MEASURES["gpv"],
    "opening_gpv_reserve": "Gross, at opening",
    "translated_gpv_reserve": "Gross, translated",
    "net": "Net of reinsurance",
    "gross_at_opening": "Before reinsurance, at opening",
    "net_at_opening": "Net, at opening",
    "opening_ceded": "Ceded, at opening",
    "gross": "Before reinsurance",
    "pv": "Present value",
    "ra": "Risk adjustment",
    "csm": "CSM",
    "reinsurance_allocation": "Allocation",
    "rate_per_thousand": "Rate per 1,000",
    "percent_of_expected": "% of expected",
    "percent_by_amount": "% by amount",
    "percent_credibility": "Credibility, %",
    "reinsurance_recovered": "Recovered",
}
# Where a column means something else in one report.
_IN_REPORT = {
    ("methods", "reserve"): "Basic reserve",
    ("sensitivities", "reserve"): "Reserve",
    ("sensitivities_by_product", "reserve"): "Reserve",
    ("rejects", "line"): "File line",
    ("history", "gross"): "Total provisions",
    ("vanished", "opening_reserve"): "Opening reserve",
}
_STRONG = {"opening", "closing", "read", "best_estimate", "gpv"}


class Row(NamedTuple):
    values: dict[str, Any]
    # Empty, "total" or "memo".
    style: str = ""


def heading(report: Report, column: str, language: Language) -> str:
    if column in ("policies", "expected_policies") and report.counts_covers:
        return language.say(_spelt(column.replace("policies", "covers")))
    english = _IN_REPORT.get((report.name, column)) or _HEADINGS.get(column) or _spelt(column)
    is_grouped_by = report.name.startswith("by_") and column == report.rows.columns[1]
    is_users = is_grouped_by and column not in (*DIMENSIONS, *OF_TIME, "sex", "currency")
    return english if is_users else language.say(english)


def rows_of(report: Report, part: pl.DataFrame, most: int, language: Language) -> Iterator[Row]:
    """One currency's first rows, the total of all of them, and then any memo lines."""
    columns, quantities = report.columns, report.figures
    is_memo = pl.col("kind") == "memo" if report.has_memos else pl.lit(False)
    counted_rows, memos = part.filter(~is_memo), part.filter(is_memo)

    def readable(name: str, value: Any) -> Any:
        if value is None:
            return None if name in quantities or report.name == "rejects" else language.say(NONE)
        if (report.name, value) == ("largest_products", "All others"):
            return language.say(value)
        if name in report.worded and value not in report.own_words:
            return language.say(_WORDS.get(value, _spelt(value)))
        return value

    for values in counted_rows.select(columns).head(most).iter_rows(named=True):
        line = values.get("line", values.get("outcome"))
        strong = line in (*_STRONG, *report.total_lines) and "event" not in values
        yield Row(
            {name: readable(name, v) for name, v in values.items()}, "total" if strong else ""
        )
    if report.totalled and part.height:
        total: dict[str, Any] = dict.fromkeys(columns)
        total[report.per] = readable(report.per, part[report.per][0])
        total[columns[1]] = language.say("Total")
        wide = counted_rows.with_columns(pl.selectors.decimal().cast(pl.Decimal(38, 2)))
        summed = wide.select(name for name in quantities if name not in report.unsummed).sum()
        yield Row(total | summed.row(0, named=True), "total")
    for values in memos.select(columns).iter_rows(named=True):
        label = {} if report.messages else {columns[1]: language.say(values[columns[1]])}
        yield Row({name: readable(name, v) for name, v in values.items()} | label, "memo")


def _spelt(code: str) -> str:
    return code.replace("_", " ").capitalize()
