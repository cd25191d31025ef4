"""The keys of a basis file, with their defaults and bounds."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from valuation.actuarial.modified import METHODS
from valuation.basis.gpv_entry import RATE_LIMITS, GpvEntry, with_likes
from valuation.basis.ifrs17 import Ifrs17, Portfolio
from valuation.basis.keys import (
    HIGHEST_INTEREST,
    LOWEST_INTEREST,
    AccountsFile,
    ByYearOrTable,
    CurveSource,
    Day,
    DecimalMark,
    Encoding,
    Incidence,
    Interest,
    KeyedFile,
    KeyFault,
    LastAge,
    Match,
    Multiple,
    Name,
    Names,
    Section,
    Share,
    Table,
    Word,
    Year,
    Years,
    as_list,
    rate_between,
)
from valuation.basis.product import Product, product_key
from valuation.basis.treaty import TREATY_RATES, Treaty
from valuation.common import limits
from valuation.common.vocabulary import (
    EXCLUSIONS,
    OFF_TABLE,
    UNEARNED,
    AgeBasis,
    Claims,
    Fractional,
    Language,
    MonthlyClaims,
    Timing,
    currency_code,
)
from valuation.errors import suggestion
from valuation.files.source import DATABASE_VARIABLE

_CLAIMS = tuple(dict.fromkeys([*get_args(Claims), *get_args(MonthlyClaims)]))
# The keys of an entry that mean something with no table.
_OFF_TABLE_KEYS = {"name", "match", "method", "renewable", "age_basis"}


def _method(name: str) -> str:
    if name not in (*METHODS, *OFF_TABLE):
        raise ValueError(f"{name!r} is not known. {suggestion(name, [*METHODS, *OFF_TABLE])}")
    return name


def _claims(value: Any) -> Any:
    if value in _CLAIMS or (type(value) in (int, float) and 0.5 <= value <= 2):
        return value
    raise ValueError(
        f"{value!r} is neither a timing nor a factor between 0.5 and 2. "
        + suggestion(str(value), _CLAIMS)
    )


def _time_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (KeyError, ValueError, OSError):
        raise ValueError(f"'{name}' is no time zone. Try 'Asia/Jakarta' or 'UTC'.") from None


def _variable(name: str) -> str:
    if not name.isidentifier():
        raise ValueError("must name an environment variable. The URL goes in that, and not here.")
    return name


class Zillmer(Section):
    rate: Share
    of: Literal["sum_assured", "single_premium", "premium_sum"] = "sum_assured"
    years: Years | None = None


class NewJersey(Section):
    years: Years | None = None
    capped: bool = False


class Expenses(Section):
    initial: Share = 0.0
    commission: Annotated[float, rate_between(0, 3)] = 0.0
    collection: Share = 0.0
    maintenance: Share = 0.0


class Entry(Section):
    name: Name
    method: Annotated[str, AfterValidator(_method)]
    table: Table | None = None
    interest: Interest = 0.0
    match: Match = Field(default_factory=Match)
    zillmer: Zillmer | None = None
    new_jersey: NewJersey = Field(default_factory=NewJersey)
    expenses: Expenses | None = None
    claims: Annotated[Claims | MonthlyClaims | float, PlainValidator(_claims)] = "end_of_year"
    premiums: Literal["annual", "continuous"] = "annual"
    timing: Timing = "interpolated"
    age_basis: AgeBasis = "nearest"
    mortality_multiple: Multiple = 1.0
    last_age: LastAge | None = None
    floor_at_zero: bool = True
    deficiency: bool = False
    fractional: Fractional = "udd"
    renewable: bool = False
    incidence: ByYearOrTable[Incidence] | None = None

    @model_validator(mode="after")
    def _suits_its_method(self) -> Self:
        given = self.model_fields_set
        if self.method in OFF_TABLE:
            if idle := sorted(given - _OFF_TABLE_KEYS - {"table", "interest"}):
                raise KeyFault(idle[0], f"has no meaning for method '{self.method}'.")
        elif self.table is None or "interest" not in given:
            raise KeyFault("interest" if self.table else "table", "is required.")
        if self.renewable and self.method != UNEARNED:
            raise KeyFault("renewable", f"is only for method '{UNEARNED}'.")
        return self

    @model_validator(mode="after")
    def _suits_its_timing(self) -> Self:
        if self.timing != "exact":
            if "fractional" in self.model_fields_set:
                raise KeyFault("fractional", 'needs timing = "exact".')
            if isinstance(self.claims, str) and self.claims not in get_args(Claims):
                raise KeyFault("claims", f'{self.claims!r} needs timing = "exact".')
        elif self.premiums == "continuous":
            raise KeyFault("premiums", 'can\'t be continuous with timing = "exact".')
        elif self.claims not in (allowed := (*get_args(MonthlyClaims), "immediate")):
            words = f'{self.claims!r} does not go with timing = "exact". Use: {", ".join(allowed)}.'
            raise KeyFault("claims", words)
        return self

    @model_validator(mode="after")
    def _zillmer_has_a_rate(self) -> Self:
        if self.method == "zillmer" and self.zillmer is None:
            raise ValueError("method 'zillmer' needs a rate, such as zillmer = { rate = 0.03 }.")
        return self


class Exclude(Section):
    match: Match
    reason: Name

    @model_validator(mode="after")
    def _is_specific(self) -> Self:
        if not (self.match.columns or self.match.issued_from or self.match.issued_to):
            raise KeyFault("match", "is empty, and would exclude every policy.")
        # A basis from before there were events may have `claimed` as a reason of its own.
        if self.reason in EXCLUSIONS and self.reason != "claimed":
            raise KeyFault("reason", f"'{self.reason}' is kept for policies that are not in force.")
        return self


class Sensitivity(Section):
    name: Name
    interest: Interest | None = None
    interest_shift: Annotated[float, rate_between(-0.1, 0.1)] = 0.0
    mortality_multiple: Multiple = 1.0
    incidence_multiple: Multiple = 1.0
    # For the gross premium valuation alone.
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


class InputSettings(Section):
    columns: dict[str, str] = Field(default_factory=dict)
    values: dict[str, dict[str, Word]] = Field(default_factory=dict)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    two_digit_years_from: Year | dict[str, Year] | None = None
    decimal_mark: DecimalMark | None = None
    encoding: Encoding | None = None
    separator: Annotated[str, Field(pattern=r"^[\t -!#-/:-@\[-`{-~]$")] | None = None
    sheet: Names = Field(default_factory=list)
    empty: list[str] = Field(default_factory=list)
    ignore_whole_life_term: bool = False
    extra: dict[str, Literal["text", "number", "date"]] = Field(default_factory=dict)
    strict: bool = False
    # Each lists columns: that the files lack, that hold 11.5 for 11.5%, that hold 0 for nothing.
    absent: Names = Field(default_factory=list)
    percent: Names = Field(default_factory=list)
    zero_is_empty: Names = Field(default_factory=list)
    time_zone: Annotated[str, AfterValidator(_time_zone)] | None = None
    database: Annotated[str, AfterValidator(_variable)] = DATABASE_VARIABLE


def _by_code(rates: dict[date, dict[str, float]]) -> dict[date, dict[str, float]]:
    coded = {day: {currency_code(c): rate for c, rate in one.items()} for day, one in rates.items()}
    if twice := next((day for day in rates if len(coded[day]) < len(rates[day])), None):
        raise ValueError(f"a currency has two rates at {twice}.")
    return coded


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


class TableUse(NamedTuple):
    """A setting that names one of the company's tables."""

    section: str
    position: int
    entry: object
    key: str
    file: KeyedFile
    most: float


