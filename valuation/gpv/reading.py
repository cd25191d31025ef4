"""Reads policies' values off their cells' flows, and adds them up by month."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from valuation.actuarial.monthly import Floats, compounded
from valuation.gpv.assumptions import Assumed
from valuation.gpv.contracts import Contracts, Decrements, When
from valuation.gpv.discounting import Discount, Kernel
from valuation.gpv.shared import Shared
from valuation.gpv.windows import Placed, Windows

COLUMNS = ["premiums", "death", "survival", "surrender", "expenses", "commission"]
_INFLATED = ("upkeep", "claim_expenses")


class Measure(NamedTuple):
    """What to work out for one entry's policies."""

    assumed: Assumed
    by_policy: Sequence[Discount]
    by_month: Sequence[Discount] = ()


class Reader:
    """Adds up one measure, chunk after chunk."""

    def __init__(self, measure: Measure, months: int, by_policy: Floats) -> None:
        self.measure, self.assumed = measure, measure.assumed
        self.months, self.by_policy = months, by_policy
        self.by_month = np.zeros((len(measure.by_month), len(COLUMNS), months + 1))
        self.kernels = cache(self._kernels)

    def _kernels(self, when: When, inflated: bool) -> list[Kernel]:
        entry, discounts = self.assumed.entry, [*self.measure.by_policy, *self.measure.by_month]
        inflation = entry.expenses.inflation * inflated
        return [Kernel(one, when, entry.claims, inflation, self.months) for one in discounts]

    def read(self, contracts: Contracts, decrements: Decrements, lots: Placed) -> None:
        at, phi = lots.at, lots.phi
        dying = compounded(at(decrements.death_rate), phi)
        lapsing = (1 - dying) * compounded(at(decrements.lapse_rate), phi)
        scale = (1 - dying - lapsing) / at(decrements.expected["due"], 1)
        part = {"due": None, "death": dying, "lapse": lapsing}
        for name, when, amount in contracts.flows:
            windows, first = lots.windows(name, decrements.expected[when], amount), part[when]
            self._add(
                name, when, lots, windows, scale, None if first is None else first * at(amount)
            )
        certain, leaves = contracts.certain
        if certain.any():
            # Those who die after the date, and no others, are still paid.
            leaving = decrements.expected["death"].by_cell * leaves.by_cell
            to_die = Shared.each(np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1])
            everyone = Shared(np.ones((1, len(contracts.months))), 0 * certain.of_cell)
            left = dying * at(leaves) + scale * at(to_die, 1)
            for name, share, weight in ("left", everyone, left), ("not yet", to_die, -scale):
                self._add("survival", "due", lots, lots.windows(name, share, certain), weight)

    def _add(
        self,
        name: str,
        when: When,
        lots: Placed,
        windows: Windows,
        scale: Floats,
        part: Floats | None = None,
    ) -> None:
        """One flow. `part` is what falls in the rest of each lot's current month."""
        kernels, valued = self.kernels(when, name in _INFLATED), len(self.measure.by_policy)
        months, phi, lot = lots.months, lots.phi, lots.lot_of_policy
        size, shares = self._amounts(name, lots.rows)
        weights = kernels[0].blend(months, phi) * scale
        parts = [0.0 if part is None else part * one.of_part_month(months, phi) for one in kernels]
        columns = np.vstack([one.columns for one in kernels[:valued]])
        lot_size = np.bincount(lot, size) if kernels[valued:] else np.zeros(0)
        sums, by_month = windows.products(columns, weights * lot_size if kernels[valued:] else None)
        per_unit = np.einsum("dcp,cp->dp", sums.reshape(valued, *weights.shape), weights)
        values = [size * (per_unit[n] + parts[n]).take(lot) for n in range(valued)]
        for column, share in ((column, share) for column, share in shares.items() if share):
            place = COLUMNS.index(column)
            for total, value in zip(self.by_policy[:, place], values, strict=False):
                np.add.at(total, lots.rows["policy"], share * value)
            for total, kernel, first in zip(
                self.by_month[:, place], kernels[valued:], parts[valued:], strict=True
            ):
                total[0] += share * np.sum(lot_size * first)
                later = (by_month * kernel.columns[:, : by_month.shape[1]]).sum(axis=0)
                total[1 : len(later) + 1] += share * later

    def _amounts(self, name: str, rows: dict[str, np.ndarray]) -> tuple[Floats, dict[str, float]]:
        """What a flow is a multiple of, in cents; and its share in each column that it enters."""
        entry, loading = self.assumed.entry, self.assumed.expenses
        costs, assured, gross = entry.expenses, rows["sum_assured_cents"], rows["gross_cents"]
        match name:
            case "premiums":
                return gross, {"premiums": 1.0, "expenses": costs.premium * loading}
            case "commission":
                return gross, {name: 1.0}
            case "upkeep":
                yearly = 100 * costs.per_policy + costs.sum_assured * assured
                return yearly * rows["upkeep_weight"], {"expenses": loading}
            case "claim_expenses":
                return 100 * costs.per_claim * rows["upkeep_weight"], {"expenses": loading}
            case "surrender":
                base = gross * rows["years_paid"] if entry.surrenders_of == "premiums" else assured
                return base * rows["upkeep_weight"], {name: 1.0}
        return assured * rows["benefit_weight"], {name: 1.0}
