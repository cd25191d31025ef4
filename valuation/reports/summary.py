"""The few lines that a run ends with: counts and totals, and nothing about any one policy."""

from decimal import Decimal

from valuation.basis.wording import METHOD_TITLES
from valuation.store.manifest import Manifest
from valuation.text import amount


def counts_line(counts: dict[str, int]) -> str:
    outcomes = ", ".join(f"{counts[name]:,} {name}" for name in ("valued", "excluded", "rejected"))
    return f"Rows: {counts['read']:,} read = {outcomes}"


def assumed_lines(absent: list[dict[str, str]], unused: list[dict[str, str]]) -> list[str]:
    """For each file, the defaults that it took and its columns that were not used."""
    lines = []
    for file in dict.fromkeys(row["file"] for row in absent + unused):
        if defaults := [f"{r['column']} ({r['default']})" for r in absent if r["file"] == file]:
            lines.append(f"{file}: absent, so assumed: {', '.join(defaults)}.")
        if columns := [row["column"] for row in unused if row["file"] == file]:
            lines.append(f"{file}: columns not used: {', '.join(columns)}.")
    return lines


def totals_table(manifest: Manifest) -> tuple[list[str], list[list[str]], list[str]]:
    """Headings, rows and footnotes, with a column for each currency."""
    totals = [total for total in manifest.totals if total["policies"]]
    titles = METHOD_TITLES | {"reserve": "Liability held", "ceded_reserve": "  of which ceded"}
    rows = {
        name: [title, *(amount(Decimal(t[name])) for t in totals)] for name, title in titles.items()
    }
    footnotes = []
    for position, total in enumerate(totals, start=1):
        if not total["zillmer_policies"]:
            rows["zillmer"][position] = "no rate"
        elif total["zillmer_policies"] < total["policies"]:
            rows["zillmer"][0] = "Zillmer (part)"
            footnotes.append(
                f"Zillmer covers the {total['zillmer_policies']:,} of {total['policies']:,} "
                f"{total['currency'] or ''} policies whose basis has a rate.".replace("  ", " ")
            )
    headings = ["", *(total["currency"] or "Total" for total in totals)]
    return headings, list(rows.values()) if totals else [], footnotes
