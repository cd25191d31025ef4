"""An entry with its table and curve, as it stands or under margins or a sensitivity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from valuation.actuarial.monthly import Floats, Whole
from valuation.basis.model import Sensitivity
from valuation.gpv.entry import GpvEntry
from valuation.gpv.yield_curve import Curve, flat
from valuation.mortality.table import LoadedTable


def by_year(values: Sequence[float], years: Whole) -> Floats:
    return np.take(np.array(values, dtype=float), years, mode="clip")


@dataclass(frozen=True)
class Assumed:
    entry: GpvEntry
    table: LoadedTable
    curve: Curve
    # Multiples of the entry's rates, and an addition to every spot rate.
    mortality: float = 1.0
    lapse: float = 1.0
    expenses: float = 1.0
    shift: float = 0.0

    @property
    def has_margins(self) -> bool:
        return any(margin for _, margin in self.entry.margins)

    def with_margins(self) -> "Assumed":
        margins = self.entry.margins
        return self._times(
            1 + margins.mortality, 1 + margins.lapse, 1 + margins.expenses, margins.interest
        )

    def under(self, scenario: Sensitivity) -> "Assumed":
        multiples = scenario.mortality_multiple, scenario.lapse_multiple, scenario.expense_multiple
        curve = self.curve if scenario.interest is None else flat(scenario.interest)
        return replace(self._times(*multiples, scenario.interest_shift), curve=curve)

    def lapse_rates(self, years: Whole) -> Floats:
        return np.minimum(by_year(self.entry.lapse, years) * self.lapse, 1.0)

    def discount(self, months: Whole) -> Floats:
        """d[j] = (1 + spot(j / 12))^(-j / 12)."""
        spot = np.interp(months / 12, self.curve.terms, self.curve.rates) + self.shift
        factors: Floats = (1 + spot) ** (-months / 12)
        return factors

    def _times(self, mortality: float, lapse: float, expenses: float, shift: float) -> "Assumed":
        return replace(
            self,
            mortality=self.mortality * mortality,
            lapse=self.lapse * lapse,
            expenses=self.expenses * expenses,
            shift=self.shift + shift,
        )
