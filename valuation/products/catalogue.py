"""The products of a basis, built-in and defined, as facts that a frame of policies can look up."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from valuation.grouping import alike_rows
from valuation.lookup import looked_up
from valuation.products.definition import BUILT_IN, Product, VaryingDeath, product_key
from valuation.products.payments import Payments, Shape, payments
from valuation.text import sql_name
from valuation.vocabulary import PLANS

definition = pl.col("definition")


class Products:
    """A policy's `definition` is its product's place in `all`."""

    def __init__(self, defined: Sequence[Product], lifetime: int) -> None:
        self.defined, self.all, self.lifetime = defined, [*BUILT_IN, *defined], lifetime
        self._places = {
            product_key(name): place
            for place, product in enumerate(defined, start=len(BUILT_IN))
            for name in product.name
        }
        self.traits = pl.DataFrame(
            [_traits(product, place) for place, product in enumerate(self.all)],
            schema_overrides={"fixed_loan_rate": pl.Float64, "fixed_deferral": pl.Int32},
        )
        self._payments: dict[tuple[int, Shape], Payments] = {}

    @property
    def columns_named(self) -> set[str]:
        given = (value for product in self.defined for value in (product.loan, product.deferred))
        return {sql_name(value) for value in given if isinstance(value, str)}

    @property
    def warnings(self) -> list[str]:
        return [
            f"Product '{one.name[0]}' refunds nothing on death, as its annuity begins at once. "
            "If it should, set refund.for_life = true."
            for one in self.defined
            if one.deferred == 0 and one.refund and one.refund.death and not one.refund.for_life
        ]

    def place_of(self, name: str) -> int | None:
        return self._places.get(product_key(name))

    def definitions(self, policies: pl.DataFrame) -> pl.Series:
        """By `product` where that is defined, or else by `plan`. Extended term is plain term."""
        choices = [
            pl.when(pl.col("state") == "extended").then(PLANS.index("term")),
            pl.col("plan").cast(pl.Enum(PLANS)).to_physical(),
        ]
        if self.defined:
            names = policies["product"].unique().drop_nulls().cast(pl.String)
            places = {name: self.place_of(name) for name in names}
            named = pl.col("product").cast(pl.Enum(names)).to_physical()
            choices.insert(1, pl.lit(pl.Series(places.values(), dtype=pl.UInt16)).gather(named))
        chosen = pl.coalesce(choice.cast(pl.UInt16) for choice in choices)
        return policies.select(definition=chosen).to_series()

    def trait(self, name: str) -> pl.Expr:
        """One fact, for each row's `definition`."""
        return looked_up(self.traits[name], definition)

    def own_values(self) -> dict[str, pl.Expr]:
        """The loan rate and the deferral: the definition's number, or else the policy's own."""
        return {
            name: pl.when(self.trait(applies)).then(pl.coalesce(self.trait(f"fixed_{name}"), name))
            for name, applies in [("loan_rate", "is_loan"), ("deferral", "is_annuity")]
        }

    def fingerprints(self) -> pl.Series:
        """Equal for two definitions that pay the same."""
        return pl.Series([one.model_dump_json(exclude={"name"}) for one in self.all]).hash()

    def payments(self, place: int, shape: Shape) -> Payments:
        if (place, shape) not in self._payments:
            self._payments[place, shape] = payments(self.all[place], shape, self.lifetime)
        return self._payments[place, shape]

    def guarantees(self, policies: pl.DataFrame, among: pl.Expr) -> pl.DataFrame:
        """For the rows `among`: the months from which, and until which, a death leaves payments."""
        keys = ["definition", "term_months", "deferral"]
        wanted = policies.select(pl.when(among & self.trait("has_certain")).then(pl.col(keys)))
        first, of_row = alike_rows(wanted)
        found = [
            None if place is None else self.payments(place, Shape("own", term, wait))
            for place, term, wait in wanted[first].iter_rows()
        ]
        spans = {
            "certain_from": [one and one.certain_from for one in found],
            "certain_until": [one and one.certain_until for one in found],
        }
        return pl.DataFrame(spans, dict.fromkeys(spans, pl.Int32))[of_row]


def _traits(product: Product, place: int) -> dict[str, Any]:
    plan = PLANS[place] if place < len(PLANS) else None
    annuity, survival, death = product.annuity, product.survival, product.death
    has_certain = product.certain or bool(annuity and annuity.guaranteed)
    survivor = annuity.survivor if annuity else 0.0
    is_level = isinstance(death, float | int) and not (survival or annuity or product.certain)
    counts_back = death == "decreasing" or bool(survival and survival.before_maturity)
    return {
        "is_defined": plan is None,
        "for_life": plan == "whole_life",
        "needs_term": plan == "term" or product.matures or counts_back or product.loan is not None,
        "matures": product.matures,
        "saves": product.matures or bool(survival or annuity),
        # Level benefits are read from the commutation columns; any others need a stream.
        "is_level": is_level,
        "level_death": float(death) if isinstance(death, float | int) and is_level else 0.0,
        "level_maturity": float(product.maturity) if is_level else 0.0,
        "death_step": float(isinstance(death, VaryingDeath) and (death.step or 0)),
        "is_loan": product.loan is not None,
        "fixed_loan_rate": None if isinstance(product.loan, str) else product.loan,
        "fixed_deferral": None if isinstance(product.deferred, str) else product.deferred,
        "has_refund": product.refund is not None,
        "has_certain": has_certain,
        "is_annuity": annuity is not None,
        "annuity_period": 12 // annuity.frequency if annuity else 12,
        "survivor": float(survivor),
        "is_single": product.single_premium,
        "has_fund": not (has_certain or survivor),
    }
