"""A [[gpv]] entry with its curve: as it stands, with its margins, or under a sensitivity."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from valuation.basis.gpv_entry import GpvEntry, RiskMargins
from valuation.basis.resolved import Basis
from valuation.basis.sensitivity import Sensitivity
from valuation.basis.yield_curve import flat
from valuation.cash_flows.discount import Discount
from valuation.cash_flows.funds.growth import Growth
from valuation.common.frames import looked_up


class Assumptions(NamedTuple):
    entry: GpvEntry
    discount: Discount
    # Multiples of the entry's rates.
    mortality: float = 1.0
    lapse: float = 1.0
    expenses: float = 1.0
    incidence: float = 1.0
    bonus: float = 1.0
    # For funds, whose path no margin changes. A basis that projects none has no growth.
    fund: float = 1.0
    growth: Growth | None = None

    def with_margins(self, choice: int = 0) -> "Assumptions":
        return self.with_risks(self.entry.margins, choice)._times(self.entry.margins.interest)

    def with_risks(self, margins: RiskMargins, choice: int) -> "Assumptions":
        """A margin that is a pair gives a choice. They repeat, so that any entry has any choice."""
        mortality, lapse = margins.choices[choice % len(margins.choices)]
        return self._times(
            0.0,
            mortality=1 + mortality,
            lapse=1 + lapse,
            expenses=1 + margins.expenses,
            incidence=1 + margins.incidence,
        )

    def under(self, scenario: Sensitivity, basis: Basis) -> "Assumptions":
        curve = basis.curves.get(scenario.curve_key, self.discount.curve)
        discount = Discount(curve if scenario.interest is None else flat(scenario.interest))
        if growth := self.growth:
            moved = discount._replace(shift=scenario.interest_shift)
            earned = growth.curve if growth.is_stated else moved
            growth = growth._replace(
                curve=earned._replace(shift=earned.shift + scenario.growth_shift)
            )
        return self._replace(discount=discount, growth=growth)._times(
            scenario.interest_shift,
            fund=scenario.fund_multiple,
            mortality=scenario.mortality_multiple,
            lapse=scenario.lapse_multiple,
            expenses=scenario.expense_multiple,
            incidence=scenario.incidence_multiple,
        )

    def _times(self, shift: float, **multiples: float) -> "Assumptions":
        discount = self.discount._replace(shift=self.discount.shift + shift)
        products = {name: getattr(self, name) * one for name, one in multiples.items()}
        return self._replace(discount=discount, **products)


def multiples(by_place: Sequence[Assumptions], name: str) -> tuple[float, ...]:
    return tuple(float(getattr(one, name)) for one in by_place)


def assumptions_of(basis: Basis) -> list[Assumptions]:
    """By entry, without margins."""

    def of_entry(entry: GpvEntry) -> Assumptions:
        discount = Discount(basis.curve_of(entry))
        stated = entry.growth
        growth = Growth(discount) if stated is None else Growth(Discount(flat(stated)), True)
        return Assumptions(entry, discount, growth=growth if basis.projects_funds else None)

    return list(map(of_entry, basis.gpv))


def margin_choices(basis: Basis) -> range:
    return range(max(len(entry.margins.choices) for entry in basis.gpv))


def entry_fact(by_entry: Sequence[object] | pl.Series) -> pl.Expr:
    """One fact, for each row's [[gpv]] entry."""
    return looked_up(pl.Series(by_entry), pl.col("gpv"))
