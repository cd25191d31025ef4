"""The keys of a [[gpv]] entry."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from valuation import limits
from valuation.basis.keys import (
    CurveFile,
    Fraction,
    Interest,
    KeyFault,
    LastAge,
    Match,
    Multiple,
    Name,
    Section,
    Share,
    Table,
    as_list,
    rate_between,
)
from valuation.vocabulary import Fractional, MonthlyClaims


def _margin(value: float) -> float:
    if value < -1:
        raise ValueError(f"{value:g} is below -1, which already takes the whole rate away.")
    if value >= 5:
        raise ValueError(f"{value:g} means {value * 100:g}%. Did you mean {value / 100:g}?")
    return value


def _no_surrender(value: Any) -> Any:
    if type(value) in (int, float) and value != 0:
        raise ValueError("must be 0, or a table such as { of = 'net_reserve', share = 0.9 }.")
    return {"of": "sum_assured", "share": 0.0} if type(value) in (int, float) else value


# One value, or a list by policy year whose last entry repeats.
_BY_YEAR = BeforeValidator(as_list), Field(min_length=1)
Margin = Annotated[float, AfterValidator(_margin)]
Amount = Annotated[float, Field(ge=0, le=limits.AMOUNT)]
CurveSource = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[CurveFile, Tag("<file>")],
    Discriminator(lambda value: "<file>" if isinstance(value, dict) else "<name>"),
]


class Surrender(Section):
    of: Literal["sum_assured", "premiums", "net_reserve"]
    share: Annotated[list[Annotated[float, rate_between(0, 5)]], *_BY_YEAR]


class Costs(Section):
    per_policy: Amount = 0.0
    sum_assured: Share = 0.0
    premium: Share = 0.0
    per_claim: Amount = 0.0
    inflation: Interest = 0.0
    frequency: int = 12

    @model_validator(mode="after")
    def _monthly_or_yearly(self) -> Self:
        if self.frequency not in (1, 12):
            raise KeyFault("frequency", f"must be 12 or 1, not {self.frequency}.")
        return self


class Margins(Section):
    mortality: Margin = 0.0
    lapse: Margin = 0.0
    expenses: Margin = 0.0
    interest: Annotated[float, rate_between(-0.1, 0.1)] = 0.0


class GpvEntry(Section):
    name: Name
    table: Table
    match: Match = Field(default_factory=Match)
    last_age: LastAge | None = None
    mortality_multiple: Annotated[list[Multiple], *_BY_YEAR] = Field(default=[1.0])
    curve: CurveSource | None = None
    interest: Interest | None = None
    lapse: Annotated[list[Fraction], *_BY_YEAR] = Field(default=[0.0])
    surrender: Annotated[Surrender | None, BeforeValidator(_no_surrender)] = None
    commission: Annotated[list[Annotated[float, rate_between(0, 3)]], *_BY_YEAR] = Field(
        default=[0.0]
    )
    expenses: Costs = Field(default_factory=Costs)
    claims: MonthlyClaims = "mid_month"
    fractional: Fractional = "udd"
    margins: Margins = Field(default_factory=Margins)
    floor: Literal["zero", "none", "cash_value"] = "zero"

    @property
    def table_key(self) -> str:
        """Where a basis keeps its table. No [[basis]] has such a name."""
        return f"\0{self.name}"

    @property
    def surrenders_of(self) -> str | None:
        """What surrender values are a share of, if any can be paid."""
        pays = self.surrender and any(self.surrender.share) and any(self.lapse)
        return self.surrender.of if self.surrender and pays else None

    @model_validator(mode="after")
    def _one_way_to_discount(self) -> Self:
        if (self.curve is None) == (self.interest is None):
            raise KeyFault("curve", "give either a curve or interest, and not both.")
        return self
