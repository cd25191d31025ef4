"""Slices: the totals of the covers that are alike in all that a ledger's row can choose them by."""

from typing import Any

import polars as pl

from valuation.common.money import in_wide_cents, total_of
from valuation.ifrs17.accounts import TOTALLED
from valuation.ifrs17.payments import SORTED_COLUMNS

TOTAL_AMOUNT = pl.Decimal(38, 2)
# `treaty` is null for direct business.
SLICE: dict[str, Any] = {
    "treaty": pl.String,
    "group": pl.UInt32,
    "currency": pl.String,
    "product": pl.String,
    "issue_year": pl.Int32,
    "invests": pl.Boolean,
}
# What a ledger may replace; and what shares its amounts out, where the extracts imply none.
POSTED = [*SORTED_COLUMNS, "fund_return", "past_claims"]
WEIGHTS = ["units", "rider_units", "fund0", "fund"]
_COUNTS = ["covers", "vanished", "undated", "cancelled_late"]
_AMOUNTS = [
    *TOTALLED, *POSTED, *WEIGHTS,
    *(f"expected_{name}" for name in [*SORTED_COLUMNS, "allocated", "charges"]),
    "implied_repaid", "surrender_charges", "paid_to_vanished",
    # Of pending claims: all, those that are new, those of them that are no maturity, and the change
    # in the others.
    "pending", "newly_pending", "newly_claimed", "past_service",
    # What the provisions hold for covers and treaties that are not measured.
    "statutory",
]  # fmt: skip
SCHEMA = SLICE | dict.fromkeys(_COUNTS, pl.Int64) | dict.fromkeys(_AMOUNTS, TOTAL_AMOUNT)


def sliced(rows: pl.DataFrame) -> pl.DataFrame:
    """From covers' cents. Each is rounded, so that totals don't depend on the partitions."""
    counts = [name for name in _COUNTS if name in rows]
    amounts = [name for name in rows.columns if name in _AMOUNTS]
    totals = (
        in_wide_cents(rows[[*SLICE, *counts, *amounts]])
        .group_by(*SLICE)
        .agg(total_of(pl.col(amounts)), pl.col(counts).sum().cast(pl.Int64))
    )
    return totals.cast(pl.Schema(SLICE))
