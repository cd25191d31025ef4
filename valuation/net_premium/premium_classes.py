"""Premiums and allowances per unit, worked out once for each premium class of like policies."""

import numpy as np
import polars as pl

from valuation.actuarial import modified, net_level
from valuation.actuarial.commutation import ISSUE, PREMIUM_TERM, TERM, YEAR_1, YEAR_20, At
from valuation.actuarial.modified import METHODS, NEW_JERSEY_PERIOD, OWN, period
from valuation.actuarial.timing import is_exact
from valuation.basis.resolved import Basis
from valuation.common.alike import alike_rows
from valuation.common.frames import scattered
from valuation.net_premium import legs, months
from valuation.net_premium.life_tables import LifeTables
from valuation.net_premium.own_rates import ROWS, OwnRates
from valuation.net_premium.streams import Streams
from valuation.net_premium.terms import DERIVED, is_dead, premium_months, refund_weight
from valuation.policy.fields import PER_UNIT

ALL_METHODS = (*METHODS, OWN)
_ASSUMED = [
    "method", "zillmer_rate", "zillmer_of", "zillmer_limit", "new_jersey_limit",
    "new_jersey_capped", "initial", "commission", "collection", "maintenance", "timing",
    "continuous_premiums", *months.ASSUMED,
]  # fmt: skip


def distinct_classes(
    policies: pl.DataFrame, life_tables: LifeTables, basis: Basis
) -> tuple[pl.DataFrame, pl.Series]:
    """The classes of policies that have their terms, and each policy's row among them."""
    refunds = basis.products.trait("has_refund")
    # The yearly model takes every premium as annual, and so more policies share a class.
    frequency = pl.when((basis.assumed("timing") == "exact") | refunds).then("premium_frequency")
    first, rows = alike_rows(policies[["basis", *PER_UNIT, *ROWS]].with_columns(frequency))
    classes = policies[["basis", *PER_UNIT, *ROWS, *DERIVED]][first]
    status = life_tables.statuses_of(classes).select("status_id", "start", "horizon", "first_pay")
    return _with_yardsticks(classes.hstack(status), life_tables), rows


def _with_yardsticks(classes: pl.DataFrame, life_tables: LifeTables) -> pl.DataFrame:
    durations = {at.name: pl.lit(t, pl.Int32) for at, t in [(ISSUE, 0), (YEAR_1, 1), (YEAR_20, 20)]}
    classes = classes.with_columns(**durations)
    found = classes.select("start", "horizon", *durations, pay_issue="first_pay")
    for at, symbols in (ISSUE, "NM"), (YEAR_1, "DNM"), (YEAR_20, "N"):
        found = life_tables.look_up(found, at, symbols)
    return classes.hstack(found.select(**modified.yardsticks()))


def with_refunds(
    classes: pl.DataFrame, rows: pl.Series, policies: pl.DataFrame
) -> tuple[pl.DataFrame, pl.Series]:
    """A refund shares its class's streams, but its size gives the policy a premium of its own."""
    classes = classes.with_columns(refund_weight=0.0)
    if "refund_stream" not in classes:
        return classes, rows
    refunds = classes["refund_stream"].is_not_null()[rows]
    weights = policies.select(refund_weight=refund_weight()).filter(refunds)
    own_rows = pl.when(refunds).then(refunds.cum_sum() + (classes.height - 1)).otherwise(rows)
    own = classes[rows.filter(refunds)].with_columns(weights)
    return pl.concat([classes, own], rechunk=True), pl.select(own_rows).to_series()


