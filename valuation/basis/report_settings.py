"""The [reports] section: what the reports show, and in which currency."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from valuation.actuarial.modified import METHODS
from valuation.basis.keys import AccountsFile, Day, KeyFault, Name, Section, as_list
from valuation.common.vocabulary import Language, currency_code
from valuation.errors import suggestion


def _by_code(rates: dict[date, dict[str, float]]) -> dict[date, dict[str, float]]:
    coded = {day: {currency_code(c): rate for c, rate in one.items()} for day, one in rates.items()}
    if twice := next((day for day in rates if len(coded[day]) < len(rates[day])), None):
        raise ValueError(f"a currency has two rates at {twice}.")
    return coded


def _known(methods: list[str]) -> list[str]:
    for name in (name for name in methods if name not in METHODS):
        raise ValueError(f"'{name}' is no net premium method. {suggestion(name, METHODS)}")
    return [name for name in METHODS if name in methods]


def _scale(value: Any) -> int:
    if isinstance(value, bool) or value not in (1, 10**3, 10**6, 10**9):
        raise ValueError("must be 1, 1_000, 1_000_000 or 1_000_000_000.")
    return int(value)


class ReportSettings(Section):
    title: Name = "Reserve valuation"
    group_by: Annotated[list[str], BeforeValidator(as_list)] = Field(default_factory=list)
    entity: Name | None = None
    language: Language = "en"
    liability: Literal["net_premium", "gpv"] = "net_premium"
    # The net premium methods that the summary and the reports show side by side.
    methods: Annotated[list[str], BeforeValidator(as_list), AfterValidator(_known)] = Field(
        default=list(METHODS)
    )
    other: AccountsFile | None = None
    scale: Annotated[int, BeforeValidator(_scale)] = 1
    currency: Annotated[Name, AfterValidator(currency_code)] | None = None
    # By date and currency: units of the reporting currency.
    rates: Annotated[
        dict[Day, dict[str, Annotated[float, Field(gt=0, le=1e9)]]], AfterValidator(_by_code)
    ] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _rates_have_a_currency(self) -> Self:
        if self.rates and not self.currency:
            raise KeyFault("currency", "is needed, to say what the rates translate into.")
        for day, rates in self.rates.items():
            if rates.get(self.currency or "", 1) != 1:
                raise KeyFault(
                    "rates",
                    f"{self.currency} is the reporting currency, so its rate at {day} is 1.",
                )
        return self
