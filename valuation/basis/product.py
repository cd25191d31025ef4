"""The keys of a [[product]], and the four plans written in them."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from valuation.basis.fund import RIDER_CHARGE, Fund
from valuation.basis.keys import (
    ByYear,
    Fraction,
    KeyedFile,
    KeyFault,
    Name,
    Rate,
    Section,
    Years,
    as_list,
    list_or_table,
    rate_between,
)
from valuation.common import limits
from valuation.common.vocabulary import PLANS


def _names(value: Any) -> Any:
    return [str(name) if type(name) is int else name for name in as_list(value)]


def _by_year(value: Any) -> Any:
    """TOML's keys are text."""
    if not isinstance(value, dict):
        return value
    for year in map(str, value):
        if not (year.isascii() and year.isdigit() and int(year) <= limits.TERM):
            raise ValueError(f"'{year}' is not a whole number of years up to {limits.TERM}.")
    if len({int(year) for year in value}) < len(value):
        raise ValueError("a year is given twice.")
    return {int(year): amount for year, amount in value.items()}


def _number_or_column(value: Any) -> str:
    return "<column>" if isinstance(value, str) else "<number>"


Benefit = Annotated[float, rate_between(0, limits.BENEFIT)]
Stage = Annotated[float, rate_between(0, 5)]
Change = Annotated[float, rate_between(-0.5, 0.5)]
Column = Annotated[Name, Tag("<column>")]
Duration = Annotated[int, Field(ge=0, le=limits.TERM)]
StagesByYear = Annotated[dict[int, Stage], BeforeValidator(_by_year)]


class VaryingDeath(Section):
    step: Annotated[float, rate_between(-1, 2)] | None = None
    growth: Change | None = None
    loan: (
        Annotated[
            Annotated[float, rate_between(0, limits.LOAN_RATE), Tag("<number>")] | Column,
            Discriminator(_number_or_column),
        ]
        | None
    ) = None

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("give exactly one of step, growth and loan.")
        return self


def _death_kind(value: Any) -> str:
    kinds: dict[type, str] = {str: "<word>", list: "<list>", dict: "<rule>", VaryingDeath: "<rule>"}
    return kinds.get(type(value), "<number>")


Death = Annotated[
    Annotated[Benefit, Tag("<number>")]
    | Annotated[list[Benefit], Field(min_length=1), Tag("<list>")]
    | Annotated[Literal["decreasing"], Tag("<word>")]
    | Annotated[VaryingDeath, Tag("<rule>")],
    Discriminator(_death_kind),
]


class Survival(Section):
    years: StagesByYear = Field(default_factory=dict)
    before_maturity: StagesByYear = Field(default_factory=dict)
    every: Years | None = None
    amount: Stage | None = None

    @model_validator(mode="after")
    def _has_stages(self) -> Self:
        if (self.every is None) != (self.amount is None):
            raise ValueError("every and amount go together.")
        if 0 in self.years:
            raise KeyFault("years", "the first anniversary is 1, so a stage at 0 is never paid.")
        if not any([*self.years.values(), *self.before_maturity.values(), self.amount]):
            raise ValueError("pays nothing. Give years, before_maturity, or every with amount.")
        return self


class Refund(Section):
    death: Stage = 0.0
    maturity: Stage = 0.0
    # Or else the refund on death ends when an annuity's first period begins.
    for_life: bool = False

    @model_validator(mode="after")
    def _refunds_something(self) -> Self:
        if not (self.death or self.maturity):
            raise ValueError("give the share of premiums refunded on death, at maturity or both.")
        return self


class Annuity(Section):
    deferred: Annotated[
        Annotated[Duration, Tag("<number>")] | Column, Discriminator(_number_or_column)
    ] = 0
    frequency: int = 1
    arrears: bool = False
    guaranteed: Duration = 0
    escalation: Change = 0.0
    survivor: Fraction = 0.0

    @model_validator(mode="after")
    def _can_be_valued(self) -> Self:
        if self.frequency not in (1, 2, 3, 4, 6, 12):
            raise KeyFault("frequency", f"must be 1, 2, 3, 4, 6 or 12, not {self.frequency}.")
        if self.survivor and self.deferred and self.guaranteed:
            raise KeyFault("survivor", "can't go with both deferred and guaranteed.")
        return self


class CashValueFile(KeyedFile):
    # Whether a value is that just before the anniversary's stage is paid, or just after.
    stages: Literal["before", "after"] | None = None


