"""The disclosures of direct business. A liability is positive."""

from valuation.common.vocabulary import INCURRED
from valuation.ifrs17.disclosures.figures import GroupFigures, Lines, in_one_column
from valuation.ifrs17.roll_forward import ZERO, in_cents

_COVERAGE, _LOSS = "remaining_coverage", "loss_component"


def coverage(g: GroupFigures) -> Lines:
    """Remaining coverage, apart from its loss component, and incurred claims (100, 103, 105)."""
    # Short cover's acquisition costs are expenses when they are incurred (59).
    expensed = g.acquisition if g.is_short else g.acquisition_recovery
    invested = g.investment_components
    return {
        "opening": {
            _COVERAGE: g.liability0 - g.loss_component0,
            _LOSS: g.loss_component0,
            INCURRED: g.incurred0,
        },
        "insurance_revenue": {_COVERAGE: -g.revenue},
        "claims_and_expenses": {_LOSS: -g.loss_allocation, INCURRED: g.service + g.current},
        "acquisition_expensed": {_COVERAGE: expensed},
        "losses_and_reversals": {_LOSS: g.new_loss + g.loss_change},
        "past_service": {INCURRED: g.past_service},
        "investment_components": {_COVERAGE: -invested, INCURRED: invested},
        "finance": {_COVERAGE: g.finance - g.loss_interest, _LOSS: g.loss_interest},
        "premiums_received": {_COVERAGE: g.premiums},
        "acquisition_paid": {_COVERAGE: -g.acquisition},
        "claims_and_expenses_paid": {INCURRED: -g.paid - g.settled},
        "closing": {
            _COVERAGE: g.liability - g.loss_component,
            _LOSS: g.loss_component,
            INCURRED: g.incurred,
        },
    }


def components(g: GroupFigures) -> Lines:
    """Present values, the risk adjustment and the CSM (101, 104, 105).

    Short cover and incurred claims stand beside them, so that the total is the balance sheet's.
    """
    # A change that is partly a loss is split in proportion.
    to_loss = g.loss_change / g.future_service_change if g.future_service_change else ZERO
    ra_loss, loss = in_cents(g.change_in_ra * to_loss), ZERO if g.is_short else g.loss_change
    cash = "short_cover" if g.is_short else "pv"
    return {
        "opening": {
            **{"pv": g.pv0, "ra": g.ra0, "csm": g.csm0, "short_cover": g.liability0 * g.is_short},
            INCURRED: g.incurred0,
        },
        "csm_release": {"csm": -g.csm_release},
        "risk_release": {"ra": -g.risk_release},
        "experience": {"pv": g.experience, INCURRED: g.current},
        "new_contracts": {"pv": g.pv_new, "ra": g.ra_new, "csm": g.new_csm},
        "changes_in_estimates": {
            "pv": g.future_service_change - g.change_in_ra - (loss - ra_loss),
            "ra": g.change_in_ra - ra_loss,
            "csm": g.csm_adjustment,
        },
        "losses_and_reversals": {"pv": loss - ra_loss, "ra": ra_loss},
        "past_service": {INCURRED: g.past_service},
        "short_cover_result": {"short_cover": (g.service_expenses - g.revenue) * g.is_short},
        "finance": {"pv": g.finance - g.csm_interest, "csm": g.csm_interest},
        "premiums_received": {cash: g.premiums},
        "acquisition_paid": {cash: -g.acquisition},
        "claims_and_expenses_paid": {cash: -g.paid, INCURRED: -g.settled},
        "closing": {
            **{"pv": g.pv, "ra": g.ra, "csm": g.csm, "short_cover": g.liability * g.is_short},
            INCURRED: g.incurred,
        },
    }


def revenue(g: GroupFigures) -> Lines:
    """106."""
    return in_one_column(
        expected_claims_and_expenses=g.expected_service,
        risk_release=g.risk_release,
        allocated_to_loss_component=-g.loss_allocation,
        csm_release=g.csm_release,
        premium_experience=g.premium_experience,
        acquisition_recovery=g.acquisition_recovery,
        short_cover=g.revenue * g.is_short,
        insurance_revenue=g.revenue,
    )


def new_contracts(g: GroupFigures) -> Lines:
    """107 and 108. The last line is the loss at issue."""
    lines = {
        "claims_and_expenses": g.pv_new - g.acquisition_new + g.premiums_new,
        "acquisition": g.acquisition_new,
        "premiums": -g.premiums_new,
        "risk_adjustment": g.ra_new,
        "csm": g.new_csm,
        "increase_in_liability": g.new_loss,
    }
    column = "onerous" if getattr(g, "class") == "onerous" else "profitable"
    return {line: {column: amount} for line, amount in lines.items()}


def profit(g: GroupFigures) -> Lines:
    """The statement of profit or loss, in which income is positive."""
    expenses = g.service_expenses + g.current + g.past_service
    return in_one_column(
        insurance_revenue=g.revenue,
        service_expenses=-expenses,
        service_result=g.revenue - expenses,
        finance=g.oci - g.finance,
        profit=g.revenue - expenses + g.oci - g.finance,
        other_comprehensive_income=-g.oci,
        comprehensive_income=g.revenue - expenses - g.finance,
    )
