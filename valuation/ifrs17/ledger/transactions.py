"""A ledger of transactions, of any size. Each block is read alone, under both decimal marks."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from valuation.basis.input_settings import InputSettings
from valuation.basis.keys import LedgerFile
from valuation.common.money import cents, money
from valuation.common.names import name_key, renamed
from valuation.common.text import amount, quoted
from valuation.errors import ValuationError
from valuation.files import dates, numbers
from valuation.files.accounts import LARGEST_AMOUNT, TOTAL_LABEL, as_codes, by_heading
from valuation.files.cells import BLANKS, is_number_cell, tidy
from valuation.files.loading import read_cells
from valuation.files.source import Block
from valuation.ifrs17.ledger.amounts import AMOUNTS, CHOOSING, ROWS, with_signs
from valuation.policy.codes import code_key
from valuation.policy.fields import KEY
from valuation.portfolio.conventions import Evidence, doubt_about

# What a code means if its rows are none of the amounts.
_LEFT_OUT = "none"
_MARKS, _USUAL_ORDERS = numbers.DECIMAL_MARKS, ["dmy", "mdy"]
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
    # By `column` of the file: the sum of its rows; and each row of totals, with its `total_at`.
    sums: pl.DataFrame
    # It has also `seen` the first date that is "outside" the period, by each order.
    evidence: Evidence
    names_covers: bool


def read_transactions(part: Transactions) -> tuple[pl.DataFrame, BlockRead]:
    """Also returns each cover's totals by `kind`, with a column of cents for each decimal mark."""
    cells, label = read_cells(part.block), part.block.label
    rows = _labels(cells, part)
    if "cell_count" in cells:
        is_long = cells["cell_count"] > part.block.width
        _stop(rows.filter(is_long), label, "it has more cells than the header")
    amounts = pl.concat(_amounts(cells, rows, part))
    place = pl.format("{}, line {}", pl.lit(label), "line")
    total_at = pl.when("is_total").then(place)
    sums = amounts.group_by("column", total_at=total_at).agg(pl.col(_MARKS).sum())
    amounts = amounts.filter(pl.col("kind") != _LEFT_OUT)
    evidence = Evidence.of_all([_of_dates(amounts, part), _of_amounts(amounts, part)])
    named, summed = pl.col("policy_id").is_not_null(), cents(pl.col(_MARKS)).sum()
    by_cover = amounts.filter(named).group_by(*KEY, "currency", "treaty", "kind").agg(summed)
    chosen = amounts.with_columns(pl.when(~named).then(pl.col("product", "issue_year", "treaty")))
    totals = chosen.group_by(*CHOOSING, "kind", by_policy=named).agg(summed, pl.min("line"))
    totals = totals.with_columns(place=place).sort("line")
    return by_cover, BlockRead(totals, sums, evidence, bool(by_cover["coverage"].count()))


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
    """A row for each cell that has one. That of a row of totals is of no kind."""
    labels = pl.col(*KEY, "date", "from", "kind", "product")
    is_undated = pl.col("date").is_null() & pl.col("from").is_null()
    has_word = pl.any_horizontal(pl.col("date", "from").str.contains(TOTAL_LABEL))
    has_word |= is_undated & pl.any_horizontal(labels.str.contains(TOTAL_LABEL))
    rows = rows.with_columns(is_total=has_word.fill_null(False))
    for name in (name for name in part.columns if name in (*AMOUNTS, "amount")):
        column = f"c{part.columns[name]}"
        text, is_number = tidy(cells[column], _NO_AMOUNT), is_number_cell(cells, column)
        kind = pl.col("kind") if name == "amount" else pl.lit(name)
        own = rows.with_columns(
            **numbers.amounts(text, is_number),
            text=text,
            column=pl.lit(name),
            kind=pl.when("is_total").then(pl.lit(_LEFT_OUT)).otherwise(kind),
        )
        if name == "amount":
            own = own.filter(pl.any_horizontal(pl.col("kind", "text").is_not_null()))
            own = own.with_columns(kind=_kinds(own, part))
            lacking = own.filter(pl.col("text").is_null(), pl.col("kind") != _LEFT_OUT)
            _stop(lacking, part.block.label, "amount is empty")
        yield own.drop_nulls("text")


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


