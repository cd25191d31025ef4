"""Any rows as a workbook: a query's result, for example."""

from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from valuation.common.text import counted, printable
from valuation.reports.sheets import SHEET_ROWS, Book

_MEASURED_ROWS = 1000
_EXCEL_DIGITS = 10**15
_EXCEL_CHARACTERS = 32_767


def write_table(names: Sequence[str], rows: Iterable[Sequence[Any]], target: Path) -> list[str]:
    """Rows that one sheet can't hold go on to the next. Returns a warning for what Excel alters."""
    altered: Counter[tuple[str, str]] = Counter()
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
                changes = zip(names, map(_alteration, row), strict=True)
                altered.update((name, how) for name, how in changes if how)
            following = list(islice(rest, 1))
        book.close()
    return [
        f"In the column '{name}', {counted(count, 'cell')} {how}. A CSV keeps every value exactly."
        for (name, how), count in altered.items()
    ]


def _alteration(value: Any) -> str | None:
    if isinstance(value, Decimal):
        digits = "".join(map(str, value.as_tuple().digits)).rstrip("0")
        return "had more than the 15 digits that Excel keeps" if len(digits) > 15 else None
    if value is None or isinstance(value, int | float):
        return None
    if len(text := printable(str(value))) > _EXCEL_CHARACTERS:
        return f"had text that was cut to Excel's {_EXCEL_CHARACTERS:,} characters"
    return "had control characters, which are spelt out" if text != str(value) else None


def _with_every_digit(value: Any) -> Any:
    return str(value) if type(value) is int and abs(value) >= _EXCEL_DIGITS else value
