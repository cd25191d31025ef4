"""BasicTerm_ME's four present values with heavylight, vectorised over the policies."""

import numpy as np
from heavylight import Model


class Term(Model):
    def year(self, t):
        return (self.months + t) // 12

    def in_force(self, t):
        if t == 0:
            return np.ones(len(self.months))
        staying = (self.in_force(t - 1) - self.deaths(t - 1)) * self.persisting[
            self._select(t - 1, 4)
        ]
        return staying * (self.months + t < self.term_months)

    def deaths(self, t):
        age = np.minimum(self.age + self.year(t), len(self.monthly) - 1)
        return self.in_force(t) * self.monthly[age, self._select(t, 5)]

    def _select(self, t, last):
        return np.minimum(self.year(t), last)


def values(points, rates, first_age, spots):
    model = Term(
        months=points["duration_mth"].to_numpy(),
        term_months=12 * points["term"].to_numpy(),
        age=points["issue_age"].to_numpy() - first_age,
        monthly=1 - (1 - rates) ** (1 / 12),
        persisting=(1 - np.array([0.10, 0.08, 0.06, 0.04, 0.02])) ** (1 / 12),
    )
    annuity, claims, upkeep, first_year = np.zeros((4, points.height))
    for t in range((model.term_months - model.months).max()):
        discount = (1 + spots[t // 12]) ** (-t / 12)
        paying = model.in_force(t) * discount
        annuity += paying
        claims += model.deaths(t) * discount
        upkeep += paying * (5 * 1.01 ** (t / 12))
        first_year += paying * (model.year(t) == 0)
    premium, assured = points["gross_premium"].to_numpy() / 12, points["sum_assured"].to_numpy()
    return np.column_stack([premium * annuity, assured * claims, upkeep, premium * first_year])
