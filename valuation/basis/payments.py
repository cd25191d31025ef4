"""A product's payments by month from issue, per unit. Both models work from these."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from valuation.actuarial.monthly import Floats, Whole
from valuation.basis.product import Annuity, Product, Survival, VaryingDeath

# The product's own payments; those that outlast the insured; the annuity that a survivor shares
# in; and the refund, per unit of year 1's gross premium or, once paid up, of all that was paid.
Part = Literal["own", "after_death", "survivor", "refund", "paid_up_refund"]


class Shape(NamedTuple):
    """What sets a policy's payments apart from those of others of its product."""

    part: Part = "own"
    # None is for life.
    term_months: int | None = None
    deferral: int | None = None
    premium_months: int = 0
    frequency: int = 1
    # Each year's premium over the first's. The last repeats.
    scale: tuple[float, ...] = (1.0,)


@dataclass(frozen=True)
class Payments:
    # On death in month k. For a loan it is 1, and each policy's `loan_balance` scales it.
    death: Floats
    # On monthiversary k, to a policy in force.
    due: Floats
    # The part of `due` that is paid after a death in month `certain_from` or later.
    certain: Floats
    certain_from: int = 0
    # The part of `due` at the end of the term that is neither a stage nor an annuity.
    maturity: float = 0.0
    # The part of `due` that is an annuity.
    annuity: Floats = field(default_factory=lambda: np.zeros(0))
    # The part of `annuity` that is within its guarantee.
    guaranteed: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def certain_until(self) -> int:
        return int(np.flatnonzero(self.certain).max(initial=0))

    @property
    def death_leaves(self) -> Floats:
        """1 in the months in which a death leaves the `certain` payments to be made."""
        return np.where(np.arange(len(self.due)) >= self.certain_from, self.certain.any(), 0.0)

    def left_at_death(self, monthly_discount: float) -> Floats:
        """The value, at the end of month k, of what is still paid after a death in it."""
        left, until = np.zeros_like(self.certain), self.certain_until
        discount = monthly_discount ** np.arange(until)
        left[:until] = (self.certain[1 : until + 1] * discount)[::-1].cumsum()[::-1] / discount
        left[: self.certain_from] = 0
        return left


def payments(product: Product, shape: Shape, lifetime: int) -> Payments:
    """In whole years, to beyond the term or, for life, beyond `lifetime` and any guarantee."""
    guarantee = (shape.deferral or 0) + (product.annuity.guaranteed if product.annuity else 0)
    stages = max(product.survival.years, default=0) if product.survival else 0
    for_life = 12 * max(lifetime, guarantee + 1, stages + 1)
    end = shape.term_months or for_life
    k = np.arange(12 * (-(-end // 12) + 1))
    covered, at_end = k < end, (k == shape.term_months).astype(float)
    nothing = np.zeros(len(k))

    if product.refund and shape.part in ("refund", "paid_up_refund"):
        by_year = np.take(shape.scale, k // 12, mode="clip")
        paid = (instalments(k, shape.premium_months, shape.frequency) * by_year).cumsum()
        paid = paid if shape.part == "refund" else nothing + 1
        due = product.refund.maturity * paid * at_end
        if product.annuity and not product.refund.for_life:
            covered &= k < 12 * (shape.deferral or 0)
        return Payments(product.refund.death * paid * covered, due, nothing, maturity=due.sum())

    annuity, guaranteed = _annuity(product.annuity, k, shape.deferral or 0, end)
    if shape.part == "survivor":
        return Payments(nothing, annuity - guaranteed, nothing, annuity=annuity - guaranteed)
    due = annuity + product.maturity * at_end + _stages(product.survival, k, end)
    own = Payments(
        death=_death(product, k // 12, -(-end // 12)) * covered,
        due=due,
        certain=due if product.certain else guaranteed,
        certain_from=12 * (shape.deferral or 0),
        maturity=product.maturity if shape.term_months else 0.0,
        annuity=annuity,
        guaranteed=guaranteed,
    )
    if shape.part == "after_death":
        maturity = own.maturity * product.certain
        return replace(own, death=nothing, due=own.certain, maturity=maturity, annuity=guaranteed)
    return own


def instalments(k: Whole, premium_months: int | Whole, frequency: int | Whole) -> Floats:
    """The share of a year's premium that is due on monthiversary k."""
    share: Floats = ((k < premium_months) & (k % (12 // frequency) == 0)) / frequency
    return share


def loan_balance(rate: Floats, term_months: Whole | int, k: Whole) -> Floats:
    """(1 - w^(N - k)) / (1 - w^N), with w = 1 / (1 + rate / 12)."""
    # At a rate of 0 that is (N - k) / N, which so small a rate gives to the last digit.
    force = np.log1p(np.maximum(rate, 1e-20) / 12)
    left = np.maximum(term_months - k, 0)
    balance: Floats = np.expm1(-force * left) / np.expm1(-force * term_months)
    return balance


def _death(product: Product, t: Whole, n: int) -> Floats:
    match product.death:
        case VaryingDeath(step=step) if step is not None:
            return 1.0 + step * t
        case VaryingDeath(growth=growth) if growth is not None:
            return np.asarray((1.0 + growth) ** t, dtype=float)
        case VaryingDeath():
            return np.ones(len(t))
        case "decreasing":
            return (n - t) / n
        case by_year:
            return np.take(np.array(by_year, dtype=float, ndmin=1), t, mode="clip")


def _stages(survival: Survival | None, k: Whole, end: int) -> Floats:
    due, n = np.zeros(len(k)), -(-end // 12)
    if survival:
        stages = [
            *survival.years.items(),
            *((n - y, x) for y, x in survival.before_maturity.items()),
        ]
        if survival.every and survival.amount:
            stages += [(year, survival.amount) for year in range(survival.every, n, survival.every)]
        for year, amount in stages:
            if 0 < 12 * year <= end:
                due[12 * year] += amount
    return due


def _annuity(annuity: Annuity | None, k: Whole, deferral: int, end: int) -> tuple[Floats, Floats]:
    """Every payment, and those that are guaranteed."""
    if not annuity:
        return np.zeros(len(k)), np.zeros(len(k))
    period = 12 // annuity.frequency
    start = k - period * annuity.arrears
    run = start - 12 * deferral
    is_due = (run >= 0) & (run % period == 0) & (start < end)
    due = is_due * (1.0 + annuity.escalation) ** (run // 12) / annuity.frequency
    return due, due * (run < 12 * annuity.guaranteed)
