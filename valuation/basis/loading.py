"""A basis from its file, from a function's arguments, or from the copies that a run keeps."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from valuation.basis import requirements
from valuation.basis.curve_file import read_curve
from valuation.basis.dated_files import DatedFile
from valuation.basis.input_settings import InputSettings
from valuation.basis.keyed_file import KeyedReader
from valuation.basis.keyed_table import KeyedTable, for_all
from valuation.basis.model import BasisFile
from valuation.basis.mortality_tables import table_of
from valuation.basis.parsing import entry_place, parse_settings, read_basis_bytes, toml_of
from valuation.basis.resolved import Basis, plain_rates
from valuation.basis.transition import Balance, read_balances
from valuation.basis.yield_curve import Curve
from valuation.common.names import find_name
from valuation.errors import BadSettings, NotReady, SettingFault, ValuationError
from valuation.files.named import Folder
from valuation.files.small_table import first_faults
from valuation.mortality.table import LoadedTable, MortalityTable
from valuation.policy import codes

BASIS_COPY, RATES_COPY, CURVES_COPY = "basis.toml", "mortality.json", "curves.json"
TABLES_COPY, BALANCES_COPY = "tables.json", "balances.json"


class FaultyTables(BadSettings):
    """The company's tables have faults. `basis` has them as far as they could be read."""

    basis: Basis


def load_basis(source: Path | Mapping[str, Any], day: date | None = None) -> Basis:
    """From a TOML file, or from a mapping with the same keys. `day` fills any {date} in it."""
    label, home, content = "The basis", Path(), b""
    if isinstance(source, Path):
        label, home, content = source.name, source.parent, read_basis_bytes(source)
    settings = checked_settings(
        toml_of(content, label) if isinstance(source, Path) else source, label
    )
    return _with_files(settings, content, label, Folder(home, day))


def checked_settings(given: Mapping[str, Any], label: str) -> BasisFile:
    """Those of a basis that is to be run."""
    if faults := list(requirements.overlong_lists(given)):
        raise BadSettings(label, faults)
    settings = parse_settings(given, label)
    if faults := list(requirements.unmet(settings)):
        raise BadSettings(label, faults)
    codes.check_settings(settings.input.values)
    return settings


def _with_files(settings: BasisFile, content: bytes, label: str, folder: Folder) -> Basis:
    faults: list[SettingFault] = []
    read: dict[str, Any] = {}

    def once(place: str, key: str, reader: Callable[..., Any], *arguments: Any) -> Any:
        """What several entries name is read once, and its fault is told once."""
        if (identity := repr((reader, arguments))) not in read:
            try:
                read[identity] = reader(*arguments)
            except NotReady:
                raise
            except ValuationError as error:
                read[identity] = None
                faults.extend(SettingFault(place, key, line) for line in str(error).splitlines())
        return read[identity]

    tables, curves = {}, {}
    for position, entry in enumerate(settings.basis):
        place = entry_place("basis", position, entry.name)
        tables[entry.name] = once(place, "table", table_of, entry.table, folder, entry.last_age)
    for position, gpv in enumerate(settings.gpv):
        place = entry_place("gpv", position, gpv.name)
        tables[gpv.table_key] = once(place, "table", table_of, gpv.table, folder, gpv.last_age)
        if gpv.curve is not None:
            curves[gpv.name] = once(place, "curve", read_curve, gpv.curve, folder)
    for position, scenario in enumerate(settings.sensitivity):
        if scenario.curve is not None:
            place = entry_place("sensitivity", position, scenario.name)
            curves[scenario.curve_key] = once(place, "curve", read_curve, scenario.curve, folder)
    for position, portfolio in enumerate(settings.portfolios):
        if portfolio.curve is not None:
            place = entry_place("portfolio", position, portfolio.name)
            curves[portfolio.curve_key] = once(place, "curve", read_curve, portfolio.curve, folder)
    keyed = _keyed_tables(settings, folder, faults)
    files, balances = list(folder.files_read()), []
    if (ifrs17 := settings.ifrs17) and ifrs17.balances:
        file = DatedFile.at(ifrs17.transition, ifrs17.balances, "balances", folder.path)
        files, balances = [*files, file.named], read_balances(file, settings)
    basis = Basis(settings, tables, content, curves, files, keyed, balances=balances)
    if faults and all([*tables.values(), *curves.values()]):
        error = FaultyTables(label, faults)
        error.basis = basis
        raise error
    if faults:
        raise BadSettings(label, faults)
    return basis


