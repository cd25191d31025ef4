"""A basis with its mortality tables loaded: everything that a valuation assumes."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from valuation import limits
from valuation.basis import model
from valuation.basis.parsing import parse_settings, parse_toml, read_basis_bytes
from valuation.errors import ValuationError
from valuation.files.source import FileOptions
from valuation.mortality import laws
from valuation.mortality.sources import SEX_NAMES, load_table
from valuation.mortality.table import LoadedTable, MortalityTable
from valuation.text import sql_name
from valuation.vocabulary import METHODS, SEXES, TIMINGS

BASIS_COPY, RATES_COPY = "basis.toml", "mortality.json"
_ONE_SEX = re.compile(r"\b(fe)?males?\b", re.IGNORECASE)


@dataclass(frozen=True)
class Basis:
    settings: model.BasisFile
    # By entry name. Each is closed: its last rate is 1.
    tables: Mapping[str, LoadedTable]
    content: bytes = b""

    @property
    def entries(self) -> list[model.Entry]:
        return self.settings.basis

    def entry(self, name: str) -> model.Entry:
        return next(entry for entry in self.entries if entry.name == name)

    @cached_property
    def names(self) -> pl.Enum:
        return pl.Enum([entry.name for entry in self.entries])

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(w for table in self.tables.values() for w in table.warnings))

    @property
    def columns_named(self) -> set[str]:
        """The portfolio's columns that the basis refers to."""
        return {sql_name(key) for entry in self.entries for key in entry.match.columns}

    @cached_property
    def assumptions(self) -> pl.DataFrame:
        """A row per entry, in the file's order, under the names that the formulas use."""
        return pl.DataFrame(
            [_assumptions(entry) for entry in self.entries],
            schema_overrides={
                "basis": self.names,
                "method": pl.Enum(METHODS),
                "timing": pl.Enum(TIMINGS),
                "zillmer_of": pl.Enum(["sum_assured", "single_premium", "premium_sum"]),
                **dict.fromkeys(["zillmer_limit", "new_jersey_limit"], pl.Int32),
                **dict.fromkeys(
                    ["zillmer_rate", "given_claim_factor", *model.Expenses.model_fields], pl.Float64
                ),
            },
        )

    def assumed(self, name: str) -> pl.Expr:
        """One assumption, for each row's `basis`."""
        return pl.lit(self.assumptions[name]).gather(pl.col("basis").to_physical()).alias(name)

    def first_rate(self, sex: str, age: str) -> pl.Expr:
        """The first year's rate for the life in those columns; null if it is outside the table."""
        ages = limits.ISSUE_AGE + 1
        table = pl.col("basis").to_physical().cast(pl.Int32) * 2 + pl.col(sex).to_physical()
        row = pl.when(pl.col(age).is_between(0, ages - 1)).then(table * ages + pl.col(age))
        return pl.lit(self._first_rates).gather(row)

    @cached_property
    def _first_rates(self) -> pl.Series:
        rates: list[float | None] = []
        for entry in self.entries:
            for table in map(self.tables[entry.name].by_sex.get, SEXES):
                usable = table.issue_ages if table else ()
                rates += [
                    table.first_rate(age) if table and age in usable else None
                    for age in range(limits.ISSUE_AGE + 1)
                ]
        return pl.Series(rates, dtype=pl.Float64)

    def under(self, scenario: model.Sensitivity) -> "Basis":
        entries = [
            entry.model_copy(
                update={
                    "interest": scenario.interest_for(entry),
                    "mortality_multiple": entry.mortality_multiple * scenario.mortality_multiple,
                }
            )
            for entry in self.entries
        ]
        return replace(self, settings=self.settings.model_copy(update={"basis": entries}))

    def fingerprint(self, name: str) -> str:
        """Equal for two entries that give every policy the same reserve."""
        rates = {sex: _plain(table) for sex, table in self.tables[name].by_sex.items()}
        assumed = _assumptions(self.entry(name)) | {"basis": self.entry(name).age_basis}
        return hashlib.sha256(json.dumps([assumed, rates]).encode()).hexdigest()

    def save(self, folder: Path) -> None:
        (folder / BASIS_COPY).write_bytes(self.content)
        distinct: list[LoadedTable] = []
        for table in self.tables.values():
            if table not in distinct:
                distinct.append(table)
        saved = [
            {
                "title": table.title,
                "bases": [name for name, used in self.tables.items() if used == table],
                "rates": {sex: _plain(rates) for sex, rates in table.by_sex.items()},
                "warnings": table.warnings,
            }
            for table in distinct
        ]
        (folder / RATES_COPY).write_text(json.dumps(saved), encoding="utf-8")