CashValues = Annotated[
    ByYear[Benefit] | Annotated[CashValueFile, Tag("<table>")], Discriminator(list_or_table)
]


class Growth(Section):
    growth: Change


def _scale_kind(value: Any) -> str:
    is_rule = isinstance(value, Growth) or (isinstance(value, dict) and "file" not in value)
    return "<rule>" if is_rule else list_or_table(value)


PremiumScale = Annotated[
    ByYear[Annotated[float, Field(gt=0, le=limits.PREMIUM_SCALE)]]
    | Annotated[Growth, Tag("<rule>")]
    | Annotated[KeyedFile, Tag("<table>")],
    Discriminator(_scale_kind),
]


class Event(Section):
    pays: Annotated[float, Field(gt=0, le=limits.BENEFIT)]
    ends: bool


class Product(Section):
    name: Annotated[list[Name], BeforeValidator(_names), Field(min_length=1)]
    death: Death = 0.0
    maturity: Benefit = 0.0
    survival: Survival | None = None
    certain: bool = False
    refund: Refund | None = None
    single_premium: bool = False
    annuity: Annuity | None = None
    cash_value: CashValues | None = None
    premium_scale: PremiumScale | None = None
    bonus: Literal["simple", "compound"] | None = None
    event: Event | None = None
    fund: Fund | None = None
    from_fund: Annotated[Rate | None, RIDER_CHARGE] = None

    @property
    def scale(self) -> Rate | None:
        if isinstance(self.premium_scale, Growth):
            return [(1 + self.premium_scale.growth) ** t for t in range(limits.TERM)]
        return self.premium_scale

    @property
    def pays_on_death(self) -> bool:
        return any(self.death) if isinstance(self.death, list) else bool(self.death)

    def bonus_of_one(self) -> "Product":
        """What a bonus of 1 pays: in full on any death that has a benefit, and at a maturity."""
        death: list[float] | float = float(self.pays_on_death)
        if isinstance(self.death, list):
            death = [float(benefit > 0) for benefit in self.death]
        elif isinstance(self.death, VaryingDeath) and (step := self.death.step or 0) < 0:
            death = [float(1 + step * t > 1e-12) for t in range(limits.TERM)]
        return Product(name=self.name, death=death, maturity=float(self.maturity > 0))

    @property
    def loan(self) -> float | str | None:
        return self.death.loan if isinstance(self.death, VaryingDeath) else None

    @property
    def deferred(self) -> int | str | None:
        return self.annuity.deferred if self.annuity else None

    @property
    def matures(self) -> bool:
        return bool(self.maturity or (self.refund and self.refund.maturity))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, allowed in ("fund", {"single_premium"}), ("from_fund", set()):
            if getattr(self, key) is not None:
                if further := self.model_fields_set - {"name", key, *allowed}:
                    raise KeyFault(key, f"can't go with {min(further)}.")
                return self
        benefits = self.maturity, self.survival, self.refund, self.annuity, self.event
        if not (self.pays_on_death or any(benefits)):
            raise ValueError(
                "pays nothing. Give death, maturity, survival, refund, annuity or event."
            )
        for key, others in ("bonus", "certain annuity event"), ("event", "certain annuity"):
            for other in others.split() if getattr(self, key) else ():
                if getattr(self, other):
                    raise KeyFault(key, f"can't go with {other}.")
        if self.bonus and not (self.pays_on_death or self.maturity):
            raise KeyFault("bonus", "needs a death or maturity benefit to be paid with.")
        if self.certain and self.annuity:
            raise KeyFault("certain", "is not for an annuity. Give annuity.guaranteed.")
        if self.certain and not (self.survival or self.maturity):
            raise KeyFault("certain", "needs a survival or maturity payment to apply to.")
        if self.survival and self.cash_value and not getattr(self.cash_value, "stages", None):
            raise KeyFault(
                "cash_value.stages",
                'is required for a product with stages: "before" if the values are those just '
                'before a stage is paid, or else "after".',
            )
        return self


_PLANS = {
    "whole_life": {"death": 1.0},
    "term": {"death": 1.0},
    "endowment": {"death": 1.0, "maturity": 1.0},
    "pure_endowment": {"maturity": 1.0},
}
BUILT_IN = [Product.model_validate({"name": plan, **_PLANS[plan]}) for plan in PLANS]
