"""Tells the reports that are in a folder from the user's own files."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path

from valuation.reports.writing import PAGE, WORKBOOK

# A page of an earlier release lists no CSVs, but has a section for all but these.
_NOT_ON_THE_PAGE = ("liabilities", "movement_by_product", "gpv_movement_by_product", "policies")
_RUN_ID = re.compile(rb"\d{4}-\d\d-\d\d_\d{8}T\d{6}_[0-9a-f]{6}")


def reports_in(folder: Path) -> list[Path]:
    """The page and the workbook name their run, and the page names the CSVs beside it."""
    page = (folder / PAGE).read_bytes() if (folder / PAGE).is_file() else b""
    found = [folder / WORKBOOK] if _names_a_run(folder / WORKBOOK) else []
    if _RUN_ID.search(page):
        text = page.decode(errors="replace")
        listed = " ".join(re.findall(r'<meta name="csv-files" content="([\w ]+)"', text)).split()
        sections = listed or re.findall(r'<section id="(\w+)"', text)
        starts = dict.fromkeys(sections, rb"valuation_date\b")
        starts |= dict.fromkeys(() if listed else _NOT_ON_THE_PAGE, rb"valuation_date.currency\b")
        found += [folder / PAGE]
        found += [
            path for name, start in starts.items() if _starts(path := folder / f"{name}.csv", start)
        ]
    return found


def _starts(path: Path, pattern: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(re.match(rb"(?:\xef\xbb\xbf)?" + pattern, file.read(100)))


def _names_a_run(workbook: Path) -> bool:
    """In the footer of its first sheet."""
    with suppress(OSError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(workbook) as package:
        footer = package.read("xl/worksheets/sheet1.xml").rpartition(b"<oddFooter>")
        return bool(footer[1] and _RUN_ID.search(footer[2]))
    return False
