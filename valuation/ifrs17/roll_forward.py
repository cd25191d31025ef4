"""One group from its opening balances to its closing ones. Each figure is exact to the cent."""

from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

ZERO = Decimal("0.00")


class Payments(NamedTuple):
    premiums: Decimal = ZERO
    acquisition: Decimal = ZERO
    investment_components: Decimal = ZERO
    service: Decimal = ZERO

    @property
    def for_future_service(self) -> Decimal:
        """What goes out less what comes in, of those that adjust the CSM (B96)."""
        return self.investment_components + self.acquisition - self.premiums


class Values(NamedTuple):
    """Of future payments. `base` is the value of `service`, plus `ra`, both locked in."""

    pv: Decimal = ZERO
    ra: Decimal = ZERO
    base: Decimal = ZERO


class Figures(NamedTuple):
    """A name that ends in 0 is the opening run's."""

    csm0: Decimal = ZERO
    loss_component0: Decimal = ZERO
    acquisition_balance0: Decimal = ZERO
    accumulated_oci0: Decimal = ZERO
    opening: Values = Values()
    ra_locked0: Decimal = ZERO
    # The locked-in interest of the period on 1; and that on each new cover's pv + ra since issue.
    interest: Decimal = ZERO
    interest_on_new: Decimal = ZERO
    new: Values = Values()
    expected: Payments = Payments()
    # What the Expected projection leaves at the closing date, locked in.
    left: Values = Values()
    actual: Payments = Payments()
    closing: Values = Values()
    pv_locked: Decimal = ZERO
    units: Decimal = ZERO
    future_units: Decimal = ZERO
    fund_return: Decimal = ZERO

    @property
    def risk_release(self) -> Decimal:
        return self.ra_locked0 + self.new.ra - self.left.ra

    @property
    def premium_experience(self) -> Decimal:
        """The part of the premiums' surprise that paid for this period's cover (B96, B97)."""
        if not (expected := self.expected.premiums):
            return ZERO
        for_this_period = min(Decimal(1), max(self.expected.service / expected, ZERO))
        return in_cents((self.actual.premiums - expected) * for_this_period)

    @property
    def future_service_change(self) -> Decimal:
        return (
            (self.pv_locked - self.left.pv)
            + (self.closing.ra - self.opening.ra - self.new.ra + self.risk_release)
            + (self.actual.for_future_service - self.expected.for_future_service)
            + self.premium_experience
        )

    @property
    def finance_on_pv(self) -> Decimal:
        """The unwinding of the locked-in discount, and the effect of today's curve."""
        expected_outgo = self.expected.for_future_service + self.expected.service
        unwinding = self.left.pv + expected_outgo - self.opening.pv - self.new.pv
        return unwinding + self.closing.pv - self.pv_locked

    @property
    def share(self) -> Decimal:
        """The period's share of the coverage units (B119, B125)."""
        return self.units / (self.units + self.future_units) if self.future_units else Decimal(1)

    def oci(self, with_oci: bool) -> dict[str, Decimal]:
        accumulated = self.closing.pv - self.pv_locked if with_oci else ZERO
        return {"accumulated_oci": accumulated, "oci": accumulated - self.accumulated_oci0}


def in_cents(amount: Decimal) -> Decimal:
    return amount.quantize(ZERO, ROUND_HALF_UP) + ZERO


def _csm_and_loss(margin: Decimal) -> tuple[Decimal, Decimal]:
    return max(margin, ZERO), max(-margin, ZERO)


def _with_new_covers(f: Figures) -> tuple[Decimal, Decimal]:
    """Step 1: the CSM and the loss component (38, 47)."""
    return _csm_and_loss(f.csm0 - f.loss_component0 - (f.new.pv + f.new.ra))


class _Period(NamedTuple):
    """What the general model and the variable fee approach each work out in their own way."""

    csm_interest: Decimal
    loss_allocation: Decimal
    # The loss component after its allocation.
    lc2: Decimal
    premium_experience: Decimal
    future_service_change: Decimal
    finance: Decimal


