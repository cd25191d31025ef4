"""Projects one policy month by month, in the plainest way. `explain` prints it.

The tests hold the kernel to it. Each step is one of the conventions in docs/gross-premium.md.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from valuation.actuarial.monthly import EARLY, Floats, compounded
from valuation.cash_flows.assumed import Assumed
from valuation.cash_flows.assumptions import Assumptions
from valuation.cash_flows.by_month import Policy
from valuation.cash_flows.death_rates import death_rates
from valuation.cash_flows.discount import UNDISCOUNTED
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.model import MODEL, Formula, LeftBy, Model, Payment


def project(
    inputs: Inputs, policy: int, assumed: Assumptions, model: Model = MODEL
) -> pl.DataFrame:
    """A row for each month from the date, where month 0 is the rest of the current one.

    It has those in force, each exit, and each column in cents with its present value as `pv_`.
    """
    legs = inputs.legs.filter(policy=policy).iter_slices(1)
    months = [month for leg in legs for month in _months(inputs, leg, assumed, model)]
    return pl.DataFrame(months).group_by("month", maintain_order=True).sum()


def _months(
    inputs: Inputs, leg: pl.DataFrame, assumed: Assumptions, model: Model
) -> Iterator[dict[str, float]]:
    multiples = inputs.rates["mortality_multiple"]
    yearly, horizon = death_rates(
        leg, inputs.book.basis.gpv_mortality.tables, multiples, pl.Series([assumed.mortality])
    )
    leg = inputs.placed(leg, horizon).with_columns(place=0, contract=0)
    current, phi, last = leg.select("months", "phi", "last_month").row(0)
    p = Policy(inputs, leg, last + 1)
    a = Assumed(p, [assumed], yearly)

    def by_month(formula: Formula) -> Any:
        return np.broadcast_to(formula(p, a), len(p.k))

    payments = model.payments
    amounts = {payment: by_month(model.amount_of(payment)) for payment in payments}
    rates = {way: by_month(rate) for way, rate in model.exits.items()}
    counts = {to: by_month(to.in_months) for _, to, *_ in payments if isinstance(to, LeftBy)}

    months_ahead = np.arange(last - current + 15)

    @cache
    def factors(is_discounted: bool, inflates: bool) -> Floats:
        discount = assumed.discount if is_discounted else UNDISCOUNTED
        return discount.factors(months_ahead, assumed.entry.expenses.inflation * inflates)

    # The expected number of policies that each payment goes to.
    number: dict[str | LeftBy, float] = {"in_force": 1.0} | dict.fromkeys(counts, 0.0)
    for k in range(current, last + 1):
        is_part_month = k == current
        # Times are in months from the date. The next monthiversary is `phi` away.
        end = phi + k - current
        start = 0.0 if is_part_month else end - 1

        # Each way of leaving acts on those that the earlier ones have left.
        staying = number["in_force"]
        for way, rate in rates.items():
            number[way] = staying * float(compounded(rate[k], phi) if is_part_month else rate[k])
            staying -= number[way]

        row = {"month": k - current} | {
            f"by_{way}": number[way] * leg["life_share"][0] for way in rates
        }
        for payment in payments:
            # What fell due on the last monthiversary has been paid.
            is_paid_already = is_part_month and payment.when == "start"
            expected = 0.0 if is_paid_already else number[payment.to] * amounts[payment][k]
            for prefix, is_discounted in ("", False), ("pv_", True):
                by_whole_month = factors(is_discounted, payment.inflates)
                factor = _factor(payment, assumed.entry.claims, by_whole_month, start, end, k)
                name = prefix + payment.column
                row[name] = row.get(name, 0.0) + expected * factor
        yield row

        for gone, in_months in counts.items():
            number[gone] += number[gone.exit] * in_months[k]
        number["in_force"] = staying


def _factor(
    payment: Payment, claims: str, factors: Floats, start: float, end: float, k: int
) -> float:
    """The discount on a payment of month k, with any inflation up to it."""

    def at(time: float) -> float:
        """Factors run in a straight line between whole months."""
        before, after = factors[int(time)], factors[int(time) + 1]
        return float(before + time % 1 * (after - before))

    if payment.when != "claim":
        return at(end if payment.when == "end" else start)
    if claims == "end_of_year":
        return at(end + 11 - k % 12)
    early = EARLY.get(claims, 0.0)
    return early * at(start) + (1 - early) * at(end)
