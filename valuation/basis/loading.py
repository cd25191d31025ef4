"""A basis from its file, from a function's arguments, or from the copies that a run keeps."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from valuation.basis.keys import Table
from valuation.basis.parsing import entry_place, parse_settings, parse_toml, read_basis_bytes
from valuation.basis.resolved import Basis, plain_rates
from valuation.basis.tables import table_of
from valuation.errors import BadSettings, SettingFault, ValuationError
from valuation.files.named import Folder
from valuation.gpv.yield_curve import Curve, read_curve
from valuation.mortality.table import LoadedTable, MortalityTable

BASIS_COPY, RATES_COPY, CURVES_COPY = "basis.toml", "mortality.json", "curves.json"


def load_basis(source: Path | Mapping[str, Any]) -> Basis:
    """From a TOML file, or from a mapping with the same keys."""
    if isinstance(source, Mapping):
        label, folder, content = "The basis", Folder(Path()), b""
        settings = parse_settings(source, label)
    else:
        label, folder, content = source.name, Folder(source.parent), read_basis_bytes(source)
        settings = parse_toml(content, label)
    tables, curves = {}, {}
    loaded: dict[str, LoadedTable] = {}

    @contextmanager
    def blaming(section: str, position: int, name: str, key: str) -> Iterator[None]:
        try:
            yield
        except ValuationError as error:
            place = entry_place(section, position, name)
            raise BadSettings(label, [SettingFault(place, key, str(error))]) from None

    def load(table: Table | None, last_age: int | None) -> LoadedTable:
        if (key := repr((table, last_age))) not in loaded:
            loaded[key] = table_of(table, folder, last_age)
        return loaded[key]

    for position, entry in enumerate(settings.basis):
        with blaming("basis", position, entry.name, "table"):
            tables[entry.name] = load(entry.table, entry.last_age)
    for position, gpv in enumerate(settings.gpv):
        with blaming("gpv", position, gpv.name, "table"):
            tables[gpv.table_key] = load(gpv.table, gpv.last_age)
        if gpv.curve is not None:
            with blaming("gpv", position, gpv.name, "curve"):
                curves[gpv.name] = read_curve(gpv.curve, folder)
    return Basis(settings, tables, content, curves, list(folder.files_read()))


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
    if basis.curves:
        curves = {name: curve._asdict() for name, curve in basis.curves.items()}
        (folder / CURVES_COPY).write_text(json.dumps(curves), encoding="utf-8")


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
    settings = parse_toml(content, BASIS_COPY)
    has_curves = any(entry.curve is not None for entry in settings.gpv)
    curves = json.loads((folder / CURVES_COPY).read_bytes()) if has_curves else {}
    return Basis(settings, tables, content, {name: Curve(**one) for name, one in curves.items()})
