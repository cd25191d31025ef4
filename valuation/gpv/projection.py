"""From the cells' projections to each policy's present values, and to totals by month.

A policy reads its cell's flows from its own month on, against the discount factors. A few
hundred are read at a time, so no array has a row for every policy and a column for every month.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from valuation.actuarial import timing
from valuation.actuarial.monthly import Floats, Whole, compounded
from valuation.basis.resolved import Basis
from valuation.engine.pricing import Priced
from valuation.engine.terms import is_dead
from valuation.gpv.assumptions import Assumed
from valuation.gpv.cells import TERMS, Grouped, grouped
from valuation.gpv.contracts import Contracts, Decrements, Schedules, When
from valuation.gpv.discounting import Discount, Kernel
from valuation.gpv.net_reserves import month_end_reserves

COLUMNS = ["premiums", "death", "survival", "surrender", "expenses", "commission"]
_INFLATED = ("upkeep", "claim_expenses")
# Cells whose net reserves are made at once; cell-months projected at once; policies read at once.
_CELLS, _CELL_MONTHS, _POLICIES = 4096, 120_000, 256
Group = tuple[str | None, str | None]


class Measure(NamedTuple):
    """What to work out for one entry's policies."""

    assumed: Assumed
    by_policy: Sequence[Discount]
    by_month: Sequence[Discount] = ()


@dataclass
class Measured:
    # In cents: by discount, column and policy.
    by_policy: Floats
    # By currency and product: by discount, column and month. Month 0 is the part month.
    by_month: dict[Group, Floats] = field(default_factory=dict)


# The measures for some policies, all of one entry. None leaves them at zero in that result.
Plan = Sequence[Measure | None]


def project(priced: Priced, basis: Basis, as_at: date, plans: Sequence[Plan]) -> list[Measured]:
    """For priced policies with their plan's place in `gpv`. Gives a result for each measure."""
    policies = _placed(priced, basis, as_at)
    sizes = [
        max(len(one.by_policy) if one else 0 for one in each) for each in zip(*plans, strict=True)
    ]
    results = [Measured(np.zeros((size, len(COLUMNS), policies.height))) for size in sizes]
    certain = (p.annuity.guaranteed + 1 for p in basis.products.defined if p.annuity)
    stages = (
        max(p.survival.years, default=0) for p in basis.products.defined if p.survival and p.certain
    )
    certain_years = max([*certain, *stages], default=0)
    for (place, *group), some in policies.group_by(
        "gpv", "currency", "product", maintain_order=True
    ):
        wanted = [(one, result) for one, result in zip(plans[place], results, strict=True) if one]
        found = grouped(some, [one.assumed for one, _ in wanted], certain_years)
        months = 12 * int(found.cells["last_year"].to_numpy().max()) + 1
        readers = [_Reader(one, months, result.by_policy) for one, result in wanted]
        for contracts, rows in _chunks(found, priced, basis, wanted[0][0].assumed, policies):
            for reader, rates in zip(readers, found.rates, strict=True):
                reader.read(contracts, Decrements(contracts, reader.assumed, rates), rows)
        for reader, (_, result) in zip(readers, wanted, strict=True):
            key = (group[0], group[1])
            result.by_month[key] = _added(result.by_month.get(key), reader.by_month)
    return results


def _added(total: Floats | None, more: Floats) -> Floats:
    if total is None:
        return more
    shorter, longer = sorted([total, more], key=lambda array: array.shape[-1])
    longer[..., : shorter.shape[-1]] += shorter
    return longer


def _placed(priced: Priced, basis: Basis, as_at: date) -> pl.DataFrame:
    placed = priced.position(as_at).with_columns(**timing.month_position(pl.lit(as_at)))
    own = (
        [] if priced.streams.legs else [pl.lit(0.0).alias(n) for n in ("refund_weight", "survivor")]
    )
    finite = pl.col("term_months").is_not_null()
    return placed.with_row_index("policy").with_columns(
        *own,
        outlasts=is_dead | (basis.products.trait("has_certain") & finite),
        gross_cents=pl.col("gross_premium").fill_null(0.0) * 100,
        years_paid=pl.col("premiums_paid").fill_null(1.0),
    )


