"""Projects cells month by month: who is in force, and what they pay and are paid.

Figures are by cell and month. Amounts are per unit of sum assured, of gross
premium or of expense, and per policy in force at the first month.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats, compounded, death_rate
from valuation.gpv.assumptions import Assumed, by_year
from valuation.gpv.cells import TERMS, Rates
from valuation.gpv.entry import GpvEntry
from valuation.gpv.shared import Shared
from valuation.grouping import alike
from valuation.lazy import lazy
from valuation.products.catalogue import Products
from valuation.products.payments import Part, Shape, instalments, loan_balance, payments

# On a monthiversary; at a death, as `claims` says; or at the end of the month.
When = Literal["due", "death", "lapse"]


class Flow(NamedTuple):
    name: str
    when: When
    # What each policy in force, each death or each lapse brings.
    amount: Shared


class Contracts:
    """What a few cells pay by month, whatever is assumed of deaths and lapses."""

    def __init__(
        self, cells: pl.DataFrame, schedules: "Schedules", net_reserves: Floats | None
    ) -> None:
        self.cells, self.entry = cells, schedules.entry
        first, last = (
            int(cells["first_year"].to_numpy().min()),
            int(cells["last_year"].to_numpy().max()),
        )
        self.years = np.arange(first, last + 1)
        self.months = np.arange(12 * first, 12 * last + 1)
        self._net_reserves = net_reserves
        shapes, self._shape = np.unique(cells["shape"].to_numpy(), return_inverse=True)
        self._schedules = [schedules.of(shape, 25 * (last // 25 + 1)) for shape in shapes]

    def scheduled(self, name: str) -> Shared:
        first, end = self.months[0], self.months[-1] + 1
        found = (one.get(name, np.zeros(0))[first:end] for one in self._schedules)
        rows = [row.astype(float, copy=False).tobytes() for row in found]
        distinct = {row: place for place, row in enumerate(dict.fromkeys(rows))}
        table = np.zeros((len(distinct), len(self.months)))
        for row, values in zip(table, map(np.frombuffer, distinct), strict=True):
            row[: len(values)] = values
        return Shared(table, np.array([distinct[row] for row in rows])[self._shape])

    @lazy
    def can_lapse(self) -> Shared:
        return self.scheduled("can_lapse")

    @lazy
    def certain(self) -> tuple[Shared, Shared]:
        """The payments that outlast the insured, and the months whose deaths leave them."""
        return self.scheduled("certain"), self.scheduled("leaves")

    @lazy
    def flows(self) -> list[Flow]:
        return [flow for flow in self._flows() if flow.amount.any()]

    def _flows(self) -> Iterator[Flow]:
        entry, cells, year = self.entry, self.cells, self.months // 12
        death, due, premiums = map(self.scheduled, ["death", "due", "premiums"])
        if (loans := cells["loan_rate"].is_not_null().to_numpy()[:, None]).any():
            rate, term = (
                cells[n].fill_null(0).to_numpy()[:, None] for n in ("loan_rate", "cover_months")
            )
            owed = np.where(loans, loan_balance(rate, term, self.months), 1.0)
            death = Shared.each(death.by_cell * owed)
        if (refund := cells["refund_weight"].to_numpy()[:, None]).any():
            death = Shared.each(death.by_cell + refund * self.scheduled("refund_death").by_cell)
            due = Shared.each(due.by_cell + refund * self.scheduled("refund_due").by_cell)
        yield Flow("premiums", "due", premiums)
        yield Flow("death", "death", death)
        yield Flow("survival", "due", due)
        yield Flow("commission", "due", premiums.times(by_year(entry.commission, year)))
        if entry.expenses.per_policy or entry.expenses.sum_assured:
            yield Flow("upkeep", "due", self.scheduled("upkeep"))
        if entry.expenses.per_claim:
            yield Flow("claim_expenses", "death", self.scheduled("covered"))
        if entry.surrender and entry.surrenders_of:
            yield Flow(
                "surrender", "lapse", self._surrendered(by_year(entry.surrender.share, year))
            )

    def _surrendered(self, share: Floats) -> Shared:
        if self._net_reserves is None:
            of_premiums = self.entry.surrenders_of == "premiums"
            return self.scheduled("paid" if of_premiums else "covered").times(share)
        first, last, row = (
            self.cells[n].to_numpy()[:, None] for n in ("first_year", "last_year", "net_row")
        )
        rows = self._net_reserves.take(row + np.clip(self.years, first, last) - first, axis=0)
        by_month = rows.reshape(len(rows), -1)[:, : len(self.months)]
        return Shared.each(np.multiply(by_month, share, out=by_month))


class Schedules:
    """The payments of each distinct set of TERMS, by month from issue, made when first needed."""

    def __init__(self, shapes: pl.DataFrame, products: Products, entry: GpvEntry) -> None:
        self.terms, self.products, self.entry = shapes.select(TERMS).to_dicts(), products, entry
        self.of = cache(self._of)

    def _of(self, shape: int, years: int) -> dict[str, Floats]:
        terms: dict[str, Any] = self.terms[shape]
        product, entry = self.products.all[terms["definition"]], self.entry
        own = Shape(terms["part"], terms["term_months"], terms["deferral"])
        paid = payments(product, own, years)
        if own.part == "after_death":
            return {"due": paid.due}
        k = np.arange(len(paid.due))
        covered = (k < terms["cover_months"]).astype(float)
        premiums = instalments(k, terms["premium_months"], terms["frequency"])
        # Nobody gives up, for nothing, a policy that is paid for.
        is_paying = (k < terms["premium_months"]) & (not terms["is_single"])
        has_value = by_year(entry.surrender.share if entry.surrender else [0], k // 12) > 0
        before_annuity = True if own.deferral is None else k < 12 * own.deferral
        found = {
            "death": paid.death,
            "due": paid.due,
            "certain": paid.certain,
            "leaves": covered * (k >= paid.certain_from) * paid.certain.any(),
            "covered": covered,
            "premiums": premiums,
            "paid": self._paid(terms, k),
            "upkeep": instalments(k, terms["cover_months"], entry.expenses.frequency),
            "can_lapse": covered * (is_paying | has_value) * before_annuity,
        }
        if product.refund and own.part == "own":
            part: Part = "refund" if terms["is_paying"] else "paid_up_refund"
            shaped = Shape(
                part, own.term_months, own.deferral, terms["premium_months"], terms["frequency"]
            )
            refund = payments(product, shaped, years)
            found |= {"refund_death": refund.death, "refund_due": refund.due}
        return found

    @staticmethod
    def _paid(terms: dict[str, Any], k: np.ndarray) -> Floats:
        """Years' premiums paid by month k; or 1, where the policy's own count gives them."""
        if not terms["is_paying"] or terms["is_single"]:
            return np.ones(len(k))
        return instalments(k, terms["premium_months"], terms["frequency"]).cumsum()


class Decrements:
    """Through each month deaths come first, and then lapses among those left."""

    def __init__(self, contracts: Contracts, assumed: Assumed, rates: Rates) -> None:
        cells, months, can_lapse = contracts.cells, contracts.months, contracts.can_lapse
        status, origin = cells["status"].to_numpy(), cells["origin"].to_numpy()
        is_dead = (cells["part"] == "after_death").to_numpy()
        taken, of_cell = alike(status, origin, is_dead, can_lapse.of_cell)
        q = rates.of(status[taken], contracts.years)
        q[is_dead[taken]] = 0
        by_force = assumed.entry.fractional == "constant_force"
        by_month = (
            compounded(q, 1 / 12).repeat(12, axis=1)
            if by_force
            else death_rate(q[:, :, None], np.arange(12), False).reshape(len(q), -1)
        )
        dying = by_month[:, : len(months)]
        self.death_rate = Shared(np.ascontiguousarray(dying), of_cell)
        self.lapse_rate = can_lapse.times(compounded(assumed.lapse_rates(months // 12), 1 / 12))
        lapsing = self.lapse_rate.rows[can_lapse.of_cell[taken]]
        staying = 1 - dying
        lapsing *= staying
        staying -= lapsing
        if origin.any():
            staying[months < origin[taken, None]] = 1
        in_force = np.empty_like(staying)
        in_force[:, 0] = 1
        np.cumprod(staying[:, :-1], axis=1, out=in_force[:, 1:])
        # The policies to which a flow of each timing is paid.
        self.expected: dict[When, Shared] = {
            "due": Shared(in_force, of_cell),
            "death": Shared(np.multiply(in_force, dying, out=staying), of_cell),
            "lapse": Shared(np.multiply(in_force, lapsing, out=lapsing), of_cell),
        }
