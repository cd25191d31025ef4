"""Premium scales and incidence, and the commutation columns of the policies that have either."""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from valuation.actuarial import commutation as formulas
from valuation.actuarial.commutation import At, duration, q, v
from valuation.actuarial.monthly import Floats
from valuation.basis.rates import in_year, scales_of, valuation_incidence
from valuation.basis.resolved import Basis
from valuation.common.alike import alike_rows
from valuation.common.frames import scattered
from valuation.net_premium.life_tables import SYMBOLS, UNLESS_OWN, LifeTables, columns_of
from valuation.net_premium.lives import by_duration

ROWS = ["scale_row", "incidence_row"]
# Above any of the run's own statuses.
FIRST_OWN_STATUS = 2**31


class OwnRates(NamedTuple):
    """Rows by completed years, which each policy's `ROWS` point to. Row 0 changes nothing."""

    scales: Floats
    incidence: Floats


def with_own_rates(policies: pl.DataFrame, basis: Basis) -> tuple[pl.DataFrame, OwnRates]:
    scales, incidence = scales_of(policies, basis), valuation_incidence(basis).rates(policies)
    policies = policies.with_columns(scale_row=scales.row, incidence_row=incidence.row)
    return policies, OwnRates(scales.by_year, incidence.by_year)


def with_own_columns(
    classes: pl.DataFrame, life_tables: LifeTables, rates: OwnRates, basis: Basis
) -> tuple[pl.DataFrame, LifeTables]:
    """Points each class that has either to columns of its own, which follow the others."""
    has = classes.select(pl.any_horizontal(pl.col(ROWS) > 0)).to_series()
    if not has.any():
        return classes, life_tables
    keys = ["basis", "instalments", "start", "horizon", *ROWS]
    wanted = classes.filter(has).select(*keys, basis.products.trait("event_ends"))
    first, of_class = alike_rows(wanted)
    statuses = wanted[first].with_row_index("status_id", FIRST_OWN_STATUS)
    curves = _curves(statuses, life_tables, rates, basis.incidence_multiple)
    columns = columns_of(statuses, curves, basis).with_columns(
        event_claim=pl.col("factor") * v * pl.col("incidence")
    )
    located = (
        columns.drop("start")
        .with_row_index("start", life_tables.columns.height)
        .group_by("status_id", maintain_order=True)
    )
    own = located.agg(pl.first("start"), horizon=duration.last(), first_pay=pl.first("pay"))
    own = scattered(own[of_class], has)
    names = [*SYMBOLS, *UNLESS_OWN]
    plain = life_tables.columns[list(SYMBOLS)].with_columns(**UNLESS_OWN)
    return (
        classes.with_columns(pl.coalesce(own[name], name).alias(name) for name in own.columns),
        replace(
            life_tables,
            columns=pl.concat([plain, columns[names]], rechunk=True),
            own_columns=columns[["status_id", "duration", *SYMBOLS]],
        ),
    )


def _curves(
    statuses: pl.DataFrame, life_tables: LifeTables, rates: OwnRates, multiple: float
) -> pl.DataFrame:
    """Where an event ends the policy, the status leaves at the sum of the two rates."""
    curves = by_duration(statuses["horizon"] + 1)
    curves = curves.hstack(statuses[["start", "horizon", "event_ends", *ROWS]][curves["owner"]])
    curves = life_tables.look_up(curves, At("duration"), "q").with_columns(
        g=in_year(rates.scales, curves["scale_row"], curves["duration"]),
        incidence=in_year(rates.incidence, curves["incidence_row"], curves["duration"]) * multiple,
    )
    deaths, events, ends, alive = map(pl.col, ["q_duration", "incidence", "event_ends", "alive"])
    return (
        curves.with_columns(q=(deaths + events * ends).clip(upper_bound=1.0))
        .with_columns(
            incidence=pl.when(ends & (q == 1)).then(1 - deaths).otherwise(events),
            alive=formulas.survival("owner"),
        )
        .filter((duration == 0) | (alive.shift(1) > 0))
        .with_columns(q=pl.when(alive > 0).then(q).otherwise(1.0))
    )
