"""The facts of an .xlsx workbook, from its XML. One that would exhaust memory is refused."""

import posixpath
import zipfile
import zlib
from collections.abc import Collection
from functools import cache
from io import BytesIO
from typing import IO, Any
from xml.etree.ElementTree import Element, ParseError
from xml.parsers import expat

from defusedxml import DTDForbidden, ElementTree

from valuation.common import limits
from valuation.errors import NotReady, ValuationError
from valuation.files.workbook_facts import (
    Merge,
    SheetFacts,
    WorkbookFacts,
    cell_name,
    is_percentage,
)

_WORKBOOK, _STYLES = "xl/workbook.xml", "xl/styles.xml"
_BUILT_IN_PERCENTAGES = {"9", "10"}
# The cell reader fails on a whole sheet that has any newer error, such as #SPILL!.
_OLD_ERRORS = ("#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!")


def inspect_xlsx(content: bytes, label: str, wanted: Collection[str]) -> WorkbookFacts:
    """Of the `wanted` sheets, or of all."""
    if not zipfile.is_zipfile(BytesIO(content)):
        raise NotReady(f"{label} is cut short or damaged: its table of contents is missing.")
    try:
        with zipfile.ZipFile(BytesIO(content)) as package:
            _check_package(package, label)
            facts = WorkbookFacts(content)
            return _inspected(package, facts, wanted) if _WORKBOOK in package.namelist() else facts
    except DTDForbidden:
        raise ValuationError(
            f"{label} declares a DTD or XML entities, which are refused."
        ) from None
    except ValuationError:
        raise
    except (
        zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ParseError, expat.ExpatError,
        LookupError, ValueError,
    ) as error:  # fmt: skip
        raise ValuationError(f"{label} is damaged: {error}") from None


