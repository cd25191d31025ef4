"""Loads the mortality table that an entry names, and closes it."""

import re
from dataclasses import replace

from valuation.basis import keys
from valuation.common.messages import Message
from valuation.common.vocabulary import SEXES
from valuation.errors import ValuationError
from valuation.files.named import Folder
from valuation.files.source import FileOptions
from valuation.mortality import laws
from valuation.mortality.sources import SEX_NAMES, load_table
from valuation.mortality.table import LoadedTable

_ONE_SEX = re.compile(r"\b(fe)?males?\b", re.IGNORECASE)


def table_of(table: keys.Table | None, folder: Folder, last_age: int | None) -> LoadedTable:
    if table is None:
        return LoadedTable("no table", {})
    return _closed(_load(table, folder, last_age), last_age)


def file_options(file: keys.TableFile, place: str) -> FileOptions:
    return FileOptions(file.encoding, None, tuple(file.sheet), f"the {place}'s braces")


def _load(table: keys.Table, folder: Folder, last_age: int | None) -> LoadedTable:
    if not isinstance(table, keys.TablesBySex):
        loaded = _load_one(table, folder, last_age)
        if loaded.by_sex.get("M") == loaded.by_sex.get("F") and _ONE_SEX.search(loaded.title):
            warning = Message(
                "'{table}' is used for both sexes. For one each, write {setting}.",
                table=loaded.title,
                setting="table = { male = ..., female = ... }",
            )
            return replace(loaded, warnings=(*loaded.warnings, warning))
        return loaded
    male, female = (_load_one(one, folder, last_age) for one in (table.male, table.female))
    by_sex = {}
    for sex, loaded in ("M", male), ("F", female):
        if sex not in loaded.by_sex:
            raise ValuationError(f"{loaded.title} has no {SEX_NAMES[sex]} rates.")
        by_sex[sex] = loaded.by_sex[sex]
    title = " / ".join(dict.fromkeys([male.title, female.title]))
    return LoadedTable(title, by_sex, male.warnings + female.warnings)


def _load_one(table: keys.OneTable, folder: Folder, last_age: int | None) -> LoadedTable:
    if isinstance(table, str):
        return load_table(table, folder)
    if isinstance(table, keys.TableFile):
        options = file_options(table, "table")
        return load_table(
            table.file, folder, options, table.decimal_mark, table.unread, table.where
        )
    a, b, c = table.a or table.mu or 0.0, table.b or 0.0, table.c or 1.0
    rates = laws.makeham(a, b, c, last_age or laws.DEFAULT_LAST_AGE)
    given = table.model_dump(exclude={"law"}, exclude_none=True)
    parameters = ", ".join(f"{name}={value:g}" for name, value in given.items())
    title = f"{table.law.replace('_', ' ').capitalize()} ({parameters})"
    return LoadedTable(title, dict.fromkeys(SEXES, rates))


def _closed(loaded: LoadedTable, last_age: int | None) -> LoadedTable:
    by_sex, warnings = {}, list(loaded.warnings)
    for sex, table in loaded.by_sex.items():
        if last_age is not None and last_age < table.issue_ages.start:
            raise ValuationError(f"last_age {last_age} is below the first age of {loaded.title}.")
        by_sex[sex] = table.closed(last_age)
        end = max(by_sex[sex].ultimate)
        if end not in table.ultimate and end != last_age:
            warnings.append(
                Message(
                    "{table} ends at age {last} with a rate below 1, "
                    "so age {added} was added with a rate of 1.",
                    table=loaded.title,
                    last=end - 1,
                    added=end,
                )
            )
    return LoadedTable(loaded.title, by_sex, tuple(dict.fromkeys(warnings)))
