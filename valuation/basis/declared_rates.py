"""How a rate of a [[gpv]] entry is declared. The keys themselves are in gpv_entry.py.

A rate is a number, a list by policy year, or one of the company's tables. Its declaration gives its
checks, its line in the appendix, and the years in which a table must have a value for it.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import BaseModel, Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema

from valuation.basis.keys import ByYearOrTable, Fraction, KeyedFile, Rate, rate_between
from valuation.common import limits

Needed = Literal[
    "while covered",
    "while covered, or from issue for a last survivor",
    "while premiums are paid",
    "while it can lapse",
    "while it has a surrender value",
    "while it earns bonuses",
    "this year",
    "at issue",
]


class Bounds(NamedTuple):
    """The most that a value may be. A table whose largest is unusual may be in another unit."""

    most: float
    lowest_usual: float = 0.0
    highest_usual: float = math.inf


MONEY = Bounds(limits.AMOUNT)
INCIDENCE = Bounds(limits.INCIDENCE, 1e-5, 1)


@dataclass(frozen=True)
class Declared:
    label: str
    bounds: Bounds
    needed: Needed = "while covered"
    # A share stays below its most, so that a 1 which was meant as 1% is refused.
    is_share: bool = True
    # The trait of the only products that use it.
    for_products: str | None = None

    @property
    def is_money(self) -> bool:
        return self.bounds == MONEY

    def __get_pydantic_core_schema__(self, given: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        most = self.bounds.most
        value: Any = Fraction if most == 1 else Annotated[float, Field(ge=0, le=most)]
        if self.is_share and not self.is_money:
            value = Annotated[float, rate_between(0, most)]
        rate: Any = ByYearOrTable[value]  # type: ignore[misc]
        return handler.generate_schema(rate | None if type(None) in get_args(given) else rate)


def declared_in(section: type[BaseModel], prefix: str) -> dict[str, Declared]:
    """The rates among a section's keys, each by its whole name."""
    return {
        prefix + key: declared
        for key, field in section.model_fields.items()
        for declared in field.metadata
        if isinstance(declared, Declared)
    }


def rate_of(entry: object, name: str) -> Rate:
    """By the whole name of its key, such as "expenses.per_policy". One that is not given is 0."""
    section, _, key = name.rpartition(".")
    found: Rate | None = getattr(getattr(entry, section) if section else entry, key, None)
    return [0.0] if found is None else found


def may_be_above_0(rate: Rate) -> bool:
    return isinstance(rate, KeyedFile) or any(rate)
