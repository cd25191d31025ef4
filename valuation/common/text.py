"""Users' text, made inert for the place where it is shown, and figures for reading."""

import json
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

from valuation.common.messages import Figure, Message, all_of, joined

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Spells out control characters, which a terminal would obey."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def quoted(value: str | list[str]) -> str:
    """As a basis file writes it."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def amount(value: Decimal | float | None) -> str:
    return "" if value is None else Figure(f"{value:z,.2f}")


def figure(value: float) -> str:
    return Figure(f"{value:g}")


def share(value: float) -> str:
    return Figure(f"{value * 100:.6g}%")


def percent(rate: float) -> str:
    """At least two decimals, and as many more as the rate has: 4.50%, 4.125%."""
    whole, _, decimals = f"{rate * 100:.6f}".partition(".")
    return Figure(f"{whole}.{decimals.rstrip('0'):0<2}%")


def listed(items: list[str], most: int = 8) -> str:
    shown = ", ".join(items[:most])
    more = len(items) - most
    return Message("{names} and {count} more", names=shown, count=more) if more > 0 else shown


def policies(count: int) -> str:
    return Message("{count} policy", "{count} policies", count=count)


def counted_rows(count: int) -> str:
    return Message("{count} row", "{count} rows", count=count)


def amounts(by_currency: Iterable[tuple[str | None, Decimal]]) -> str:
    """As in "IDR 1,000.00 and USD 2.00"."""
    return all_of(joined(filter(None, [name, amount(total)])) for name, total in by_currency)


def sql_name(heading: str) -> str:
    """Kode Cabang becomes kode_cabang, which needs no quotes in SQL."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", heading).lower()).strip("_")[:100]
