"""The few lines that a run ends with: counts and totals, and nothing about any one policy."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from valuation.basis.entry_in_words import METHOD_TITLES
from valuation.common.messages import Message, joined
from valuation.common.text import amount, amounts, counted_rows
from valuation.common.vocabulary import FUND, UNEARNED
from valuation.store.manifest import Manifest

MEASURES = {"net_premium": "Net premium reserve", "gpv": "Gross premium reserve"}


def counts_line(counts: dict[str, int]) -> str:
    outcomes = ", ".join(f"{counts[name]:,} {name}" for name in ("valued", "excluded", "rejected"))
    return f"Rows: {counts['read']:,} read = {outcomes}"


def assumed_lines(absent: list[dict[str, str]], unused: list[dict[str, str]]) -> list[str]:
    """For each file, the defaults that it took and its columns that were not used."""
    lines: list[str] = []
    for file in dict.fromkeys(row["file"] for row in absent + unused):
        if defaults := [_taken(row) for row in absent if row["file"] == file]:
            taken = joined(defaults, ", ")
            lines.append(
                Message("{file}: absent, so assumed: {defaults}.", file=file, defaults=taken)
            )
        if columns := ", ".join(row["column"] for row in unused if row["file"] == file):
            lines.append(
                Message("{file}: columns not used: {columns}.", file=file, columns=columns)
            )
    return lines


def _taken(absent: dict[str, str]) -> str:
    return Message(
        "{column} ({default})", column=absent["column"], default=Message(absent["default"])
    )


def left_out(manifest: Manifest) -> str | None:
    """What every summary leads with when rows were rejected."""
    if not (rejected := manifest.counts["rejected"]):
        return None
    affected = [total for total in manifest.totals if total["rejected_rows"]]
    unknown = sum(total["rejected_without_amount"] for total in affected)
    besides = Message(", besides {rows} with no usable amount", rows=counted_rows(unknown))
    return Message(
        "INCOMPLETE: {rows} rejected, with a sum assured of {sums} left out{besides}. "
        "The liability is understated.",
        rows=counted_rows(rejected),
        sums=amounts((t["currency"], Decimal(t["rejected_sum_assured"])) for t in affected),
        besides=besides if unknown else "",
    )


def totals_table(manifest: Manifest) -> tuple[list[str], list[list[str]], list[str]]:
    """Headings, rows and footnotes, with a column for each currency."""
    # Format 1 has no riders, no later method and no gross premium reserve.
    filled: Iterator[dict[str, Any]] = (
        {"covers": t["policies"], "unearned_covers": 0, "fund_covers": 0, "gpv_reserve": None} | t
        for t in manifest.totals
    )
    totals = [total for total in filled if total["covers"]]
    titles = {
        name: title for name, title in METHOD_TITLES.items() if all(name in t for t in totals)
    }
    titles |= {"reserve": "Liability held", "ceded_reserve": "  of which ceded"}
    if any(total["gpv_reserve"] for total in totals):
        held = {manifest.liability: "Liability held"}
        titles["reserve"] = held.get("net_premium", "Reserve") + ", net premium"
        titles["gpv_reserve"] = held.get("gpv", "Reserve") + ", gross premium"
    for method, covers in (UNEARNED, "unearned_covers"), (FUND, "fund_covers"):
        if not any(total[covers] for total in totals):
            titles.pop(method, None)
    rows = {
        name: [title, *(amount(Decimal(t[name])) for t in totals)] for name, title in titles.items()
    }
    footnotes = []
    for position, total in enumerate(totals, start=1):
        with_net_premium = total["covers"] - total["unearned_covers"] - total["fund_covers"]
        if not total["zillmer_policies"]:
            rows["zillmer"][position] = "no rate"
        elif total["zillmer_policies"] < with_net_premium:
            rows["zillmer"][0] = "Zillmer (part)"
            footnotes.append(
                f"Zillmer covers the {total['zillmer_policies']:,} of {with_net_premium:,} "
                f"{total['currency'] or ''} policies whose basis has a rate.".replace("  ", " ")
            )
    for measure, translated in manifest.consolidated.items():
        footnotes.append(f"{MEASURES[measure]}, in one currency: {translated}")
    for total in (
        manifest.provisions if any(t["is_more_than_reserves"] for t in manifest.provisions) else ()
    ):
        gross, ceded = Decimal(total["gross"]), Decimal(total["ceded"])
        title = "Total provisions" + ", in one currency" * total["is_consolidated"]
        shown = " ".join(filter(None, [total["currency"], amount(gross)]))
        footnotes.append(f"{title}: {shown}; net of reinsurance {amount(gross - ceded)}")
    for total in manifest.ifrs17:
        csm, loss = (amount(Decimal(total[name])) for name in ("csm", "loss_component"))
        shown = amounts([(total["currency"], Decimal(total["liability"]))])
        footnotes.append(f"IFRS 17, remaining coverage: {shown}; CSM {csm}; loss component {loss}")
    headings = ["", *(total["currency"] or "Total" for total in totals)]
    return headings, list(rows.values()) if totals else [], footnotes
