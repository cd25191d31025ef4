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


def in_cents(amount: Decimal) -> Decimal:
    return amount.quantize(ZERO, ROUND_HALF_UP) + ZERO


def _csm_and_loss(margin: Decimal) -> tuple[Decimal, Decimal]:
    return max(margin, ZERO), max(-margin, ZERO)


def roll_forward(f: Figures, with_oci: bool = False) -> dict[str, Decimal]:
    """The columns of the view `ifrs17` that follow from the figures, and the steps between."""
    risk_release = f.ra_locked0 + f.new.ra - f.left.ra
    future_service_change = (
        (f.pv_locked - f.left.pv)
        + (f.closing.ra - f.opening.ra - f.new.ra + risk_release)
        + (f.actual.for_future_service - f.expected.for_future_service)
    )

    # 1. New covers (38, 47).
    margin0 = f.csm0 - f.loss_component0
    csm1, loss1 = _csm_and_loss(margin0 - (f.new.pv + f.new.ra))
    new_loss = loss1 - f.loss_component0

    # 2. Interest on the CSM (44).
    csm_interest = in_cents(margin0 * f.interest - f.interest_on_new) if csm1 else ZERO

    # 3. The loss component's share of what is released (50, 51).
    base = f.opening.base + f.new.base
    ratio = loss1 / base if base else ZERO
    loss_allocation = in_cents(ratio * (f.expected.service + risk_release))
    loss2 = in_cents(ratio * f.left.base) if base else loss1
    loss_interest = loss2 - loss1 + loss_allocation

    # 4. Changes that relate to future service (44, 48).
    csm2, loss_component = _csm_and_loss(csm1 + csm_interest - loss2 - future_service_change)
    loss_change = loss_component - loss2

    # 5. The period's share of the coverage units (B119, B125).
    share = f.units / (f.units + f.future_units) if f.future_units else Decimal(1)
    csm_release = in_cents(share * csm2)
    unrecovered = f.acquisition_balance0 + f.actual.acquisition
    recovery = in_cents(share * unrecovered)
    if not f.future_units:
        loss_allocation, loss_component = loss_allocation + loss_component, ZERO

    accumulated_oci = f.closing.pv - f.pv_locked if with_oci else ZERO
    expected_outgo = f.expected.for_future_service + f.expected.service
    unwinding = f.left.pv + expected_outgo - f.opening.pv - f.new.pv
    return {
        "csm": csm2 - csm_release,
        "loss_component": loss_component,
        "liability": f.closing.pv + f.closing.ra + csm2 - csm_release,
        "acquisition_balance": unrecovered - recovery,
        "accumulated_oci": accumulated_oci,
        "risk_release": risk_release,
        "future_service_change": future_service_change,
        "new_csm": csm1 - f.csm0,
        "new_loss": new_loss,
        "csm_interest": csm_interest,
        "loss_allocation": loss_allocation,
        "loss_interest": loss_interest,
        "csm_adjustment": csm2 - csm1 - csm_interest,
        "loss_change": loss_change,
        "csm_release": csm_release,
        "acquisition_recovery": recovery,
        "revenue": f.expected.service + risk_release + csm_release + recovery - loss_allocation,
        "service_expenses": f.actual.service + recovery + new_loss + loss_change - loss_allocation,
        "finance": csm_interest + unwinding + (f.closing.pv - f.pv_locked),
        "oci": accumulated_oci - f.accumulated_oci0,
        **{"csm1": csm1, "lc1": loss1, "r": ratio, "lc2": loss2, "csm2": csm2, "share": share},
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
