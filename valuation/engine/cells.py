"""Premiums and allowances per unit, worked out once for each cell: a group of like policies."""

import polars as pl

from valuation.actuarial import modified, net_level
from valuation.actuarial.commutation import ISSUE, PREMIUM_TERM, TERM, YEAR_1, YEAR_20, At
from valuation.actuarial.modified import METHODS, NEW_JERSEY_PERIOD, OWN, period
from valuation.actuarial.timing import is_exact
from valuation.basis.resolved import Basis
from valuation.engine import legs, months
from valuation.engine.curves import STATUS, Curves
from valuation.engine.streams import Streams
from valuation.engine.terms import is_dead, premium_months, refund_weight
from valuation.grouping import alike_rows

ALL_METHODS = (*METHODS, OWN)
_ASSUMED = [
    "method", "zillmer_rate", "zillmer_of", "zillmer_limit", "new_jersey_limit",
    "new_jersey_capped", "initial", "commission", "collection", "maintenance", "timing",
    *months.ASSUMED,
]  # fmt: skip
_TERMS = [
    "definition", "state", "term_months", "cover_months", "n", "m", "frequency", "deferral",
    "loan_rate", "premium_term_months",
]  # fmt: skip


def distinct_cells(
    policies: pl.DataFrame, curves: Curves, basis: Basis
) -> tuple[pl.DataFrame, pl.Series]:
    """The cells of policies that have their terms, and each policy's row among them."""
    key: list[str | pl.Expr] = [
        *STATUS,
        "definition",
        "term_months",
        "premium_term_months",
        PREMIUM_TERM.t.clip(upper_bound=255),
    ]
    if basis.products.defined:
        refunds = basis.products.trait("has_refund")
        key += [is_dead, "deferral", "loan_rate", pl.when(refunds).then("frequency")]
    first, rows = alike_rows(policies.select(key))
    cells = policies.select(*STATUS, *_TERMS)[first]
    status = curves.statuses_of(cells).select("status_id", "start", "horizon", "first_pay")
    return cells.hstack(status), rows


def with_refunds(
    cells: pl.DataFrame, rows: pl.Series, policies: pl.DataFrame
) -> tuple[pl.DataFrame, pl.Series]:
    """A refund shares its cell's streams, but its size gives the policy a premium of its own."""
    cells = cells.with_columns(refund_weight=0.0)
    if "refund_stream" not in cells:
        return cells, rows
    refunds = cells["refund_stream"].is_not_null()[rows]
    weights = policies.select(refund_weight=refund_weight()).filter(refunds)
    own_rows = pl.when(refunds).then(refunds.cum_sum() + (cells.height - 1)).otherwise(rows)
    own = cells[rows.filter(refunds)].with_columns(weights)
    return pl.concat([cells, own], rechunk=True), pl.select(own_rows).to_series()


def cell_factors(
    cells: pl.DataFrame, curves: Curves, streams: Streams, basis: Basis
) -> pl.DataFrame:
    """Adds the net premium, each method's allowance and period, and the values that they need."""
    trait, is_level = basis.products.trait, legs.is_level(basis)
    cells = cells.rename({"first_pay": ISSUE.label("pay")}).with_columns(
        *map(basis.assumed, _ASSUMED),
        *(trait(name) * is_level for name in ("level_death", "level_maturity")),
        trait("survivor"),
        level=(streams.fact("own", "level") if "own" in streams.legs else pl.lit(1.0)).fill_null(
            1.0
        ),
        **{at.name: pl.lit(t, pl.Int32) for at, t in [(ISSUE, 0), (YEAR_1, 1), (YEAR_20, 20)]},
    )
    cells = cells.with_columns(
        pl.min_horizontal(PREMIUM_TERM.t, "new_jersey_limit").alias(NEW_JERSEY_PERIOD.name),
        has_fund=trait("has_fund") & (PREMIUM_TERM.t > 0) & ~is_exact,
        last_year=pl.when(pl.col("term_months").is_null() & ~is_dead)
        .then("horizon")
        .otherwise("n"),
        N_end=_end_of_part_year(cells, curves),
    )
    for at, symbols in (ISSUE, "DNM"), (YEAR_1, "DNM"), (TERM, "DM"), (YEAR_20, "N"):
        cells = curves.look_up(cells, at, symbols)
    for at in ISSUE, YEAR_1:
        cells = streams.look_up(cells, at, ["scheduled", "due"])
    for at in PREMIUM_TERM, NEW_JERSEY_PERIOD:
        cells = _with_end_of_premiums(cells, curves, at)

    columns = {"loaded_premium": net_level.loaded_premium()}
    for name, method in METHODS.items():
        allowance, years, per_gross_premium = method.define()
        columns[f"{name}_allowance"] = modified.with_renewals(allowance)
        columns[f"{name}_years"] = years
        if per_gross_premium is not None:
            columns[f"{name}_per_gross"] = modified.with_renewals(per_gross_premium)
    cells = (
        cells.lazy()
        .with_columns(net_premium=net_level.net_premium())
        .with_columns(**columns)
        .collect(engine="in-memory")
    )
    cells = cells.with_columns(_own(cells, part) for part in ("allowance", "years", "per_gross"))
    for name in ALL_METHODS:
        cells = _with_end_of_premiums(cells, curves, period(name))
    return cells


def _end_of_part_year(cells: pl.DataFrame, curves: Curves) -> pl.Expr:
    """N at the end of premiums that stop within a year; null for any others."""
    left = premium_months() % 12
    part = cells.select(left > 0).to_series()
    if not part.any():
        return pl.lit(None, pl.Float64)
    final = At("final")
    rows = curves.look_up(cells.filter(part).with_columns(final=PREMIUM_TERM.t - 1), final, "qDN")
    rows = rows.with_columns(q="q_final", months=left)
    pay = months.in_chunks(rows, months.pay_and_claim)["pay"]
    return pl.lit(months.scattered(rows.select(final.N - final.D * pay), part).to_series())


def _with_end_of_premiums(cells: pl.DataFrame, curves: Curves, at: At) -> pl.DataFrame:
    cells = curves.look_up(cells, at, "N")
    return cells.with_columns(pl.max_horizontal(at.N, "N_end")) if cells["N_end"].count() else cells


def _own(cells: pl.DataFrame, part: str) -> pl.Expr:
    chosen = [
        pl.when(pl.col("method") == method).then(f"{method}_{part}")
        for method in METHODS
        if f"{method}_{part}" in cells
    ]
    return pl.coalesce(*chosen, 0).alias(f"{OWN}_{part}")
