"""Exact one-year rates from a law of mortality."""

import math

from valuation.mortality.table import MortalityTable

DEFAULT_LAST_AGE = 130


def makeham(a: float, b: float, c: float, last_age: int) -> MortalityTable:
    """mu = a + b * c^x. Gompertz has a = 0, and a constant force has b = 0."""
    over_a_year = 1.0 if c == 1 else (c - 1) / math.log(c)
    rates = {}
    for age in range(last_age):
        rates[age] = -math.expm1(-(a + b * c**age * over_a_year))
        if rates[age] == 1:
            return MortalityTable(rates)
    return MortalityTable(rates | {last_age: 1.0})