def _check_package(package: zipfile.ZipFile, label: str) -> None:
    if not any(name.startswith("xl/") for name in package.namelist()):
        raise ValuationError(f"{label} is a zip file but no Excel workbook. Unpack it.")
    if sum(part.file_size for part in package.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
        raise ValuationError(
            f"{label} unpacks to more than the limit of "
            f"{limits.WORKBOOK_UNPACKED_BYTES // 2**20:,} MiB. Save it as CSV."
        )
    for part in package.infolist():
        if part.filename.endswith((".xml", ".rels")) and part.file_size:
            # A DTD can only come before the first element.
            with package.open(part) as file:
                next(ElementTree.iterparse(file, ["start"], forbid_dtd=True))


def _inspected(
    package: zipfile.ZipFile, facts: WorkbookFacts, wanted: Collection[str]
) -> WorkbookFacts:
    book = ElementTree.fromstring(package.read(_WORKBOOK))
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    facts.counts_from_1904 = _setting(book, "workbookPr", "date1904") in ("1", "true")
    # A writer that calculates nothing saves 0, and asks Excel to calculate on opening.
    asks_to_calculate = _setting(book, "calcPr", "fullCalcOnLoad") in ("1", "true")
    by_excel = _setting(book, "calcPr", "calcId") not in (None, "0")
    percent_styles, new_errors = _percent_styles(package), {}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        part, name = posixpath.normpath(targets.get(link, ""))[1:], sheet.get("name", "")
        if part in package.namelist() and (name in wanted or not wanted):
            with package.open(part) as file:
                scan = _SheetScan(facts.sheets[name], percent_styles, file)
            if asks_to_calculate or not (by_excel or scan.has_a_result):
                scan.facts.uncalculated = scan.facts.uncalculated or scan.first_zero
            if scan.new_errors:
                new_errors[part] = scan.new_errors
    if new_errors:
        facts.content = _with_errors_as_text(package, new_errors)
    return facts


def _setting(book: Element, element: str, attribute: str) -> str | None:
    return next((found.get(attribute) for found in book.iterfind(f"{{*}}{element}")), None)


def _percent_styles(package: zipfile.ZipFile) -> set[str]:
    if _STYLES not in package.namelist():
        return set()
    styles = ElementTree.fromstring(package.read(_STYLES))
    own = {f.get("numFmtId"): f.get("formatCode", "") for f in styles.iterfind("{*}numFmts/*")}
    formats = _BUILT_IN_PERCENTAGES - own.keys() | {n for n in own if is_percentage(own[n])}
    cell_styles = enumerate(styles.iterfind("{*}cellXfs/*"))
    return {str(at) for at, style in cell_styles if style.get("numFmtId") in formats}


def _with_errors_as_text(package: zipfile.ZipFile, cells: dict[str, list[int]]) -> bytes:
    """A copy in which the cells that start at those bytes are of the type text."""
    copy = BytesIO()
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as mended:
        for name in package.namelist():
            content, pieces, done = package.read(name), [], 0
            for start in cells.get(name, []):
                end = content.index(b">", start)
                tag = content[start:end].replace(b'"e"', b'"str"').replace(b"'e'", b"'str'")
                pieces += [content[done:start], tag]
                done = end
            mended.writestr(name, b"".join([*pieces, content[done:]]))
    return copy.getvalue()


class _SheetScan:
    """One pass through a sheet. A cell's value is looked at only for a formula or an error."""

    def __init__(self, facts: SheetFacts, percent_styles: set[str], file: IO[bytes]) -> None:
        self.facts, self._percent_styles = facts, percent_styles
        # The first formula that gives 0, and whether any gives more.
        self.first_zero: str | None = None
        self.has_a_result = False
        # The byte at which each such cell starts.
        self.new_errors: list[int] = []
        self._row = self._column = self._cell_start = -1
        self._cell: dict[str, str] = {}
        self._is_formula = False
        self._value: list[str] | None = None
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        while chunk := file.read(2**20):
            self._parser.Parse(chunk)
        self._parser.Parse(b"", True)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2] if ":" in name else name
        if tag == "c":
            self._cell, place = attributes, attributes.get("r")
            self._column = _column_at(place.rstrip("0123456789")) if place else self._column + 1
            if attributes.get("t") == "e":
                self._cell_start = self._parser.CurrentByteIndex
                self._parser.EndElementHandler = self._end
        elif tag == "v" or tag == "is":
            self._note_value()
        elif tag == "row":
            self._row = int(attributes["r"]) - 1 if "r" in attributes else self._row + 1
            self._column, self._cell = -1, {}
        elif tag == "f" and name != "xm:f":
            self._is_formula, self._parser.EndElementHandler = True, self._end
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            (top, left), (bottom, right) = _position(first), _position(last or first)
            self.facts.merges.append(Merge(top, bottom + 1, left, right + 1))

    def _note_value(self) -> None:
        facts, row, column = self.facts, self._row, self._column
        facts.filled += 1
        if row > facts.lowest[0]:
            facts.lowest = row, column
        if column > facts.rightmost[1]:
            facts.rightmost = row, column
        if self._cell.get("s") in self._percent_styles and self._cell.get("t", "n") == "n":
            facts.percentages[column].append(row)
        if self._parser.EndElementHandler:
            self._value = []
            self._parser.CharacterDataHandler = self._value.append

    def _end(self, name: str) -> None:
        if name.rpartition(":")[2] != "c":
            return
        kind, value = self._cell.get("t"), self._value and "".join(self._value).strip()
        if kind == "e" and value not in _OLD_ERRORS:
            self.new_errors.append(self._cell_start)
        if self._is_formula:
            if value is None or not (value or kind in ("str", "inlineStr")):
                self.facts.uncalculated = self.facts.uncalculated or self._name()
            elif value and kind != "s" and _is_zero(value):
                self.first_zero = self.first_zero or self._name()
            else:
                self.has_a_result = True
        self._is_formula, self._value = False, None
        self._parser.EndElementHandler = self._parser.CharacterDataHandler = None

    def _name(self) -> str:
        return cell_name(self._row, self._column)


def _is_zero(value: Any) -> bool:
    try:
        return float(value) == 0
    except ValueError:
        return False


def _position(cell: str) -> tuple[int, int]:
    letters = cell.rstrip("0123456789")
    return int(cell[len(letters) :]) - 1, _column_at(letters)


@cache
def _column_at(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number - 1