def load_basis(source: Path | Mapping[str, Any]) -> Basis:
    """From a TOML file, or from a mapping with the same keys."""
    if isinstance(source, Mapping):
        label, folder, content = "The basis", Path(), b""
        settings = parse_settings(source, label)
    else:
        label, folder, content = source.name, source.parent, read_basis_bytes(source)
        settings = parse_toml(content, label)
    tables, loaded = {}, {}
    for number, entry in enumerate(settings.basis, start=1):
        key = repr((entry.table, entry.last_age))
        try:
            if key not in loaded:
                loaded[key] = _closed(_load(entry.table, folder, entry.last_age), entry.last_age)
        except ValuationError as error:
            place = f"{label}, basis entry {number} ('{entry.name}'), key 'table'"
            raise ValuationError(f"{place}: {error}") from None
        tables[entry.name] = loaded[key]
    return Basis(settings, tables, content)


def single_basis(assumptions: Mapping[str, Any]) -> Basis:
    """One entry, from a function's arguments. Its errors name the argument alone."""
    try:
        return load_basis({"basis": [{"name": "only", "method": "net", **assumptions}]})
    except ValuationError as error:
        named = re.sub(
            r"(?m)^The basis, basis entry 1 \('only'\)(?:, key '(.*?)')?", r"\1", str(error)
        )
        raise ValuationError(named) from None


def saved_basis(folder: Path) -> Basis:
    """The basis that a run used, from the run's own copies."""
    content = (folder / BASIS_COPY).read_bytes()
    tables: dict[str, LoadedTable] = {}
    for saved in json.loads((folder / RATES_COPY).read_bytes()):
        by_sex = {
            sex: MortalityTable(
                {int(age): q for age, q in rates["ultimate"].items()},
                {int(age): tuple(q) for age, q in rates["select"].items()},
            )
            for sex, rates in saved["rates"].items()
        }
        table = LoadedTable(saved["title"], by_sex, tuple(saved["warnings"]))
        tables |= dict.fromkeys(saved["bases"], table)
    return Basis(parse_toml(content, BASIS_COPY), tables, content)


def _plain(table: MortalityTable) -> dict[str, Any]:
    return {"ultimate": table.ultimate, "select": table.select}


def _load(table: model.Table, folder: Path, last_age: int | None) -> LoadedTable:
    if not isinstance(table, model.TablesBySex):
        loaded = _load_one(table, folder, last_age)
        if loaded.by_sex.get("M") == loaded.by_sex.get("F") and _ONE_SEX.search(loaded.title):
            warning = (
                f"'{loaded.title}' is used for both sexes. For one each, write "
                "table = { male = ..., female = ... }."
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


def _load_one(table: model.OneTable, folder: Path, last_age: int | None) -> LoadedTable:
    if isinstance(table, str):
        return load_table(table, folder)
    if isinstance(table, model.TableFile):
        options = FileOptions(table.encoding, None, tuple(table.sheet), "the table's braces")
        return load_table(table.file, folder, options, table.decimal_mark, table.unread)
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
                f"{loaded.title} ends at age {end - 1} with a rate below 1, "
                f"so age {end} was added with a rate of 1."
            )
    return LoadedTable(loaded.title, by_sex, tuple(dict.fromkeys(warnings)))


def _assumptions(entry: model.Entry) -> dict[str, Any]:
    named_claims = isinstance(entry.claims, str)
    return {
        "basis": entry.name,
        "interest": float(entry.interest),
        "method": entry.method,
        "claims": entry.claims if named_claims else "factor",
        "given_claim_factor": None if named_claims else float(entry.claims),
        "continuous_premiums": entry.premiums == "continuous",
        "timing": entry.timing,
        "basis_multiple": float(entry.mortality_multiple),
        "floor_at_zero": entry.floor_at_zero,
        "deficiency": entry.deficiency,
        "zillmer_rate": entry.zillmer and entry.zillmer.rate,
        "zillmer_of": entry.zillmer and entry.zillmer.of,
        "zillmer_limit": entry.zillmer and entry.zillmer.years,
        "new_jersey_limit": entry.new_jersey.years,
        "new_jersey_capped": entry.new_jersey.capped,
        "has_expenses": entry.expenses is not None,
        **{name: getattr(entry.expenses, name, None) for name in model.Expenses.model_fields},
    }
