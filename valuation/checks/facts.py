"""What the checks look at, and what they find."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property

import polars as pl

from valuation.basis.resolved import Basis
from valuation.common.messages import Message, joined
from valuation.common.money import total_of
from valuation.common.text import amounts
from valuation.ifrs17.findings import Findings
from valuation.portfolio.doubts import EXAMPLES
from valuation.portfolio.intake import Intake
from valuation.store.records import Records
from valuation.store.run import Run


@dataclass(frozen=True)
class History:
    """The store's side of a run. The Python functions have none."""

    records: Records
    # The runs that count for other dates, and the one that the movement opens from.
    others: Sequence[Run]
    opening: Run | None
    # Each partition's `changes_in` its covers since the opening.
    changes: Sequence[pl.DataFrame]
    # The rows of the files of amounts, by the table that keeps them: `given` and `ledger`.
    amounts: dict[str, pl.DataFrame]


@dataclass(frozen=True)
class Facts:
    basis: Basis
    day: date
    intake: Intake
    # The `totals` of the doubts.
    doubted: pl.DataFrame
    # Each partition's covers in force, with the columns asked for and their `reserve` in cents.
    covers: Callable[[list[str]], Iterable[pl.DataFrame]]
    history: History | None = None
    # Only a run with IFRS 17 has these.
    accounts: Findings | None = None

    @property
    def opening(self) -> Run | None:
        return self.history.opening if self.history else None

    @cached_property
    def opening_columns(self) -> dict[str, dict[str, float]]:
        """Kept, because a run of an earlier format shows them only through all of its rows."""
        return Records.of(self.opening).columns_read(self.opening.manifest) if self.opening else {}


@dataclass(frozen=True)
class Finding:
    """Only the `examples` tell of any one policy."""

    sentences: list[str]
    covers: int = 0
    examples: list[str] = field(default_factory=list)

    @property
    def words(self) -> str:
        return joined(self.sentences)


def at_stake(by_currency: Iterable[tuple[str | None, Decimal]]) -> str:
    return Message("Reserve at stake: {sums}.", sums=amounts(by_currency))


def touching(sentences: list[str], parts: Iterable[pl.DataFrame]) -> Finding:
    """For some of the `covers` of the facts."""
    columns = pl.col("policy_id", "currency").cast(pl.String), "reserve"
    covers = pl.concat(part.select(*columns) for part in parts)
    reserves = covers.group_by("currency").agg(total_of(pl.col("reserve"))).sort("currency")
    count = Message("It touches {count} cover.", "It touches {count} covers.", count=covers.height)
    examples = covers["policy_id"].head(EXAMPLES).to_list()
    return Finding([*sentences, count, at_stake(reserves.rows())], covers.height, examples)
