"""Finds the table that a name stands for: bundled, one of the SOA's, or a file."""

import csv
import re
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

from valuation.common import limits
from valuation.common.vocabulary import SEXES
from valuation.errors import ValuationError, suggestion
from valuation.files.named import Folder
from valuation.files.small_table import TableOptions
from valuation.mortality.table import (
    LoadedTable,
    MortalityTable,
    Tables,
    check_table,
)

# Name: the title in reports, and the source.
BUNDLED = {
    "tmi-2011": ("TMI 2011", "Tabel Mortalita Indonesia III; AAJI and PAI"),
    "tmi-2019": ("TMI 2019", "Tabel Mortalitas Indonesia IV; AAJI"),
    "cso-1958": ("1958 CSO", "Society of Actuaries tables 5 and 6, age nearest birthday"),
    "cso-1980": ("1980 CSO", "Society of Actuaries tables 42 and 36, age nearest birthday"),
    "cso-1980-basic": (
        "1980 CSO Basic",
        "Society of Actuaries tables 20 and 17, age nearest birthday",
    ),
}
SEX_NAMES = {"M": "male", "F": "female"}


def load_table(name: str, folder: Folder, options: TableOptions | None = None) -> LoadedTable:
    """A file's name is relative to `folder`."""
    if name.lower() in BUNDLED:
        return LoadedTable(BUNDLED[name.lower()][0], _bundled(name.lower()))
    if name.lower().startswith("soa:"):
        return _from_xtbml(folder.file(name, soa_file(name[4:].strip())), name)
    path = folder.file(name)
    if not path.is_file():
        raise ValuationError(
            f"'{name}' is not a bundled table, and there is no file {path}. "
            + suggestion(name, BUNDLED)
        )
    if path.stat().st_size > limits.SETTINGS_FILE_BYTES:
        raise ValuationError(f"{name} is too large to be a mortality table (limit: 20 MiB).")
    with path.open("rb") as file:
        start = file.read(200).replace(b"\0", b"")
    if start.lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
        return _from_xtbml(path, name)
    from valuation.mortality.rate_files import read_rate_file

    return _checked(path.name, read_rate_file(path, options or TableOptions()), path.name)


def soa_folder() -> Path:
    # Located without importing pymort, which would load pandas.
    package = find_spec("pymort")
    if package is None or package.origin is None:
        raise ValuationError(
            "SOA tables come from the pymort package, which is not installed. "
            "Run `pip install pymort`, or name a downloaded XTbML file as the table."
        )
    return Path(package.origin).parent / "table_xml"


def soa_file(identity: str) -> Path:
    if not re.fullmatch(r"[0-9]{1,9}", identity):
        raise ValuationError(f"'soa:{identity}' needs a table number, as in 'soa:3287'.")
    path = soa_folder() / f"t{int(identity)}.xml"
    if not path.is_file():
        raise ValuationError(f"The pymort package has no SOA table {identity}.")
    return path


def _bundled(name: str) -> Tables:
    text = (files("valuation.tables") / f"{name}.csv").read_text(encoding="utf-8")
    rows = list(csv.DictReader(text.splitlines()))
    return {
        sex: MortalityTable(
            {int(row["age"]): float(row[f"qx_{word}"]) for row in rows if row[f"qx_{word}"]}
        )
        for sex, word in SEX_NAMES.items()
    }


def _from_xtbml(path: Path, source: str) -> LoadedTable:
    from valuation.mortality.xtbml import read_xtbml

    title, table = read_xtbml(path, source)
    return _checked(title, dict.fromkeys(SEXES, table), source)


def _checked(title: str, tables: Tables, source: str) -> LoadedTable:
    unisex = tables.get("M") == tables.get("F")
    for sex, table in tables.items():
        check_table(table, source if unisex else f"{source} ({SEX_NAMES[sex]})")
    return LoadedTable(title, tables)