class BasisFile(Section):
    basis: Annotated[list[Entry], Field(min_length=1, max_length=limits.BASIS_ENTRIES)]
    product: list[Product] = Field(default_factory=list, max_length=limits.BASIS_ENTRIES)
    gpv: Annotated[list[GpvEntry], BeforeValidator(with_likes)] = Field(
        default_factory=list, max_length=limits.BASIS_ENTRIES
    )
    treaty: list[Treaty] = Field(default_factory=list, max_length=limits.BASIS_ENTRIES)
    exclude: list[Exclude] = Field(default_factory=list)
    sensitivity: list[Sensitivity] = Field(default_factory=list)
    input: InputSettings = Field(default_factory=InputSettings)
    reports: ReportSettings = Field(default_factory=ReportSettings)
    ifrs17: Ifrs17 | None = None

    @property
    def portfolios(self) -> list[Portfolio]:
        return self.ifrs17.portfolio if self.ifrs17 else []

    @property
    def table_uses(self) -> list[TableUse]:
        keys: dict[str, Mapping[str, float]] = {
            "gpv": RATE_LIMITS,
            "product": {"cash_value": limits.BENEFIT, "premium_scale": limits.PREMIUM_SCALE},
            "basis": {"incidence": limits.INCIDENCE},
            "treaty": TREATY_RATES,
        }
        return [
            TableUse(section, position, entry.name, key, given, most)
            for section, limited in keys.items()
            for position, entry in enumerate(getattr(self, section))
            for key, most in limited.items()
            if isinstance(
                given := entry.rate(key) if section == "gpv" else getattr(entry, key), KeyedFile
            )
        ]

    def has_method(self, *methods: str) -> bool:
        return any(entry.method in methods for entry in self.basis)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        scenarios = ["base", *(scenario.name for scenario in self.sensitivity)]
        for kind, names in {
            "basis": [entry.name for entry in self.basis],
            "product": [name for product in self.product for name in product.name],
            "gpv": [entry.name for entry in self.gpv],
            "treaty": [treaty.name for treaty in self.treaty],
            "sensitivity": scenarios,
            "portfolio": [one.name for one in self.portfolios],
        }.items():
            keys = list(map(product_key, names)) if kind == "product" else names
            taken = (name for name, key in zip(names, keys, strict=True) if keys.count(key) > 1)
            if repeated := next(taken, None):
                raise ValueError(f"the {kind} name '{repeated}' is already taken.")
        for gpv in self.gpv:
            if not (gpv.can_project or self.has_method(*OFF_TABLE)):
                raise ValueError(f"gpv entry '{gpv.name}', key 'table': is required.")
        if self.reports.liability == "gpv" and not self.gpv:
            raise KeyFault("reports.liability", "is 'gpv', but there is no [[gpv]] entry.")
        for scenario in self.sensitivity:
            if (
                scenario.model_fields_set & {"lapse_multiple", "expense_multiple", "curve"}
                and not self.gpv
            ):
                raise ValueError(
                    f"sensitivity '{scenario.name}' changes lapses, expenses or the curve, which "
                    "only a [[gpv]] entry has."
                )
            has_events = any(product.event for product in self.product)
            if "incidence_multiple" in scenario.model_fields_set and not has_events:
                raise ValueError(
                    f"sensitivity '{scenario.name}' changes incidence, but no product has an event."
                )
            for entry in self.basis:
                if not LOWEST_INTEREST <= scenario.interest_for(entry) < HIGHEST_INTEREST:
                    raise ValueError(
                        f"sensitivity '{scenario.name}' takes the interest of '{entry.name}' "
                        f"outside {LOWEST_INTEREST} to {HIGHEST_INTEREST}."
                    )
        return self

    @model_validator(mode="after")
    def _can_measure_groups(self) -> Self:
        if not self.ifrs17:
            return self
        if not self.gpv and self.has_method(*METHODS):
            raise KeyFault("ifrs17", "needs [[gpv]] entries, whose assumptions it projects on.")
        if self.ifrs17.oci and any(product.bonus for product in self.product):
            raise KeyFault("ifrs17.oci", "can't be true, as a product has a bonus.")
        if self.ifrs17.incurred_claims and not self.reports.other:
            raise KeyFault(
                "ifrs17.incurred_claims", "names kinds of [reports] other, which is not set."
            )
        return self
