"""A ledger of transactions, of any size. Each block is read alone, under both decimal marks."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from valuation.basis.input_settings import InputSettings
from valuation.basis.keys import LedgerFile
from valuation.common.money import cents, money
from valuation.common.names import name_key, renamed
from valuation.common.text import quoted
from valuation.errors import ValuationError
from valuation.files import dates, numbers
from valuation.files.accounts import LARGEST_AMOUNT, TOTAL_LABEL, as_codes, by_heading
from valuation.files.cells import BLANKS, is_number_cell, tidy
from valuation.files.loading import read_cells
from valuation.files.source import Block
from valuation.ifrs17.ledger.amounts import AMOUNTS, CHOOSING, ROWS, with_signs
from valuation.policy.codes import code_key
from valuation.policy.fields import KEY

# What a code means if its rows are none of the amounts.
_LEFT_OUT = "none"
_MARKS = numbers.DECIMAL_MARKS
# A dash is an amount of 0.
_NO_AMOUNT = [blank for blank in BLANKS if blank != "-"]


class Transactions(NamedTuple):
    block: Block
    columns: dict[str, int]
    serial_shift: int
    settings: InputSettings
    # The first is None where it is not known.
    period: tuple[date | None, date]


class BlockRead(NamedTuple):
    # By the columns that choose covers, by `kind`, and by whether the rows are `by_policy`.
    totals: pl.DataFrame
    # By decimal mark: the first amount that it can't read. Under None, one that they differ on.
    doubts: dict[str | None, str]
    names_covers: bool


def read_transactions(part: Transactions) -> tuple[pl.DataFrame, BlockRead]:
    """Also returns each cover's totals by `kind`, with a column of cents for each decimal mark."""
    cells, label = read_cells(part.block), part.block.label
    rows = _labels(cells, part)
    if "cell_count" in cells:
        _stop(
            rows.filter(cells["cell_count"] > part.block.width),
            label,
            "it has more cells than the header",
        )
    amounts = pl.concat(_amounts(cells, rows, part))
    amounts = amounts.filter(pl.col("kind") != _LEFT_OUT)
    _check_dates(amounts, part)
    too_large = pl.any_horizontal(pl.col(_MARKS).abs() > LARGEST_AMOUNT)
    _stop(
        amounts.filter(too_large), label, f"'{{text}}' is over the limit of {LARGEST_AMOUNT:,.0f}"
    )
    unsettled = {mark: pl.col(mark).is_null() for mark in _MARKS}
    doubts = {
        mark: f"{label}, line {found['line'][0]}: '{found['text'][0]}'"
        for mark, test in [*unsettled.items(), (None, pl.col(".") != pl.col(","))]
        if (found := amounts["line", "text", *_MARKS].filter(test)).height
    }
    named, summed = pl.col("policy_id").is_not_null(), cents(pl.col(_MARKS)).sum()
    by_cover = amounts.filter(named).group_by(*KEY, "currency", "treaty", "kind").agg(summed)
    chosen = amounts.with_columns(pl.when(~named).then(pl.col("product", "issue_year", "treaty")))
    totals = chosen.group_by(*CHOOSING, "kind", by_policy=named).agg(summed, pl.min("line"))
    totals = totals.with_columns(place=pl.format("{}, line {}", pl.lit(label), "line"))
    return by_cover, BlockRead(totals.sort("line"), doubts, bool(by_cover["coverage"].count()))


def _labels(cells: pl.DataFrame, part: Transactions) -> pl.DataFrame:
    def text(name: str) -> pl.Series:
        at = part.columns.get(name)
        return (
            pl.Series(dtype=pl.String).clear(cells.height) if at is None else tidy(cells[f"c{at}"])
        )

    values, year = part.settings.values, numbers.whole_numbers(text("issue_year"))
    rows = cells[["line"]].with_columns(
        **{name: text(name) for name in (*KEY, "treaty", "date", "from", "kind")},
        currency=as_codes(renamed(text("currency"), values.get("currency", {}))),
        product=renamed(text("product"), values.get("product", {})),
        issue_year=year,
    )
    is_unread = year.is_null() & text("issue_year").is_not_null()
    _stop(rows.filter(is_unread), part.block.label, "issue_year is not a whole number")
    return rows


