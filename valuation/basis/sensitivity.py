"""A [[sensitivity]]: a change of assumptions to value the book under as well."""

from typing import Annotated, Self

from pydantic import model_validator

from valuation.basis.entry import Entry
from valuation.basis.keys import CurveSource, Interest, Multiple, Name, Section, rate_between


class Sensitivity(Section):
    name: Name
    interest: Interest | None = None
    interest_shift: Annotated[float, rate_between(-0.1, 0.1)] = 0.0
    mortality_multiple: Multiple = 1.0
    incidence_multiple: Multiple = 1.0
    fund_multiple: Multiple = 1.0
    # For the gross premium valuation alone.
    growth_shift: Annotated[float, rate_between(-0.1, 0.1)] = 0.0
    curve: CurveSource | None = None
    lapse_multiple: Multiple = 1.0
    expense_multiple: Multiple = 1.0

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.model_fields_set == {"name"}:
            raise ValueError(
                "give interest, interest_shift, curve, or a mortality, lapse or expense_multiple."
            )
        if {"interest", "interest_shift"} <= self.model_fields_set:
            raise ValueError("give interest or interest_shift, not both.")
        if self.interest is not None and self.curve is not None:
            raise ValueError("give interest or curve, not both.")
        return self

    @property
    def curve_key(self) -> str:
        """Where a basis keeps its curve. No [[gpv]] has such a name."""
        return f"\0{self.name}"

    def interest_for(self, entry: Entry) -> float:
        return entry.interest + self.interest_shift if self.interest is None else self.interest
