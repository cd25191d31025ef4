"""Tells the reports that are in a folder from the user's own files."""

import re
import zipfile
from contextlib import suppress
from pathlib import Path

from valuation.reports.writing import PAGE, WORKBOOK

_RUN_ID = re.compile(rb"\d{4}-\d\d-\d\d_\d{8}T\d{6}_[0-9a-f]{6}")


def reports_in(folder: Path) -> list[Path]:
    """The page and the workbook name their run, and the page names the CSVs beside it."""
    page = (folder / PAGE).read_bytes() if (folder / PAGE).is_file() else b""
    found = [folder / WORKBOOK] if _names_a_run(folder / WORKBOOK) else []
    if _RUN_ID.search(page):
        text = page.decode(errors="replace")
        listed = " ".join(re.findall(r'<meta name="csv-files" content="([\w ]+)"', text)).split()
        found += [folder / PAGE, *filter(_is_dated, (folder / f"{name}.csv" for name in listed))]
    return found


def _is_dated(path: Path) -> bool:
    """Each report's CSV starts with the date, even if a spreadsheet has saved it again."""
    if not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        return file.read(100).startswith("valuation_date")


def _names_a_run(workbook: Path) -> bool:
    """In the footer of its first sheet."""
    with suppress(OSError, KeyError, zipfile.BadZipFile), zipfile.ZipFile(workbook) as package:
        footer = package.read("xl/worksheets/sheet1.xml").rpartition(b"<oddFooter>")
        return bool(footer[1] and _RUN_ID.search(footer[2]))
    return False
