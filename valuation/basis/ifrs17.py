"""The keys of [ifrs17]."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from valuation.basis.gpv_entry import RiskMargins
from valuation.basis.keys import (
    AccountsFile,
    CurveSource,
    Day,
    Interest,
    KeyFault,
    LedgerFile,
    Match,
    Name,
    Names,
    Section,
)
from valuation.common import limits


class Portfolio(Section):
    name: Name
    match: Match = Field(default_factory=Match)
    # One of short cover needs neither.
    curve: CurveSource | None = None
    interest: Interest | None = None
    risk_adjustment: RiskMargins = Field(default_factory=RiskMargins)

    @property
    def curve_key(self) -> str:
        """Where a basis keeps its curve. No [[gpv]] or sensitivity has such a key."""
        return f"\0\0{self.name}"

    @model_validator(mode="after")
    def _one_way_to_discount(self) -> Self:
        if self.curve is not None and self.interest is not None:
            raise KeyFault("curve", "give either a curve or interest, and not both.")
        return self


class Ifrs17(Section):
    transition: Day
    interim: Literal["period", "year_to_date"]
    portfolio: Annotated[list[Portfolio], Field(min_length=1, max_length=limits.BASIS_ENTRIES)]
    balances: AccountsFile | None = None
    actuals: LedgerFile | None = None
    incurred_claims: Names = Field(default_factory=list)
    oci: bool = False
    discount_units: bool = False
    confidence: Name | None = None

    @model_validator(mode="after")
    def _starts_at_a_year_end(self) -> Self:
        if self.transition != date(self.transition.year, 12, 31):
            raise KeyFault("transition", f"must be a 31 December, not {self.transition}.")
        return self
