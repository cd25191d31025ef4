"""A report as people read it: headings in words, and a total under each currency."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from valuation.basis.wording import METHOD_TITLES
from valuation.reports.contents import Report
from valuation.store.manifest import Manifest
from valuation.text import amount, counted

NONE = "(none)"
SCOPE = (
    "These are net premium reserves on the bases stated. They are not a gross premium or "
    "principle-based valuation, and this is not an official filing form."
)
_WORDS = METHOD_TITLES | {
    "held": "Liability held",
    "floors_and_additional": "Floors and additional reserves",
}
_HEADINGS = {"sha256": "SHA-256", "policy_id": "Policy"}
# Whole numbers that name something, and so are neither grouped in thousands nor added.
NOT_QUANTITIES = ("issue_year", "line")
_STRONG = {"opening", "closing", "read"}


class Row(NamedTuple):
    cells: tuple[Any, ...]
    # Empty, "total" or "memo".
    style: str = ""


def shown_columns(report: Report) -> list[str]:
    hidden = "kind" if report.name == "standards" else None
    return [name for name in report.rows.columns if name != hidden]


def heading(column: str) -> str:
    return _HEADINGS.get(column, column.replace("_", " ").capitalize())


def figures(report: Report) -> list[str]:
    """The columns that hold quantities. A column that is grouped by never does."""
    labels = report.rows.columns[: 2 if report.name.startswith("by_") else 0]
    return [
        name
        for name, dtype in report.rows.schema.items()
        if dtype.is_numeric() and name not in (*NOT_QUANTITIES, *labels)
    ]


def by_currency(report: Report) -> dict[str | None, pl.DataFrame]:
    if "currency" not in report.rows or report.rows.is_empty():
        return {None: report.rows}
    return {part["currency"][0]: part for part in report.rows.partition_by("currency")}


def rows_of(report: Report, part: pl.DataFrame, most: int) -> Iterator[Row]:
    """One currency's first rows, the total of all of them, and then any memo lines."""
    columns, quantities = shown_columns(report), figures(report)
    is_memo = pl.col("kind") == "memo" if report.name == "standards" else pl.lit(False)
    counted_rows, memos = part.filter(~is_memo), part.filter(is_memo)

    def readable(name: str, value: Any) -> Any:
        if name in report.worded and value is not None:
            return _WORDS.get(value, heading(value))
        return (
            NONE if value is None and name not in quantities and report.name != "rejects" else value
        )

    for values in counted_rows.select(columns).head(most).iter_rows(named=True):
        strong = any(values.get(name) in _STRONG for name in report.worded)
        yield Row(tuple(readable(*item) for item in values.items()), "total" if strong else "")
    if report.totalled and part.height:
        total: dict[str, Any] = dict.fromkeys(columns)
        total |= {"currency": part["currency"][0] or NONE, columns[1]: "Total"}
        wide = counted_rows.with_columns(pl.selectors.decimal().cast(pl.Decimal(38, 2)))
        yield Row(
            tuple((total | wide.select(quantities).sum().row(0, named=True)).values()), "total"
        )
    for values in memos.select(columns).iter_rows(named=True):
        yield Row(tuple(readable(*item) for item in values.items()), "memo")


def left_out(manifest: Manifest) -> str | None:
    """What every summary leads with when rows were rejected."""
    if not (rejected := manifest.counts["rejected"]):
        return None
    affected = [total for total in manifest.totals if total["rejected_rows"]]
    sums = " and ".join(
        f"{total['currency'] or ''} {amount(Decimal(total['rejected_sum_assured']))}".strip()
        for total in affected
    )
    unknown = sum(total["rejected_without_amount"] for total in affected)
    more = f", besides {counted(unknown, 'row')} with no usable amount" if unknown else ""
    return (
        f"INCOMPLETE: {counted(rejected, 'row')} rejected, with a sum assured of {sums} left "
        f"out{more}. The liability is understated."
    )