def _chunks(
    found: Grouped, priced: Priced, basis: Basis, assumed: Assumed, policies: pl.DataFrame
) -> Iterator[tuple[Contracts, dict[str, np.ndarray]]]:
    """A few cells at a time, with their policies from the earliest month to the latest."""
    cells = found.cells.with_columns(shape=pl.struct(TERMS).rank("dense") - 1)
    schedules = Schedules(cells.unique("shape").sort("shape"), basis.products, assumed.entry)
    amounts = policies[["sum_assured_cents", "gross_cents", "years_paid"]][found.rows["policy"]]
    rows = {column.name: column.to_numpy() for column in found.rows.hstack(amounts)}
    first_rows = np.searchsorted(rows["cell"], np.arange(cells.height + 1))
    for offset in range(0, cells.height, _CELLS):
        some, net = cells.slice(offset, _CELLS), None
        years = some["last_year"] - some["first_year"] + 1
        if assumed.entry.surrenders_of == "net_reserve":
            net = month_end_reserves(priced, some)
        some = some.with_columns(net_row=years.cum_sum() - years)
        size = np.cumsum(12 * some["last_year"].to_numpy()) // _CELL_MONTHS
        for start, end in pairwise([0, *np.flatnonzero(np.diff(size)) + 1, some.height]):
            first, last = first_rows[offset + start], first_rows[offset + end]
            order = first + np.argsort(rows["months"][first:last], kind="stable")
            chunk = {name: column[order] for name, column in rows.items()}
            chunk["cell"] = chunk["cell"] - (offset + start)
            yield Contracts(some.slice(start, end - start), schedules, net), chunk


class _Reader:
    """Adds up one measure, chunk after chunk."""

    def __init__(self, measure: Measure, months: int, by_policy: Floats) -> None:
        self.measure, self.assumed, self.months, self.by_policy = (
            measure,
            measure.assumed,
            months,
            by_policy,
        )
        self.by_month = np.zeros((len(measure.by_month), len(COLUMNS), months + 1))
        self.kernels = cache(self._kernels)

    def _kernels(self, when: When, inflated: bool) -> list[Kernel]:
        entry, discounts = self.assumed.entry, [*self.measure.by_policy, *self.measure.by_month]
        inflation = entry.expenses.inflation * inflated
        return [Kernel(one, when, entry.claims, inflation, self.months) for one in discounts]

    def read(
        self, contracts: Contracts, decrements: Decrements, rows: dict[str, np.ndarray]
    ) -> None:
        cell, k, phi = rows["cell"], rows["months"] - contracts.months[0], rows["phi"]
        shape = decrements.in_force.shape

        def at(values: Floats, month: Whole = k) -> Floats:
            found: Floats = np.broadcast_to(values, shape)[cell, month]
            return found

        dying = compounded(at(decrements.death_rate), phi)
        lapsing = (1 - dying) * compounded(at(decrements.lapse_rate), phi)
        scale = (1 - dying - lapsing) / at(decrements.in_force, k + 1)
        part = {"due": np.zeros(1), "death": dying, "lapse": lapsing}
        # Twice as wide as the months, so that a window from any of them runs on into zeros.
        room = np.zeros((shape[0], 2 * shape[1]))
        for name, when, amount in contracts.flows:
            np.multiply(decrements.expected(when), amount, out=room[:, : shape[1]])
            self._add(name, when, room, rows, k, scale, part[when] * at(amount))
        certain, leaves = contracts.certain
        if certain.any():
            # Those who die after the date, and no others, are still paid.
            to_die = np.cumsum((decrements.deaths * leaves)[:, ::-1], axis=1)[:, ::-1]
            left = dying * at(leaves) + scale * at(to_die, k + 1)
            for flow, weight in (certain, left), (certain * to_die, -scale):
                room[:, : shape[1]] = flow
                self._add("survival", "due", room, rows, k, weight, np.zeros(1))

    def _add(
        self,
        name: str,
        when: When,
        flow: Floats,
        rows: dict[str, np.ndarray],
        k: Whole,
        scale: Floats,
        part: Floats,
    ) -> None:
        kernels, valued = self.kernels(when, name in _INFLATED), len(self.measure.by_policy)
        months, phi, end = rows["months"], rows["phi"], flow.shape[1] // 2
        size, shares = self._amounts(name, rows)
        weights = kernels[0].blend(months, phi) * (size * scale)[:, None]
        parts = np.array([size * part * one.of_part_month(months, phi) for one in kernels])
        columns = np.hstack([one.columns for one in kernels[:valued]])
        sums, by_month = np.empty((len(k), columns.shape[1])), np.zeros((weights.shape[1], end))
        windows = sliding_window_view(flow, end, axis=1)
        for start in range(0, len(k), _POLICIES):
            some, length = slice(start, start + _POLICIES), end - k[start] - 1
            block = windows[rows["cell"][some], k[some] + 1, :length]
            sums[some] = block @ columns[:length]
            if self.measure.by_month:
                by_month[:, :length] += weights[some].T @ block
        values = np.einsum("pdc,pc->dp", sums.reshape(len(k), valued, -1), weights) + parts[:valued]
        for column, share in shares.items():
            for total, found in zip(self.by_policy[:, COLUMNS.index(column)], values, strict=True):
                np.add.at(total, rows["policy"], share * found)
            for total, kernel, first in zip(
                self.by_month[:, COLUMNS.index(column)],
                kernels[valued:],
                parts[valued:],
                strict=True,
            ):
                total[0] += share * first.sum()
                total[1 : end + 1] += share * (by_month.T * kernel.columns[:end]).sum(axis=1)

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
