"""The keys of a [[gpv]] entry."""

from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from valuation.basis.declared_rates import (
    INCIDENCE,
    MONEY,
    Bounds,
    Declared,
    Needed,
    declared_in,
    may_be_above_0,
    rate_of,
)
from valuation.basis.keys import (
    CurveSource,
    Interest,
    KeyFault,
    LastAge,
    Match,
    Name,
    Rate,
    Section,
    Table,
    as_list,
    rate_between,
)
from valuation.common import limits
from valuation.common.messages import Message
from valuation.common.vocabulary import Fractional, MonthlyClaims
from valuation.errors import suggestion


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


def _one_or_two(value: Any) -> Any:
    if len(margins := as_list(value)) not in (1, 2):
        raise ValueError("must be one margin, or a pair such as [-0.2, 0.2].")
    return margins


Margin = Annotated[float, AfterValidator(_margin)]
EitherWay = Annotated[list[Margin], BeforeValidator(_one_or_two)]
_DISCOUNTS = {"curve", "interest"}
_NONE, _ALL = Field(default=[0.0]), Field(default=[1.0])


# fmt: off
class Surrender(Section):
    of: Literal["sum_assured", "premiums", "net_reserve", "cash_value"]
    share: Annotated[Rate, Declared(
        Message("Surrender values"), Bounds(5, 0.02), "while it has a surrender value"
    )] = _ALL

    @model_validator(mode="after")
    def _has_its_share(self) -> Self:
        if self.of != "cash_value" and "share" not in self.model_fields_set:
            raise KeyFault("share", "is required.")
        return self


class Costs(Section):
    per_policy: Annotated[Rate, Declared(Message("Expense per policy, yearly"), MONEY)] = _NONE
    sum_assured: Annotated[Rate, Declared(
        Message("Expense on the sum assured, yearly"), Bounds(1)
    )] = _NONE
    per_claim: Annotated[Rate, Declared(Message("Expense per claim"), MONEY)] = _NONE
    premium: Annotated[Rate, Declared(
        Message("Expense on premiums"), Bounds(1, 0.001), "while premiums are paid"
    )] = _NONE
    inflation: Interest = 0.0
    frequency: int = 12

    @model_validator(mode="after")
    def _monthly_or_yearly(self) -> Self:
        if self.frequency not in (1, 12):
            raise KeyFault("frequency", f"must be 12 or 1, not {self.frequency}.")
        return self


class Acquisition(Section):
    per_policy: Annotated[Rate, Declared(
        Message("Acquisition cost per policy"), MONEY, "at issue"
    )] = _NONE
    premium: Annotated[Rate, Declared(
        Message("Acquisition cost on the first year's premium"), Bounds(3, 0.005), "at issue"
    )] = _NONE
    sum_assured: Annotated[Rate, Declared(
        Message("Acquisition cost on the sum assured"), Bounds(1), "at issue"
    )] = _NONE

    @model_validator(mode="after")
    def _paid_once(self) -> Self:
        for key, rate in self:
            if isinstance(rate, list) and len(rate) > 1:
                raise KeyFault(key, "is paid once, at issue. Give one number, or a table.")
        return self
# fmt: on


class RiskMargins(Section):
    mortality: EitherWay = Field(default=[0.0])
    lapse: EitherWay = Field(default=[0.0])
    expenses: Margin = 0.0
    incidence: Margin = 0.0

    @property
    def choices(self) -> list[tuple[float, float]]:
        """Of mortality and lapse."""
        return list(product(self.mortality, self.lapse))


class Margins(RiskMargins):
    interest: Annotated[float, rate_between(-0.1, 0.1)] = 0.0


