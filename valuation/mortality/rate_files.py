"""Files of qx or lx by age, in any form that a portfolio may take."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from valuation.common.messages import Message
from valuation.common.text import listed
from valuation.common.vocabulary import SEXES
from valuation.errors import ValuationError
from valuation.files import numbers
from valuation.files.cells import is_number_cell, tidy
from valuation.files.source import FileOptions, HeaderSearch, header_key
from valuation.files.whole import read_whole
from valuation.mortality import rate_columns
from valuation.mortality.table import MortalityTable, Tables, check_ages, rates_from_survivors

_SEARCH = HeaderSearch(
    rate_columns.column_of, 2, "age, with qx or lx (or qx_male, qx_female and so on)"
)


def read_rate_file(
    path: Path,
    options: FileOptions,
    decimal_mark: str | None,
    unread: Sequence[str],
    where: Mapping[str, str],
) -> tuple[Tables, list[str]]:
    """The tables by sex, and warnings. `unread` leaves columns aside, and `where` picks rows."""
    whole = read_whole(path, _SEARCH, options).where(where)
    header, cells = whole.header, whole.cells
    headings = {f"c{at}": name for at, name in enumerate(header) if name not in unread}
    columns: dict[str, str] = {}
    for position, name in headings.items():
        column = None if rate_columns.is_years_lived(name, header) else rate_columns.column_of(name)
        if column and columns.setdefault(column, position) != position:
            raise ValuationError(f"{path.name} has two columns for {column}: keep one of them.")
    is_select = "duration" in columns or "select_1" in columns
    if "age" not in columns and not ("issue_age" in columns and is_select):
        raise ValuationError(f"{path.name} has no column for age.")
    filled = pl.DataFrame(tidy(cells[c]).is_not_null() for c in columns.values())
    cells = cells.filter(filled.select(pl.any_horizontal(pl.all())).to_series())
    _check_one_table(cells, columns, headings, path.name)
    tables, used = {}, {c for name, c in columns.items() if not name.startswith("qx")}
    read: dict[tuple[str, str | None], MortalityTable] = {}
    for sex, rows in _by_sex(cells, columns.get("sex"), path.name).items():
        choices = [f"qx_{sex}", f"lx_{sex}", "qx_", "lx_"]
        if column := next((name for name in choices if name in columns), None):
            source = f"{path.name}, column {headings[columns[column]]}"
            # With no column for the sex, both may take the very same rates.
            which = column, sex if "sex" in columns else None
            if which not in read:
                read[which] = _table(rows, columns, column, decimal_mark, path.name, source)
            tables[sex] = read[which]
            used.add(columns[column])
    if not tables:
        raise ValuationError(f"{path.name} has no column of qx or lx.")
    unisex = tables.get("M") == tables.get("F")
    if not unisex and "sex" not in columns and "select_1" in columns:
        raise ValuationError(f"{path.name} does not say which sex its select columns are for.")
    others = {c: name for c, name in headings.items() if c not in used}
    warnings = _unread_rates(cells, others, unisex, path.name)
    return tables, warnings + _ages_like_issue_ages(cells, columns, path.name)


def _check_one_table(
    cells: pl.DataFrame, columns: dict[str, str], headings: dict[str, str], file: str
) -> None:
    """Names a column, such as smoker, that tells apart several tables in one file."""
    keys = [columns[name] for name in ("age", "issue_age", "sex", "duration") if name in columns]
    text = pl.DataFrame(tidy(cells[column]) for column in headings)
    groups = text.n_unique(keys)
    for column, heading in headings.items():
        values = text[column].drop_nulls().unique(maintain_order=True)
        is_a_key = column not in columns.values() and 1 < len(values) <= text.height / 2
        if is_a_key and text.n_unique([*keys, column]) >= 1.5 * groups:
            key = heading if heading.isidentifier() and heading.isascii() else f'"{heading}"'
            raise ValuationError(
                f"{file} has a table for each value of its column '{heading}': "
                f"{listed(values.to_list())}. Pick one, as in "
                f'table = {{ file = "{file}", where = {{ {key} = "{values[0]}" }} }}.'
            )


def _ages_like_issue_ages(cells: pl.DataFrame, columns: dict[str, str], file: str) -> list[str]:
    """By attained age, a table's youngest age can have only its first duration."""
    if "duration" not in columns or "age" not in columns or "issue_age" in columns:
        return []
    ages, years = (
        pl.Series(_whole_numbers(cells, columns[n], n, file)) for n in ("age", "duration")
    )
    if years.n_unique() == 1 or years.filter(ages == ages.min()).n_unique() < years.n_unique():
        return []
    return [
        Message(
            "{file}: its ages are read as attained ages, though even the youngest has every "
            "duration. If they are ages at issue, head the column issue_age.",
            file=file,
        )
    ]


