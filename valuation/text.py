"""Users' text, made inert for the place where it is shown, and figures for reading."""

import re
import unicodedata
from decimal import Decimal

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Spells out control characters, which a terminal would obey."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def counted(count: int, singular: str, plural: str | None = None) -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def amount(value: Decimal | float | None) -> str:
    return "" if value is None else f"{value:z,.2f}"


def percent(rate: float) -> str:
    """At least two decimals, and as many more as the rate has: 4.50%, 4.125%."""
    whole, _, decimals = f"{rate * 100:.6f}".partition(".")
    return f"{whole}.{decimals.rstrip('0'):0<2}%"


def listed(items: list[str], most: int = 8) -> str:
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def policies(count: int) -> str:
    return counted(count, "policy", "policies")


def sql_name(heading: str) -> str:
    """Kode Cabang becomes kode_cabang, which needs no quotes in SQL."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", heading).lower()).strip("_")[:100]
