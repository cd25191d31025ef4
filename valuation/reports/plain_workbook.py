"""Any rows as a workbook: a query's result, for example."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from valuation.reports.sheets import SHEET_ROWS, Book

_MEASURED_ROWS = 1000
_EXCEL_DIGITS = 10**15


def write_table(names: Sequence[str], rows: Iterable[Sequence[Any]], target: Path) -> None:
    """Rows that one sheet can't hold go on to the next."""
    rest = iter(rows)
    first = list(islice(rest, _MEASURED_ROWS))
    columns = [[row[at] for row in first if row[at] is not None] for at in range(len(names))]
    widths = [
        min(max(len(str(value)) for value in [name, *column]) * 4 // 3 + 3, 80)
        for name, column in zip(names, columns, strict=True)
    ]
    is_quantity = [not name.endswith(("year", "_id", "line")) for name in names]
    right = [
        quantity and any(hasattr(value, "real") for value in column)
        for quantity, column in zip(is_quantity, columns, strict=True)
    ]
    with TemporaryDirectory() as scratch:
        book = Book(target, Path(scratch))
        rest, following = chain(first[1:], rest), first[:1]
        while following or not book.file.sheetnames:
            sheet = book.sheet("Result", widths)
            sheet.headings(list(names), right)
            sheet.cells.freeze_panes(1, 0)
            for row in chain(following, islice(rest, SHEET_ROWS - 1)):
                sheet.line([_with_every_digit(value) for value in row], is_quantity)
            following = list(islice(rest, 1))
        book.close()


def _with_every_digit(value: Any) -> Any:
    return str(value) if type(value) is int and abs(value) >= _EXCEL_DIGITS else value
