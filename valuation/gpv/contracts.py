"""Projects cells month by month: who is in force, and what they pay and are paid.

Arrays have a row per cell and a column per month. Amounts are per unit of sum assured, of gross
premium or of expense, and per policy in force at the first month.
"""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats, compounded, death_rate
from valuation.gpv.assumptions import Assumed, by_year
from valuation.gpv.cells import TERMS, Rates
from valuation.gpv.entry import GpvEntry
from valuation.products.catalogue import Products
from valuation.products.payments import Part, Shape, instalments, loan_balance, payments

# On a monthiversary; at a death, as `claims` says; or at the end of the month.
When = Literal["due", "death", "lapse"]


class Flow(NamedTuple):
    name: str
    when: When
    # What each policy in force, each death or each lapse brings.
    amount: Floats


def span_of(amount: Floats) -> slice:
    """From the first month in which any cell pays, to the last."""
    paying = np.flatnonzero(amount.any(axis=0))
    return slice(paying[0], paying[-1] + 1)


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

    def scheduled(self, name: str) -> Floats:
        """One row stands for all where they are alike, and one zero where there is nothing."""
        first, end = self.months[0], self.months[-1] + 1
        rows = [one[name][first:end] if name in one else np.zeros(0) for one in self._schedules]
        table = np.zeros((len(rows), len(self.months)))
        for row, values in zip(table, rows, strict=True):
            row[: len(values)] = values
        if not table.any():
            return np.zeros((1, 1))
        return table[:1] if (table == table[0]).all() else table[self._shape]

    @cached_property
    def can_lapse(self) -> Floats:
        return self.scheduled("can_lapse")

    @cached_property
    def certain(self) -> tuple[Floats, Floats]:
        """The payments that outlast the insured, and the months whose deaths leave them."""
        return self.scheduled("certain"), self.scheduled("leaves")

    @cached_property
    def flows(self) -> list[Flow]:
        return [flow for flow in self._flows() if flow.amount.any()]

    @cached_property
    def spans(self) -> dict[str, slice]:
        return {flow.name: span_of(flow.amount) for flow in self.flows}

    def _flows(self) -> Iterator[Flow]:
        entry, cells, year = self.entry, self.cells, self.months // 12
        death, due, premiums = map(self.scheduled, ["death", "due", "premiums"])
        if (loans := cells["loan_rate"].is_not_null().to_numpy()[:, None]).any():
            rate, term = (
                cells[n].fill_null(0).to_numpy()[:, None] for n in ("loan_rate", "cover_months")
            )
            death = death * np.where(loans, loan_balance(rate, term, self.months), 1.0)
        if (refund := cells["refund_weight"].to_numpy()[:, None]).any():
            death = death + refund * self.scheduled("refund_death")
            due = due + refund * self.scheduled("refund_due")
        yield Flow("premiums", "due", premiums)
        yield Flow("death", "death", death)
        yield Flow("survival", "due", due)
        yield Flow("commission", "due", premiums * by_year(entry.commission, year))
        if entry.expenses.per_policy or entry.expenses.sum_assured:
            yield Flow("upkeep", "due", self.scheduled("upkeep"))
        if entry.expenses.per_claim:
            yield Flow("claim_expenses", "death", self.scheduled("covered"))
        if entry.surrender and entry.surrenders_of:
            yield Flow(
                "surrender", "lapse", by_year(entry.surrender.share, year) * self._surrendered()
            )

    def _surrendered(self) -> Floats:
        if self._net_reserves is None:
            return self.scheduled("paid" if self.entry.surrenders_of == "premiums" else "covered")
        first, last, row = (
            self.cells[n].to_numpy()[:, None] for n in ("first_year", "last_year", "net_row")
        )
        rows = self._net_reserves.take(row + np.clip(self.years, first, last) - first, axis=0)
        by_month: Floats = rows.reshape(len(rows), -1)
        return by_month[:, : len(self.months)]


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
        cells, months = contracts.cells, contracts.months
        q = rates.of(cells["status"].to_numpy(), contracts.years)
        q[(cells["part"] == "after_death").to_numpy()] = 0
        by_force = assumed.entry.fractional == "constant_force"
        by_month = (
            compounded(q, 1 / 12).repeat(12, axis=1)
            if by_force
            else death_rate(q.repeat(12, axis=1), np.arange(12 * q.shape[1]) % 12, False)
        )
        self.death_rate = by_month[:, : len(months)]
        self.lapse_rate = (
            compounded(assumed.lapse_rates(months // 12), 1 / 12) * contracts.can_lapse
        )
        living = 1 - self.death_rate
        staying = living * (1 - self.lapse_rate)
        if (origin := cells["origin"].to_numpy()[:, None]).any():
            staying[months < origin] = 1
        self.in_force = np.ones_like(staying)
        np.cumprod(staying[:, :-1], axis=1, out=self.in_force[:, 1:])
        self._living = living

    @cached_property
    def deaths(self) -> Floats:
        return self.in_force * self.death_rate

    def expected(self, when: When) -> Floats:
        if when == "lapse":
            return self.in_force * self._living * self.lapse_rate
        return self.in_force if when == "due" else self.deaths