def class_factors(
    classes: pl.DataFrame, life_tables: LifeTables, streams: Streams, rates: OwnRates, basis: Basis
) -> pl.DataFrame:
    """Adds the net premium, each method's allowance and period, and the values that they need."""
    trait, is_level = basis.products.trait, legs.is_level(basis)
    classes = classes.rename({"first_pay": ISSUE.label("pay")}).with_columns(
        *map(basis.assumed, _ASSUMED),
        *(trait(name) * is_level for name in ("level_death", "level_maturity")),
        *map(trait, ["survivor", "event_pays", "event_ends"]),
        premium_count=_premium_count(classes, rates),
    )
    flat = pl.col("level_death").replace(0, 1)
    varying = [streams.fact("own", "level")] if "own" in streams.legs else []
    classes = classes.with_columns(
        pl.min_horizontal(PREMIUM_TERM.t, "new_jersey_limit").alias(NEW_JERSEY_PERIOD.name),
        level=pl.coalesce(*varying, flat),
        accumulates=trait("accumulates") & (PREMIUM_TERM.t > 0) & ~is_exact,
        last_year=pl.when(pl.col("term_months").is_null() & ~is_dead)
        .then("horizon")
        .otherwise("n"),
        N_end=_end_of_part_year(classes, life_tables),
    )
    for at, symbols in (ISSUE, "DNMg"), (YEAR_1, "DNMg"), (TERM, "DM"):
        classes = life_tables.look_up(classes, at, symbols)
    for at in ISSUE, YEAR_1:
        classes = streams.look_up(classes, at, ["scheduled", "due"])
    for at in PREMIUM_TERM, NEW_JERSEY_PERIOD:
        classes = _with_end_of_premiums(classes, life_tables, at)

    columns = {"loaded_premium": net_level.loaded_premium()}
    for name, method in METHODS.items():
        allowance, years, per_gross_premium = method.define()
        columns[f"{name}_allowance"] = modified.with_renewals(allowance)
        columns[f"{name}_years"] = years
        if per_gross_premium is not None:
            columns[f"{name}_per_gross"] = modified.with_renewals(per_gross_premium)
    classes = (
        classes.lazy()
        .with_columns(net_premium=net_level.net_premium())
        .with_columns(**columns)
        .collect(engine="in-memory")
    )
    classes = classes.with_columns(
        _own(classes, part) for part in ("allowance", "years", "per_gross")
    )
    for name in ALL_METHODS:
        classes = _with_end_of_premiums(classes, life_tables, period(name))
    return classes


def _premium_count(classes: pl.DataFrame, rates: OwnRates) -> pl.Series:
    """The sum of all the years' premiums, as a multiple of the first's."""
    years = classes.select(pl.min_horizontal(PREMIUM_TERM.t, "horizon")).to_series().to_numpy()
    scales = rates.scales.take(np.arange(years.max(initial=0)), axis=1, mode="clip")
    so_far = np.pad(scales.cumsum(axis=1), [(0, 0), (1, 0)])
    return pl.Series(so_far[classes["scale_row"].to_numpy(), years])


def _end_of_part_year(classes: pl.DataFrame, life_tables: LifeTables) -> pl.Expr:
    """N at the end of premiums that stop within a year; null for any others."""
    left = premium_months() % 12
    part = classes.select(left > 0).to_series()
    if not part.any():
        return pl.lit(None, pl.Float64)
    final = At("final")
    rows = life_tables.look_up(
        classes.filter(part).with_columns(final=PREMIUM_TERM.t - 1), final, "qDNg"
    )
    rows = rows.with_columns(q="q_final", months=left)
    pay = months.in_chunks(rows, months.pay_and_claim)["pay"]
    return pl.lit(scattered(rows.select(final.N - final.D * final.g * pay), part).to_series())


def _with_end_of_premiums(classes: pl.DataFrame, life_tables: LifeTables, at: At) -> pl.DataFrame:
    classes = life_tables.look_up(classes, at, "N")
    return (
        classes.with_columns(pl.max_horizontal(at.N, "N_end"))
        if classes["N_end"].count()
        else classes
    )


def _own(classes: pl.DataFrame, part: str) -> pl.Expr:
    chosen = [
        pl.when(pl.col("method") == method).then(f"{method}_{part}")
        for method in METHODS
        if f"{method}_{part}" in classes
    ]
    return pl.coalesce(*chosen, 0).alias(f"{OWN}_{part}")
