"""Loads a block as a frame of cells, c0, c1 and so on, with the line that each row is on."""

import csv

import duckdb
import polars as pl

from valuation.common.database import exact_path, shared_connection, statement
from valuation.errors import ValuationError
from valuation.files.source import Block


def read_cells(block: Block) -> pl.DataFrame:
    """Where a text block is irregular, `cell_count` gives the cells that each row really has."""
    cells: pl.DataFrame
    if block.cells is not None:
        cells = block.cells.rechunk()
    elif block.separator is None:
        cells = pl.read_parquet(block.path, glob=False)
    else:
        staged = None if block.irregular else _staged(block)
        if staged is None or staged.height != block.lines:
            return _line_by_line(block, block.separator)
        cells = staged
    return cells.with_columns(line=pl.int_range(block.first_line, block.first_line + cells.height))


def _staged(block: Block) -> pl.DataFrame | None:
    parameters = {
        "path": exact_path(block.path),
        "columns": {f"c{position}": "VARCHAR" for position in range(block.width)},
        "separator": block.separator,
    }
    try:
        with shared_connection() as connection:
            cells = connection.sql(statement("staging/text_block"), params=parameters)
            # In one piece, which spares every later step a copy.
            return pl.DataFrame(cells.to_arrow_reader(block.lines + 1))
    except (duckdb.InvalidInputException, pl.exceptions.ComputeError):
        return None


def _line_by_line(block: Block, separator: str) -> pl.DataFrame:
    rows, lines, counts = [], [], []
    with block.path.open(encoding="utf-8", newline="\n") as file:
        # The added line shows up a quote that is still open at the end.
        reader = csv.reader([*file, "\0\n"], delimiter=separator, skipinitialspace=True)
    line = block.first_line
    try:
        for row in reader:
            following = block.first_line + reader.line_num
            if following > line + 1 and _swallows_rows(row, separator, block.width):
                raise csv.Error
            if row and row != ["\0"]:
                rows.append(row[: block.width] + [""] * (block.width - len(row)))
                lines.append(line)
                counts.append(len(row))
            line = following
    except csv.Error:
        raise ValuationError(
            f'{block.label}, line {line}: a quotation mark (") opens a cell and is not closed, '
            "so the rows after it can't be told apart."
        ) from None
    schema = {f"c{position}": pl.String for position in range(block.width)}
    return pl.DataFrame(rows, schema, orient="row").with_columns(
        line=pl.Series(lines, dtype=pl.Int64), cell_count=pl.Series(counts, dtype=pl.Int64)
    )


def _swallows_rows(row: list[str], separator: str, width: int) -> bool:
    return any(
        "\0" in cell or ("\n" in cell and cell.count(separator) >= width - 1) for cell in row
    )
