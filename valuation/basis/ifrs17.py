"""The keys of [ifrs17]."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from valuation.basis.gpv_entry import RiskMargins
from valuation.basis.keys import (
    AccountsFile,
    CurveSource,
    Day,
    Fraction,
    Interest,
    KeyFault,
    LedgerFile,
    Match,
    Name,
    Names,
    Section,
    Word,
    as_list,
)
from valuation.common import limits

Model = Literal["general", "paa", "variable_fee"]
# The journal's accounts.
Account = Literal[
    "remaining_coverage", "loss_component", "incurred_claims", "insurance_revenue",
    "service_expenses", "finance", "other_comprehensive_income", "cash",
    "reinsurance_remaining_coverage", "loss_recovery", "reinsurance_incurred_claims",
    "reinsurance_allocation", "reinsurance_recovered", "non_performance", "reinsurance_finance",
]  # fmt: skip


class RiskAdjustment(RiskMargins):
    # A share of the liability for incurred claims.
    incurred_claims: Fraction = 0.0


class Portfolio(Section):
    name: Name
    match: Match = Field(default_factory=Match)
    measured: bool = True
    # The first two follow from its covers, and need not be stated.
    model: Model | None = None
    # One of short cover needs neither.
    curve: CurveSource | None = None
    interest: Interest | None = None
    risk_adjustment: RiskAdjustment = Field(default_factory=RiskAdjustment)
    oci: bool | None = None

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
    actuals: Annotated[list[LedgerFile], BeforeValidator(as_list)] = Field(default_factory=list)
    incurred_claims: Names = Field(default_factory=list)
    oci: bool = False
    discount_units: bool = False
    confidence: Name | None = None
    accounts: dict[Account, Word] = Field(default_factory=dict)

    def has_oci(self, portfolio: Portfolio) -> bool:
        return self.oci if portfolio.oci is None else portfolio.oci

    @model_validator(mode="after")
    def _starts_at_a_year_end(self) -> Self:
        if self.transition != date(self.transition.year, 12, 31):
            raise KeyFault("transition", f"must be a 31 December, not {self.transition}.")
        return self
