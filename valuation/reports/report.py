"""One table of figures, which the workbook, the page and the CSVs all share."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import polars as pl

from valuation.reports.language import Language

# Every run is grouped by these, and then by any columns that the user names.
DIMENSIONS = ("product", "plan", "issue_year")
# Whole numbers that name something, and so are neither grouped in thousands nor added.
_NOT_QUANTITIES = ("issue_year", "line", "year", "cohort")
# Each is shown beside its partner, though the CSV has it last.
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
    # The columns that hold the product's sentences, with the message of each row.
    messages: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # Every report has a CSV. One that has a sheet of layout.py is in the workbook too.
    sheet: str | None = None
    # On the page, one that is "folded" opens on a click. One that is too fine for it has None.
    on_page: Literal["open", "folded"] | None = "open"
    # Whether the page may show it in thousands or millions, which suits one currency only.
    is_scaled: bool = True
    # The columns that the page has no room for, and the rows that it has.
    wide: tuple[str, ...] = ()
    page_rows: int = 100
    # Whether a column `kind` marks some rows as memos, which no total includes.
    has_memos: bool = False
    counts_covers: bool = False
    # The column that each table, and so each total, is for.
    per: str = "currency"

    def in_language(self, language: Language) -> "Report":
        translated = (
            pl.Series(name, [one and language.say(one) for one in some], pl.String)
            for name, some in self.messages.items()
        )
        return replace(self, rows=self.rows.with_columns(translated))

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
