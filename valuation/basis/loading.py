"""A basis from its file, from a function's arguments, or from the copies that a run keeps."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from valuation.basis.parsing import entry_place, parse_settings, parse_toml, read_basis_bytes
from valuation.basis.resolved import Basis, plain_rates
from valuation.basis.tables import table_of
from valuation.errors import BadSettings, SettingFault, ValuationError
from valuation.mortality.table import LoadedTable, MortalityTable

BASIS_COPY, RATES_COPY = "basis.toml", "mortality.json"


def load_basis(source: Path | Mapping[str, Any]) -> Basis:
    """From a TOML file, or from a mapping with the same keys."""
    if isinstance(source, Mapping):
        label, folder, content = "The basis", Path(), b""
        settings = parse_settings(source, label)
    else:
        label, folder, content = source.name, source.parent, read_basis_bytes(source)
        settings = parse_toml(content, label)
    tables, loaded = {}, {}
    for position, entry in enumerate(settings.basis):
        key = repr((entry.table, entry.last_age))
        try:
            if key not in loaded:
                loaded[key] = table_of(entry.table, folder, entry.last_age)
        except ValuationError as error:
            place = entry_place("basis", position, entry.name)
            raise BadSettings(label, [SettingFault(place, "table", str(error))]) from None
        tables[entry.name] = loaded[key]
    return Basis(settings, tables, content)


def single_basis(assumptions: Mapping[str, Any]) -> Basis:
    """One entry, from a function's arguments. Its errors name the argument alone."""
    try:
        return load_basis({"basis": [{"name": "only", "method": "net", **assumptions}]})
    except BadSettings as error:
        lines = (f"{fault.key}: {fault.problem}" for fault in error.faults)
        raise ValuationError("\n".join(lines)) from None


def save_basis(basis: Basis, folder: Path) -> None:
    (folder / BASIS_COPY).write_bytes(basis.content)
    distinct: list[LoadedTable] = []
    for table in basis.tables.values():
        if table not in distinct:
            distinct.append(table)
    saved = [
        {
            "title": table.title,
            "bases": [name for name, used in basis.tables.items() if used == table],
            "rates": {sex: plain_rates(rates) for sex, rates in table.by_sex.items()},
            "warnings": table.warnings,
        }
        for table in distinct
    ]
    (folder / RATES_COPY).write_text(json.dumps(saved), encoding="utf-8")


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
