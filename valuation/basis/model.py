"""The keys of a basis file, with their defaults and bounds."""

import codecs
from datetime import date
from typing import Annotated, Any, Literal, Self, get_args
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainValidator,
    Tag,
    model_validator,
)

from valuation import limits
from valuation.errors import suggestion
from valuation.vocabulary import AgeBasis, Claims, Method, Timing


def _rate(lowest: float, highest: float) -> AfterValidator:
    def check(rate: float) -> float:
        if lowest <= rate < highest:
            return rate
        if lowest <= rate / 100 < highest:
            raise ValueError(f"{rate:g} means {rate * 100:g}%. Did you mean {rate / 100:g}?")
        raise ValueError(f"{rate:g} must be at least {lowest:g} and below {highest:g}.")

    return AfterValidator(check)


def _claims(value: Any) -> Any:
    if value in get_args(Claims) or (type(value) in (int, float) and 0.5 <= value <= 2):
        return value
    raise ValueError(
        f"{value!r} is neither a timing nor a factor between 0.5 and 2. "
        + suggestion(str(value), get_args(Claims))
    )


def known_encoding(name: str) -> str:
    try:
        b"text".decode(name, errors="ignore")
    except LookupError:
        raise ValueError(f"'{name}' is no known encoding. Try 'utf-8' or 'cp1252'.") from None
    return codecs.lookup(name).name


def _time_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{name}' is no time zone. Try 'Asia/Jakarta' or 'UTC'.") from None


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_date(value: Any) -> Any:
    return date.fromisoformat(value) if isinstance(value, str) else value


LOWEST_INTEREST, HIGHEST_INTEREST = -0.1, 0.5
Interest = Annotated[float, _rate(LOWEST_INTEREST, HIGHEST_INTEREST)]
Share = Annotated[float, _rate(0, 1)]
Years = Annotated[int, Field(ge=1, le=limits.TERM)]
Multiple = Annotated[float, Field(ge=0, le=limits.MORTALITY_MULTIPLE)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Day = Annotated[date, BeforeValidator(_as_date)]
Encoding = Annotated[str, AfterValidator(known_encoding)]
Sheets = Annotated[list[str], BeforeValidator(_as_list)]
DecimalMark = Literal[".", ","]
Year = Annotated[int, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR - 99)]


class Section(BaseModel):
    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and cls.model_config.get("extra") != "allow":
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {suggestion(key, cls.model_fields)}")
        return given


class Law(Section):
    law: Literal["makeham", "gompertz", "constant_force"]
    a: Annotated[float, Field(ge=0, le=10)] | None = None
    b: Annotated[float, Field(ge=0, le=10)] | None = None
    c: Annotated[float, Field(ge=1, le=2)] | None = None
    mu: Annotated[float, Field(ge=0, le=10)] | None = None

    @model_validator(mode="after")
    def _its_own_parameters(self) -> Self:
        needed = {"makeham": ["a", "b", "c"], "gompertz": ["b", "c"], "constant_force": ["mu"]}
        if self.model_fields_set != {"law", *needed[self.law]}:
            raise ValueError(f"the law {self.law} takes exactly: {', '.join(needed[self.law])}.")
        return self


class TableFile(Section):
    file: str
    sheet: Sheets = Field(default_factory=list)
    encoding: Encoding | None = None
    decimal_mark: DecimalMark | None = None
    unread: Sheets = Field(default_factory=list)


def _table_kind(value: Any) -> str:
    if not isinstance(value, dict):
        return "<name>"
    return "<law>" if "law" in value else "<file>" if "file" in value else "<sexes>"


_Named = Annotated[str, Tag("<name>")] | Annotated[Law, Tag("<law>")]
_Single = _Named | Annotated[TableFile, Tag("<file>")]
OneTable = Annotated[_Single, Discriminator(_table_kind)]


class TablesBySex(Section):
    male: OneTable
    female: OneTable


Table = Annotated[_Single | Annotated[TablesBySex, Tag("<sexes>")], Discriminator(_table_kind)]


