"""Groups policies into cells that share one projection, each on the status that it rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats, Whole
from valuation.engine import legs
from valuation.engine.curves import INSURED, has_survivor, status_for
from valuation.engine.lives import survival
from valuation.engine.terms import is_dead, premium_months
from valuation.gpv.assumptions import Assumed
from valuation.grouping import alike_rows, split_by
from valuation.lookup import looked_up
from valuation.mortality.by_entry import Mortality

# By leg: its weight in expenses and surrenders, which run while either life does.
_SHARES = {"own": 1.0, "second": 1.0, "joint": -1.0}
TERMS = [
    "definition", "part", "term_months", "deferral", "premium_months", "frequency", "is_paying",
    "is_single", "cover_months",
]  # fmt: skip
# `net_cell` tells apart the policies whose surrender values rest on different net reserves.
_CELL = [*TERMS, "status", "origin", "net_cell", "loan_rate", "refund_weight"]
# A currency and a product.
Group = tuple[str | None, str | None]


@dataclass(frozen=True)
class Rates:
    """Yearly death rates by status, which are 1 from its horizon on."""

    q: Floats
    start: Whole
    horizon: Whole

    def of(self, statuses: Whole, years: Whole) -> Floats:
        last = self.horizon[statuses, None]
        return self.q.take(self.start[statuses, None] + np.minimum(years, last))


@dataclass(frozen=True)
class Grouped:
    # By cell: its TERMS, `status`, years to project, and a `policy` that stands for it.
    cells: pl.DataFrame
    # A row per policy and leg, with its `cell`.
    rows: pl.DataFrame
    # For each set of assumptions.
    rates: list[Rates]


def by_leg(policies: pl.DataFrame) -> pl.DataFrame:
    """A row per policy and leg, for policies that are placed at the date."""
    survivors = policies.filter(has_survivor() & ~is_dead)
    return pl.concat(
        _leg(leg, policies if leg == "own" else survivors)
        for leg in (_SHARES if survivors.height else ["own"])
    )


def grouped(
    rows: pl.DataFrame, assumed: Sequence[Assumed], certain_years: int
) -> Iterator[tuple[Group, Grouped]]:
    """For each currency and product, from legs that all take the same [[gpv]] entry."""
    statuses = rows[INSURED].with_columns(basis=pl.lit(0, pl.UInt32))
    first, status = alike_rows(statuses)
    rates = _rates(statuses[first], assumed)
    shortest, longest = (
        pl.Series(pick([r.horizon for r in rates], axis=0), dtype=pl.Int32)[status]
        for pick in (np.min, np.max)
    )
    rows, year = rows.with_columns(first_year=pl.col("months") // 12), pl.col("first_year")
    # Where nobody is expected to be left, a policy is projected from its own month.
    all_lapse = any(max(one.entry.lapse) * one.lapse >= 1 for one in assumed)
    origin = pl.when((year + 1 >= shortest) | all_lapse).then(pl.col("months") + 1).otherwise(0)
    lived = pl.max_horizontal(longest, year + 2, pl.col("deferral").fill_null(0) + certain_years)
    last_year = pl.when("outlasts").then("n").otherwise(pl.min_horizontal("n", lived))
    rows = rows.with_columns(status=status, origin=origin, last_year=last_year)
    for (currency, product), some in split_by(rows, "currency", "product").items():
        yield (currency, product), _by_cell(some, rates)


def _by_cell(rows: pl.DataFrame, rates: list[Rates]) -> Grouped:
    first, of_row = alike_rows(rows[_CELL])
    spans = (
        rows[["first_year", "last_year"]]
        .group_by(key=of_row)
        .agg(pl.min("first_year"), pl.max("last_year"))
    )
    # Cells of like length go together, so that their arrays waste little room.
    spans = spans.sort("last_year", "first_year", "key")
    cells = rows[[*_CELL, "policy"]][first[spans["key"]]].hstack(spans.drop("key"))
    kept = rows[["policy", "issued", "months", "phi", "benefit_weight", "upkeep_weight"]]
    return Grouped(cells, kept.with_columns(cell=spans["key"].arg_sort()[of_row]), rates)


def _leg(leg: str, policies: pl.DataFrame) -> pl.DataFrame:
    own = leg == "own"
    return policies.select(
        *status_for(leg, policies),
        *("policy", "net_cell", "issued", "months", "phi"),
        *("definition", "term_months", "deferral", "n"),
        *("frequency", "is_single", "cover_months", "outlasts", "gpv", "currency", "product"),
        part=legs.shape_of(leg)["part"],
        premium_months=premium_months() * own,
        is_paying=pl.col("state") == "paying",
        refund_weight=pl.col("refund_weight") * own,
        loan_rate=pl.when(~is_dead & own).then("loan_rate"),
        benefit_weight=legs.WEIGHTS[leg],
        upkeep_weight=pl.lit(_SHARES[leg]),
    )


def entry_fact(by_entry: Sequence[object] | pl.Series) -> pl.Expr:
    """One fact, for each row's [[gpv]] entry."""
    return looked_up(pl.Series(by_entry), pl.col("gpv"))


def mortality_of(assumed: Sequence[Assumed]) -> Mortality:
    multiples = [[m * one.mortality for m in one.entry.mortality_multiple] for one in assumed]
    return Mortality([one.table for one in assumed], multiples)


def _rates(statuses: pl.DataFrame, assumed: Sequence[Assumed]) -> list[Rates]:
    found: dict[float, Rates] = {}
    for one in assumed:
        if one.mortality not in found:
            with_horizon, curves = survival(statuses, mortality_of([one]))
            horizon = with_horizon["horizon"].to_numpy().astype(np.int64)
            found[one.mortality] = Rates(
                curves["q"].to_numpy(), np.cumsum(horizon + 1) - horizon - 1, horizon
            )
    return [found[one.mortality] for one in assumed]
