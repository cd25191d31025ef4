"""Reads a basis file, and words its faults by entry and key."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from valuation.basis.keys import KeyFault
from valuation.basis.model import BasisFile
from valuation.common import limits
from valuation.errors import BadSettings, SettingFault, ValuationError, suggestion
from valuation.files.encodings import decoded


def read_basis_bytes(path: Path) -> bytes:
    if not path.is_file():
        raise ValuationError(f"There is no basis file {path}. `valuation init DIR` writes one.")
    if path.stat().st_size > limits.SETTINGS_FILE_BYTES:
        raise ValuationError(f"{path.name} is too large to be a basis file (limit: 20 MiB).")
    return path.read_bytes()


def toml_of(content: bytes, source: str) -> dict[str, Any]:
    text = decoded(content, source)
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        raise ValuationError(f"{source} is not valid TOML: {error}") from None


def parse_settings(given: Mapping[str, Any], source: str) -> BasisFile:
    try:
        return BasisFile.model_validate(dict(given))
    except ValidationError as error:
        raise BadSettings(source, faults_of(error, given)) from None


def faults_of(error: ValidationError, given: Mapping[str, Any]) -> list[SettingFault]:
    return [_fault(one, given) for one in error.errors()]


def entry_place(section: str, position: int, name: object) -> str:
    name = name[0] if isinstance(name, list) and name else name
    return f"{section} entry {position + 1}" + (f" ('{name}')" if name else "")


def _fault(error: ErrorDetails, given: Mapping[str, Any]) -> SettingFault:
    path = list(error["loc"])
    entry = ""
    if path[:2] == ["ifrs17", "portfolio"] and len(path) > 2:
        given, path = given["ifrs17"], path[1:]
    if len(path) > 1 and isinstance(path[1], int):
        section, number, path = str(path[0]), path[1], path[2:]
        found = given[section][number]
        entry = entry_place(section, number, found.get("name") if isinstance(found, dict) else None)
    if isinstance(cause := error.get("ctx", {}).get("error"), KeyFault):
        path += cause.key.split(".")
    # The other parts of a path are pydantic's names for the members of a union.
    key = ".".join(part for part in path if isinstance(part, str) and part.isidentifier())
    return SettingFault(entry, key, _problem(error))


def _problem(error: ErrorDetails) -> str:
    kind, value = error["type"], error["input"]
    if error["loc"] == ("basis",) and kind != "too_long":
        return "the file needs at least one entry, each headed [[basis]] in double brackets."
    if kind == "list_type" and (len(error["loc"]) == 1 or error["loc"][1] == "portfolio"):
        return f"each entry is headed [[{'.'.join(map(str, error['loc']))}]], in double brackets."
    if kind == "missing":
        return "is required."
    if kind == "value_error":
        return error["msg"].removeprefix("Value error, ")
    if kind == "literal_error":
        known = error["ctx"]["expected"].split("'")[1::2]
        return f"{value!r} is not known. {suggestion(str(value), known)}"
    if kind == "float_type":
        return f"{value!r} must be a number with no quotes, such as 0.055 for 5.5%."
    if kind in ("model_type", "dict_type"):
        return f"{value!r} must be a table of keys, in braces."
    if kind == "union_tag_invalid":
        return "must be a table's name, a file or a law."
    return f"{error['msg'].replace('Input should', 'should')}, not {value!r:.80}."
