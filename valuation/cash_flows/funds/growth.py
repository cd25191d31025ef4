"""What a fund earns in each month from the date, before its charges."""

from typing import NamedTuple

import numpy as np

from valuation.actuarial.monthly import Floats
from valuation.cash_flows.discount import Discount


class Growth(NamedTuple):
    """It earns the forward rates of a curve, which may be flat."""

    curve: Discount
    # Whether it is an entry's own `growth`, which a change in interest leaves as it is.
    is_stated: bool = False

    def by_month(self, phi: Floats, months: int) -> Floats:
        """What 1 grows to, with a row for each `phi`. Month 0 is the rest of the current one."""
        phi, whole = phi[:, None], self.curve.factors(np.arange(months + 1))
        at_end = whole[:-1] + phi * np.diff(whole)
        growth: Floats = np.hstack([np.ones_like(phi), at_end[:, :-1]]) / at_end
        if self.is_stated:
            growth[:, :1] = whole[1] ** -phi
        return growth
