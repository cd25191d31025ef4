"""A workbook as the zip of XML parts that it is. A part that is not changed keeps its bytes.

Libraries that load a whole workbook drop what they don't know, such as shapes and controls.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from functools import cached_property
from io import BytesIO
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

from defusedxml import DefusedXmlException, minidom

from valuation.common import limits
from valuation.errors import ValuationError, suggestion
from valuation.forms.places import Area, Place

# An element of minidom's, which keeps each prefix as the file has it.
Node = Any
# The children of a workbook that come after its calcPr.
_AFTER_CALCULATION = (
    "oleSize customWorkbookViews pivotCaches smartTagPr smartTagTypes webPublishing "
    "fileRecoveryPr webPublishObjects extLst"
)
# For a tab and the line breaks: characters that XML can't have.
_STAND_INS = {9: "\x01", 10: "\x02", 13: "\x03"}
_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(50, 59)}


def children(node: Node, *path: str) -> Iterator[Node]:
    for child in (one for one in node.childNodes if one.localName == path[0]):
        yield from children(child, *path[1:]) if path[1:] else [child]


def new_element(parent: Node, name: str) -> Node:
    """In its parent's namespace."""
    tag = f"{parent.prefix}:{name}" if parent.prefix else name
    return parent.ownerDocument.createElementNS(parent.namespaceURI, tag)


def text_of(node: Node) -> str:
    """Less any phonetic reading."""
    if node.nodeType in (node.TEXT_NODE, node.CDATA_SECTION_NODE):
        return str(node.data)
    return "".join(text_of(one) for one in node.childNodes if one.localName != "rPh")