def roll_forward(f: Figures, with_oci: bool = False) -> dict[str, Decimal]:
    """The general model: the columns of the view `ifrs17`, and the steps between."""
    csm1, lc1 = _with_new_covers(f)

    # 2. Interest on the CSM (44).
    earned = (f.csm0 - f.loss_component0) * f.interest - f.interest_on_new
    csm_interest = in_cents(earned) if csm1 else ZERO

    # 3. The loss component's share of what is released (50, 51).
    base = f.opening.base + f.new.base
    ratio = lc1 / base if base else ZERO
    period = _Period(
        csm_interest,
        loss_allocation=in_cents(ratio * (f.expected.service + f.risk_release)),
        lc2=in_cents(ratio * f.left.base) if base else lc1,
        premium_experience=f.premium_experience,
        future_service_change=f.future_service_change,
        finance=csm_interest + f.finance_on_pv,
    )
    return _to_closing(f, period) | f.oci(with_oci)


def variable_fee(f: Figures) -> dict[str, Decimal]:
    """The CSM takes all that the funds' return does not explain (45, B111 to B114)."""
    _, lc1 = _with_new_covers(f)
    base, released = f.opening.base + f.new.base, f.expected.service + f.risk_release
    loss_allocation = min(lc1, in_cents(lc1 * released / base)) if base else ZERO
    growth = f.closing.pv - f.opening.pv - f.new.pv
    growth += f.expected.service + f.actual.for_future_service
    period = _Period(
        csm_interest=ZERO,
        loss_allocation=loss_allocation,
        lc2=lc1 - loss_allocation,
        premium_experience=ZERO,
        future_service_change=growth - f.fund_return + f.closing.ra - f.left.ra,
        finance=f.fund_return,
    )
    return _to_closing(f, period) | f.oci(with_oci=False)


def _to_closing(f: Figures, period: _Period) -> dict[str, Decimal]:
    csm1, lc1 = _with_new_covers(f)
    new_loss, allocation = lc1 - f.loss_component0, period.loss_allocation

    # 4. Changes that relate to future service (44, 48).
    margin = csm1 + period.csm_interest - period.lc2
    csm2, loss_component = _csm_and_loss(margin - period.future_service_change)
    loss_change = loss_component - period.lc2

    # 5. The period's share of the coverage units.
    csm_release = in_cents(f.share * csm2)
    unrecovered = f.acquisition_balance0 + f.actual.acquisition
    recovery = in_cents(f.share * unrecovered)
    if not f.future_units:
        allocation, loss_component = allocation + loss_component, ZERO

    released = f.expected.service + f.risk_release + csm_release
    return period._asdict() | {
        "csm": csm2 - csm_release,
        "loss_component": loss_component,
        "liability": f.closing.pv + f.closing.ra + csm2 - csm_release,
        "acquisition_balance": unrecovered - recovery,
        "risk_release": f.risk_release,
        "new_csm": csm1 - f.csm0,
        "new_loss": new_loss,
        "loss_allocation": allocation,
        "loss_interest": period.lc2 - lc1 + period.loss_allocation,
        "csm_adjustment": csm2 - csm1 - period.csm_interest,
        "loss_change": loss_change,
        "csm_release": csm_release,
        "acquisition_recovery": recovery,
        "revenue": released + period.premium_experience + recovery - allocation,
        "service_expenses": f.actual.service + recovery + new_loss + loss_change - allocation,
        "lc1": lc1,
    }


def short_cover(
    unearned: tuple[Decimal, Decimal], loss: tuple[Decimal, Decimal], actual: Payments
) -> dict[str, Decimal]:
    """The premium allocation approach (55, 58, 59). Each pair is at opening and at closing."""
    loss_change = loss[1] - loss[0]
    return {
        "loss_component": loss[1],
        "liability": unearned[1] + loss[1],
        "loss_change": loss_change,
        "revenue": unearned[0] + actual.premiums - unearned[1],
        "service_expenses": actual.service + actual.acquisition + loss_change,
        **dict.fromkeys(["acquisition_balance", "accumulated_oci", "finance", "oci"], ZERO),
    }


def shared(amount: Decimal, weights: list[Decimal]) -> list[Decimal]:
    """In proportion, and adding up exactly."""
    total, running, given, parts = sum(weights), ZERO, ZERO, []
    for weight in weights:
        running += weight
        parts.append(in_cents(amount * running / total) - given)
        given += parts[-1]
    return parts
