"""Factors per unit of sum assured, computed once for each cell: a status, a plan and terms."""

import polars as pl

from valuation.actuarial import modified, net_level
from valuation.actuarial.commutation import ISSUE, PREMIUM_TERM, TERM, UNBOUNDED, YEAR_1, YEAR_20
from valuation.actuarial.modified import MODIFICATIONS, NEW_JERSEY_PERIOD, OWN, period
from valuation.basis.resolved import Basis
from valuation.engine.curves import STATUS, Curves, multiples_in, packed, positions

ALL_METHODS = (*MODIFICATIONS, OWN)
_ASSUMED = [
    "method", "zillmer_rate", "zillmer_of", "zillmer_limit", "new_jersey_limit",
    "new_jersey_capped", "initial", "commission", "collection", "maintenance",
]  # fmt: skip


def with_terms(policies: pl.DataFrame) -> pl.DataFrame:
    """Adds n and m. A paid-up policy has no premiums to come, so its m is 0."""
    paying = pl.when(pl.col("status") == "paid_up").then(0).otherwise("premium_term")
    return policies.with_columns(
        pl.col("term").fill_null(UNBOUNDED).alias(TERM.name),
        paying.fill_null(UNBOUNDED).alias(PREMIUM_TERM.name),
    )


def distinct_cells(policies: pl.DataFrame, curves: Curves) -> tuple[pl.DataFrame, pl.Series]:
    """The cells of policies that have their terms, and each policy's row among them."""
    terms = [(at.t.clip(upper_bound=255), 256) for at in (TERM, PREMIUM_TERM)]
    key = packed(policies, multiples_in(policies), (pl.col("plan").to_physical(), 4), *terms)
    first = key.arg_unique()
    first = first.gather(key[first].arg_sort())
    cells = policies.select(*STATUS, "plan", TERM.t, PREMIUM_TERM.t)[first]
    status = curves.statuses_of(cells).select("status_id", "start", "horizon", "first_pay")
    return cells.hstack(status), positions(key, key[first])


def cell_factors(cells: pl.DataFrame, curves: Curves, basis: Basis) -> pl.DataFrame:
    """Adds the net premium, each method's allowance and period, and the values that they need."""
    cells = cells.rename({"first_pay": ISSUE.label("pay")}).with_columns(
        *map(basis.assumed, _ASSUMED),
        **{at.name: pl.lit(t, pl.Int32) for at, t in [(ISSUE, 0), (YEAR_1, 1), (YEAR_20, 20)]},
    )
    graded = pl.min_horizontal(PREMIUM_TERM.t, "new_jersey_limit")
    cells = cells.with_columns(graded.alias(NEW_JERSEY_PERIOD.name))
    for at, symbols in (ISSUE, "DNM"), (YEAR_1, "DNM"), (TERM, "DM"):
        cells = curves.look_up(cells, at, symbols)
    for at in YEAR_20, PREMIUM_TERM, NEW_JERSEY_PERIOD:
        cells = curves.look_up(cells, at, "N")

    columns = {"loaded_premium": net_level.loaded_premium()}
    for method, define in MODIFICATIONS.items():
        allowance, years, per_gross_premium = define()
        columns[f"{method}_allowance"] = modified.with_renewals(allowance)
        columns[f"{method}_years"] = years
        if per_gross_premium is not None:
            columns[f"{method}_per_gross"] = modified.with_renewals(per_gross_premium)
    cells = (
        cells.lazy()
        .with_columns(net_premium=net_level.net_premium())
        .with_columns(**columns)
        .collect(engine="in-memory")
    )
    cells = cells.with_columns(_own(cells, part) for part in ("allowance", "years", "per_gross"))
    for method in ALL_METHODS:
        cells = curves.look_up(cells, period(method), "N")
    return cells


def _own(cells: pl.DataFrame, part: str) -> pl.Expr:
    chosen = [
        pl.when(pl.col("method") == method).then(f"{method}_{part}")
        for method in MODIFICATIONS
        if f"{method}_{part}" in cells
    ]
    return pl.coalesce(*chosen, 0).alias(f"{OWN}_{part}")
