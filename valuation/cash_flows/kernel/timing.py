"""The discount on each month's payments, for policies that are at any day of a month.

The next monthiversary is `phi` months away, so each factor is a blend of two whole months' factors:
the near one where phi is 0, and the far one where it is 1.
"""

from typing import NamedTuple

import numpy as np

from valuation.actuarial.monthly import EARLY, Floats
from valuation.cash_flows.discount import Discount


class Timing(NamedTuple):
    """What, of an entry and a policy, a payment's factors depend on."""

    claims: str
    inflation: float
    # The current month of the policy year, where claims wait for its end.
    month: int


def factors(when: str, inflates: bool, timing: Timing, discount: Discount, months: int) -> Floats:
    """The near and the far, by month from the date. Month 0 is the rest of the current one."""
    d = discount.factors(np.arange(months + 15), timing.inflation * inflates)
    is_claim, at_start = when == "claim", when not in ("claim", "end")
    early = EARLY.get(timing.claims, 0.0) if is_claim else float(at_start)
    # The whole months from the next monthiversary to a month's start, and from then to the payment.
    j = np.arange(months) - 1
    waits = is_claim and timing.claims == "end_of_year"
    wait = 12 - (timing.month + 1 + j) % 12 if waits else 1
    near, far = (early * d[np.maximum(j + n, 0)] + (1 - early) * d[j + n + wait] for n in (0, 1))
    if discount.until is not None:
        # The month that holds the end of the period counts for the part of it that is within.
        near *= (j < discount.until) & (discount.until > 0)
        far *= (j < discount.until - (not at_start)) & (discount.until > 0)
    return np.array([near, far])
