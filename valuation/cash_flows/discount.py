"""A curve as a projection uses it: shifted, rolled forward, and with any inflation."""

from typing import NamedTuple

import numpy as np

from valuation.actuarial.monthly import Floats, Whole
from valuation.basis.yield_curve import Curve, flat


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
