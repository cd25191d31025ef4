"""The products of a basis, built-in and defined, as facts that a frame of policies can look up."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats
from valuation.basis.payments import Payments, Shape, payments
from valuation.basis.product import BUILT_IN, Product, VaryingDeath
from valuation.common.alike import alike_rows
from valuation.common.frames import looked_up
from valuation.common.names import name_key
from valuation.common.text import sql_name
from valuation.common.vocabulary import PLANS

definition = pl.col("definition")
# The premium scales of a book that has none.
LEVEL = np.ones((1, 1))


def shapes_in(rows: pl.DataFrame, scales: Floats) -> Iterator[Shape]:
    """A frame gives a shape's `scale` as a row of `scales`."""
    for part, term, deferral, months, frequency, scale in rows[list(Shape._fields)].iter_rows():
        by_year = tuple(scales[scale, : -(-months // 12)].tolist()) or (1.0,)
        yield Shape(part, term, deferral, months, frequency, by_year)


class Products:
    """A policy's `definition` is its product's place in `all`."""

    def __init__(
        self, defined: Sequence[Product], lifetime: int, key_of: Callable[[str], str] = name_key
    ) -> None:
        self._key_of = key_of
        self.defined, self.lifetime, sold = defined, lifetime, [*BUILT_IN, *defined]
        # A bonus is valued as a paid-up policy of its own, on one of these further products.
        with_bonus = [place for place, product in enumerate(sold) if product.bonus]
        self.all = [*sold, *(sold[place].bonus_of_one() for place in with_bonus)]
        bonuses = {place: len(sold) + n for n, place in enumerate(with_bonus)}
        self._places = {
            key_of(name): place
            for place, product in enumerate(defined, start=len(BUILT_IN))
            for name in product.name
        }
        self.traits = pl.DataFrame(
            [
                _traits(product, place) | {"bonus_definition": bonuses.get(place)}
                for place, product in enumerate(self.all)
            ],
            schema_overrides={
                "fixed_loan_rate": pl.Float64,
                "fixed_deferral": pl.Int32,
                "bonus_definition": pl.UInt16,
            },
        )
        self._payments: dict[tuple[int, Shape], Payments] = {}

    @property
    def columns_named(self) -> set[str]:
        given = (value for product in self.defined for value in (product.loan, product.deferred))
        return {sql_name(value) for value in given if isinstance(value, str)}

    def place_of(self, name: str) -> int | None:
        return self._places.get(self._key_of(name))

    def definitions(self, policies: pl.DataFrame) -> pl.Series:
        """By `product` where that is defined, or else by `plan`. Extended term is plain term."""
        choices = [
            pl.when(pl.col("state") == "extended").then(PLANS.index("term")),
            pl.col("plan").cast(pl.Enum(PLANS)).to_physical(),
        ]
        if self.defined:
            choices.insert(1, pl.lit(self.by_product(policies)))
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

    def have(self, trait: str) -> bool:
        """Whether any product has it."""
        return bool(self.traits[trait].any())

    @property
    def have_cash_values(self) -> bool:
        return any(product.cash_value for product in self.defined)

    def by_product(self, policies: pl.DataFrame) -> pl.Series:
        """The place of each policy's `product`; null where that is not defined."""
        names = policies["product"].unique().drop_nulls().cast(pl.String)
        places = pl.Series([self.place_of(name) for name in names], dtype=pl.UInt16)
        return places.gather(policies["product"].cast(pl.Enum(names)).to_physical())

    def with_cash_values(self, policies: pl.DataFrame) -> pl.Series:
        """Whether each policy's product has guaranteed cash values, even on extended term."""
        if not self.have_cash_values:
            return pl.repeat(False, policies.height, eager=True)
        return self.traits["has_cash_values"].gather(self.by_product(policies)).fill_null(False)

    def payments(self, place: int, shape: Shape) -> Payments:
        if (place, shape) not in self._payments:
            self._payments[place, shape] = payments(self.all[place], shape, self.lifetime)
        return self._payments[place, shape]

    def by_month(
        self, shapes: pl.DataFrame, months: int, name: str, scales: Floats = LEVEL
    ) -> Floats:
        """One of the `Payments`, for each row's `definition` and `Shape`."""
        found = np.zeros((shapes.height, months))
        for row, (place, shape) in enumerate(
            zip(shapes["definition"], shapes_in(shapes, scales), strict=True)
        ):
            paid = self.payments(place, shape)
            if shape.term_months is None and months > 12 * self.lifetime:
                paid = payments(self.all[place], shape, -(-months // 12))
            amounts = getattr(paid, name)[:months]
            found[row, : len(amounts)] = amounts
        return found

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
    event, others = product.event, survival or annuity or product.certain or product.event
    is_level = isinstance(death, float | int) and not others
    counts_back = death == "decreasing" or bool(survival and survival.before_maturity)
    return {
        "is_defined": plan is None,
        "for_life": plan == "whole_life",
        "needs_term": plan == "term" or product.matures or counts_back or product.loan is not None,
        "matures": product.matures or product.fund is not None,
        "has_maturity": product.maturity > 0,
        "pays_the_living": bool(product.maturity or survival or annuity or event),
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
        # How long, from an annuity's start or from issue, such payments may outlast the insured.
        "certain_years": max(
            annuity.guaranteed + 1 if annuity else 0,
            max(survival.years, default=0) if survival and product.certain else 0,
        ),
        "has_cash_values": product.cash_value is not None,
        "refunds_at_maturity": bool(product.refund and product.refund.maturity),
        "is_annuity": annuity is not None,
        "annuity_period": 12 // annuity.frequency if annuity else 12,
        "survivor": float(survivor),
        "is_single": product.single_premium,
        "has_scale": product.premium_scale is not None,
        "has_bonus": product.bonus is not None,
        "bonus_compounds": product.bonus == "compound",
        "has_event": event is not None,
        "event_pays": float(event.pays) if event else 0.0,
        "event_ends": bool(event and event.ends),
        "pays_on_death": product.pays_on_death or bool(product.refund and product.refund.death),
        "is_linked": product.fund is not None,
        "fund_adds_sum": bool(product.fund and product.fund.death == "sum"),
        "no_lapse_years": product.fund.no_lapse_years if product.fund else 0,
        "takes_top_ups": bool(product.fund and product.fund.top_up_allocation is not None),
        "is_fund_rider": product.from_fund is not None,
        # Whether its premiums, less its claims, add up to a retrospective reserve.
        "accumulates": not (has_certain or survivor),
    }
