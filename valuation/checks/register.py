"""Every check, declared once. The doubts that can stop a run are checks too."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from valuation.checks import of_accounts, of_covers, of_inputs, repeats, since_opening
from valuation.checks.facts import Facts, Finding
from valuation.portfolio.doubt_kinds import DOUBTS, NEVER


@dataclass(frozen=True)
class Check:
    name: str
    test: Callable[[Facts], Finding | None]
    # What an acceptance is limited by: its date; or its share of the covers that were read; or of
    # the opening covers, for each year of the period.
    limit: Literal["date", "covers read", "opening covers"] = "covers read"


CHECKS = [
    Check("same_extract", repeats.same_extract, "date"),
    Check("incomplete_file", of_inputs.incomplete_file, "date"),
    Check("columns_lost", since_opening.columns_lost, "date"),
    Check("vanished", since_opening.vanished, "opening covers"),
    Check("altered", since_opening.altered, "opening covers"),
    Check("same_amounts", repeats.same_amounts),
    Check("same_curve", repeats.same_curve, "date"),
    Check("ledger_below_zero", of_accounts.ledger_below_zero, "date"),
    Check("ledger_unknown", of_accounts.ledger_unknown),
    Check("undated_paid_up", of_accounts.undated_paid_up),
    Check("cancelled_late", of_accounts.cancelled_late),
    Check("funds_do_not_tie", of_accounts.funds_do_not_tie, "date"),
    Check("unused_name", of_inputs.unused_name),
    Check("odd_rate", of_inputs.odd_rate),
    *(Check(one.name, partial(of_covers.stopping, one)) for one in DOUBTS if one.stops != NEVER),
]
BY_NAME = {check.name: check for check in CHECKS}
