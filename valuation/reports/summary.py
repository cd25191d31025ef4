"""The few lines that a run ends with: counts and totals, and nothing about any one policy."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from valuation.actuarial.modified import METHODS
from valuation.basis.entry_in_words import METHOD_TITLES
from valuation.common.messages import Message, joined
from valuation.common.text import amount, amounts, counted_rows
from valuation.provisions.kinds import KINDS
from valuation.store.manifest import Manifest

MEASURES = {"net_premium": "Net premium reserve", "gpv": "Gross premium reserve"}
_IFRS17 = {
    "liability": "IFRS 17, remaining coverage",
    "csm": "  of which CSM",
    "loss_component": "  of which loss component",
}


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


def headline(manifest: Manifest, opening: Manifest | None) -> list[str]:
    """The total that is held, and its change."""
    if not (totals := manifest.headline):
        return ["No policy is in force."]
    measure = MEASURES[manifest.liability].lower()
    lines = [f"Total provisions: {amounts(totals.items())}, on the {measure}"]
    if opening and opening.is_consolidated == manifest.is_consolidated:
        before = opening.headline
        changes = (
            (one, totals.get(one, 0) - before.get(one, Decimal(0))) for one in totals | before
        )
        lines.append(f"Change since {opening.valuation_date}: {amounts(changes)}")
    return lines


def totals_table(manifest: Manifest) -> tuple[list[str], list[list[str]]]:
    """Headings and rows, with a column for each currency. The parts of the total come first."""
    provisions = [one for one in manifest.provisions if not one["is_consolidated"]]
    currencies, rows = [one["currency"] for one in provisions], list[list[str]]()

    def add(title: str, totals: list[dict[str, Any]], name: str) -> None:
        found = {one["currency"]: one[name] for one in totals if one.get(name) is not None}
        if found:
            rows.append([title, *(amount(Decimal(found.get(one, 0))) for one in currencies)])

    kinds = dict.fromkeys(one["kind"] for one in manifest.kinds)
    for kind in kinds if len(kinds) > 1 else ():
        title = KINDS.get(kind, kind)
        add(title, [one for one in manifest.kinds if one["kind"] == kind], "gross")
    add("Total provisions", provisions, "gross")
    add("  of which ceded", provisions, "ceded")
    for name, title in _IFRS17.items():
        add(title, manifest.ifrs17, name)
    if manifest.liability == "gpv":
        add(MEASURES["net_premium"], manifest.totals, "reserve")
    else:
        add(MEASURES["gpv"], manifest.totals, "gpv_reserve")
    for method, title in _methods_shown(manifest):
        add(title, manifest.totals, method)
    return ["", *(currency or "Total" for currency in currencies)], rows


def _methods_shown(manifest: Manifest) -> Iterator[tuple[str, str]]:
    def count(name: str) -> int:
        return sum(total[name] for total in manifest.totals)

    on_tables = count("covers") - count("unearned_covers") - count("fund_covers")
    for method in METHODS if manifest.methods is None else manifest.methods:
        title = METHOD_TITLES[method]
        covered = count("zillmer_policies") if method == "zillmer" else on_tables
        if covered:
            part = f", for {covered:,} of {on_tables:,} covers"
            yield method, title + part if covered < on_tables else title
