"""The fund of a policy that stays in force, by month k from issue and in cents."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats
from valuation.cash_flows.by_month import Policy
from valuation.cash_flows.funds import riders
from valuation.cash_flows.funds.growth import Growth
from valuation.cash_flows.vectors import Vector, column
from valuation.common.frames import looked_up
from valuation.net_premium.terms import state


class NoFund:
    """What the model's formulas read of a fund, as it is for a policy that has none."""

    # The share of the premiums that no holiday has stopped.
    paying: Vector = 1
    # On the monthiversary: what the holder pays beside the instalment, and what a waiver pays.
    top_up: Vector = 0
    waived: Vector = 0
    # The fund before the monthiversary, and what is then added to it and taken from it.
    opening: Vector = 0
    loyalty: Vector = 0
    allocated: Vector = 0
    taken: Vector = 0
    # Whether the charges are more than the fund, and whether that ends the policy.
    is_empty: Vector = 0
    ends: Vector = 0
    # The fund once the charges are taken, and at the month's end.
    charged: Vector = 0
    closing: Vector = 0
    withdrawn: Vector = 0
    surrender_charge: Vector = 0
    added_on_death: Vector = 0
    rider_claims: Vector = 0


class FundPath(NoFund):
    """The numbered steps are those of docs/unit-linked.md."""

    def __init__(self, p: Policy, start: Vector, by_place: Sequence[Growth]) -> None:
        self._p = p
        # The current month's premium and charges are in today's fund already.
        ahead = 1 - p.at("months")
        covered, assured = p.is_covered, p.sum_assured * p.trait("is_linked")
        offsets_cover = 1 - p.trait("fund_adds_sum")

        def at_risk(fund: Vector) -> Vector:
            return np.maximum(assured - fund * offsets_cover, 0)

        # 1 and 2. Loyalty, and premiums.
        loyalty_rate = self._loyalty_rate() * ahead
        self.paying = self._paying()
        due_now = p.contract_instalments * self.paying * ahead
        premium = due_now * p.first_premium
        top_up = due_now * p.constant(pl.col("regular_top_up").fill_null(0.0) * 100)
        is_waived = p.constant(state == "waiver") * p.trait("is_linked")
        self.top_up, self.waived = top_up * (1 - is_waived), (premium + top_up) * is_waived
        self.allocated = premium * p.rate("fund.allocation")
        self.allocated = self.allocated + top_up * p.rate("fund.top_up_allocation")

        # 3. The rates of charge.
        of_riders = list(riders.charges_and_claims(p))
        charging = covered * ahead
        fixed = (p.rate("fund.policy_fee") * 100 + sum(one for one, _ in of_riders)) * charging
        on_fund = p.rate("fund.charge") * charging * (1 / 12)
        on_risk = p.rate("fund.cost_of_insurance") * charging
        on_risk = on_risk * p.constant(pl.col("mortality_multiple") / 12)
        self.rider_claims = sum(one for _, one in of_riders) * covered * p.month_share

        # 5. Growth, and withdrawals.
        growth = self._growth(by_place) * covered
        withdrawal = p.rate("withdrawal") * p.month_share * (1 / 12)
        carry = growth * (1 - withdrawal)

        # Steps 1 to 5 take a month's fund to the next by one straight line while the sum assured
        # is above the fund, and by another once a fund that offsets it has overtaken it.
        def line(kept: Vector, cost: Vector) -> tuple[Vector, Vector]:
            return carry * kept * (1 + loyalty_rate), carry * (kept * self.allocated - fixed - cost)

        below = line(1 - on_fund + on_risk * offsets_cover, on_risk * assured)
        above = line(1 - on_fund, on_risk * (assured * p.trait("fund_adds_sum")))
        self.opening = p.carried(start, [below, above])

        # 4. Given the fund, each amount of the month follows.
        self.loyalty = self.opening * loyalty_rate
        available = self.opening + self.loyalty + self.allocated
        due = fixed + on_fund * available + on_risk * at_risk(available)
        self.is_empty = np.greater(due, available) * 1.0
        self.ends = self.is_empty * (1 - p.before(12 * p.basis.products.trait("no_lapse_years")))
        self.taken = np.minimum(due, available)
        self.charged = available - self.taken
        self.withdrawn = self.charged * growth * withdrawal
        self.closing = self.charged * carry

        # 6. What a death and a lapse change.
        self.added_on_death = at_risk(self.closing) * covered
        self.surrender_charge = self.closing * p.rate("fund.surrender_charge")

    def _loyalty_rate(self) -> Vector:
        """On each anniversary up to the term, the rate of the year that has just ended."""
        p = self._p

        def make(rows: pl.DataFrame) -> Floats:
            rates = np.zeros((rows.height, len(p.k)))
            rates[:, 12::12] = p.by_year("fund.loyalty", rows["row"])[:, :-1]
            return rates

        return p.each(make, row="fund.loyalty row") * p.before(pl.col("cover_months") + 1)

    def _paying(self) -> Vector:
        p = self._p
        rows, row = p.distinct(
            rate=pl.col("premium_holiday row") * (state == "paying"), since="record_year"
        )
        stopping = np.roll(p.by_year("premium_holiday", rows["rate"]), 1, axis=1)
        paying = (1 - stopping * (p.years > column(rows, "since"))).cumprod(axis=1)
        return p.vector(paying, row, by_year=True)

    def _growth(self, by_place: Sequence[Growth]) -> Vector:
        p, distinct = self._p, list(dict.fromkeys(by_place))
        number = looked_up(pl.Series(list(map(distinct.index, by_place))), pl.col("place"))
        rows, row = p.distinct(number=number, phi="phi")
        values = np.empty((rows.height, len(p.k) + 1))
        for (at,), alike in rows.with_row_index().partition_by("number", as_dict=True).items():
            by_month = distinct[at].by_month(alike["phi"].to_numpy(), values.shape[1])
            values[alike["index"].to_numpy()] = by_month
        return p.counted_from(p.constant("months"), values, row)
