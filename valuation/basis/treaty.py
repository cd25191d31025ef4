"""The keys of a [[treaty]]."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from valuation.basis.declared_rates import INCIDENCE, Bounds
from valuation.basis.keys import (
    ByYearOrTable,
    Fraction,
    KeyFault,
    Match,
    Name,
    Section,
    rate_between,
)
from valuation.common import limits

# The settings that may be tables, each with the most that a value may be.
TREATY_RATES = {"rates": INCIDENCE, "commission": Bounds(3, 0.01)}


class Treaty(Section):
    name: Name
    match: Match = Field(default_factory=Match)
    terms: Literal["original", "risk_premium"]
    share: Fraction | None = None
    retention: Annotated[float, Field(ge=0, le=limits.AMOUNT)] | None = None
    limit: Annotated[float, Field(gt=0, le=limits.AMOUNT)] | None = None
    rates: ByYearOrTable[Annotated[float, Field(ge=0, le=limits.INCIDENCE)]] | None = None
    at_risk: Literal["net", "benefit"] = "net"
    commission: ByYearOrTable[Annotated[float, rate_between(0, 3)]] = Field(default=[0.0])
    # For IFRS 17: the share of recoveries that is expected to be lost.
    non_performance: Fraction | None = None
    measured: bool = True

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.share is None) == (self.retention is None):
            raise KeyFault("share", "give either a share or a retention, and not both.")
        if self.limit is not None and self.retention is None:
            raise KeyFault("limit", "is the most ceded above a retention, so it needs one.")
        if self.terms == "risk_premium" and self.rates is None:
            raise KeyFault("rates", 'is required with terms = "risk_premium".')
        if self.terms == "original" and (idle := self.model_fields_set & {"rates", "at_risk"}):
            raise KeyFault(min(idle), 'is only for terms = "risk_premium".')
        return self
