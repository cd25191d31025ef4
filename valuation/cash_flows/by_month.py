"""A policy's terms and assumptions by month k from issue: what the model's formulas are made of.

Amounts are in cents. Each is worked out from a few columns of the policy's row, by `each`.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats, compounded, death_rate
from valuation.basis.payments import instalments, loan_balance
from valuation.cash_flows.assumptions import entry_fact
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.net_reserves import month_end_reserves
from valuation.cash_flows.rates import Rates
from valuation.common.money import cents_of
from valuation.net_premium import legs
from valuation.net_premium.terms import is_dead, premium_months, state

# A value for each month, or one for all. For one policy it is a NumPy array.
Vector = Any
# Takes the distinct rows of some columns, and gives a row of values for each.
Maker = Callable[[pl.DataFrame], Any]

_is_own = pl.col("leg") == "own"
_gross_premium = pl.col("gross_premium").fill_null(0.0) * 100


def _column(rows: pl.DataFrame, name: str) -> Any:
    return rows[name].to_numpy()[:, None]


class Policy:
    """One leg of one policy. The kernel's subclass stands for many."""

    def __init__(self, inputs: Inputs, rows: pl.DataFrame, months: int) -> None:
        self.inputs, self.rows, self.k = inputs, rows, np.arange(months + -months % 12)
        self.basis = inputs.book.basis
        self._rates: dict[object, Vector] = {}

    def distinct(self, **columns: Any) -> tuple[pl.DataFrame, Any]:
        """The distinct rows of some columns, and which of them each policy has."""
        return self.rows.with_columns(**columns)[list(columns)], 0

    def vector(self, values: Any, row: Any, by_year: bool = False) -> Vector:
        """From rows with a column for each month, or for each policy year, or one for all."""
        return values[row].repeat(12) if by_year else values[row]

    def each(self, make: Maker, **columns: Any) -> Vector:
        keys, row = self.distinct(**columns)
        return self.vector(make(keys), row)

    def constant(self, value: pl.Expr | pl.Series | str) -> Vector:
        return self.each(lambda rows: _column(rows, "value"), value=value)

    def compounded(self, rate: Vector, periods: Vector) -> Vector:
        return compounded(rate, periods)

    def rate(self, name: str, change: Callable[..., Any] | None = None, **more: Any) -> Vector:
        """One of its [[gpv]] entry's, by policy year. A `change` takes it and any `more`."""

        def make(rows: pl.DataFrame) -> Floats:
            by_year: Floats = self.inputs.rates[name][rows["row"].to_numpy()]
            if change:
                by_year = change(by_year, *(_column(rows, one) for one in more))
            is_level = (by_year == by_year[:, :1]).all()
            return by_year[:, :1] if is_level else by_year.take(self.k // 12, axis=1, mode="clip")

        if more:
            return self.each(make, row=f"{name} row", **more)
        if (name, change) not in self._rates:
            self._rates[name, change] = self.each(make, row=f"{name} row")
        return self._rates[name, change]

    def surrenders(self, of: str) -> Vector:
        """Whether its entry's surrender values are a share of that."""
        if of not in self._rates:
            by_entry = [entry.surrenders_of == of for entry in self.basis.gpv]
            self._rates[of] = self.constant(entry_fact(by_entry))
        return self._rates[of]

    def _before(self, month: pl.Expr) -> Vector:
        return self.each(lambda rows: self.k < _column(rows, "month"), month=month)

    @cached_property
    def is_covered(self) -> Vector:
        return self._before(pl.when(is_dead).then(0).otherwise("cover_months"))

    @cached_property
    def before_annuity(self) -> Vector:
        return self._before(12 * pl.coalesce("deferral", "n"))

    @cached_property
    def pays_premiums(self) -> Vector:
        return self._before(premium_months() * (_is_own & ~pl.col("is_single")))

    def _instalments(
        self, months: pl.Expr, frequency: pl.Expr | str, so_far: bool = False
    ) -> Vector:
        def make(rows: pl.DataFrame) -> Floats:
            due = instalments(self.k, _column(rows, "until"), _column(rows, "frequency"))
            return due.cumsum(axis=1) if so_far else due

        return self.each(make, until=months, frequency=frequency)

    @cached_property
    def sum_assured(self) -> Vector:
        return self.constant(cents_of(pl.col("sum_assured")).cast(pl.Float64))

    @cached_property
    def instalment(self) -> Vector:
        """The premium that is due on monthiversary k."""
        shares = self._instalments(premium_months() * _is_own, "frequency")
        return shares * self.constant(_gross_premium)

    @cached_property
    def _refunded(self) -> Vector:
        """What a refund is a multiple of: a year's premium or, once paid up, all of them."""
        return self.constant(_gross_premium * pl.col("premiums_paid").fill_null(1.0))

    @cached_property
    def premiums_paid(self) -> Vector:
        """By the end of month k."""
        counts = (state == "paying") & ~pl.col("is_single")
        months = pl.when(counts).then(premium_months() * _is_own).otherwise(1)
        frequency = pl.when(counts).then("frequency").otherwise(1)
        return self._instalments(months, frequency, so_far=True) * self._refunded

    @cached_property
    def upkeep(self) -> Vector:
        """The share of a year's expenses that is due on monthiversary k."""
        frequency = entry_fact([entry.expenses.frequency for entry in self.basis.gpv])
        return self._instalments(pl.col("cover_months") * ~is_dead, frequency)

    def _scheduled(self, name: str, leg: str, applies: pl.Expr) -> Vector:
        """One of its product's `Payments`."""
        shape = legs.shape_of(leg) | {"definition": pl.col("definition")}
        if leg == "own":
            shape["part"] = (
                pl.when(_is_own).then(shape["part"]).otherwise(legs.shape_of("second")["part"])
            )

        if not self.rows.select(applies.any()).item():
            return self.constant(pl.lit(0.0))

        def make(rows: pl.DataFrame) -> Floats:
            has = rows["definition"].is_not_null()
            found = np.zeros((rows.height, len(self.k)))
            found[has.to_numpy()] = self.basis.products.by_month(
                rows.filter(has), len(self.k), name
            )
            return found

        return self.each(
            make, **{key: pl.when(applies).then(value) for key, value in shape.items()}
        )

    @cached_property
    def death_benefit(self) -> Vector:
        varying = self._scheduled("death", "own", _is_own & ~legs.is_level(self.basis))
        level = self.is_covered * self._level("level_death")
        return (level + varying * self._loan_balance) * self.sum_assured

    def _level(self, name: str) -> Vector:
        """A level benefit needs no row of its own for each product and term."""
        return self.constant(self.basis.products.trait(name) * legs.is_level(self.basis))

    @cached_property
    def at_term(self) -> Vector:
        """Whether the cover ends on monthiversary k."""
        return self.each(lambda rows: self.k == _column(rows, "month"), month="cover_months")

    @cached_property
    def _loan_balance(self) -> Vector:
        """1 for a policy that is no loan."""

        def make(rows: pl.DataFrame) -> Floats:
            rate, term = _column(rows, "rate"), _column(rows, "term")
            is_level = np.isnan(rate)
            return (
                np.ones_like(rate)
                if is_level.all()
                else np.where(is_level, 1, loan_balance(rate, term, self.k))
            )

        term = pl.when(pl.col("loan_rate").is_not_null()).then("cover_months")
        return self.each(make, rate="loan_rate", term=term)

    @cached_property
    def due(self) -> Vector:
        """The stage, maturity or annuity that is due on monthiversary k."""
        survivor = pl.col("life_share") * self.basis.products.trait("survivor")
        share = self.constant(pl.when(_is_own).then(1.0).otherwise(survivor))
        varying = self._scheduled("due", "own", ~legs.is_level(self.basis))
        return (self.at_term * self._level("level_maturity") + varying * share) * self.sum_assured

    @cached_property
    def due_even_after_death(self) -> Vector:
        return self._scheduled("certain", "own", self._has_certain) * self.sum_assured

    @cached_property
    def death_leaves_payments(self) -> Vector:
        return self._scheduled("death_leaves", "own", self._has_certain)

    @property
    def _has_certain(self) -> pl.Expr:
        return self.basis.products.trait("has_certain") & _is_own & ~is_dead

    @property
    def _has_refund(self) -> pl.Expr:
        return legs.has_leg("refund", self.basis) & _is_own

    @cached_property
    def refund_on_death(self) -> Vector:
        return self._scheduled("death", "refund", self._has_refund) * self._refunded

    @cached_property
    def refund_at_maturity(self) -> Vector:
        return self._scheduled("due", "refund", self._has_refund) * self._refunded

    @cached_property
    def life_share(self) -> Vector:
        """This leg's weight in what runs while either life does."""
        return self.constant("life_share")

    @cached_property
    def net_reserve(self) -> Vector:
        """The net level reserve at the month's end, floored at 0; or 0 where it is not needed."""
        alike = "premium_class"
        needed = pl.col("premium_class").is_not_null()
        if not self.rows["premium_class"].count():
            return self.constant(pl.lit(0.0))
        return self.sum_assured * self.each(
            lambda rows: month_end_reserves(self.inputs.book.priced, rows, len(self.k)),
            frequency=pl.when(needed).then("frequency"),
            policy=pl.when(needed).then(pl.min("policy").over(alike)),
            first_year=pl.when(needed).then(pl.min("months").over(alike) // 12),
            last_year=pl.when(needed).then((pl.max("last_month").over(alike) - 1) // 12),
        )

    @cached_property
    def cash_value(self) -> Vector:
        """At the month's end: the table's, or once the terms have changed the net reserve."""
        by_reserve = self.net_reserve * self.constant("cash_is_reserve")
        if not ((values := self.inputs.book.cash_values) and self.rows["cash_row"].count()):
            return by_reserve

        keys, row = self.distinct(row="cash_row")
        ends = values.by_year(keys["row"], len(self.k) // 12)
        opening, closing = (self.vector(one, row, by_year=True) for one in ends)
        s = (self.k[None] % 12 + 1) / 12
        run, left = self.vector(s, 0), self.vector(1 - s, 0)
        return np.maximum(left * opening + run * closing, 0) * self.sum_assured + by_reserve

    def monthly_deaths(self, yearly: Rates) -> Vector:
        def make(rows: pl.DataFrame) -> Floats:
            q = yearly.by_year[rows["row"].to_numpy()].take(self.k[::12] // 12, axis=1, mode="clip")
            q *= ~_column(rows, "is_dead")
            by_force = _column(rows, "by_force")[:, :, None]
            by_month = death_rate(q[:, :, None], np.arange(12), by_force)
            return by_month.reshape(rows.height, -1)

        by_force = entry_fact([entry.fractional == "constant_force" for entry in self.basis.gpv])
        return self.each(make, row=yearly.row, is_dead=is_dead, by_force=by_force)


def _monthly_lapses(by_year: Floats, multiple: Floats) -> Floats:
    return compounded(np.minimum(by_year * multiple, 1), 1 / 12)


class Assumed:
    """A policy's assumptions under one set of margins or stresses."""

    STRESSES = ("lapse", "expenses")

    def __init__(
        self, p: Policy, death_rate: Vector, lapse: pl.Series, expenses: pl.Series
    ) -> None:
        self._policy, self._expense_multiple = p, p.constant(expenses) * p.life_share
        self.death_rate = death_rate
        self.lapse_rate = p.rate("lapse", _monthly_lapses, multiple=lapse)
        self.commission, self.surrender_share = p.rate("commission"), p.rate("surrender.share")
        self.pays_surrenders = p.rate("surrender.share", np.bool)

    def expense(self, name: str) -> Vector:
        return self._policy.rate(f"expenses.{name}") * self._expense_multiple
