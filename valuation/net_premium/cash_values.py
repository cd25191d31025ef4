"""Guaranteed cash values, per unit, from a product's table. docs/methods.md has the formula."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import cast

import numpy as np
import polars as pl

from valuation.actuarial import timing
from valuation.actuarial.monthly import Floats, Whole
from valuation.basis.keyed_table import Found, KeyedTable, for_all, repeating
from valuation.basis.keys import KeyedFile
from valuation.basis.resolved import Basis
from valuation.common import limits
from valuation.common.frames import alike_rows, placed_at, scattered
from valuation.common.money import cents_of, whole
from valuation.net_premium import legs
from valuation.net_premium.terms import refund_weight, state

# For life, a table must reach the year that ends at this age.
_LAST_AGE_NEEDED = 99


@dataclass(frozen=True)
class CashValues:
    """Rows by policy year, which policies with the same values share. NaN is a value lacking."""

    # CV[y], and CV[y] - sb[y]: just before the anniversary's payments, and just after.
    before: Floats
    after: Floats
    # Each policy's row; null for one with no table, or that is not on its original terms.
    row: pl.Series

    def between(self, rows: Whole, t: Whole, s: Floats) -> Floats:
        """CV(t, s) = max(0, (1 - s) (CV[t] - sb[t]) + s CV[t+1])."""
        t = np.minimum(t, self.before.shape[1] - 2)
        values: Floats = np.maximum((1 - s) * self.after[rows, t] + s * self.before[rows, t + 1], 0)
        return values


def cash_values_of(policies: pl.DataFrame, basis: Basis) -> CashValues:
    """For policies that have their terms."""
    before, after, rows = [np.zeros((0, _years(policies, basis) + 1))], [], []
    for _, some, found in looked_up(policies, basis):
        offset = sum(map(len, before))
        first, row = alike_rows(_what_sets_apart(some, basis).with_columns(found=found.row))
        values, paid = _with_payments(some[first], found.values[found.row[first].to_numpy()], basis)
        before.append(values)
        after.append(values - paid)
        rows.append(pl.DataFrame({"at": some["at"], "row": row + offset}))
    known = pl.concat([pl.DataFrame(schema={"at": pl.UInt32, "row": pl.UInt32}), *rows])
    row = placed_at(known.select("row"), known["at"], policies.height).to_series()
    return CashValues(np.concatenate(before), np.concatenate([before[0], *after]), row)


def looked_up(
    policies: pl.DataFrame, basis: Basis
) -> Iterator[tuple[KeyedTable, pl.DataFrame, Found]]:
    """Each table, the policies that it is for with their place `at`, and what it gives them."""
    tables: dict[str, KeyedTable] = {}
    of_product = []
    for product in basis.products.all:
        setting = product.cash_value
        name = setting.identity if isinstance(setting, KeyedFile) else repr(setting)
        if setting and name not in tables:
            tables[name] = for_all(setting) if isinstance(setting, list) else basis.keyed[name]
        of_product.append(list(tables).index(name) if setting else None)
    table = pl.Series(of_product, dtype=pl.UInt32).gather(policies["definition"])
    wanted = policies.with_row_index("at").with_columns(table=table).filter(state == "paying")
    for (place,), some in wanted.drop_nulls("table").partition_by("table", as_dict=True).items():
        one = list(tables.values())[place]
        found = one.look_up(some, 0, _years(policies, basis))
        # Whether the last value repeats depends on the age, and on the cover being for life.
        needed = pl.when(pl.col("term_months").is_null()).then(
            _LAST_AGE_NEEDED - pl.col("issue_age")
        )
        keys = some.select(found=found.row, needed=needed.clip(lower_bound=0))
        first, row = alike_rows(keys)
        taken = found.row[first].to_numpy()
        found = Found(found.values[taken], found.cells[taken], row)
        yield one, some, repeating(found, keys["needed"][first].fill_null(9999).to_numpy())


def _years(policies: pl.DataFrame, basis: Basis) -> int:
    longest = policies["term_months"].clip(upper_bound=12 * limits.TERM).max() or 0
    return max(basis.lifetime, cast(int, longest) // 12 + 1) + 1


def _what_sets_apart(policies: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """All that sb[y] depends on."""
    refunds = basis.products.trait("refunds_at_maturity")
    refund = legs.shape_of("refund") | {"weight": refund_weight()}
    return policies.select(
        "definition",
        "term_months",
        "deferral",
        *(
            pl.when(refunds).then(refund[name]).alias(name)
            for name in ("premium_months", "frequency", "weight")
        ),
    )


def _with_payments(policies: pl.DataFrame, table: Floats, basis: Basis) -> tuple[Floats, Floats]:
    """CV[y] and sb[y], from the table's own values."""
    years, rows = np.arange(table.shape[1]), np.arange(policies.height)
    n = policies["n"].clip(upper_bound=years[-1]).to_numpy()
    has_term = policies["term_months"].is_not_null().to_numpy()
    paid = np.zeros_like(table)
    for leg in ("own", "refund"):
        has = policies.select(
            pl.lit(leg == "own") | basis.products.trait("refunds_at_maturity")
        ).to_series()
        some = policies.filter(has)
        shapes = some.select("definition", **legs.shape_of(leg))
        first, of_row = alike_rows(shapes)
        due = basis.products.by_month(shapes[first], 12 * len(years), "due")
        # A term that ends within a year pays then what the table has at that year's end.
        months = np.minimum(12 * years, some["cover_months"].to_numpy()[:, None])
        weight = some.with_columns(weight=1.0 if leg == "own" else refund_weight())[
            "weight"
        ].fill_null(0)
        paid[has.to_numpy()] += due[of_row.to_numpy()[:, None], months] * weight.to_numpy()[:, None]
    has_begun = np.logical_or.accumulate(~np.isnan(table), axis=1)
    values = np.where(has_begun | ~has_begun[:, -1:], table, 0.0)
    stages = pl.Series(
        [getattr(one.cash_value, "stages", None) == "after" for one in basis.products.all]
    )
    values += paid * stages.gather(policies["definition"]).to_numpy()[:, None]
    lacks_the_end = has_term & np.isnan(table[rows, n])
    values[rows, n] = np.where(lacks_the_end, paid[rows, n], values[rows, n])
    return values, paid


def at_date(policies: pl.DataFrame, values: CashValues, as_at: date) -> pl.Series:
    """In cents, for policies with their `cash_row`."""
    has = policies["cash_row"].is_not_null()
    placed = policies.select("cash_row", "issue_date", "frequency", "sum_assured").filter(has)
    for step in timing.position(pl.lit(as_at)):
        placed = placed.with_columns(**step)
    per_unit = values.between(*(placed[name].to_numpy() for name in ("cash_row", "t", "s")))
    cents = placed.select(
        whole(cents_of(pl.col("sum_assured")) * pl.Series(per_unit, nan_to_null=True))
    )
    return scattered(cents, has).to_series()
