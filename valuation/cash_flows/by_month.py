"""A policy's terms by month k from issue, in cents: what the model's formulas are made of."""

from functools import cached_property

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats
from valuation.basis.payments import instalments, loan_balance
from valuation.cash_flows.assumptions import entry_fact
from valuation.cash_flows.month_ends import between_anniversaries, net_level_reserve
from valuation.cash_flows.vectors import Vector, Vectors, column
from valuation.common.money import cents_of
from valuation.net_premium import legs
from valuation.net_premium.terms import contract_months, is_dead, on_original_terms, premium_months
from valuation.policy.premium_dates import first_premium

_is_own = pl.col("leg") == "own"


class Policy(Vectors):
    """One leg of one policy. The kernel's subclass stands for many."""

    def trait(self, name: str) -> Vector:
        """One fact of its product."""
        return self.once(name, lambda: self.constant(self.basis.products.trait(name)))

    def surrenders(self, of: str) -> Vector:
        """Whether its surrender values are a share of that."""
        return self.once(("of", of), lambda: self.constant(self._surrender_of.eq_missing(of)))

    @cached_property
    def has_surrender_values(self) -> Vector:
        return self.constant(self._surrender_of.is_not_null())

    @property
    def _surrender_of(self) -> pl.Expr:
        return self.basis.surrender_of(pl.col("cash_is_reserve"))

    @cached_property
    def sum_assured(self) -> Vector:
        return self.constant(cents_of(pl.col("sum_assured")).cast(pl.Float64))

    @cached_property
    def life_share(self) -> Vector:
        """This leg's weight in what runs while either life does."""
        return self.constant("life_share")

    @cached_property
    def is_covered(self) -> Vector:
        return self.before(pl.when(is_dead).then(0).otherwise("cover_months"))

    @cached_property
    def at_term(self) -> Vector:
        return self.at("cover_months")

    @cached_property
    def before_annuity(self) -> Vector:
        return self.before(12 * pl.coalesce("deferral", "n"))

    @cached_property
    def month_share(self) -> Vector:
        """1, but for the month that the date is in."""
        return 1 - self.at("months") * self.constant(1 - pl.col("phi"))

    # Premiums and expenses.

    @cached_property
    def pays_premiums(self) -> Vector:
        return self.before(premium_months() * (_is_own & ~pl.col("is_single")))

    @cached_property
    def first_premium(self) -> Vector:
        return self.constant(first_premium().fill_null(0.0) * 100)

    @cached_property
    def instalment(self) -> Vector:
        """The premium that is due on monthiversary k."""
        shares = self._instalments(premium_months() * _is_own, "frequency")
        return shares * self.rate("premium_scale") * self.first_premium

    @cached_property
    def contract_instalments(self) -> Vector:
        """The share of a year's premium that is due on monthiversary k, whoever pays it."""
        return self._instalments(contract_months() * on_original_terms, "frequency")

    @cached_property
    def premiums_paid(self) -> Vector:
        """By the end of month k, with any that were waived; or 0 where nothing depends on it."""
        needed = self._surrender_of.eq_missing("premiums") | self._has_refund
        if not self.any(needed):
            return self.constant(pl.lit(0.0))
        # Any other policy has paid all that it will, and its record counts them.
        counts = on_original_terms & ~pl.col("is_single") & needed

        def make(rows: pl.DataFrame) -> Floats:
            due = instalments(self.k, column(rows, "until"), column(rows, "frequency"))
            return (due * self.by_year("premium_scale", rows["scale"]).repeat(12, 1)).cumsum(axis=1)

        so_far = self.each(
            make,
            until=pl.when(counts).then(contract_months() * _is_own).otherwise(needed),
            frequency=pl.when(counts).then("frequency").otherwise(1),
            scale=pl.col("scale_row") * counts,
        )
        return so_far * (self.first_premium * self.constant(pl.col("premiums_paid").fill_null(1.0)))

    @cached_property
    def upkeep(self) -> Vector:
        """The share of a year's expenses that is due on monthiversary k."""
        frequency = entry_fact([entry.expenses.frequency for entry in self.basis.gpv])
        return self._instalments(pl.col("cover_months") * ~is_dead, frequency)

    def _instalments(self, months: pl.Expr, frequency: pl.Expr | str) -> Vector:
        return self.each(
            lambda rows: instalments(self.k, column(rows, "until"), column(rows, "frequency")),
            until=months,
            frequency=frequency,
        )

    # Benefits.

    @cached_property
    def death_benefit(self) -> Vector:
        varying = self._scheduled("death", _is_own & ~legs.is_level(self.basis))
        level = self.is_covered * self._level("level_death")
        return (level + varying * self._loan_balance()) * self.sum_assured

    @cached_property
    def event_benefit(self) -> Vector:
        return self.is_covered * (self.trait("event_pays") * self.sum_assured)

    @cached_property
    def due(self) -> Vector:
        """The stage, maturity or annuity that is due on monthiversary k."""
        varying = self._scheduled("due", ~legs.is_level(self.basis)) * self._leg_share
        return (self.at_term * self._level("level_maturity") + varying) * self.sum_assured

    @cached_property
    def annuity(self) -> Vector:
        """That part of what is due."""
        per_unit = self._scheduled("annuity", self.basis.products.trait("is_annuity"))
        return per_unit * self._leg_share * self.sum_assured

    @cached_property
    def guaranteed_annuity(self) -> Vector:
        """That part of an annuity that has no deferral."""
        is_immediate = self.basis.products.trait("has_certain") & pl.col("deferral").eq_missing(0)
        return self._scheduled("guaranteed", is_immediate & _is_own) * self.sum_assured

    @cached_property
    def _leg_share(self) -> Vector:
        survivor = pl.col("life_share") * self.basis.products.trait("survivor")
        return self.constant(pl.when(_is_own).then(1.0).otherwise(survivor))

    @cached_property
    def due_even_after_death(self) -> Vector:
        return self._scheduled("certain", self._has_certain) * self.sum_assured

    @cached_property
    def death_leaves_payments(self) -> Vector:
        return self._scheduled("death_leaves", self._has_certain)

    @cached_property
    def refund_on_death(self) -> Vector:
        return self._scheduled("death", self._has_refund, "paid_up_refund") * self.premiums_paid

    @cached_property
    def refund_at_maturity(self) -> Vector:
        return self._scheduled("due", self._has_refund, "paid_up_refund") * self.premiums_paid

    @property
    def _has_certain(self) -> pl.Expr:
        return self.basis.products.trait("has_certain") & _is_own & ~is_dead

    @property
    def _has_refund(self) -> pl.Expr:
        return legs.has_leg("refund", self.basis) & _is_own

    def _level(self, name: str) -> Vector:
        """A level benefit needs no row of its own for each product and term."""
        return self.constant(self.basis.products.trait(name) * legs.is_level(self.basis))

    def _scheduled(self, name: str, applies: pl.Expr, part: str | None = None) -> Vector:
        """One of its product's `Payments`; by default, of the part that this leg is."""
        if not self.any(applies):
            return self.constant(pl.lit(0.0))
        shape = legs.shape_of("own") | {"definition": pl.col("definition")}
        by_leg = pl.when(_is_own).then(shape["part"]).otherwise(legs.shape_of("second")["part"])
        shape["part"] = by_leg if part is None else pl.lit(part, legs.PARTS)

        def make(rows: pl.DataFrame) -> Floats:
            has, found = rows["definition"].is_not_null(), np.zeros((rows.height, len(self.k)))
            by_month = self.basis.products.by_month(rows.filter(has), len(self.k), name)
            found[has.to_numpy()] = by_month
            return found

        return self.each(make, **{key: pl.when(applies).then(one) for key, one in shape.items()})

    def _loan_balance(self) -> Vector:
        """1 for a policy that is no loan."""

        def make(rows: pl.DataFrame) -> Floats:
            rate, term = column(rows, "rate"), column(rows, "term")
            if (is_level := np.isnan(rate)).all():
                return np.ones(rate.shape)
            return np.where(is_level, 1, loan_balance(rate, term, self.k))

        term = pl.when(pl.col("loan_rate").is_not_null()).then("cover_months")
        return self.each(make, rate="loan_rate", term=term)

    # Values at the month's end. Each is 0 for a policy that has no use for it.

    @cached_property
    def net_reserve(self) -> Vector:
        """The net level reserve with no bonus, floored at 0."""
        reserve = net_level_reserve(self, lambda: self.inputs.book.priced, "premium_class")
        return np.maximum(reserve, 0) * self.sum_assured

    @cached_property
    def bonus_value(self) -> Vector:
        """That of a bonus of 1."""
        return net_level_reserve(self, lambda: self.inputs.book.priced.bonuses, "bonus_class")

    @cached_property
    def cash_value(self) -> Vector:
        """With no bonus: the table's, or once the terms have changed the net reserve."""
        by_reserve = self.net_reserve * self.constant("cash_is_reserve")
        values = self.inputs.book.cash_values
        if not (values and self.any(pl.col("cash_row").is_not_null())):
            return by_reserve
        keys, row = self.distinct(row="cash_row")
        by_table = between_anniversaries(self, row, *values.by_year(keys["row"], len(self.years)))
        return np.maximum(by_table, 0) * self.sum_assured + by_reserve
