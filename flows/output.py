"""Streams a query's rows as a table, CSV, JSON, Parquet or a workbook, a batch at a time."""

import csv
import json
import math
import sys
from collections.abc import Iterator, Sequence
from decimal import Decimal
from enum import StrEnum
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import typer

from valuation.common.text import printable
from valuation.files.outputs import inert, replacing

from .terminal import Columns, inform

if TYPE_CHECKING:
    from valuation.common.database import Connection

Batches = Iterator[Sequence[Sequence[Any]]]
_BATCH = 10_000
# Polars writes these as the csv module would, and many times faster.
_PLAIN_TYPES = ("VARCHAR", "DECIMAL", "INTEGER", "BIGINT", "DATE")


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    parquet = "parquet"
    xlsx = "xlsx"


FILES_ONLY = (Format.parquet, Format.xlsx)


def format_for(chosen: Format | None, target: Path | None) -> Format:
    """As chosen; or else by the file's name; or else a table."""
    if target is None and chosen in FILES_ONLY:
        raise typer.BadParameter(f"{chosen.capitalize()} needs a file: give --output.")
    if chosen or target is None:
        return chosen or Format.table
    if (suffix := target.suffix.lower().lstrip(".")) in ("xls", "xlsm", "xlsb", "ods"):
        raise typer.BadParameter("a workbook is written as .xlsx.", param_hint="--output")
    return Format.__members__.get(suffix, Format.csv)


def write_query(
    connection: "Connection", query: str, form: Format, target: Path | None, for_excel: bool = False
) -> None:
    """`for_excel` guards a CSV's text against being taken for formulas."""
    streamed, values = "FROM query(?)", [query]
    if form == Format.parquet:
        import pyarrow.parquet as pq

        assert target is not None
        reader: Any = connection.sql(streamed, params=values).to_arrow_reader(_BATCH * 10)
        with replacing(target) as draft, pq.ParquetWriter(draft, reader.schema) as writer:
            for batch in _batches_of(reader):
                writer.write_batch(batch)
        return
    if form == Format.csv and target:
        described = connection.execute(f"DESCRIBE {streamed}", values).fetchall()
        if all(kind.startswith(_PLAIN_TYPES) and "[" not in kind for _, kind, *_ in described):
            reader = connection.sql(streamed, params=values).to_arrow_reader(_BATCH * 10)
            _plain_csv(reader, target, for_excel)
            return
    result = connection.execute(streamed, values)
    names = [column[0] for column in result.description]
    write_rows(names, iter(lambda: result.fetchmany(_BATCH), []), form, target)


def _batches_of(reader: Any) -> Iterator[Any]:
    """Arrow passes on a query's error as if a file had failed."""
    import duckdb

    try:
        yield from reader
    except OSError as error:
        raise duckdb.Error(str(error)) from None


def write_rows(names: Sequence[str], batches: Batches, form: Format, target: Path | None) -> None:
    if form == Format.xlsx:
        from valuation.reports.plain_workbook import write_table

        assert target is not None
        with replacing(target) as draft:
            inform(warnings=write_table(names, chain.from_iterable(batches), draft))
        return
    write = {Format.table: _table, Format.csv: _csv, Format.json: _json}[form]
    if target is None:
        if not sys.stdout.isatty() and hasattr(sys.stdout, "reconfigure"):
            # As for a file. Windows would use its code page, and change a cell's line ends.
            sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="")
        write(names, batches, sys.stdout)
        return
    with replacing(target) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        write(names, batches, file)


def _table(names: Sequence[str], batches: Batches, out: TextIO) -> None:
    first = next(batches, [])
    right = [
        any(isinstance(row[at], int | float | Decimal) for row in first) for at in range(len(names))
    ]
    columns = Columns(names, right, out)
    for batch in chain([first], batches):
        columns.print([_readable(value) for value in row] for row in batch)


def _readable(value: Any) -> str:
    return "" if value is None else f"{value:,f}" if isinstance(value, Decimal) else str(value)


def _csv(names: Sequence[str], batches: Batches, out: TextIO) -> None:
    writer = csv.writer(out, lineterminator="\n")
    for batch in chain([[names]], batches):
        if out.isatty():
            batch = [[printable(v) if isinstance(v, str) else v for v in row] for row in batch]
        writer.writerows(batch)


def _plain_csv(reader: Any, target: Path, for_excel: bool) -> None:
    import polars as pl

    names = reader.schema.names
    with replacing(target) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        _csv(names, iter([]), file)
        for batch in _batches_of(reader):
            rows = pl.DataFrame(batch.rename_columns([str(at) for at in range(len(names))]))
            file.write((inert(rows) if for_excel else rows).write_csv(include_header=False))


def _json(names: Sequence[str], batches: Batches, out: TextIO) -> None:
    keys, separator = [json.dumps(name) for name in names], "\n"
    out.write("[")
    for row in chain.from_iterable(batches):
        pairs = ", ".join(f"{key}: {_json_value(v)}" for key, v in zip(keys, row, strict=True))
        out.write(f"{separator}{{{pairs}}}")
        separator = ",\n"
    out.write("\n]\n")


def _json_value(value: Any) -> str:
    if isinstance(value, Decimal):
        # Digit for digit: a float would lose the cents of a large total.
        return f"{value:f}"
    is_finite = not isinstance(value, float) or math.isfinite(value)
    return json.dumps(value if is_finite else None, default=str)
