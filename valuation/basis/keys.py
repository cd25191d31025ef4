"""The kinds of value that several parts of a basis file share: rates, tables and matches."""

import codecs
import json
from datetime import date
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from valuation.common import limits
from valuation.common.text import sql_name
from valuation.errors import suggestion
from valuation.files.named import filled
from valuation.files.small_table import TableOptions
from valuation.files.source import FileOptions


def rate_between(lowest: float, highest: float) -> AfterValidator:
    def check(rate: float) -> float:
        if lowest <= rate < highest:
            return rate
        if lowest <= rate / 100 < highest:
            raise ValueError(f"{rate:g} means {rate * 100:g}%. Did you mean {rate / 100:g}?")
        raise ValueError(f"{rate:g} must be at least {lowest:g} and below {highest:g}.")

    return AfterValidator(check)


def known_encoding(name: str) -> str:
    try:
        b"text".decode(name, errors="ignore")
    except LookupError:
        raise ValueError(f"'{name}' is no known encoding. Try 'utf-8' or 'cp1252'.") from None
    return codecs.lookup(name).name


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_date(value: Any) -> Any:
    return date.fromisoformat(value) if isinstance(value, str) else value


LOWEST_INTEREST, HIGHEST_INTEREST = -0.1, 0.5
Interest = Annotated[float, rate_between(LOWEST_INTEREST, HIGHEST_INTEREST)]
Share = Annotated[float, rate_between(0, 1)]
Years = Annotated[int, Field(ge=1, le=limits.TERM)]
Multiple = Annotated[float, Field(ge=0, le=limits.MORTALITY_MULTIPLE)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Day = Annotated[date, BeforeValidator(_as_date)]
Encoding = Annotated[str, AfterValidator(known_encoding)]
Names = Annotated[list[str], BeforeValidator(as_list)]
Word = Annotated[str, BeforeValidator(str)]
DecimalMark = Literal[".", ","]
Year = Annotated[int, Field(ge=limits.FIRST_YEAR, le=limits.LAST_YEAR - 99)]


class KeyFault(ValueError):
    """For a check on a whole section, which names the key that it finds at fault."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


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


class NamedInBraces(Section):
    """A file that the basis names, and how to read it."""

    file: str
    sheet: Names = Field(default_factory=list)
    encoding: Encoding | None = None
    decimal_mark: DecimalMark | None = None
    # The headings of columns to leave aside.
    unread: Names = Field(default_factory=list)

    def file_options(self, place: str) -> FileOptions:
        return FileOptions(self.encoding, None, tuple(self.sheet), place)


class TableFile(NamedInBraces):
    # Picks the rows, from a file that holds several tables.
    where: dict[str, Word] = Field(default_factory=dict)
    # What the values are divided by, unless it is left to their heading.
    per: Annotated[float, Field(gt=0)] = 1.0

    @property
    def stated_per(self) -> float | None:
        return self.per if "per" in self.model_fields_set else None

    def options(self, what: str) -> TableOptions:
        file = self.file_options(f"the {what}'s braces")
        return TableOptions(file, self.decimal_mark, self.unread, self.where, self.stated_per)


class AccountsFile(NamedInBraces):
    """A file of amounts. Its name may hold the valuation date."""

    file: Name

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _can_be_dated(self) -> Self:
        filled(self.file, date.max)
        return self


class LedgerFile(AccountsFile):
    # For a ledger that shows what comes in, the premiums, below 0.
    credits: Literal["negative"] | None = None


class CurveFile(TableFile):
    # The headings, where the file's own don't show which columns are meant.
    term: Word | None = None
    rate: Word | None = None
    kind: Literal["spot", "forward", "par"] | None = None
    coupons: int = 2

    @model_validator(mode="after")
    def _coupons_are_for_par(self) -> Self:
        if "coupons" in self.model_fields_set and self.kind != "par":
            raise KeyFault("coupons", 'is only for kind = "par".')
        if self.coupons not in (1, 2, 4, 12):
            raise KeyFault("coupons", f"must be 1, 2, 4 or 12, not {self.coupons}.")
        return self


def _key_headings(value: Any) -> Any:
    """By key, its heading; None where that is to be found as an extract's is."""
    found: dict[str, Any] = {}
    for item in as_list(value):
        if not isinstance(item, str | dict):
            raise ValueError('must be a list of names, or such as { channel = "Kanal" }.')
        named = {item: None} if isinstance(item, str) else item
        found |= {sql_name(key): heading for key, heading in named.items()}
    return found


class KeyedFile(TableFile):
    """One of the company's own tables."""

    keys: Annotated[dict[str, str | None], BeforeValidator(_key_headings)] = Field(default={})
    across: Annotated[Name, AfterValidator(sql_name)] | None = None
    value: Word | None = None
    times: Annotated[float, Field(ge=0)] = 1.0
    # What an empty cell means where no later row serves, and whether a number starts a band.
    empty: Literal["zero", "repeat"] | None = None
    bands: Literal["starts"] | None = None

    @property
    def identity(self) -> str:
        """Equal for two settings that read the same values."""
        given = self.model_dump(include=set(KeyedFile.model_fields), exclude_defaults=True)
        return json.dumps(given, sort_keys=True)

    @model_validator(mode="after")
    def _one_layout(self) -> Self:
        if self.across and self.value:
            raise KeyFault("value", "can't go with across, whose columns are all values.")
        if not (self.keys or self.across):
            raise KeyFault("keys", 'is required, as in keys = ["product", "policy_year"].')
        return self


def list_or_table(value: Any) -> str:
    return "<table>" if isinstance(value, dict | KeyedFile) else "<list>"


_Item = TypeVar("_Item")
# One value, or a list by policy year.
ByYear = Annotated[list[_Item], BeforeValidator(as_list), Field(min_length=1), Tag("<list>")]
ByYearOrTable = Annotated[
    ByYear[_Item] | Annotated[KeyedFile, Tag("<table>")], Discriminator(list_or_table)
]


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


CurveSource = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[CurveFile, Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, dict | CurveFile) else "<name>"),
]
Table = Annotated[_Single | Annotated[TablesBySex, Tag("<sexes>")], Discriminator(_table_kind)]


class Match(Section):
    """Issue dates, and for any other key the values that the column of that name may have."""

    model_config = ConfigDict(extra="allow")
    issued_from: Day | None = None
    issued_to: Day | None = None

    @property
    def columns(self) -> dict[str, list[Any]]:
        return {key: as_list(values) for key, values in (self.model_extra or {}).items()}

    @model_validator(mode="after")
    def _can_match(self) -> Self:
        if self.issued_from and self.issued_to and self.issued_from > self.issued_to:
            raise ValueError("issued_from is after issued_to.")
        for key, values in self.columns.items():
            if not values or any(isinstance(value, list | dict) for value in values):
                raise ValueError(f"'{key}' needs a value, or a list of values.")
        return self


def _share(value: float) -> float:
    if 0 <= value <= 1:
        return value
    hint = f" Did you mean {value / 100:g}?" if 1 < value <= 100 else ""
    raise ValueError(f"{value:g} must lie between 0 and 1.{hint}")


Fraction = Annotated[float, AfterValidator(_share)]
LastAge = Annotated[int, Field(ge=1, le=limits.LAST_AGE)]
Incidence = Annotated[float, Field(ge=0, le=limits.INCIDENCE)]
Rate = list[float] | KeyedFile
