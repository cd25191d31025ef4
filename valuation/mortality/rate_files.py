"""Files of qx or lx by age, in any form that a portfolio may take."""

import re
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from valuation.errors import ValuationError
from valuation.files import numbers
from valuation.files.cells import is_number_cell, tidy
from valuation.files.loading import read_cells
from valuation.files.source import FileOptions, HeaderSearch, header_key
from valuation.files.splitting import split_file
from valuation.mortality.table import MortalityTable, Tables, check_ages, rates_from_survivors
from valuation.vocabulary import SEXES

_AGE = {"age", "x", "agex", "attainedage", "usia", "usiax", "umur", "umurx"}
_SEX_WORDS = {
    "M": "male|males|men|m|pria|lakilaki|laki|l",
    "F": "female|females|women|f|wanita|perempuan|w|p",
    "": "",
}
_ANY_FILLED = pl.any_horizontal(pl.all().is_not_null())
_KINDS = {"qx": "qx|rate|mortality|mortalityrate|mortalita", "lx": "lx|survivors"}


def read_rate_file(path: Path, options: FileOptions, decimal_mark: str | None) -> Tables:
    search = HeaderSearch(_column_of, 2, "age, with qx or lx (or qx_male, qx_female and so on)")
    with TemporaryDirectory() as scratch:
        sheets = split_file(path, path.name, Path(scratch), search, options).sheets
        if len(sheets) > 1 or not sheets[0].blocks:
            raise ValuationError(f"{path.name} must hold one table, with at least one rate.")
        cells = pl.concat([read_cells(block) for block in sheets[0].blocks], how="diagonal")
    columns: dict[str, str] = {}
    for position, name in enumerate(sheets[0].header):
        if (column := _column_of(name)) and columns.setdefault(column, f"c{position}") != (
            f"c{position}"
        ):
            raise ValuationError(f"{path.name} has two columns for {column}: keep one of them.")
    if "age" not in columns:
        raise ValuationError(f"{path.name} has no column for age.")
    width = len(sheets[0].header)
    if "cell_count" in cells and (long := cells.filter(pl.col("cell_count") > width)).height:
        raise ValuationError(f"{path.name}, line {long['line'][0]}: more cells than the header.")
    cells = cells.filter(
        pl.DataFrame(tidy(cells[c]) for c in columns.values()).select(_ANY_FILLED).to_series()
    )
    ages = _ages(cells, columns["age"], path.name)
    tables = {}
    for sex in SEXES:
        choices = [f"qx_{sex}", f"lx_{sex}", "qx_", "lx_"]
        if column := next((name for name in choices if name in columns), None):
            source = f"{path.name}, column {sheets[0].header[int(columns[column][1:])]}"
            rates = _rates(cells, ages, columns[column], column[:2], decimal_mark, source)
            tables[str(sex)] = MortalityTable(rates)
    return tables


def _column_of(name: str) -> str | None:
    key = header_key(name)
    if key in _AGE:
        return "age"
    for sex, words in _SEX_WORDS.items():
        for kind, names in _KINDS.items():
            if re.fullmatch(f"({names})({words})|({words})({names})", key):
                return f"{kind}_{sex}"
        # A column headed by the sex alone holds rates; a single letter could be anything.
        if len(key) > 2 and re.fullmatch(words, key):
            return f"qx_{sex}"
    return None


def _ages(cells: pl.DataFrame, column: str, source: str) -> list[int]:
    text = tidy(cells[column])
    ages = numbers.whole_numbers(text.str.strip_suffix("+"))
    if ages.has_nulls():
        row = ages.is_null().arg_true()[0]
        raise ValuationError(f"{source}, line {cells['line'][row]}: '{text[row] or ''}' is no age.")
    if ages.is_empty():
        raise ValuationError(f"{source} has no rates.")
    check_ages(ages.sort().to_list(), source)
    return ages.to_list()


def _rates(
    cells: pl.DataFrame, ages: list[int], column: str, kind: str, mark: str | None, source: str
) -> dict[int, float]:
    """The one set of rates that the column can mean, whichever decimal mark it uses."""
    text = tidy(cells[column])
    if text.null_count() == text.len():
        raise ValuationError(f"{source} has no rates.")
    if kind == "qx":
        readings = [numbers.rates(text)]
    else:
        by_mark = numbers.amounts(text, is_number_cell(cells, column))
        readings = [by_mark[mark]] if mark else list(by_mark.values())
    complete = [read for read in readings if read.null_count() == text.null_count()]
    if not complete:
        best = min(readings, key=pl.Series.null_count)
        row = (best.is_null() & text.is_not_null()).arg_true()[0]
        raise ValuationError(f"{source}, line {cells['line'][row]}: '{text[row]}' is no number.")
    tables, faults = [], []
    for read in complete:
        by_age = dict(sorted((a, x) for a, x in zip(ages, read, strict=True) if x is not None))
        try:
            tables.append(by_age if kind == "qx" else rates_from_survivors(by_age, source))
        except ValuationError as fault:
            faults.append(fault)
    if not tables:
        raise faults[0]
    if any(abs(rate - tables[-1].get(age, 2)) > 1e-12 for age, rate in tables[0].items()):
        raise ValuationError(
            f"{source} does not show which mark is its decimal mark. "
            'Say so in the basis: table = { file = "...", decimal_mark = "," }.'
        )
    return tables[0]
