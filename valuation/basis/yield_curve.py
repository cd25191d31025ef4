"""Spot rates by term, and how forward and par rates give them."""

from typing import NamedTuple

import numpy as np

# In years. Beyond it the spot rate of a forward curve stays level.
_LONGEST_PROJECTION = 250


class Curve(NamedTuple):
    """Annual effective spot rates by term in years. They run in straight lines between terms."""

    title: str
    terms: tuple[float, ...]
    rates: tuple[float, ...]

    def __hash__(self) -> int:
        """A curve may have thousands of terms, and is often a key."""
        return hash((self.title, self.rates[0], self.rates[-1]))


def flat(rate: float) -> Curve:
    return Curve("", (0.0,), (rate,))


def spot_from_forward(terms: list[float], rates: list[float]) -> tuple[list[float], list[float]]:
    """At each whole month. A rate runs from the term before its own, and the last for ever."""
    years = np.arange(1, 12 * _LONGEST_PROJECTION + 1) / 12
    starts, ends = np.array([0, *terms[:-1]]), np.array([*terms[:-1], np.inf])
    spent = np.clip(years[:, None], starts, ends) - starts
    return years.tolist(), np.expm1(spent.dot(np.log1p(rates)) / years).tolist()


def spot_from_par(
    terms: list[float], rates: list[float], coupons: int
) -> tuple[list[float], list[float]]:
    """At each coupon date, from the discount factors of those before it."""
    years = np.arange(1, max(int(terms[-1] * coupons + 1e-9), 1) + 1) / coupons
    factors: list[float] = []
    for coupon in np.interp(years, terms, rates) / coupons:
        factors.append((1 - coupon * sum(factors)) / (1 + coupon))
    with np.errstate(invalid="ignore", divide="ignore"):
        spot = np.where(np.array(factors) > 0, np.abs(factors) ** (-1 / years) - 1, np.nan)
    return years.tolist(), spot.tolist()