def _by_sex(cells: pl.DataFrame, column: str | None, source: str) -> dict[str, pl.DataFrame]:
    if column is None:
        return dict.fromkeys(SEXES, cells)
    keys = [header_key(word or "") for word in tidy(cells[column])]
    words = dict(rate_columns.SEX_WORDS)
    if "w" in keys:
        # Beside W for wanita, P is pria.
        words["M"] += "|p"
    sexes = [next((sex for sex in SEXES if re.fullmatch(words[sex], key)), None) for key in keys]
    if None in sexes:
        row = sexes.index(None)
        raise ValuationError(
            f"{source}, line {cells['line'][row]}: '{cells[column][row] or ''}' is no sex."
        )
    return {sex: cells.filter(pl.Series(sexes) == sex) for sex in SEXES if sex in sexes}


def _table(
    rows: pl.DataFrame,
    columns: dict[str, str],
    column: str,
    mark: str | None,
    file: str,
    source: str,
) -> MortalityTable:
    def rates(part: pl.DataFrame, name: str, years_on: int) -> dict[int, float]:
        """By attained age, which is `years_on` from an issue age."""
        if "age" in columns:
            ages = _whole_numbers(part, columns["age"], "age", file)
        else:
            ages = [
                age + years_on for age in _whole_numbers(part, columns["issue_age"], "age", file)
            ]
        check_ages(sorted(ages), file)
        kind = "lx" if name.startswith("lx") else "qx"
        return _rates(part, ages, columns[name], kind, mark, source)

    if "duration" in columns:
        if column.startswith("lx"):
            raise ValuationError(f"{file} has durations, so it must give qx and not lx.")
        durations = pl.Series(_whole_numbers(rows, columns["duration"], "duration", file))
        found = durations.unique().sort().to_list()
        if found[0] not in (0, 1) or found != list(range(found[0], found[0] + len(found))):
            raise ValuationError(f"{file}: durations must run from 0 or 1, with none left out.")
        *attained, ultimate = (
            rates(rows.filter(durations == year), column, t) for t, year in enumerate(found)
        )
        by_year = [{age - t: q for age, q in year.items()} for t, year in enumerate(attained)]
    else:
        years = sorted(int(name[7:]) for name in columns if name.startswith("select_"))
        if years != list(range(1, len(years) + 1)):
            raise ValuationError(f"{file}: select columns must run from select_1, with no gap.")
        ultimate = rates(rows, column, len(years))
        by_year = [rates(rows, f"select_{t}", 0) for t in years]
    select = {}
    for age in by_year[0] if by_year else ():
        given = [year.get(age) for year in by_year]
        select[age] = tuple(rate for rate in given if rate is not None)
        if None in given[: len(select[age])]:
            raise ValuationError(f"{file} has a gap in the select rates of issue age {age}.")
    return MortalityTable(ultimate, select)


def _unread_rates(
    cells: pl.DataFrame, others: dict[str, str], unisex: bool, source: str
) -> list[str]:
    """A column that may be the other sex's, or select rates, is an error. Any other, a warning."""
    warnings: list[str] = []
    for column, name in others.items():
        rates = numbers.rates(tidy(cells[column])).drop_nulls()
        is_rates = rates.is_between(0, 1).all() and rates.is_between(0, 1, "none").any()
        if is_rates and not rate_columns.is_derived(name):
            fault = Message(
                "{file} has a column of rates, '{name}', that is not read.", file=source, name=name
            )
            if unisex or rate_columns.is_select(name):
                raise ValuationError(
                    f"{fault} Head it qx_male, qx_female or select_1, select_2 and so on; or leave "
                    f'it aside with table = {{ file = "{source}", unread = ["{name}"] }}.'
                )
            warnings.append(fault)
    return warnings


def _whole_numbers(cells: pl.DataFrame, column: str, what: str, source: str) -> list[int]:
    text = tidy(cells[column])
    read = numbers.whole_numbers(text.str.strip_suffix("+"))
    if read.has_nulls():
        row = read.is_null().arg_true()[0]
        raise ValuationError(
            f"{source}, line {cells['line'][row]}: '{text[row] or ''}' is no {what}."
        )
    if read.is_empty():
        raise ValuationError(f"{source} has no rates.")
    return read.to_list()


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
