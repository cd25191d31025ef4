"""Loads the mortality table that an entry names, and closes it."""

import re
from dataclasses import replace

from valuation.basis import keys
from valuation.common.vocabulary import SEXES
from valuation.errors import ValuationError
from valuation.files.named import Folder
from valuation.mortality import laws
from valuation.mortality.sources import SEX_NAMES, load_table
from valuation.mortality.table import LoadedTable

_SEX_IN_A_TITLE = {
    "M": {"male", "males", "men", "pria", "laki"},
    "F": {"female", "females", "women", "wanita", "perempuan"},
}
_BOTH_SEXES = {"unisex", "blend", "blended", "combined"}


def table_of(table: keys.Table | None, folder: Folder, last_age: int | None) -> LoadedTable:
    if table is None:
        return LoadedTable("no table", {})
    return _closed(_load(table, folder, last_age), last_age)


def _load(table: keys.Table, folder: Folder, last_age: int | None) -> LoadedTable:
    if not isinstance(table, keys.TablesBySex):
        return _for_its_own_sex(_load_one(table, folder, last_age))
    male, female = (_load_one(one, folder, last_age) for one in (table.male, table.female))
    by_sex = {}
    for sex, loaded in ("M", male), ("F", female):
        if sex not in loaded.by_sex:
            raise ValuationError(f"{loaded.title} has no {SEX_NAMES[sex]} rates.")
        by_sex[sex] = loaded.by_sex[sex]
    return LoadedTable(" / ".join(dict.fromkeys([male.title, female.title])), by_sex)


def _for_its_own_sex(loaded: LoadedTable) -> LoadedTable:
    """One set of rates whose title names one sex is not for the other."""
    words = set(re.findall("[a-z]+", loaded.title.lower()))
    named = [sex for sex, its_words in _SEX_IN_A_TITLE.items() if words & its_words]
    if len(named) != 1 or words & _BOTH_SEXES or loaded.by_sex.get("M") != loaded.by_sex.get("F"):
        return loaded
    return replace(loaded, by_sex={named[0]: loaded.by_sex[named[0]]})


def _load_one(table: keys.OneTable, folder: Folder, last_age: int | None) -> LoadedTable:
    if isinstance(table, str):
        return load_table(table, folder)
    if isinstance(table, keys.TableFile):
        return load_table(table.file, folder, table.options("table"))
    a, b, c = table.a or table.mu or 0.0, table.b or 0.0, table.c or 1.0
    rates = laws.makeham(a, b, c, last_age or laws.DEFAULT_LAST_AGE)
    given = table.model_dump(exclude={"law"}, exclude_none=True)
    parameters = ", ".join(f"{name}={value:g}" for name, value in given.items())
    title = f"{table.law.replace('_', ' ').capitalize()} ({parameters})"
    return LoadedTable(title, dict.fromkeys(SEXES, rates))


def _closed(loaded: LoadedTable, last_age: int | None) -> LoadedTable:
    by_sex, unclosed = {}, {}
    for sex, table in loaded.by_sex.items():
        if last_age is not None and last_age < table.issue_ages.start:
            raise ValuationError(f"last_age {last_age} is below the first age of {loaded.title}.")
        by_sex[sex] = table.closed(last_age)
        end = max(by_sex[sex].ultimate)
        if end not in table.ultimate and last_age is None:
            unclosed[sex] = end - 1
    return LoadedTable(loaded.title, by_sex, unclosed)
