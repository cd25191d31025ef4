"""What a payment j months after the next monthiversary is worth, for any `phi`.

That monthiversary is `phi` months away, so its factor is a blend of two whole months' factors.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from valuation.actuarial.monthly import EARLY, Floats, Whole
from valuation.gpv.contracts import When


class Discount(NamedTuple):
    # d[j], at whole months from the date.
    factors: Callable[[Whole], Floats]
    # Count only this many months from the date.
    until: int | None = None
    # The months of inflation that expenses have had before the date.
    inflated_for: int = 0


def undiscounted(months: Whole) -> Floats:
    return np.ones(len(months))


class Kernel:
    """One discount, for flows of one timing. Its `columns`, by month, are to be blended."""

    def __init__(
        self, discount: Discount, when: When, claims: str, inflation: float, months: int
    ) -> None:
        j = np.arange(months + 15)
        self.d = discount.factors(j) * (1 + inflation) ** ((j + discount.inflated_for) / 12)
        self.early = 1.0 if when == "due" else EARLY.get(claims, 0.0) if when == "death" else 0.0
        self.by_year = when == "death" and claims == "end_of_year"
        j = j[:months, None]
        # The wait from a month's start to the anniversary depends on the month that the date is in.
        wait = 12 - (j + np.arange(1, 13)) % 12 if self.by_year else np.ones((months, 1), dtype=int)
        pair = [
            self.early * self.d[j + n] + (1 - self.early) * self.d[j + n + wait] for n in (0, 1)
        ]
        if discount.until is not None:
            # The month that holds the end of the period counts for the part of it that is within.
            pair = [
                pair[0] * (j < discount.until),
                pair[1] * (j < discount.until - (when != "due")),
            ]
            self.d = self.d * (discount.until > 0)
        self.columns = np.ascontiguousarray(np.hstack(pair).T)

    def blend(self, month: Whole, phi: Floats) -> Floats:
        """Each lot's weights on the columns."""
        weights = np.array([1 - phi, phi])
        if not self.by_year:
            return weights
        by_month: Floats = weights[:, None] * np.eye(12)[:, month % 12]
        return by_month.reshape(-1, len(phi))

    def of_part_month(self, month: Whole, phi: Floats) -> Floats:
        wait = 11 - month % 12 if self.by_year else 0
        near, far = (self.early * self.d[0] + (1 - self.early) * self.d[wait + n] for n in (0, 1))
        factor: Floats = near + phi * (far - near)
        return factor
