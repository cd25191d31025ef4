"""The parts of an explanation."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from valuation.common.text import amount

Line = tuple[str, ...]


@dataclass(frozen=True)
class Section:
    title: str
    lines: Sequence[Line]
    # Whether its columns, after the first, hold amounts.
    figures: bool = False


def table(title: str, rows: pl.DataFrame) -> Section:
    def shown(value: object) -> str:
        return amount(value) if isinstance(value, Decimal | None) else str(value)

    return Section(title, [tuple(rows.columns), *(tuple(map(shown, r)) for r in rows.rows())], True)


def number(value: float) -> str:
    # Fifteen digits carry a cent through any sum assured that is accepted.
    return f"{value:z.15g}"
