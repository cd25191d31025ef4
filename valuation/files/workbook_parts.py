"""What a workbook's own parts say and the cell reader does not: merges, epoch and hazards."""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from io import StringIO
from pathlib import Path
from typing import IO, NamedTuple
from xml.etree.ElementTree import ParseError

from defusedxml import ElementTree

from valuation import limits
from valuation.errors import NotReady, ValuationError

_FAR_COLUMN = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,3})\d+"[^>/]*>')
_ROW = re.compile(rb'<(?:\w+:)?row r="(\d+)"[^>/]*>')
_MERGE = re.compile(rb'mergeCell ref="([A-Z]+)(\d+):([A-Z]+)(\d+)"')
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^>]*)><(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</(?:\w+:)?f>)"
    rb"(</(?:\w+:)?c>|<(?:\w+:)?v\s*/>|<(?:\w+:)?v>0?</)"
)
_HAS_FORMULA = re.compile(rb"[<:]f[ >/]")
_WORKBOOK = "xl/workbook.xml"


class Merge(NamedTuple):
    """Rows and columns from 0, each up to but not including its end."""

    top: int
    bottom: int
    left: int
    right: int


@dataclass
class Facts:
    merges: dict[str, list[Merge]] = field(default_factory=dict)
    counts_from_1904: bool = False
    # The sheets with a formula that has never been calculated.
    uncalculated: set[str] = field(default_factory=set)


def inspect(path: Path, label: str) -> Facts:
    """Refuses a workbook that would exhaust memory, before it is parsed."""
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return _old_format(path)
    if not zipfile.is_zipfile(path):
        raise NotReady(f"{label} is cut short or damaged: its table of contents is missing.")
    try:
        with zipfile.ZipFile(path) as package:
            return _package(package, label)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ParseError, KeyError) as error:
        raise ValuationError(f"{label} is damaged: {error}") from None


def _old_format(path: Path) -> Facts:
    import xlrd

    try:
        book = xlrd.open_workbook(str(path), formatting_info=True, logfile=StringIO())
    except Exception:
        # The cell reader comes next, and words the damage.
        return Facts()
    merges = {sheet.name: [Merge(*span) for span in sheet.merged_cells] for sheet in book.sheets()}
    return Facts(merges, bool(book.datemode))


def _package(package: zipfile.ZipFile, label: str) -> Facts:
    names = package.namelist()
    if not any(name.startswith("xl/") for name in names):
        raise ValuationError(f"{label} is a zip file but no Excel workbook. Unpack it.")
    if sum(part.file_size for part in package.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
        raise ValuationError(
            f"{label} unpacks to more than the limit of "
            f"{limits.WORKBOOK_UNPACKED_BYTES // 2**20:,} MiB. Save it as CSV."
        )
    scanned = {}
    for name in names:
        if name.endswith((".xml", ".rels")):
            with package.open(name) as part:
                scanned[name] = _scan(part, label)
    if _WORKBOOK not in names:
        return Facts()
    book = ElementTree.fromstring(package.read(_WORKBOOK))
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}

    def is_set(element: str, attribute: str) -> bool:
        return any(e.get(attribute) in ("1", "true") for e in book.iterfind(f"{{*}}{element}"))

    facts = Facts(counts_from_1904=is_set("workbookPr", "date1904"))
    # A writer that calculates nothing saves 0, and asks Excel to calculate on opening.
    suspect = {"none", "zero"} if is_set("calcPr", "fullCalcOnLoad") else {"none"}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        merges, results = scanned.get(posixpath.normpath(targets.get(link, ""))[1:], ([], set()))
        facts.merges[sheet.get("name", "")] = merges
        if results & suspect:
            facts.uncalculated.add(sheet.get("name", ""))
    return facts


def _scan(part: IO[bytes], label: str) -> tuple[list[Merge], set[str]]:
    """A part's merged ranges, and which doubtful results its formulas have."""
    rows, columns = 1, 1
    merges: set[Merge] = set()
    results: set[str] = set()
    for chunk in _overlapping_chunks(part):
        if b"<!DOCTYPE" in chunk or b"<!ENTITY" in chunk:
            raise ValuationError(f"{label} declares a DTD or XML entities, which are refused.")
        for attributes, result in _FORMULA.findall(chunk) if _HAS_FORMULA.search(chunk) else ():
            if result.endswith(b"0</"):
                results.add("zero")
            elif b't="str"' not in attributes or result.startswith(b"</"):
                results.add("none")
        for left, top, right, bottom in _MERGE.findall(chunk) if b"mergeCell" in chunk else ():
            merges.add(Merge(int(top) - 1, int(bottom), _number(left) - 1, _number(right)))
        rows = max(rows, *map(int, _ROW.findall(chunk)), 0)
        columns = max(columns, *map(_number, set(_FAR_COLUMN.findall(chunk))), 0)
        if rows * columns > limits.SHEET_CELLS:
            raise ValuationError(
                f"{label} has a sheet that spans more than the limit of {limits.SHEET_CELLS:,} "
                "cells. Delete stray cells far from the data, or save it as CSV."
            )
    return sorted(merges), results


def _overlapping_chunks(part: IO[bytes]) -> Iterator[bytes]:
    tail = b""
    while chunk := part.read(2**20):
        yield tail + chunk
        # Room for Excel's longest formula.
        tail = chunk[-20_000:]


def _number(column_letters: bytes) -> int:
    number = 0
    for letter in column_letters:
        number = number * 26 + letter - ord("A") + 1
    return number