def _keyed_tables(
    settings: BasisFile, folder: Folder, faults: list[SettingFault]
) -> dict[str, KeyedTable]:
    """By the identity of its setting. It adds to the `faults`."""
    found, checked = {}, set()
    for use in settings.table_uses:
        place, identity = entry_place(use.section, use.position, use.entry), use.file.identity
        if (identity, use.key) not in checked:
            checked.add((identity, use.key))
            try:
                reader = KeyedReader(use, folder, settings.input)
                found[identity], problems = reader.table, reader.faults
            except NotReady:
                raise
            except ValuationError as error:
                found[identity], problems = for_all([0.0]), [str(error)]
            faults += (SettingFault(place, use.key, one) for one in first_faults(problems))
    return found


def quoting_basis(path: Path, day: date, product: str | None) -> Basis:
    """Only what a quote for the product depends on, so that no other file can refuse it."""
    content = read_basis_bytes(path)
    whole = checked_settings(toml_of(content, path.name), path.name)
    products = [one.model_copy(update={"cash_value": None}) for one in whole.product]
    linked = [name for one in products if one.fund for name in one.name]
    gpv = whole.gpv if find_name(product or "", linked) else []
    settings = BasisFile.model_construct(
        gpv=gpv, basis=whole.basis, product=products, exclude=whole.exclude, input=whole.input
    )
    basis = _with_files(settings, content, path.name, Folder(path.parent, day))
    # The tables are read as the extract is, but a quote has no extract.
    return replace(basis, settings=settings.model_copy(update={"input": InputSettings()}))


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
            "unclosed": table.unclosed,
        }
        for table in distinct
    ]
    (folder / RATES_COPY).write_text(json.dumps(saved), encoding="utf-8")
    if basis.curves:
        curves = {name: curve._asdict() for name, curve in basis.curves.items()}
        (folder / CURVES_COPY).write_text(json.dumps(curves), encoding="utf-8")
    if basis.keyed:
        keyed = {identity: table.as_plain() for identity, table in basis.keyed.items()}
        (folder / TABLES_COPY).write_text(json.dumps(keyed), encoding="utf-8")
    if basis.settings.ifrs17:
        (folder / BALANCES_COPY).write_text(json.dumps(basis.balances), encoding="utf-8")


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
        table = LoadedTable(saved["title"], by_sex, saved.get("unclosed", {}))
        tables |= dict.fromkeys(saved["bases"], table)
    settings = parse_settings(toml_of(content, BASIS_COPY), BASIS_COPY)
    curves = {
        name: Curve(one["title"], tuple(one["terms"]), tuple(one["rates"]))
        for name, one in _saved(folder / CURVES_COPY, _names_a_curve(settings)).items()
    }
    keyed = _saved(folder / TABLES_COPY, bool(settings.table_uses))
    as_read = {identity: KeyedTable.from_plain(table) for identity, table in keyed.items()}
    balances = [Balance(*one) for one in _saved(folder / BALANCES_COPY, bool(settings.ifrs17))]
    return Basis(settings, tables, content, curves, keyed=as_read, balances=balances)


def _names_a_curve(settings: BasisFile) -> bool:
    sections = settings.gpv, settings.sensitivity, settings.portfolios
    return any(one.curve for section in sections for one in section)


def _saved(path: Path, is_there: bool) -> Any:
    return json.loads(path.read_bytes()) if is_there else {}
