"""A [[basis]] entry: a net premium method and its assumptions."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from valuation.actuarial.modified import METHODS
from valuation.actuarial.reserve_kinds import OFF_TABLE, UNEARNED
from valuation.basis.keys import (
    ByYearOrTable,
    Incidence,
    Interest,
    KeyFault,
    LastAge,
    Match,
    Multiple,
    Name,
    Section,
    Share,
    Table,
    Years,
    rate_between,
)
from valuation.common.vocabulary import AgeBasis, Claims, Fractional, MonthlyClaims, Timing
from valuation.errors import suggestion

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
        if self.renewable and self.method != UNEARNED.name:
            raise KeyFault("renewable", f"is only for method '{UNEARNED.name}'.")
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