class Match(Section):
    """Issue dates, and for any other key the values that the column of that name may have."""

    model_config = ConfigDict(extra="allow")
    issued_from: Day | None = None
    issued_to: Day | None = None

    @property
    def columns(self) -> dict[str, list[Any]]:
        return {key: _as_list(values) for key, values in (self.model_extra or {}).items()}

    @model_validator(mode="after")
    def _can_match(self) -> Self:
        if self.issued_from and self.issued_to and self.issued_from > self.issued_to:
            raise ValueError("issued_from is after issued_to.")
        for key, values in self.columns.items():
            if not values or any(isinstance(value, list | dict) for value in values):
                raise ValueError(f"'{key}' needs a value, or a list of values.")
        return self


class Zillmer(Section):
    rate: Share
    of: Literal["sum_assured", "single_premium", "premium_sum"] = "sum_assured"
    years: Years | None = None


class NewJersey(Section):
    years: Years | None = None
    capped: bool = False


class Expenses(Section):
    initial: Share = 0.0
    commission: Annotated[float, _rate(0, 3)] = 0.0
    collection: Share = 0.0
    maintenance: Share = 0.0


class Entry(Section):
    name: Name
    table: Table
    interest: Interest
    method: Method
    match: Match = Field(default_factory=Match)
    zillmer: Zillmer | None = None
    new_jersey: NewJersey = Field(default_factory=NewJersey)
    expenses: Expenses | None = None
    claims: Annotated[Claims | float, PlainValidator(_claims)] = "end_of_year"
    premiums: Literal["annual", "continuous"] = "annual"
    timing: Timing = "interpolated"
    age_basis: AgeBasis = "nearest"
    mortality_multiple: Multiple = 1.0
    last_age: Annotated[int, Field(ge=1, le=limits.LAST_AGE)] | None = None
    floor_at_zero: bool = True
    deficiency: bool = False

    @model_validator(mode="after")
    def _zillmer_has_a_rate(self) -> Self:
        if self.method == "zillmer" and self.zillmer is None:
            raise ValueError("method 'zillmer' needs a rate, such as zillmer = { rate = 0.03 }.")
        return self


class Sensitivity(Section):
    name: Name
    interest: Interest | None = None
    interest_shift: Annotated[float, _rate(-0.1, 0.1)] = 0.0
    mortality_multiple: Multiple = 1.0

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.model_fields_set == {"name"}:
            raise ValueError("give interest, interest_shift or mortality_multiple.")
        if {"interest", "interest_shift"} <= self.model_fields_set:
            raise ValueError("give interest or interest_shift, not both.")
        return self

    def interest_for(self, entry: Entry) -> float:
        return entry.interest + self.interest_shift if self.interest is None else self.interest


class InputSettings(Section):
    columns: dict[str, str] = Field(default_factory=dict)
    values: dict[str, dict[str, Annotated[str, BeforeValidator(str)]]] = Field(default_factory=dict)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    two_digit_years_from: Year | dict[str, Year] | None = None
    decimal_mark: DecimalMark | None = None
    encoding: Encoding | None = None
    separator: Annotated[str, Field(pattern=r"^[\t -!#-/:-@\[-`{-~]$")] | None = None
    sheet: Sheets = Field(default_factory=list)
    empty: list[str] = Field(default_factory=list)
    ignore_whole_life_term: bool = False
    extra: dict[str, Literal["text", "number", "date"]] = Field(default_factory=dict)
    time_zone: Annotated[str, AfterValidator(_time_zone)] | None = None


class ReportSettings(Section):
    title: Name = "Reserve valuation"
    group_by: Annotated[list[str], BeforeValidator(_as_list)] = Field(default_factory=list)


class BasisFile(Section):
    basis: Annotated[list[Entry], Field(min_length=1, max_length=limits.BASIS_ENTRIES)]
    sensitivity: list[Sensitivity] = Field(default_factory=list)
    input: InputSettings = Field(default_factory=InputSettings)
    reports: ReportSettings = Field(default_factory=ReportSettings)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        scenarios = ["base", *(scenario.name for scenario in self.sensitivity)]
        for kind, names in ("basis", [e.name for e in self.basis]), ("sensitivity", scenarios):
            if repeated := next((name for name in names if names.count(name) > 1), None):
                raise ValueError(f"the {kind} name '{repeated}' is already taken.")
        for scenario in self.sensitivity:
            for entry in self.basis:
                if not LOWEST_INTEREST <= scenario.interest_for(entry) < HIGHEST_INTEREST:
                    raise ValueError(
                        f"sensitivity '{scenario.name}' takes the interest of '{entry.name}' "
                        f"outside {LOWEST_INTEREST} to {HIGHEST_INTEREST}."
                    )
        return self