class Package:
    def __init__(self, path: Path) -> None:
        self.name, self._parsed, self.changed = path.name, dict[str, Node](), set[str]()
        try:
            with zipfile.ZipFile(path) as file:
                if sum(one.file_size for one in file.infolist()) > limits.WORKBOOK_UNPACKED_BYTES:
                    raise ValuationError(f"{path.name} is too large to be a form.")
                self._parts = {one.filename: file.read(one) for one in file.infolist()}
            self._book = self._related("", "officeDocument")[0][1]
        except (zipfile.BadZipFile, IndexError, KeyError):
            self._book = ""
        if not self._book.endswith(".xml") or self.book.localName != "workbook":
            raise ValuationError(
                f"{path.name} is not an .xlsx or .xlsm workbook, or it has a password to open. "
                "Save it as one."
            )

    def root(self, part: str) -> Node:
        if part not in self._parsed:
            try:
                self._parsed[part] = minidom.parse(BytesIO(self._parts[part]))
            except (ExpatError, DefusedXmlException, KeyError) as error:
                raise ValuationError(f"{self.name} is damaged, in {part}: {error}") from None
        return self._parsed[part].documentElement

    @property
    def book(self) -> Node:
        return self.root(self._book)

    def _related(self, part: str, kind: str) -> list[tuple[str, str]]:
        """The id and the name of each part of that kind that it points to."""
        folder, name = posixpath.split(part)
        if (listing := posixpath.join(folder, "_rels", f"{name}.rels")) not in self._parts:
            return []
        links = children(self.root(listing), "Relationship")
        return [
            (one.getAttribute("Id"), posixpath.normpath(target).lstrip("/"))
            for one in links
            if one.getAttribute("Type").endswith(f"/{kind}")
            and (target := posixpath.join(folder, one.getAttribute("Target")))
        ]

    @cached_property
    def sheets(self) -> dict[str, str | None]:
        """By name: its part, or None for a sheet with no cells, such as a chart's."""
        parts = dict(self._related(self._book, "worksheet"))
        return {
            sheet.getAttribute("name"): parts.get(link.value)
            for sheet in children(self.book, "sheets", "sheet")
            for link in sheet.attributes.values()
            if link.localName == "id"
        }

    def table_headings(self, sheet_part: str) -> Iterator[Area]:
        """The row of headings of each Excel table on a sheet. Its own part repeats them."""
        for table in (self.root(part) for _, part in self._related(sheet_part, "table")):
            if table.getAttribute("headerRowCount") != "0":
                first, last = Area.of(table.getAttribute("ref"))
                yield Area(first, Place(first.row, last.column))

    def sheet_named(self, name: str) -> str:
        """As the workbook writes it."""
        known = {one.casefold(): one for one, part in self.sheets.items() if part}
        if name.casefold() not in known:
            raise ValueError(
                f"{self.name} has no sheet '{name}'. {suggestion(name, known.values())}"
            )
        return known[name.casefold()]

    def defined(self, name: str, sheet: str | None) -> tuple[str, Area]:
        """A sheet's own name wins over the workbook's."""
        every = list(children(self.book, "definedNames", "definedName"))
        scope = "" if sheet is None else str(list(self.sheets).index(self.sheet_named(sheet)))
        found = {
            one.getAttribute("localSheetId"): text_of(one)
            for one in every
            if one.getAttribute("name").casefold() == name.casefold()
        }
        if len(found) > 1 and not found.keys() & {scope, ""}:
            raise ValueError(f"several sheets define the name '{name}', so give `sheet`.")
        if not (target := found.get(scope) or found.get("") or next(iter(found.values()), None)):
            hint = suggestion(name, [one.getAttribute("name") for one in every]) if every else ""
            raise ValueError(f"{self.name} has no defined name '{name}'. {hint}".strip())
        if not (parts := re.fullmatch(r"(?:'((?:[^']|'')+)'|([^'!(]+))!([$A-Z0-9:]+)", target)):
            raise ValueError(f"the name '{name}' is {target}, which is not one block of cells.")
        return self.sheet_named((parts[1] or parts[2]).replace("''", "'")), Area.of(parts[3])

    @cached_property
    def shared_strings(self) -> list[str]:
        parts = (self.root(part) for _, part in self._related(self._book, "sharedStrings"))
        return [text_of(item) for root in parts for item in children(root, "si")]

    @property
    def counts_from_1904(self) -> bool:
        settings = children(self.book, "workbookPr")
        return any(one.getAttribute("date1904") in ("1", "true") for one in settings)

    def date_style(self, style: int) -> int:
        """That style if it shows a date, or else a copy of it that does."""
        if not (related := self._related(self._book, "styles")):
            raise ValueError(f"{self.name} has no styles, so it can't show a date.")
        root = self.root(part := related[0][1])
        (styles,) = children(root, "cellXfs")
        known = list(children(styles, "xf"))
        number = known[style].getAttribute("numFmtId") or "0"
        formats = children(root, "numFmts", "numFmt")
        code = "".join(
            f.getAttribute("formatCode") for f in formats if f.getAttribute("numFmtId") == number
        )
        if int(number) in _DATE_FORMATS or re.search(
            "(?i)[dmy]", re.sub(r'".*?"|\[.*?\]|\\.', "", code)
        ):
            return style
        copy = known[style].cloneNode(True)
        copy.setAttribute("numFmtId", "14")
        copy.setAttribute("applyNumberFormat", "1")
        written = [one.toxml() for one in known]
        if copy.toxml() in written:
            return written.index(copy.toxml())
        styles.appendChild(copy)
        styles.setAttribute("count", str(len(known) + 1))
        self.changed.add(part)
        return len(known)

    def save(self, target: Path) -> None:
        """Its formulas and pivot tables are to be worked out when it is opened."""
        if not (calculation := next(children(self.book, "calcPr"), None)):
            later = (n for n in self.book.childNodes if n.localName in _AFTER_CALCULATION.split())
            calculation = self.book.insertBefore(
                new_element(self.book, "calcPr"), next(later, None)
            )
        calculation.setAttribute("fullCalcOnLoad", "1")
        # On manual calculation, Excel ignores that (ECMA-376, 18.2.2).
        if calculation.getAttribute("calcMode") == "manual":
            calculation.removeAttribute("calcMode")
        for _, part in self._related(self._book, "pivotCacheDefinition"):
            self.root(part).setAttribute("refreshOnLoad", "1")
            self.changed.add(part)
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as file:
            for name, content in self._parts.items():
                is_changed = name in self.changed or name == self._book
                file.writestr(name, _as_bytes(self._parsed[name]) if is_changed else content)


def _as_bytes(document: Node) -> bytes:
    """minidom writes a line break in an attribute as it is, which a reader takes for a space."""
    for element in document.getElementsByTagName("*"):
        for attribute in element.attributes.values() if element.hasAttributes() else ():
            if not attribute.value.isprintable():
                attribute.value = attribute.value.translate(_STAND_INS)
    content: bytes = document.toxml("UTF-8", standalone=True)
    for code, stand_in in _STAND_INS.items():
        content = content.replace(stand_in.encode(), f"&#{code};".encode())
    return content
