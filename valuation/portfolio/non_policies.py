"""Sets aside the rows of a block that are not policies, and holds a file to what they say of it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import polars as pl

from valuation.common.messages import Message
from valuation.common.text import amount
from valuation.files import numbers
from valuation.files.cells import is_number_cell, tidy
from valuation.files.source import Block
from valuation.policy.fields import of_kind
from valuation.portfolio.columns import Layout

TOTAL = r"(?i)^(?:grand|sub)?[\s-]*(?:totals?|jumlah|jml)\b"
# A row of totals is held to the first of these that it has.
TOTALLED = ("sum_assured", "gross_premium", "instalment_premium")
_ROWS = r"(?:rows?|records?|baris|data|polic(?:y|ies)|polis)(?:\(s\))?"
_COUNT = (
    rf"(?i)^\W*(?:(?:total|jumlah)\W+)?([0-9][0-9.,]*)\s+{_ROWS}"
    r"(?:\s+(?:affected|selected|returned|exported))?\W*$"
    rf"|^\W*(?:(?:total|jumlah|jml|number of)\W+{_ROWS}|(?:{_ROWS}\W*)?count|trailer|{_ROWS})"
    r"\W+([0-9][0-9.,]*)\W*$"
)
# What a database's client prints after its count.
_SIGN_OFF = r"(?i)^completion time: "


@dataclass(frozen=True)
class TotalsRow:
    line: int
    label: str
    # The column that it totals, and its amount under each decimal mark that gives one.
    column: str
    stated: tuple[float, ...]


@dataclass
class SetAside:
    """What a file says of itself, beside its policies."""

    marker_lines: list[int] = field(default_factory=list)
    totals: list[TotalsRow] = field(default_factory=list)
    # By line: a count of the rows.
    counts: dict[int, int] = field(default_factory=dict)

    def add(self, other: "SetAside") -> None:
        self.marker_lines += other.marker_lines
        self.totals += other.totals
        self.counts |= other.counts


def policy_rows(
    cells: pl.DataFrame, layout: Layout, ends_sheet: bool
) -> tuple[pl.DataFrame, SetAside]:
    cells, marker_lines = _without_markers(cells, layout)
    cells, aside = _without_repeated_headers(cells, layout), SetAside(marker_lines)
    described = [f"c{layout.known[n]}" for n in ("issue_date", "sex", "plan") if n in layout.known]
    # No such row has both a date and a sex, which rules out nearly every row at once.
    first, *others = (cells[name] for name in described[:2])
    suspect = _may_be_blank(first)
    for other in others:
        suspect |= _may_be_blank(other)
        if first.dtype == other.dtype == pl.String:
            # A merged cell that says Total fills both.
            suspect |= first == other
    if not suspect.any():
        return cells, aside
    rows = cells.filter(suspect)
    text = pl.DataFrame(tidy(rows[c]) for c in rows.columns if re.fullmatch("c[0-9]+", c))
    whole_row = pl.concat_str(pl.all(), separator=" ", ignore_nulls=True)
    unnamed = pl.all_horizontal(pl.col(described).is_null() | pl.col(described).str.contains(TOTAL))
    identifier, assured = (pl.col(f"c{layout.known[n]}") for n in ("policy_id", "sum_assured"))
    kinds = text.select(
        line=rows["line"],
        words=whole_row,
        count=pl.coalesce(whole_row.str.extract(_COUNT, group) for group in (1, 2)),
        empty=(whole_row == "") | whole_row.str.contains(_SIGN_OFF),
        labelled=(unnamed & pl.any_horizontal(pl.all().str.contains(TOTAL))).fill_null(False),
        bare=unnamed & identifier.is_null() & assured.is_not_null(),
    )
    is_count, line = pl.col("count").is_not_null(), pl.col("line")
    for at, count in kinds.filter(is_count).select("line", "count").iter_rows():
        aside.counts[at] = int(re.sub("[.,]", "", count))
    skipped = kinds.filter(pl.col("empty") | is_count)["line"]
    last = cells["line"].filter(~cells["line"].is_in(skipped.implode())).max()
    is_last = line.eq_missing(last) & ends_sheet
    is_total = kinds.select(~is_count & (pl.col("labelled") | pl.col("bare") & is_last)).to_series()
    aside.totals = list(_totals_in(rows.filter(is_total), kinds["words"].filter(is_total), layout))
    skipped = pl.concat([skipped, rows["line"].filter(is_total)])
    return cells.filter(~line.is_in(skipped.implode())), aside


def _without_repeated_headers(cells: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    """A report has its header on each page, and so do files that have been joined end to end."""
    positions = [layout.known[name] for name in ("issue_date", "policy_id", "sum_assured")]
    if any(cells[f"c{at}"].dtype != pl.String for at in positions):
        return cells
    is_header = pl.all_horizontal(
        pl.col(f"c{at}").eq_missing(layout.header[at]) for at in positions
    )
    return cells.filter(~is_header) if cells.select(is_header.any()).item() else cells


def disagreements(
    aside: SetAside, label: str, rows: int, sums: Mapping[str, Mapping[str | None, float]]
) -> Iterator[str]:
    """Between what a sheet says of itself and what was read. `sums` are by column and currency."""
    if aside.counts and rows not in (*aside.counts.values(), sum(aside.counts.values())):
        line = max(aside.counts)
        yield Message(
            "{file}: line {line} says that there are {stated} rows, but {read} were read.",
            file=label,
            line=str(line),
            stated=aside.counts[line],
            read=rows,
        )
    totals = [row for row in aside.totals if row.stated and not re.match("(?i)sub", row.label)]
    if grand := [row for row in totals if re.match("(?i)grand", row.label)] or totals:
        last, by_currency = grand[-1], sums.get(grand[-1].column, {})
        read = sum(by_currency.values())
        # The grand total may come first or last, or be one currency's, or come in parts.
        stated = [*last.stated, *grand[0].stated]
        stated += [sum(pick(row.stated) for row in grand) for pick in (min, max)]
        allowed = max(1.0, read * 1e-12, 0 if last.column == "sum_assured" else rows / 2)
        if all(abs(a - b) > allowed for a in stated for b in (read, *by_currency.values())):
            yield Message(
                "{file}: the total on line {line} is {stated}, but the {column} that was read "
                "adds up to {total}.",
                file=label,
                line=str(last.line),
                stated=amount(max(last.stated)),
                column=last.column,
                total=amount(read),
            )


def cut_off(cells: pl.DataFrame, block: Block, layout: Layout) -> int | None:
    """The last line, if it has no line end and stops in an amount far shorter than the rest."""
    last = len(layout.header) - 1
    is_amount = last in map(layout.known.get, of_kind("amount", "for_some"))
    if not (block.unended and is_amount and cells.height > 1):
        return None
    if cells["line"][-1] < block.first_line + block.lines - 1:
        return None
    if (at := layout.known.get("currency")) is not None:
        cells = cells.filter(pl.col(f"c{at}").eq_missing(pl.col(f"c{at}").last()))
    digits = tidy(cells[f"c{last}"]).fill_null("").str.count_matches("[0-9]")
    is_cut = digits[-1] + 2 <= (digits[:-1].quantile(0.1, "lower") or 0)
    return int(cells["line"][-1]) if is_cut else None


def _totals_in(rows: pl.DataFrame, words: pl.Series, layout: Layout) -> Iterator[TotalsRow]:
    cells = {name: f"c{layout.known[name]}" for name in TOTALLED if name in layout.known}
    read = {n: numbers.amounts(tidy(rows[c]), is_number_cell(rows, c)) for n, c in cells.items()}
    for at, (line, label) in enumerate(zip(rows["line"], words, strict=True)):
        stated = {name: tuple(filter(None, (m[at] for m in read[name].values()))) for name in read}
        column = next((name for name in stated if stated[name]), TOTALLED[0])
        yield TotalsRow(line, re.sub(r"^[\W\d]+", "", label), column, stated[column])


def _without_markers(cells: pl.DataFrame, layout: Layout) -> tuple[pl.DataFrame, list[int]]:
    """Less a model point file's & line and its footer; and the lines that they were on."""
    if not layout.has_markers:
        return cells, []
    marker, *essential = (
        tidy(cells[f"c{at}"]) for at in (0, *map(layout.known.get, ("issue_date", "sum_assured")))
    )
    has_no_policy = marker.is_not_null() & essential[0].is_null() & essential[1].is_null()
    aside = marker.eq_missing("&") | (marker.ne_missing("*") & has_no_policy)
    return cells.filter(~aside), cells["line"].filter(aside).to_list()


def _may_be_blank(cells: pl.Series) -> pl.Series:
    if cells.dtype != pl.String:
        return cells.is_null()
    # Empty text, spaces and a dash all sort before a point.
    return (cells < ".").fill_null(True)
