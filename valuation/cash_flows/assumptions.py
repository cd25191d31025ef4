"""A [[gpv]] entry with its curve: as it stands, with its margins, or under a sensitivity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats, Whole
from valuation.basis.gpv_entry import GpvEntry, RiskMargins
from valuation.basis.resolved import Basis
from valuation.basis.sensitivity import Sensitivity
from valuation.basis.yield_curve import Curve, flat
from valuation.common.frames import looked_up


class Discount(NamedTuple):
    curve: Curve
    # Added to every spot rate.
    shift: float = 0.0
    # The months by which the curve has been rolled forward, and by which expenses have grown.
    rolled: int = 0
    inflated_for: int = 0
    # Count only this many months from the date.
    until: int | None = None

    def factors(self, months: Whole, inflation: float = 0.0) -> Floats:
        """d[j] = (1 + spot(j / 12))^(-j / 12), at whole months from the date."""
        years = np.append(months + self.rolled, self.rolled) / 12
        spot = np.interp(years, self.curve.terms, self.curve.rates) + self.shift
        from_origin = (1 + spot) ** -years
        grown = (1 + inflation) ** ((months + self.inflated_for) / 12)
        factors: Floats = from_origin[:-1] / from_origin[-1] * grown
        return factors


UNDISCOUNTED = Discount(flat(0.0))


class Assumptions(NamedTuple):
    entry: GpvEntry
    discount: Discount
    # Multiples of the entry's rates.
    mortality: float = 1.0
    lapse: float = 1.0
    expenses: float = 1.0
    incidence: float = 1.0
    bonus: float = 1.0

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
        return self._replace(discount=discount)._times(
            scenario.interest_shift,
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
    return [Assumptions(entry, Discount(basis.curve_of(entry))) for entry in basis.gpv]


def margin_choices(basis: Basis) -> range:
    return range(max(len(entry.margins.choices) for entry in basis.gpv))


def entry_fact(by_entry: Sequence[object] | pl.Series) -> pl.Expr:
    """One fact, for each row's [[gpv]] entry."""
    return looked_up(pl.Series(by_entry), pl.col("gpv"))
