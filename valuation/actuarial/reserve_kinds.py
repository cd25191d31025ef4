"""The kinds of reserve. A cover's [[basis]] gives it one, and the rest of a run asks the kind."""

from typing import NamedTuple

import polars as pl

from valuation.actuarial import unearned
from valuation.common.messages import Message


class ReserveKind(NamedTuple):
    # Its name in `provisions`. A kind that needs no mortality table is a `method` of that name.
    name: str
    title: str
    # What such a kind holds on the net premium measure, and that in words.
    amount: pl.Expr | None = None
    described: str = ""
    # Whether a movement rolls it forward line by line. If not, all its change is in one line.
    is_rolled: bool = True
    # How IFRS 17 measures it.
    model: str = "general"


BY_TABLE = ReserveKind("policy_reserve", Message("Policy reserves"))
UNEARNED = ReserveKind(
    "unearned_premium",
    Message("Unearned premium"),
    unearned.reserve(),
    Message("The unearned share of the current instalment, by days."),
    model="paa",
)
FUND = ReserveKind(
    "fund",
    Message("Unit-linked funds"),
    pl.col("fund_value"),
    Message("The fund's value, as the extract gives it."),
    is_rolled=False,
    model="variable_fee",
)
OFF_TABLE = {kind.name: kind for kind in (UNEARNED, FUND)}


def kind_of(method: str) -> ReserveKind:
    return OFF_TABLE.get(method, BY_TABLE)
