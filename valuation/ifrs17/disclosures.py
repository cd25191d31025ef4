"""The disclosure tables, as lines of each group's figures. A liability is positive."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import Decimal
from types import SimpleNamespace
from typing import Any

from valuation.ifrs17.models import model_of
from valuation.ifrs17.roll_forward import ZERO, in_cents

# By line, and then by column.
Table = dict[str, dict[str, Decimal]]
# The class of the row that holds a portfolio's incurred claims.
INCURRED = "incurred_claims"
RECONCILIATIONS = ("coverage", "components")


class _Figures(SimpleNamespace):
    """A figure that a row does not have is 0."""

    def __getattr__(self, name: str) -> Decimal:
        return ZERO


def _paid(g: Any) -> Decimal:
    paid: Decimal = g.service + g.investment_components
    return paid


def _coverage(g: Any) -> Table:
    """Remaining coverage, apart from its loss component, and incurred claims (100, 103, 105)."""
    expensed = getattr(g, g.model.acquisition_expense)
    invested, loss = g.investment_components, "loss_component"
    return {
        "opening": {
            "remaining_coverage": g.liability0 - g.loss_component0,
            loss: g.loss_component0,
            INCURRED: g.pending0 + g.given0,
        },
        "insurance_revenue": {"remaining_coverage": -g.revenue},
        "claims_and_expenses": {loss: -g.loss_allocation, INCURRED: g.service},
        "acquisition_expensed": {"remaining_coverage": expensed},
        "losses_and_reversals": {loss: g.new_loss + g.loss_change},
        "past_service": {INCURRED: g.given - g.given0},
        "investment_components": {"remaining_coverage": -invested, INCURRED: invested},
        "finance": {"remaining_coverage": g.finance - g.loss_interest, loss: g.loss_interest},
        "premiums_received": {"remaining_coverage": g.premiums},
        "acquisition_paid": {"remaining_coverage": -g.acquisition},
        "claims_and_expenses_paid": {INCURRED: g.pending - g.pending0 - _paid(g)},
        "closing": {
            "remaining_coverage": g.liability - g.loss_component,
            loss: g.loss_component,
            INCURRED: g.pending + g.given,
        },
    }


def _components(g: Any) -> Table:
    """Present values, the risk adjustment and the CSM (101, 104, 105).

    Short cover and incurred claims stand beside them, so that the total is the balance sheet's.
    """
    change_in_ra = g.ra - g.ra0 - g.ra_new + g.risk_release
    # A change that is partly a loss is split in proportion.
    to_loss = g.loss_change / g.future_service_change if g.future_service_change else ZERO
    short = not g.model.has_components
    ra_loss, loss = in_cents(change_in_ra * to_loss), ZERO if short else g.loss_change
    cash = "short_cover" if short else "pv"
    return {
        "opening": {
            **{"pv": g.pv0, "ra": g.ra0, "csm": g.csm0, "short_cover": g.liability0 * short},
            INCURRED: g.pending0 + g.given0,
        },
        "csm_release": {"csm": -g.csm_release},
        "risk_release": {"ra": -g.risk_release},
        "experience": {"pv": (g.service - g.expected_service) * (not short)},
        "new_contracts": {"pv": g.pv_new, "ra": g.ra_new, "csm": g.new_csm},
        "changes_in_estimates": {
            "pv": g.future_service_change - change_in_ra - (loss - ra_loss),
            "ra": change_in_ra - ra_loss,
            "csm": g.csm_adjustment,
        },
        "losses_and_reversals": {"pv": loss - ra_loss, "ra": ra_loss},
        "past_service": {INCURRED: g.given - g.given0},
        "short_cover_result": {"short_cover": (g.service_expenses - g.revenue) * short},
        "finance": {"pv": g.finance - g.csm_interest, "csm": g.csm_interest},
        "premiums_received": {cash: g.premiums},
        "acquisition_paid": {cash: -g.acquisition},
        "claims_and_expenses_paid": {cash: -_paid(g), INCURRED: g.pending - g.pending0},
        "closing": {
            **{"pv": g.pv, "ra": g.ra, "csm": g.csm, "short_cover": g.liability * short},
            INCURRED: g.pending + g.given,
        },
    }


def _revenue(g: Any) -> Table:
    """106."""
    return _amounts(
        expected_claims_and_expenses=g.expected_service,
        risk_release=g.risk_release,
        allocated_to_loss_component=-g.loss_allocation,
        csm_release=g.csm_release,
        acquisition_recovery=g.acquisition_recovery,
        short_cover=ZERO if g.model.has_components else g.revenue,
        insurance_revenue=g.revenue,
    )


def _new_contracts(g: Any) -> Table:
    """107 and 108. The last line is the loss at issue."""
    lines = {
        "claims_and_expenses": g.pv_new - g.acquisition_new + g.premiums_new,
        "acquisition": g.acquisition_new,
        "premiums": -g.premiums_new,
        "risk_adjustment": g.ra_new,
        "csm": g.new_csm,
        "increase_in_liability": g.new_loss,
    }
    column = "onerous" if g.is_onerous else "profitable"
    return {line: {column: amount} for line, amount in lines.items()}


def _profit(g: Any) -> Table:
    """The statement of profit or loss, in which income is positive."""
    expenses = g.service_expenses + g.given - g.given0
    return _amounts(
        insurance_revenue=g.revenue,
        service_expenses=-expenses,
        service_result=g.revenue - expenses,
        finance=g.oci - g.finance,
        profit=g.revenue - expenses + g.oci - g.finance,
        other_comprehensive_income=-g.oci,
        comprehensive_income=g.revenue - expenses - g.finance,
    )


def _amounts(**lines: Decimal) -> Table:
    return {line: {"amount": amount} for line, amount in lines.items()}


_TABLES: dict[str, Callable[[Any], Table]] = {
    "coverage": _coverage,
    "components": _components,
    "revenue": _revenue,
    "new_contracts": _new_contracts,
    "profit": _profit,
}


def disclosed(row: dict[str, Any], has_period: bool) -> Iterator[tuple[str, Table]]:
    """Of a group, or of a portfolio's incurred claims. The transition date has only balances."""
    known = {name: figure for name, figure in row.items() if figure is not None}
    g = _Figures(**known, model=model_of(row["class"]), is_onerous=row["class"] == "onerous")
    tables = {name: table(g) for name, table in _TABLES.items()}
    if not has_period:
        yield from ((name, {"closing": tables[name]["closing"]}) for name in RECONCILIATIONS)
        return
    for name in RECONCILIATIONS:
        gaps = defaultdict[str, Decimal](Decimal)
        for line, amounts in tables[name].items():
            for column, amount in amounts.items():
                gaps[column] += -amount if line == "closing" else amount
        if any(gaps.values()):
            raise RuntimeError(
                f"IFRS 17 portfolio '{row['portfolio']}' does not reconcile by {name}, with "
                f"{dict(gaps)} left over; nothing is published."
            )
    yield from tables.items()