class GpvEntry(Section):
    name: Name
    table: Table | None = None
    # An earlier entry, whose keys it has been given already.
    like: Name | None = None
    match: Match = Field(default_factory=Match)
    last_age: LastAge | None = None
    curve: CurveSource | None = None
    interest: Interest | None = None
    # fmt: off
    mortality_multiple: Annotated[Rate, Declared(
        Message("Mortality"), Bounds(limits.MORTALITY_MULTIPLE, 0.05, 10),
        "while covered, or from issue for a last survivor", is_share=False,
    )] = _ALL
    lapse: Annotated[Rate, Declared(
        Message("Lapses"), Bounds(1, 0.01), "while it can lapse", is_share=False
    )] = _NONE
    surrender: Annotated[Surrender | None, BeforeValidator(_no_surrender)] = None
    bonus_rate: Annotated[Rate | None, Declared(
        Message("Future bonuses"), Bounds(1, 0.001, 0.2), "while it earns bonuses",
        for_products="has_bonus",
    )] = None
    incidence: Annotated[Rate | None, Declared(
        Message("Incidence"), INCIDENCE, is_share=False, for_products="has_event"
    )] = None
    commission: Annotated[Rate, Declared(
        Message("Commission"), Bounds(3, 0.01), "while premiums are paid"
    )] = _NONE
    loss_ratio: Annotated[Rate | None, Declared(
        Message("Loss ratio"), Bounds(limits.LOSS_RATIO, 0.05), "this year"
    )] = None
    premium_holiday: Annotated[Rate, Declared(
        Message("Premium holidays"), Bounds(1, 0.01), is_share=False, for_products="is_linked"
    )] = _NONE
    withdrawal: Annotated[Rate, Declared(
        Message("Withdrawals from the fund"), Bounds(1, 0.001), for_products="is_linked"
    )] = _NONE
    # fmt: on
    # By default a fund earns the curve's forward rates.
    growth: Interest | None = None
    expenses: Costs = Field(default_factory=Costs)
    acquisition: Acquisition = Field(default_factory=Acquisition)
    claims: MonthlyClaims = "mid_month"
    fractional: Fractional = "udd"
    margins: Margins = Field(default_factory=Margins)
    floor: Literal["zero", "none", "cash_value", "zeroised"] = "zero"

    @property
    def can_project(self) -> bool:
        """One that is only for covers that are not projected needs no table or curve."""
        return self.table is not None

    @property
    def table_key(self) -> str:
        """Where a basis keeps its table. The NUL keeps it apart from any [[basis]] entry's."""
        return f"\0{self.name}"

    def rate(self, name: str) -> Rate:
        """One of GPV_RATES."""
        is_whole_cash_value = name == "surrender.share" and self.surrender is None
        return [1.0] if is_whole_cash_value else rate_of(self, name)

    def has(self, name: str) -> bool:
        """Whether that rate may be above 0."""
        return may_be_above_0(self.rate(name))

    @model_validator(mode="after")
    def _one_way_to_discount(self) -> Self:
        ways = sum(one is not None for one in (self.curve, self.interest))
        if ways > 1 or (self.can_project and not ways):
            raise KeyFault("curve", "give either a curve or interest, and not both.")
        return self


# By the whole name of its key, such as "expenses.per_policy".
GPV_RATES = (
    declared_in(GpvEntry, "")
    | declared_in(Surrender, "surrender.")
    | declared_in(Costs, "expenses.")
    | declared_in(Acquisition, "acquisition.")
)


def rates_needed(*when: Needed) -> list[str]:
    return [name for name, rate in GPV_RATES.items() if rate.needed in when]


def with_likes(entries: Any) -> Any:
    """Starts each entry that has `like` from the earlier one that it names."""
    done: list[Any] = []
    for entry in entries if isinstance(entries, list) else ():
        if isinstance(entry, dict) and isinstance(like := entry.get("like"), str):
            earlier = {str(one.get("name")): one for one in done if isinstance(one, dict)}
            if like not in earlier:
                hint = suggestion(like, earlier) if earlier else ""
                raise ValueError(
                    f"'{entry.get('name')}' is like '{like}', which is no earlier entry. {hint}"
                )
            # Either way to discount replaces the other.
            own = {"name", "match", *(_DISCOUNTS if entry.keys() & _DISCOUNTS else ())}
            entry = {key: value for key, value in earlier[like].items() if key not in own} | entry
        done.append(entry)
    return done or entries
