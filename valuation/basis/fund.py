"""The keys of a unit-linked product's `fund`, and of a rider that the fund pays for."""

from typing import Annotated, Literal

from pydantic import Field

from valuation.basis.declared_rates import INCIDENCE, MONEY, Bounds, Declared, declared_in
from valuation.basis.keys import Rate, Section
from valuation.common import limits
from valuation.common.messages import Message

_NONE = Field(default=[0.0])


# fmt: off
class Fund(Section):
    # On a death the insurer adds the sum assured to the fund, or tops the fund up to it.
    death: Literal["sum", "greater"]
    allocation: Annotated[Rate, Declared(
        Message("Allocation of premiums"), Bounds(2, 0.1), "while premiums are paid"
    )]
    top_up_allocation: Annotated[Rate | None, Declared(
        Message("Allocation of top-ups"), Bounds(2, 0.1), "while premiums are paid"
    )] = None
    cost_of_insurance: Annotated[Rate, Declared(
        Message("Cost of insurance, yearly"), Bounds(1, 1e-5), is_share=False
    )]
    policy_fee: Annotated[Rate, Declared(Message("Policy fee, monthly"), MONEY)] = _NONE
    charge: Annotated[Rate, Declared(
        Message("Charge on the fund, yearly"), Bounds(0.5, 0.0005)
    )] = _NONE
    surrender_charge: Annotated[Rate, Declared(
        Message("Surrender charge"), Bounds(1, 0.005), is_share=False
    )] = _NONE
    loyalty: Annotated[Rate, Declared(Message("Loyalty bonus"), Bounds(1, 0.0005))] = _NONE
    no_lapse_years: Annotated[int, Field(ge=0, le=limits.TERM)] = 0


RIDER_CHARGE = Declared(Message("Charge from the fund, yearly"), INCIDENCE, is_share=False)
# fmt: on

# By the whole name of its key in a [[product]].
FUND_RATES = declared_in(Fund, "fund.")
