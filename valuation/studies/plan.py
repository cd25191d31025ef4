"""What a study is asked for: its period, its basis, and the columns that it is by."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from valuation.basis.resolved import Basis
from valuation.common import limits
from valuation.common.text import sql_name
from valuation.errors import ValuationError, suggestion

USUAL_BY = ("product", "policy_year")
# The columns that run with time, and the one that follows from the issue date.
OF_TIME = ("age", "policy_year", "calendar_year")
# What is added up in each cell. `suggested` rests on the last two: the exits that an assumption
# speaks for, and those that are expected at a rate or a multiple of 1.
TOTALS = [
    "exposure", "actual", "expected", "exposure_amount", "actual_amount", "expected_amount",
    "actual_assumed", "expected_per_unit",
]  # fmt: skip
MEASURES = ["rate", "ratio", "ratio_amount", "low", "high", "credibility", "suggested"]
RESULT_COLUMNS = ["decrement", *TOTALS, *MEASURES]
_WORKED_OUT = dict.fromkeys([*OF_TIME, "issue_year"], pl.Int32())


class Grouping(NamedTuple):
    name: str
    # The width of its bands, if it has any.
    width: int | None = None

    @property
    def start(self) -> pl.Expr:
        """Each row's value, or the first of its band. Policy years count from 1."""
        if not self.width:
            return pl.col(self.name)
        first = int(self.name == "policy_year")
        return (pl.col(self.name).cast(pl.Int64) - first) // self.width * self.width + first

    @property
    def label(self) -> pl.Expr:
        """From a `start`, as in 30-39."""
        start = pl.col(self.name)
        return (
            pl.format("{}-{}", start, start + self.width - 1).alias(self.name)
            if self.width
            else start
        )


@dataclass(frozen=True)
class Plan:
    basis: Basis
    # Both days are in the study.
    start: date
    end: date
    by: Sequence[Grouping]

    def __post_init__(self) -> None:
        limits.check_dates(self.start)
        if self.start > self.end:
            raise ValuationError(
                f"The study would start on {self.start}, after its end on {self.end}."
            )

    @property
    def fixed_columns(self) -> list[str]:
        """Those that it is by, and that stay the same through a cover's life."""
        return [one.name for one in self.by if one.name not in OF_TIME]

    @property
    def grain(self) -> list[str]:
        """The columns of a cell."""
        return list(dict.fromkeys(["currency", "product", "sex", *OF_TIME, *self.fixed_columns]))


def groupings(asked: Sequence[str], columns: Mapping[str, pl.DataType]) -> list[Grouping]:
    """`columns` are those of `policies`. A name may end in a width, as in age:10."""
    known, found = {**columns, **_WORKED_OUT}, dict[str, Grouping]()
    for text in asked or USUAL_BY:
        written, has_width, width = text.partition(":")
        if (name := sql_name(written)) not in known:
            hint = suggestion(written, [*_WORKED_OUT, *columns])
            raise ValuationError(f"The study can't be by '{written}': no such column. {hint}")
        if name in RESULT_COLUMNS:
            raise ValuationError(
                f"The study can't be by '{written}', which names one of its results."
            )
        has_bands = width.isdecimal() and 0 < int(width) < 10**15
        if has_width and not (has_bands and (known[name].is_integer() or name == "sum_assured")):
            raise ValuationError(
                f"'{text}' makes no bands. They are of whole numbers, as in age:10."
            )
        found[name] = Grouping(name, int(width) if has_width and int(width) > 1 else None)
    return list(found.values())