def _of_amounts(rows: pl.DataFrame, part: Transactions) -> Evidence:
    label, stated, evidence = part.block.label, part.settings.decimal_mark, Evidence()
    read = pl.col(stated or _MARKS)
    _stop(rows.filter(pl.all_horizontal(read.is_null())), label, "'{text}' is not a number")
    too_large = rows.filter(pl.any_horizontal(read.abs() > LARGEST_AMOUNT))
    _stop(too_large, label, f"'{{text}}' is over the limit of {LARGEST_AMOUNT:,.0f}")

    def example(chosen: pl.Series) -> str:
        text, line = rows["text", "line"].row(chosen.arg_true()[0])
        return f"'{text}' on line {line}"

    evidence.weigh({mark: rows[mark] for mark in _MARKS}, example)
    return evidence


def _of_dates(rows: pl.DataFrame, part: Transactions) -> Evidence:
    """It stops at a date that no order of day and month puts in the period."""
    (opening, closing), label = part.period, part.block.label
    column = "date" if "date" in part.columns else "from"
    _stop(rows.filter(pl.col(column).is_null()), label, f"{column} is empty")
    firsts, stated = rows.group_by(text=column).agg(pl.min("line")), part.settings.date_order
    read = dates.readings(firsts["text"], closing.year - 50, stated == "ymd", part.serial_shift)
    firsts = firsts.hstack(read).sort("line")
    orders, evidence = [stated] if stated else _USUAL_ORDERS, Evidence()
    if not opening:
        fits, problem = pl.col(orders).is_not_null(), "is not a date"
    elif column == "from":
        fits, problem = pl.col(orders) == opening, f"is not the opening date, {opening}"
    else:
        fits = pl.col(orders).is_between(opening, closing, "right")
        problem = (
            f"is not after {opening} and up to {closing}. Give just this period's rows; or, if its "
            "day and month were misread, set date_order under [input]"
        )
    fitting = firsts.select(fits.fill_null(False))
    _stop(firsts.filter(~pl.any_horizontal(fitting)), label, f"{column} '{{text}}' {problem}")
    for order in orders:
        for text, line in firsts.filter(~fitting[order])["text", "line"].head(1).rows():
            evidence.seen["outside", order] = f"{label}, line {line}: {column} '{text}' {problem}"
        for text in firsts.filter(firsts[order].is_null())["text"].head(1):
            evidence.against[order] = text
    return evidence


def _stop(faulty: pl.DataFrame, label: str, problem: str) -> None:
    if faulty.height:
        first = faulty.sort("line").row(0, named=True)
        raise ValuationError(f"{label}, line {first['line']}: {problem.format_map(first)}.")


def decimal_mark(evidence: Evidence, stated: str | None, title: str) -> str:
    if not stated and (doubt := doubt_about(evidence, "decimal_mark")):
        raise ValuationError(
            f'{title}: {doubt} Set decimal_mark = "." or "," in the braces of `actuals`.'
        )
    return stated or evidence.possible("decimal_mark")[0]


def check_dates(evidence: Evidence) -> None:
    """Any order that reads all of a file's dates must put them all in the period."""
    outside = evidence.kinds("outside")
    in_doubt = [order for order in outside if order not in evidence.against]
    if in_doubt or len(outside) == len(_USUAL_ORDERS):
        raise ValuationError(f"{outside[(in_doubt or _USUAL_ORDERS)[0]]}.")


def check_totals(blocks: Sequence[BlockRead], mark: str) -> None:
    """The rows must add up to one of a column's totals, or to all of them together."""
    for sums in pl.concat(one.sums for one in blocks).partition_by("column") if blocks else ():
        totals = sums.drop_nulls("total_at").sort("total_at")
        read, stated = sum(sums.filter(pl.col("total_at").is_null())[mark]), list(totals[mark])
        if stated and all(abs(one - read) > 1 for one in (*stated, sum(stated))):
            raise ValuationError(
                f"{totals['total_at'][-1]}: this is a row of totals, but the other rows add up to "
                f"{amount(read)}. Correct them, or remove it."
            )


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
