"""What one treaty holds of one group, from its opening balances to its closing ones.

An asset is positive. The `Figures` are the treaty's, with premiums net of commission (86).
"""

from decimal import Decimal
from typing import NamedTuple

from valuation.ifrs17.roll_forward import ZERO, Figures, Payments, in_cents


class Treaty(NamedTuple):
    """Its figures that direct business lacks."""

    loss_recovery0: Decimal = ZERO
    # What the reinsurer is expected not to pay (63).
    default0: Decimal = ZERO
    default_new: Decimal = ZERO
    default: Decimal = ZERO
    # The share of the underlying group's claims that it recovers (B119D).
    q_new: Decimal = ZERO
    q: Decimal = ZERO


class Underlying(NamedTuple):
    """Figures of the underlying group's roll-forward."""

    csm0: Decimal = ZERO
    loss_component0: Decimal = ZERO
    new_loss: Decimal = ZERO
    interest_on_new: Decimal = ZERO
    lc1: Decimal = ZERO
    loss_interest: Decimal = ZERO
    lc2: Decimal = ZERO
    future_service_change: Decimal = ZERO
    loss_change: Decimal = ZERO
    loss_component: Decimal = ZERO


def reinsurance_held(
    f: Figures, t: Treaty, u: Underlying, with_oci: bool = False
) -> dict[str, Decimal]:
    """The columns of the view `ifrs17_reinsurance` that follow from the figures."""
    change = f.future_service_change

    # 1. The treaty's share of new covers' losses (66A).
    share_of_new = t.loss_recovery0 / u.loss_component0 if u.new_loss < 0 else t.q_new
    new_recovery = in_cents(share_of_new * u.new_loss)
    lr1 = t.loss_recovery0 + new_recovery

    # 2. The recovery runs off with the loss component (B119F).
    weight = lr1 / u.lc1 if u.lc1 else ZERO
    lr2, recovery_interest = in_cents(weight * u.lc2), in_cents(weight * u.loss_interest)
    recovery_allocation = lr1 + recovery_interest - lr2

    # 3 and 4. A change that was a loss to the group is income here (66).
    as_loss = u.loss_change / u.future_service_change if u.future_service_change else ZERO
    recovery_change = max(in_cents(change * as_loss), -lr2)
    loss_recovery = min(lr2 + recovery_change, in_cents(t.q * u.loss_component))
    recovery_reversal = lr2 + recovery_change - loss_recovery

    # 5 to 8. The CSM, which has no floor (65).
    new_csm = new_recovery - (f.new.pv + f.new.ra - t.default_new)
    on_margin = (f.csm0 - t.loss_recovery0) * f.interest - f.interest_on_new
    on_loss = u.interest_on_new - (u.csm0 - u.loss_component0) * f.interest
    csm_interest = in_cents(on_margin + weight * on_loss)
    csm_adjustment = recovery_change - recovery_reversal - change
    csm2 = f.csm0 + new_csm + csm_interest + csm_adjustment
    csm_release = in_cents(f.share * csm2)

    released = f.expected.service + f.premium_experience + f.risk_release + csm_release
    of_losses = new_recovery + recovery_change - recovery_reversal - recovery_allocation
    return f.oci(with_oci) | {
        "csm": csm2 - csm_release,
        "loss_recovery": loss_recovery,
        "asset": f.closing.pv + f.closing.ra + csm2 - csm_release - t.default,
        "risk_release": f.risk_release,
        "premium_experience": f.premium_experience,
        "change": change,
        "new_recovery": new_recovery,
        "recovery_interest": recovery_interest,
        "recovery_allocation": recovery_allocation,
        "recovery_change": recovery_change,
        "recovery_reversal": recovery_reversal,
        "new_csm": new_csm,
        "csm_interest": csm_interest,
        "csm_adjustment": csm_adjustment,
        "csm_release": csm_release,
        "allocation": released - recovery_allocation,
        "recovered": f.actual.service + of_losses,
        "non_performance": t.default - t.default0 - t.default_new,
        "finance": csm_interest + f.finance_on_pv,
    }


def short_cover_held(
    unearned: tuple[Decimal, Decimal], recovery: tuple[Decimal, Decimal], actual: Payments
) -> dict[str, Decimal]:
    """The premium allocation approach (69, 70A). Each pair is at opening and at closing."""
    recovery_change = recovery[1] - recovery[0]
    return {
        "loss_recovery": recovery[1],
        "asset": unearned[1] + recovery[1],
        "recovery_change": recovery_change,
        "allocation": unearned[0] + actual.premiums - unearned[1],
        "recovered": actual.service + recovery_change,
        **dict.fromkeys(["accumulated_oci", "non_performance", "finance", "oci"], ZERO),
    }
