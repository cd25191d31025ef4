"""One table of figures, which the workbook, the page and the CSVs all share."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import polars as pl

# Every run is grouped by these, and then by any columns that the user names.
DIMENSIONS = ("product", "plan", "issue_year")
# Whole numbers that name something, and so are neither grouped in thousands nor added.
_NOT_QUANTITIES = ("issue_year", "line", "year", "cohort")
# Each is shown beside its partner. The CSV has it after the released columns.
_BESIDE = {"opening_reserve": "reserve", "opening_gross": "gross", "covers": "policies"}
# Decimals that are not money.
NOT_MONEY = ("expected_policies",)


@dataclass(frozen=True)
class Report:
    name: str
    title: str
    rows: pl.DataFrame
    note: str = ""
    # Whether its figures add up to a total for each currency, apart from the `unsummed`.
    totalled: bool = False
    unsummed: tuple[str, ...] = ()
    # The lines that are totals already, beside the usual ones.
    total_lines: tuple[str, ...] = ()
    # The columns that hold the product's codes, which are spelt out, bar the user's `own_words`.
    worded: tuple[str, ...] = ()
    own_words: Collection[str] = ()
    # The columns that hold the product's sentences.
    spoken: tuple[str, ...] = ()
    # Every report has a CSV. One that is "detail" is too long or too fine for the page, and
    # one that is "folded" opens on a click.
    place: Literal["first page", "body", "folded", "detail", "appendix", "csv"] = "body"
    # The columns that the page has no room for, and the rows that it has.
    wide: tuple[str, ...] = ()
    page_rows: int = 100
    # Whether a column `kind` marks some rows as memos, which no total includes.
    has_memos: bool = False
    counts_covers: bool = False
    # The column that each table, and so each total, is for.
    per: str = "currency"

    @property
    def columns(self) -> list[str]:
        """In the order in which people read them."""
        names = [name for name in self.rows.columns if not (self.has_memos and name == "kind")]
        for name, partner in _BESIDE.items():
            if name in names[2:] and partner in names:
                names.remove(name)
                names.insert(names.index(partner) + 1, name)
        return sorted(names, key=lambda name: name != self.per)

    @property
    def figures(self) -> list[str]:
        """The columns that hold quantities. A column that is grouped by never does."""
        labels = self.rows.columns[: 2 if self.name.startswith("by_") else 0]
        return [
            name
            for name, dtype in self.rows.schema.items()
            if dtype.is_numeric() and name not in (*_NOT_QUANTITIES, *labels)
        ]

    @property
    def has_money(self) -> bool:
        return any(dtype.is_decimal() for dtype in self.rows.dtypes)

    @property
    def parts(self) -> dict[str | None, pl.DataFrame]:
        """By currency."""
        if self.per not in self.rows or self.rows.is_empty():
            return {None: self.rows}
        return {part[self.per][0]: part for part in self.rows.partition_by(self.per)}
