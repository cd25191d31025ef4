"""Another system's results: a policy id and an amount, in any form that a portfolio may take."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import polars as pl

from valuation.basis.input_settings import InputSettings
from valuation.common.money import as_money, cents
from valuation.common.names import name_key
from valuation.common.text import listed
from valuation.errors import ValuationError, suggestion
from valuation.files.cells import tidy
from valuation.files.loading import read_cells
from valuation.files.numbers import DECIMAL_MARKS
from valuation.files.source import Block, FileOptions, HeaderSearch, Sheet
from valuation.files.splitting import split_file
from valuation.policy.fields import column_of
from valuation.portfolio import conventions
from valuation.portfolio.columns import Layout
from valuation.portfolio.field_reader import FieldReader
from valuation.portfolio.non_policies import TOTAL
from valuation.portfolio.reading import lost_digits

_RESERVE_HEADINGS = ("reserve", "reserves", "liability", "cadangan", "cadanganpremi")
_DESCRIBING = ("policy_id", "coverage", "currency")
_LARGEST = 1e15


@dataclass(frozen=True)
class ResultsFile:
    path: Path
    amount_heading: str | None = None
    id_heading: str | None = None
    decimal_mark: str | None = None
    options: FileOptions = field(default_factory=FileOptions)


@dataclass
class Staged:
    """Parquet files of rows, with each amount as read under either decimal mark."""

    parts: list[Path] = field(default_factory=list)
    heading: str = ""
    notes: list[str] = field(default_factory=list)
    decimal_mark: str = "."


def stage(file: ResultsFile, scratch: Path) -> Staged:
    wanted = "a policy id and an amount (--id-column and --column name them)"
    search = HeaderSearch(partial(_recognise, file), 1, wanted)
    split = split_file(file.path, file.path.name, scratch, search, file.options)
    staged, evidence = Staged(notes=split.notes), []
    for sheet in split.sheets:
        layout = _layout(file, sheet)
        staged.heading = sheet.header[layout.known["amount"]]
        for block in sheet.blocks:
            reader = FieldReader(_policy_rows(block, layout, staged), layout, InputSettings())
            staged.parts.append(scratch / f"theirs-{len(staged.parts)}.parquet")
            _rows(reader, block).write_parquet(staged.parts[-1], compression="uncompressed")
            evidence.append(reader.evidence)
    if not staged.parts:
        raise ValuationError(f"{file.path.name} has a header and no rows.")
    seen = conventions.Evidence.of_all(evidence)
    if not file.decimal_mark and (doubt := conventions.doubt_about(seen, "decimal_mark")):
        raise ValuationError(f'{file.path.name}: {doubt} Give --decimal-mark "." or ",".')
    staged.decimal_mark = file.decimal_mark or seen.possible("decimal_mark")[0]
    return staged


def _recognise(file: ResultsFile, heading: str) -> str | None:
    key = name_key(heading)
    for column, named in ("amount", file.amount_heading), ("policy_id", file.id_heading):
        if named is not None and key == name_key(named):
            return column
    if file.amount_heading is None and key in _RESERVE_HEADINGS:
        return "amount"
    meaning = "policy_id" if key == "id" else column_of(heading)
    is_overruled = meaning == "policy_id" and file.id_heading is not None
    return meaning if meaning in _DESCRIBING and not is_overruled else None


def _layout(file: ResultsFile, sheet: Sheet) -> Layout:
    meanings = [_recognise(file, heading) for heading in sheet.header]
    if file.amount_heading is None and "amount" not in meanings and meanings.count(None) == 1:
        meanings[meanings.index(None)] = "amount"
    for column, option, named in (
        ("policy_id", "--id-column", file.id_heading),
        ("amount", "--column", file.amount_heading),
    ):
        if (found := meanings.count(column)) != 1:
            what = f"'{named}'" if named else f"for the {column.replace('_', ' ')}"
            hint = suggestion(named, sheet.header) if named and not found else ""
            raise ValuationError(
                f"{sheet.label} has {found or 'no'} columns {what}. Name one with {option}. "
                + (hint or f"It has: {listed(sheet.header, 30)}.")
            )
    known = {meaning: at for at, meaning in enumerate(meanings) if meaning}
    return Layout(sheet.label, sheet.header, known, {})


def _policy_rows(block: Block, layout: Layout, staged: Staged) -> pl.DataFrame:
    """The block without its empty rows and its rows of totals."""
    cells, identifier = read_cells(block), f"c{layout.known['policy_id']}"
    ids = tidy(cells[identifier])
    is_label = ids.str.contains(TOTAL + r"(?:[\s:]|$)")
    suspects = cells.filter(is_label.fill_null(True))
    if suspects.is_empty():
        return cells
    text = pl.DataFrame(tidy(suspects[f"c{at}"]) for at in range(len(layout.header)))
    is_empty = text.select(pl.all_horizontal(pl.all().is_null())).to_series()
    is_total = text.select(pl.any_horizontal(pl.all().str.contains(TOTAL))).to_series()
    if lines := [str(line) for line in suspects["line"].filter(is_total)]:
        staged.notes.append(f"{block.label}: totals are set aside, on line {listed(lines)}.")
    return cells.filter(
        ~pl.col("line").is_in(suspects["line"].filter(is_empty | is_total).implode())
    )


def _rows(reader: FieldReader, block: Block) -> pl.DataFrame:
    read, cells = reader.amount("amount"), reader.cells
    text = {column: reader.text(column) for column in ("policy_id", "coverage")}
    currency = reader.label("currency").cast(pl.String)
    counts = cells.get_column("cell_count", default=None)
    faults: dict[str, pl.Expr | pl.Series | bool] = {
        "has more or fewer cells than the header": counts is not None and counts != block.width,
        "has no policy id": pl.col("policy_id").is_null(),
        **{f"has a value that {reason}": rows for _, rows, reason in lost_digits(reader)},
        "has no amount": ~reader.given["amount"],
    }
    fault = pl.coalesce(pl.when(rows).then(pl.lit(reason)) for reason, rows in faults.items())
    by_mark = {f"under{mark}": read({"decimal_mark": mark}) for mark in DECIMAL_MARKS}
    rows = pl.DataFrame(text | by_mark).with_columns(
        currency=currency, sheet=pl.lit(block.label), line=cells["line"], fault=fault
    )
    amounts = pl.col(list(by_mark))
    usable = pl.when(pl.col("fault").is_null() & (amounts.abs() < _LARGEST)).then(amounts)
    return as_money(rows.with_columns(cents(usable)), list(by_mark))
