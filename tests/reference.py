"""A slow valuation of one policy, summing cash flows year by year from docs/methods.md.

It has no commutation columns and shares no code with the product.
"""

import calendar
import csv
import math
from datetime import date
from functools import cache
from pathlib import Path

METHODS = ("net", "zillmer", "illinois", "new_jersey", "fpt", "crvm", "canadian")
FOR_LIFE = 10_000


@cache
def table(name, sex):
    column = {"M": "qx_male", "F": "qx_female"}[sex]
    with (Path(__file__).parent.parent / "tables" / f"{name}.csv").open() as file:
        return [float(row[column]) for row in csv.DictReader(file) if row[column]]


def survival(entry, sex, age, multiple):
    rates = table(entry["table"], sex)
    last_age = min(entry.get("last_age", FOR_LIFE), len(rates) - (rates[-1] == 1))
    alive = [1.0]
    for attained in range(age, last_age):
        alive.append(alive[-1] * (1 - min(1, multiple * rates[attained])))
    return alive + [0.0] * (400 - len(alive))


def plus_months(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


class Contract:
    def __init__(self, policy, entry):
        self.policy, self.entry = policy, entry
        self.v, self.delta = 1 / (1 + entry["interest"]), math.log1p(entry["interest"])
        self.plan, self.n = policy["plan"], policy.get("term") or FOR_LIFE
        self.m = 0 if policy.get("status") == "paid_up" else policy.get("premium_term") or self.n
        multiple = entry.get("mortality_multiple", 1)
        rated = multiple * (policy.get("mortality_multiple") or 1)
        self.alive = survival(entry, policy["sex"], policy["issue_age"], rated)
        if (lives := policy.get("lives") or "single") != "single":
            second = survival(entry, policy["sex_2"], policy["issue_age_2"], multiple)
            pairs = zip(self.alive, second, strict=True)
            self.alive = [a * b if lives == "joint_life" else a + b - a * b for a, b in pairs]
        self.horizon = self.alive.index(0)
        self.year, self.annuity, self.cover = map(cache, (self.year, self.annuity, self.cover))
        self.P = self.cover(0) / self.annuity(0, self.m) if self.m else 0
        self.G = self._gross()

    def year(self, j):
        """The values, at its start, of a year's premium of 1 and of its death benefit."""
        p = self.alive[j + 1] / self.alive[j]
        mu = -math.log(p) if p else math.inf
        force = self.delta + mu
        flowing = -math.expm1(-force) / force if force else 1
        pay = flowing if self.entry.get("premiums") == "continuous" else 1
        claims, i = self.entry.get("claims", "end_of_year"), self.entry["interest"]
        if claims == "continuous":
            return pay, mu * flowing if p else 1
        factors = {
            "end_of_year": 1,
            "mid_year": (1 + i) ** 0.5,
            "immediate": i / self.delta if i else 1,
        }
        return pay, factors.get(claims, claims) * self.v * (1 - p)

    def value(self, t, until, flow):
        years = range(t, min(until, self.horizon))
        return sum(self.v ** (j - t) * self.alive[j] / self.alive[t] * flow(j) for j in years)

    def annuity(self, t, k):
        return self.value(t, k, lambda j: self.year(j)[0])

    def cover(self, t, plan=None, n=None):
        plan, n = plan or self.plan, n or self.n
        if t >= n:
            return float(plan != "term")
        if t >= self.horizon:
            return float(plan != "pure_endowment")
        deaths = self.value(t, n, lambda j: self.year(j)[1]) * (plan != "pure_endowment")
        if "endowment" not in plan:
            return deaths
        return deaths + self.v ** (n - t) * self.alive[n] / self.alive[t]

    def _gross(self):
        if self.policy.get("gross_premium") is not None:
            return self.policy["gross_premium"] / self.policy["sum_assured"]
        if not (e := self.entry.get("expenses")) or not self.m:
            return None
        first = (e["initial"] + e["commission"] * self.P) / self.annuity(0, self.m)
        return (self.P + first + e["maintenance"]) / (1 - e["collection"])

    def _preliminary_term(self, k, first_reserve):
        renewals = self.annuity(1, k)
        return max(0, first_reserve * self.annuity(0, k) / renewals) if renewals else 0

    def allowance(self, method):
        """E and k."""
        m = self.m
        if method == "net" or m < 2:
            return 0, m
        first = self.cover(1) - self.P * self.annuity(1, m)
        twenty_pay = self.cover(0, "whole_life", FOR_LIFE) / self.annuity(0, 20)
        its_first = self.cover(1, "whole_life", FOR_LIFE) - twenty_pay * self.annuity(1, 20)
        cap, high = self._preliminary_term(20, its_first), twenty_pay < self.P
        jersey = self.entry.get("new_jersey", {})
        if method == "zillmer":
            z = self.entry["zillmer"]
            bases = {
                "single_premium": self.cover(0),
                "premium_sum": (self.G or 0) * min(m, self.horizon),
            }
            return z["rate"] * bases.get(z.get("of"), 1), min(m, z.get("years", m))
        ordinary = self.cover(0, "whole_life", FOR_LIFE) / self.annuity(0, FOR_LIFE)
        if method == "canadian" and ordinary < self.P and self.annuity(1, m):
            (pay, claim), premiums = self.year(0), self.annuity(0, m)
            return max(0, (ordinary * pay - claim) * premiums / (premiums - pay)), m
        if high and (method == "illinois" or (method == "new_jersey" and jersey.get("capped"))):
            return cap, min(m, 20)
        k = min(m, jersey.get("years", m)) if method == "new_jersey" else m
        full = self._preliminary_term(k, first)
        return min(full, cap) if method == "crvm" else full, k

    def premiums(self, method):
        """The method's net premium for each year."""
        allowance, k = self.allowance(method)
        beta = self.P + (allowance / self.annuity(0, k) if allowance else 0)
        alpha = beta - allowance / self.year(0)[0]
        paying = min(self.m, self.horizon)
        return lambda j: 0 if j >= paying else alpha if j == 0 else beta if j < k else self.P

    def terminal(self, premium, t):
        return self.cover(t) - self.value(t, self.m, lambda j: premium(j) * self.year(j)[0])

    def reserves(self, as_at):
        """The amounts of `reserves`, unrounded; None if the policy is not in force."""
        issued, entry = self.policy["issue_date"], self.entry
        t = max(k for k in range(-1, 300) if k < 0 or plus_months(issued, 12 * k) <= as_at)
        if not 0 <= t < self.n:
            return None
        start, end = plus_months(issued, 12 * t), plus_months(issued, 12 * t + 12)
        frequency = 1 if self.m == 1 < self.n else self.policy.get("premium_frequency") or 1
        dues = [plus_months(issued, 12 * t + 12 * k // frequency) for k in range(1, frequency + 1)]
        dues = [due for due in dues if due > as_at]
        s = ((as_at - start).days + 1) / (end - start).days
        u = ((dues[0] - as_at).days - 1) / (end - start).days
        timing, annual = entry.get("timing", "interpolated"), entry.get("premiums") != "continuous"

        def timed(opening, closing, pi):
            if timing == "terminal":
                return closing if s == 1 else opening
            if timing == "mean":
                return (opening + pi * annual + closing) / 2
            return (1 - s) * opening + s * closing + u * pi * annual

        amounts = {}
        for method in METHODS:
            pi = self.premiums(method)
            reserve = timed(self.terminal(pi, t), self.terminal(pi, t + 1), pi(t))
            amounts[method] = max(reserve, 0) if entry.get("floor_at_zero", True) else reserve
        pi, deficiency = self.premiums(entry["method"]), 0
        if entry.get("deficiency") and self.G is not None:

            def short(at):
                return self.value(at, self.m, lambda j: max(0, pi(j) - self.G) * self.year(j)[0])

            unfloored = timed(self.terminal(pi, t), self.terminal(pi, t + 1), pi(t))
            on_gross = unfloored + timed(short(t), short(t + 1), -max(0, pi(t) - self.G))
            deficiency = max(0, on_gross - amounts[entry["method"]])
        basic, assured = amounts[entry["method"]], self.policy["sum_assured"]
        cash = self.policy.get("cash_value")
        excess = 0 if cash is None else max(0, cash / assured - basic - deficiency)
        held = basic + deficiency + excess
        amounts |= {
            "net_level_premium": self.P,
            "first_year_premium": pi(0),
            "renewal_premium": pi(1),
            "basic_reserve": basic,
            "deficiency_reserve": deficiency,
            "cash_value_excess": excess,
            "reserve": held,
            "ceded_reserve": held * (self.policy.get("ceded_share") or 0),
            "net_deferred_premium": pi(t)
            * (len(dues) - 1)
            / frequency
            * (timing == "mean")
            * annual,
        }
        return {name: assured * amount for name, amount in amounts.items()}
