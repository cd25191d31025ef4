"""A small file of one table, such as rates or a curve, read at once."""

from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from valuation.errors import ValuationError
from valuation.files.loading import read_cells
from valuation.files.source import FileOptions, HeaderSearch
from valuation.files.splitting import split_file


def read_whole(
    path: Path, search: HeaderSearch, options: FileOptions
) -> tuple[list[str], pl.DataFrame]:
    """The header and the cells."""
    with TemporaryDirectory() as scratch:
        sheets = split_file(path, path.name, Path(scratch), search, options).sheets
        if len(sheets) > 1 or not sheets[0].blocks:
            raise ValuationError(f"{path.name} must hold one table, with at least one rate.")
        cells = pl.concat([read_cells(block) for block in sheets[0].blocks], how="diagonal")
    width = len(sheets[0].header)
    if "cell_count" in cells and (long := cells.filter(pl.col("cell_count") > width)).height:
        raise ValuationError(f"{path.name}, line {long['line'][0]}: more cells than the header.")
    return sheets[0].header, cells
