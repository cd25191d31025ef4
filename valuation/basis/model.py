"""A whole basis file: its sections, and the checks that span them."""

import math
from collections.abc import Mapping
from typing import Annotated, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from valuation.actuarial.modified import METHODS
from valuation.actuarial.reserve_kinds import FUND, OFF_TABLE
from valuation.basis.acceptance import Acceptance
from valuation.basis.declared_rates import INCIDENCE, Bounds, rate_of
from valuation.basis.entry import Entry
from valuation.basis.fund import FUND_RATES, RIDER_CHARGE
from valuation.basis.gpv_entry import GPV_RATES, GpvEntry, with_likes
from valuation.basis.ifrs17 import Ifrs17, Portfolio
from valuation.basis.input_settings import InputSettings
from valuation.basis.keys import (
    HIGHEST_INTEREST,
    LOWEST_INTEREST,
    KeyedFile,
    KeyFault,
    Match,
    Name,
    Section,
)
from valuation.basis.product import Product
from valuation.basis.report_settings import ReportSettings
from valuation.basis.sensitivity import Sensitivity
from valuation.basis.treaty import TREATY_RATES, Treaty
from valuation.common import limits
from valuation.common.vocabulary import EXCLUSIONS


class Exclude(Section):
    match: Match
    reason: Name

    @model_validator(mode="after")
    def _is_specific(self) -> Self:
        if not (self.match.columns or self.match.issued_from or self.match.issued_to):
            raise KeyFault("match", "is empty, and would exclude every policy.")
        if self.reason in EXCLUSIONS and self.reason not in ("claimed", "cancelled"):
            raise KeyFault("reason", f"'{self.reason}' is kept for policies that are not in force.")
        return self


class TableUse(NamedTuple):
    """A setting that names one of the company's tables."""

    section: str
    position: int
    entry: object
    key: str
    file: KeyedFile
    bounds: Bounds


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
    accept: list[Acceptance] = Field(default_factory=list)

    @property
    def portfolios(self) -> list[Portfolio]:
        return self.ifrs17.portfolio if self.ifrs17 else []

    @property
    def table_uses(self) -> list[TableUse]:
        keys: dict[str, Mapping[str, Bounds]] = {
            "gpv": {name: rate.bounds for name, rate in GPV_RATES.items()},
            "product": {
                "cash_value": Bounds(limits.BENEFIT, 0.002, 20),
                "premium_scale": Bounds(limits.PREMIUM_SCALE),
                "from_fund": RIDER_CHARGE.bounds,
                **{name: rate.bounds for name, rate in FUND_RATES.items()},
            },
            "basis": {"incidence": INCIDENCE},
            "treaty": TREATY_RATES,
        }
        return [
            TableUse(section, position, entry.name, key, given, self._for_its_products(bounds))
            for section, bounded in keys.items()
            for position, entry in enumerate(getattr(self, section))
            for key, bounds in bounded.items()
            if isinstance(given := rate_of(entry, key), KeyedFile)
        ]

    def _for_its_products(self, bounds: Bounds) -> Bounds:
        has_repeated_claims = any(one.event and not one.event.ends for one in self.product)
        if has_repeated_claims and bounds == INCIDENCE:
            return bounds._replace(highest_usual=math.inf)
        return bounds

    def has_method(self, *methods: str) -> bool:
        return any(entry.method in methods for entry in self.basis)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        scenarios = ["base", *(scenario.name for scenario in self.sensitivity)]
        for kind, names in {
            "basis": [entry.name for entry in self.basis],
            "gpv": [entry.name for entry in self.gpv],
            "treaty": [treaty.name for treaty in self.treaty],
            "sensitivity": scenarios,
            "portfolio": [one.name for one in self.portfolios],
        }.items():
            if repeated := next((name for name in names if names.count(name) > 1), None):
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
            has_events = any(product.event or product.from_fund for product in self.product)
            if "incidence_multiple" in scenario.model_fields_set and not has_events:
                raise ValueError(
                    f"sensitivity '{scenario.name}' changes incidence, but no product has an event."
                )
            has_key = {
                "fund_multiple": self.has_method(FUND.name),
                "growth_shift": bool(self.gpv) and any(one.fund for one in self.product),
            }
            for key in (key for key in scenario.model_fields_set if not has_key.get(key, True)):
                raise ValueError(f"sensitivity '{scenario.name}' has {key}, but no fund uses it.")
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
        if self.ifrs17.incurred_claims and not self.reports.other:
            raise KeyFault(
                "ifrs17.incurred_claims", "names kinds of [reports] other, which is not set."
            )
        return self
