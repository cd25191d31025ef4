"""Sorts a book's legs by contract, and cuts them into chunks.

The legs of one contract pay the same per unit on the same assumptions. Most of the model's
formulas are therefore worked out for a chunk's contracts, which are fewer than its legs.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Whole
from valuation.basis.resolved import Basis
from valuation.common.alike import alike_places
from valuation.policy.fields import LIVES, PER_UNIT

# A chunk's most contract-months, legs and groups. With one measure it has room for twice the legs.
CHUNK_MONTHS, CHUNK_POLICIES, CHUNK_GROUPS = 2_000_000, 90_000, 512
# Legs that agree in these pay the same per unit.
_PAYING = [
    "definition",
    *(name for name in PER_UNIT if name not in (*LIVES, "definition")),
    "leg",
    *LIVES,
    "premium_class",
    "cash_row",
    "scale_row",
]
# A contract has these too, and its rows of rates. A column that is left out costs only time.
_FURTHER = [
    "basis", "place", "gpv", "treaty", "n", "m", "cover_months", "frequency", "life_share",
    "bonus_class", "cash_is_reserve",
]  # fmt: skip


class Chunk(NamedTuple):
    # All the book's legs, and the places among them of the chunk's.
    legs: pl.DataFrame
    places: Whole
    # The chunk's contracts, and each of its legs' among them.
    contracts: pl.DataFrame
    contract: Whole

    def column(self, name: str) -> Any:
        return self.legs[name].to_numpy().take(self.places)

    def select(self, columns: dict[str, pl.Expr | str]) -> tuple[pl.DataFrame, Whole | slice]:
        """A row for each contract if that will do, or else for each leg; and each leg's row."""
        read = columns_read(columns.values())
        if read <= set(self.contracts.columns):
            return self.contracts.with_columns(**columns)[list(columns)], self.contract
        legs = self.legs[sorted(read)][pl.Series(self.places, dtype=pl.UInt32)]
        return legs.with_columns(**columns)[list(columns)], slice(None)


def columns_read(columns: Iterable[pl.Expr | str]) -> set[str]:
    names = ([one] if isinstance(one, str) else one.meta.root_names() for one in columns)
    return set().union(*names)


def contracts_of(legs: pl.DataFrame) -> tuple[pl.DataFrame, Whole]:
    """Each has its number as `contract`. Also returns each leg's."""
    terms = legs[[*_PAYING, *_FURTHER, *(name for name in legs.columns if name.endswith(" row"))]]
    first, contract = alike_places(terms)
    return terms[first].with_row_index("contract"), contract


def chunks_of(
    legs: pl.DataFrame, contracts: pl.DataFrame, basis: Basis, measures: int
) -> Iterator[Chunk]:
    last, group, contract = (legs[name].to_numpy() for name in ("last_month", "group", "contract"))
    # Short cover is kept apart from long, as a chunk's rows are all as long as its longest.
    kind = group // CHUNK_GROUPS * 2 + (last >= 500)
    if basis.projects_funds:
        # So are funds from other covers, as each kind can then do without the other's steps.
        kind = kind * 2 + legs.select(basis.products.trait("is_linked")).to_series().to_numpy()
    order = np.argsort(kind * contracts.height + contract, kind="stable")
    contract, kind = contract.take(order), kind.take(order)
    # Most rows are by year, or are shared between contracts; but not these.
    is_exact = (basis.assumed("timing") == "exact") & pl.col("premium_class").is_not_null()
    own_rows = pl.any_horizontal(pl.col("loan_rate", "sex_2").is_not_null()) | is_exact
    shared_by = np.where(contracts.select(own_rows).to_series(), 1, 10)
    starts = np.flatnonzero(_changes(alike_places(contracts[_PAYING])[1].take(contract), kind))
    cost = np.full(len(order), CHUNK_MONTHS // CHUNK_POLICIES // (2 if measures == 1 else 1))
    cost[starts] = np.maximum(cost[starts], last[order[starts]] // shared_by[contract[starts]])
    cuts = np.flatnonzero(_changes(cost.cumsum() // CHUNK_MONTHS, kind))[1:]
    for places, numbers in zip(np.split(order, cuts), np.split(contract, cuts), strict=True):
        is_first = _changes(numbers)
        yield Chunk(legs, places, contracts[numbers[is_first]], is_first.cumsum() - 1)


def _changes(*keys: Whole) -> Any:
    """Whether each item is the first, or differs from the one before in any key."""
    return np.append(True, np.any([key[1:] != key[:-1] for key in keys], axis=0))
