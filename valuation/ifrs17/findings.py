"""What the measurement of the groups has found, for the checks and the notes."""

from typing import NamedTuple

import polars as pl

from valuation.ifrs17.ledger.funds import Untied


class Findings(NamedTuple):
    notes: list[str]
    # The covers that have stopped paying on no known day, and whose premiums no ledger gives.
    undated: int
    # Those that were cancelled after their first year.
    cancelled_late: int
    # By currency and `kind`, the ledger's `amount` for `policies` that the chain has never held.
    unknown: pl.DataFrame
    untied: list[Untied]
