"""The facts of a workbook in Excel's old format."""

import struct
from collections.abc import Iterator
from io import StringIO

import xlrd
from xlrd.compdoc import CompDoc

from valuation.files.workbook_facts import Merge, WorkbookFacts, cell_name, is_percentage

# Kinds of record, as Microsoft's [MS-XLS] numbers them.
_FORMULA, _SHEET, _CALCULATED_BY = 0x06, 0x85, 0x1C1
# A formula's result when it is 0, and when it is empty text.
_PLACEHOLDERS = (bytes(8), b"\x03\0\0\0\0\0\xff\xff")


def inspect_xls(content: bytes) -> WorkbookFacts:
    facts = WorkbookFacts(content)
    try:
        book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=StringIO())
        stream = CompDoc(content, StringIO()).get_named_stream("Workbook") or b""
    except Exception:
        # The cell reader comes next, and words the damage.
        return facts
    facts.counts_from_1904 = bool(book.datemode)
    formats = (book.format_map.get(style.format_key) for style in book.xf_list)
    percent = {at for at, one in enumerate(formats) if one and is_percentage(one.format_str or "")}
    for sheet in book.sheets():
        found = facts.sheets[sheet.name]
        found.merges = [Merge(*span) for span in sheet.merged_cells]
        for row in range(sheet.nrows if percent else 0):
            for column, cell in enumerate(sheet.row(row)):
                if cell.xf_index in percent and cell.ctype == xlrd.XL_CELL_NUMBER:
                    found.percentages[column].append(row)
    for name, cell in _uncalculated(stream):
        facts.sheets[name].uncalculated = cell
    return facts


def _uncalculated(stream: bytes) -> Iterator[tuple[str, str]]:
    """Each sheet that Excel did not calculate, and whose formulas all give 0 or nothing."""
    names: dict[int, str] = {}
    formulas: dict[str, list[bytes]] = {}
    at, sheet = 0, ""
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        record, sheet = stream[at + 4 : at + 4 + length], names.get(at, sheet)
        if kind == _CALCULATED_BY and any(record[4:8]):
            return
        if kind == _SHEET and length > 8:
            encoding = "utf-16-le" if record[7] & 1 else "latin-1"
            names[int.from_bytes(record[:4], "little")] = record[8:].decode(encoding, "replace")
        elif kind == _FORMULA:
            formulas.setdefault(sheet, []).append(record[:14])
        at += 4 + length
    for sheet, records in formulas.items():
        if all(record[6:] in _PLACEHOLDERS for record in records):
            yield sheet, cell_name(*struct.unpack_from("<HH", records[0]))