def _amounts(cells: pl.DataFrame, rows: pl.DataFrame, part: Transactions) -> Iterator[pl.DataFrame]:
    """A row for each cell that has one. A row of totals is passed over."""
    labels = pl.col(*KEY, "date", "from", "kind", "product")
    is_undated = pl.col("date").is_null() & pl.col("from").is_null()
    has_word = pl.any_horizontal(pl.col("date", "from").str.contains(TOTAL_LABEL))
    has_word |= is_undated & pl.any_horizontal(labels.str.contains(TOTAL_LABEL))
    is_total = rows.select(has_word.fill_null(False)).to_series()
    for name in (name for name in part.columns if name in (*AMOUNTS, "amount")):
        column = f"c{part.columns[name]}"
        text, is_number = tidy(cells[column], _NO_AMOUNT), is_number_cell(cells, column)
        has = text.is_not_null() & ~is_total
        if name == "amount":
            lacking = rows.filter(~has, ~is_total).drop_nulls("kind")
            is_wanted = _kinds(lacking, part) != _LEFT_OUT
            _stop(lacking.filter(is_wanted), part.block.label, "amount is empty")
        read = numbers.amounts(
            text.filter(has), None if is_number is None else is_number.filter(has)
        )
        own = rows.filter(has).with_columns(text=text.filter(has), **read)
        yield own.with_columns(kind=_kinds(own, part) if name == "amount" else pl.lit(name))


def _kinds(rows: pl.DataFrame, part: Transactions) -> pl.Series:
    _stop(rows.filter(pl.col("kind").is_null()), part.block.label, "kind is empty")
    usual = by_heading({name: one.headings for name, one in AMOUNTS.items()} | {_LEFT_OUT: ""})
    own = part.settings.values.get("kind", {})
    known = usual | {code_key(code): usual.get(name_key(word), "") for code, word in own.items()}
    meanings = {
        code: known.get(code_key(code)) for code in rows["kind"].unique(maintain_order=True)
    }
    if unknown := [code for code, meaning in meanings.items() if not meaning]:
        lines = "".join(f'\n    {quoted(code)} = ""' for code in unknown[:20])
        raise ValuationError(
            f"{part.block.label} has kinds that are not known. Give their meanings in the basis:\n"
            f"    [input.values.kind]  # each is one of: {', '.join([*AMOUNTS, _LEFT_OUT])}{lines}"
        )
    return rows["kind"].replace_strict(meanings, return_dtype=pl.String)


def _check_dates(rows: pl.DataFrame, part: Transactions) -> None:
    """A date need only be in the period, so any order of day and month may put it there."""
    (opening, closing), label = part.period, part.block.label
    column = "date" if "date" in part.columns else "from"
    _stop(rows.filter(pl.col(column).is_null()), label, f"{column} is empty")
    written, stated = rows[column].unique(), part.settings.date_order
    read = dates.readings(written, closing.year - 50, stated == "ymd", part.serial_shift)
    days = pl.col([stated] if stated else dates.DATE_ORDERS)
    if not opening:
        fits, problem = days.is_not_null(), "is not a date"
    elif column == "from":
        fits, problem = days == opening, f"is not the opening date, {opening}"
    else:
        fits = days.is_between(opening, closing, "right")
        problem = f"is not after {opening} and up to {closing}. Give just this period's rows"
    outside = written.filter(~read.select(pl.any_horizontal(fits).fill_null(False)).to_series())
    if outside.len():
        _stop(
            rows.filter(pl.col(column).is_in(outside.implode())),
            label,
            f"{column} '{{{column}}}' {problem}",
        )


def _stop(faulty: pl.DataFrame, label: str, problem: str) -> None:
    if faulty.height:
        first = faulty.sort("line").row(0, named=True)
        raise ValuationError(f"{label}, line {first['line']}: {problem.format_map(first)}.")


def decimal_mark(blocks: Sequence[BlockRead], stated: str | None) -> str:
    """The one that reads all of a file's amounts."""
    doubts = {mark: words for one in reversed(blocks) for mark, words in one.doubts.items()}
    possible = [mark for mark in ([stated] if stated else _MARKS) if mark not in doubts]
    if not possible:
        raise ValuationError(f"{doubts[stated or '.']} is not a number.")
    if len(possible) > 1 and None in doubts:
        raise ValuationError(
            f"{doubts[None]} does not show which is the decimal mark, and nor does any other "
            'amount. Set decimal_mark = "." or "," in the braces of `actuals`.'
        )
    return possible[0]


def rows_of(
    blocks: Sequence[BlockRead], mark: str, setting: LedgerFile, title: str
) -> pl.DataFrame:
    """A file's totals, as the rows of a small ledger."""
    rows = pl.DataFrame(schema=ROWS)
    if blocks:
        totals = pl.concat(one.totals for one in blocks)
        totals = totals.group_by(*CHOOSING, "kind", "by_policy", maintain_order=True).agg(
            money(pl.col(mark).sum()).alias("amount"), pl.first("place")
        )
        amounts = {name: pl.when(kind=pl.lit(name)).then("amount") for name in AMOUNTS}
        rows = totals.with_columns(**amounts).select(*ROWS)
    return with_signs(rows, setting, title)
