"""A policy's terms and assumptions by month k from issue: what the model's formulas are made of.

Amounts are per unit. Each is worked out from a few columns of the policy's row, by `each`.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats, death_rate
from valuation.basis.payments import instalments, loan_balance
from valuation.cash_flows.assumptions import entry_fact
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.net_reserves import month_end_reserves
from valuation.cash_flows.rates import Rates
from valuation.net_premium import legs
from valuation.net_premium.terms import is_dead, premium_months, state

# A value for each month, or one for all. For one policy it is a NumPy array.
Vector = Any
# Takes the distinct rows of some columns, and gives a row of values for each.
Maker = Callable[[pl.DataFrame], Any]

_is_own = pl.col("leg") == "own"


def _column(rows: pl.DataFrame, name: str) -> Any:
    return rows[name].to_numpy()[:, None]


class Policy:
    """One leg of one policy. The kernel's subclass stands for many."""

    def __init__(self, inputs: Inputs, rows: pl.DataFrame, months: int) -> None:
        self.inputs, self.rows, self.k = inputs, rows, np.arange(months + -months % 12)
        self.basis = inputs.book.basis
        self._rates: dict[str, Vector] = {}

    def each(self, make: Maker, **columns: pl.Expr | pl.Series | str) -> Vector:
        return make(self.rows.with_columns(**columns)[list(columns)])[0]

    def constant(self, value: pl.Expr | pl.Series | str) -> Vector:
        return self.each(lambda rows: _column(rows, "value"), value=value)

    def rate(self, name: str) -> Vector:
        """One of its [[gpv]] entry's, by policy year."""

        def make(rows: pl.DataFrame) -> Floats:
            by_year: Floats = self.inputs.rates[name][rows["row"].to_numpy()]
            is_level = (by_year == by_year[:, :1]).all()
            return by_year[:, :1] if is_level else by_year.take(self.k // 12, axis=1, mode="clip")

        if name not in self._rates:
            self._rates[name] = self.each(make, row=f"{name} row")
        return self._rates[name]

    def surrenders(self, of: str) -> Vector:
        """Whether its entry's surrender values are a share of that."""
        if of not in self._rates:
            by_entry = np.array([[entry.surrenders_of == of] for entry in self.basis.gpv])
            self._rates[of] = self.each(lambda rows: by_entry[rows["gpv"].to_numpy()], gpv="gpv")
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
    def instalment(self) -> Vector:
        """The share of a year's premium that is due on monthiversary k."""
        return self._instalments(premium_months() * _is_own, "frequency")

    @cached_property
    def years_paid(self) -> Vector:
        """The years' premiums paid by month k; or 1, where the policy's own count gives them."""
        counts = (state == "paying") & ~pl.col("is_single")
        months = pl.when(counts).then(premium_months() * _is_own).otherwise(1)
        return self._instalments(
            months, pl.when(counts).then("frequency").otherwise(1), so_far=True
        )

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
        return self._scheduled("death", "own", _is_own)

    @cached_property
    def loan_balance(self) -> Vector:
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
        return self._scheduled("due", "own", pl.lit(True))

    @cached_property
    def due_even_after_death(self) -> Vector:
        return self._scheduled("certain", "own", self._has_certain)

    @cached_property
    def death_leaves_payments(self) -> Vector:
        return self._scheduled("death_leaves", "own", self._has_certain)

    @property
    def _has_certain(self) -> pl.Expr:
        return self.basis.products.trait("has_certain") & _is_own & ~is_dead

    @cached_property
    def refund_on_death(self) -> Vector:
        return self._scheduled("death", "refund", legs.has_leg("refund", self.basis) & _is_own)

    @cached_property
    def refund_at_maturity(self) -> Vector:
        return self._scheduled("due", "refund", legs.has_leg("refund", self.basis) & _is_own)

    @cached_property
    def life_share(self) -> Vector:
        """This leg's weight in what runs while either life does."""
        return self.constant("life_share")

    @cached_property
    def benefit_share(self) -> Vector:
        survivor = pl.col("life_share") * self.basis.products.trait("survivor")
        return self.constant(pl.when(_is_own).then(1.0).otherwise(survivor))

    @cached_property
    def net_reserve(self) -> Vector:
        """The net level reserve at the month's end, floored at 0; or 0 where it is not needed."""
        alike = "premium_class"
        needed = pl.col("premium_class").is_not_null()
        if not self.rows["premium_class"].count():
            return self.constant(pl.lit(0.0))
        return self.each(
            lambda rows: month_end_reserves(self.inputs.book.priced, rows, len(self.k)),
            frequency=pl.when(needed).then("frequency"),
            policy=pl.when(needed).then(pl.min("policy").over(alike)),
            first_year=pl.when(needed).then(pl.min("months").over(alike) // 12),
            last_year=pl.when(needed).then((pl.max("last_month").over(alike) - 1) // 12),
        )

    @cached_property
    def cash_value(self) -> Vector:
        """At the month's end: the table's, or once the terms have changed the net reserve."""
        values = self.inputs.book.cash_values

        def make(rows: pl.DataFrame) -> Floats:
            if not (values and rows["row"].count()):
                return np.zeros((rows.height, 1))
            has, row = _column(rows.select(pl.all().is_not_null()), "row"), rows.fill_null(0)
            ends = np.nan_to_num(values.ends(_column(row, "row"), self.k[::12] // 12)) * has
            s = np.arange(1, 13) / 12
            by_month = ends.reshape(2, -1).T.dot([1 - s, s]).reshape(rows.height, -1)
            found: Floats = np.maximum(by_month, 0, out=by_month)
            return found

        by_table = self.each(make, row="cash_row")
        if not self.rows["cash_is_reserve"].any():
            return by_table
        return by_table + self.net_reserve * self.constant("cash_is_reserve")

    def monthly_deaths(self, yearly: Rates) -> Vector:
        def make(rows: pl.DataFrame) -> Floats:
            q = yearly.by_year[rows["row"].to_numpy()].take(self.k[::12] // 12, axis=1, mode="clip")
            q *= ~_column(rows, "is_dead")
            by_force = _column(rows, "by_force")[:, :, None]
            by_month = death_rate(q[:, :, None], np.arange(12), by_force)
            return by_month.reshape(rows.height, -1)

        by_force = entry_fact([entry.fractional == "constant_force" for entry in self.basis.gpv])
        return self.each(make, row=yearly.row, is_dead=is_dead, by_force=by_force)


class Assumed:
    """A policy's assumptions under one set of margins or stresses."""

    def __init__(
        self, p: Policy, death_rate: Vector, lapse: pl.Series, expenses: pl.Series
    ) -> None:
        self._policy, self.death_rate = p, death_rate
        self.lapse_multiple, self.expense_multiple = p.constant(lapse), p.constant(expenses)
        self.lapse, self.commission = p.rate("lapse"), p.rate("commission")
        self.surrender_share = p.rate("surrender.share")

    def expense(self, name: str) -> Vector:
        return self._policy.rate(f"expenses.{name}")
