"""The disclosures of reinsurance held, which stand apart (98). An asset is positive."""

from valuation.common.vocabulary import INCURRED
from valuation.ifrs17.disclosures.figures import GroupFigures, Lines, in_one_column

_COVERAGE, _LOSS = "remaining_coverage", "loss_recovery"


def coverage(g: GroupFigures) -> Lines:
    invested, changed = g.investment_components, g.recovery_change - g.recovery_reversal
    return {
        "opening": {
            _COVERAGE: g.asset0 - g.loss_recovery0,
            _LOSS: g.loss_recovery0,
            INCURRED: g.incurred0,
        },
        "reinsurance_allocation": {_COVERAGE: -g.allocation},
        "claims_recovered": {_LOSS: -g.recovery_allocation, INCURRED: g.service + g.current},
        "losses_recovered": {_LOSS: g.new_recovery + changed},
        "past_service": {INCURRED: g.past_service},
        "non_performance": {_COVERAGE: -g.non_performance, INCURRED: -g.lost},
        "investment_components": {_COVERAGE: -invested, INCURRED: invested},
        "reinsurance_finance": {
            _COVERAGE: g.finance - g.recovery_interest,
            _LOSS: g.recovery_interest,
        },
        "premiums_paid": {_COVERAGE: g.premiums},
        "recoveries_received": {INCURRED: -g.paid - g.settled},
        "closing": {
            _COVERAGE: g.asset - g.loss_recovery,
            _LOSS: g.loss_recovery,
            INCURRED: g.incurred,
        },
    }


def components(g: GroupFigures) -> Lines:
    """A present value is net of what the reinsurer is expected not to pay (63)."""
    cash = "short_cover" if g.is_short else "pv"
    return {
        "opening": {
            **{"pv": g.pv0 - g.default0, "ra": g.ra0, "csm": g.csm0},
            **{"short_cover": g.asset0 * g.is_short, INCURRED: g.incurred0},
        },
        "csm_release": {"csm": -g.csm_release},
        "risk_release": {"ra": -g.risk_release},
        "experience": {"pv": g.experience, INCURRED: g.current},
        "new_contracts": {"pv": g.pv_new - g.default_new, "ra": g.ra_new, "csm": g.new_csm},
        "changes_in_estimates": {
            "pv": g.change - g.change_in_ra,
            "ra": g.change_in_ra,
            "csm": -g.change,
        },
        "losses_recovered": {"csm": g.csm_adjustment + g.change},
        "past_service": {INCURRED: g.past_service},
        "non_performance": {"pv": -g.non_performance, INCURRED: -g.lost},
        "short_cover_result": {"short_cover": (g.recovered - g.allocation) * g.is_short},
        "reinsurance_finance": {"pv": g.finance - g.csm_interest, "csm": g.csm_interest},
        "premiums_paid": {cash: g.premiums},
        "recoveries_received": {cash: -g.paid, INCURRED: -g.settled},
        "closing": {
            **{"pv": g.pv - g.default, "ra": g.ra, "csm": g.csm},
            **{"short_cover": g.asset * g.is_short, INCURRED: g.incurred},
        },
    }


def allocation(g: GroupFigures) -> Lines:
    """What the period's share of the premiums is made of (86)."""
    return in_one_column(
        expected_recoveries=g.expected_service,
        risk_release=g.risk_release,
        allocated_to_loss_recovery=-g.recovery_allocation,
        csm_release=g.csm_release,
        premium_experience=g.premium_experience,
        short_cover=g.allocation * g.is_short,
        reinsurance_allocation=g.allocation,
    )


def new_contracts(g: GroupFigures) -> Lines:
    """107. The last line is the income at once, on covers that are onerous."""
    return in_one_column(
        expected_recoveries=g.pv_new - g.default_new + g.premiums_new,
        premiums=-g.premiums_new,
        risk_adjustment=g.ra_new,
        csm=g.new_csm,
        losses_recovered=g.new_recovery,
    )


def profit(g: GroupFigures) -> Lines:
    recovered, lost = g.recovered + g.current + g.past_service, g.non_performance + g.lost
    result = recovered - g.allocation - lost
    return in_one_column(
        reinsurance_allocation=-g.allocation,
        reinsurance_recovered=recovered,
        non_performance=-lost,
        service_result=result,
        reinsurance_finance=g.finance - g.oci,
        profit=result + g.finance - g.oci,
        other_comprehensive_income=g.oci,
        comprehensive_income=result + g.finance,
    )
