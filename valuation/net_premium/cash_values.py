"""Guaranteed cash values, per unit, from a product's table. docs/methods.md has the formula."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any, cast

import numpy as np
import polars as pl

from valuation.actuarial import timing
from valuation.actuarial.monthly import Floats, Whole
from valuation.basis.keyed_table import Found, KeyedTable, for_all, repeating
from valuation.basis.keys import KeyedFile
from valuation.basis.resolved import Basis
from valuation.common import limits
from valuation.common.alike import alike_rows
from valuation.common.frames import scattered
from valuation.common.money import cents_of, whole
from valuation.net_premium import legs
from valuation.net_premium.terms import on_original_terms, refund_weight


@dataclass(frozen=True)
class CashValues:
    """Each kind of policy points to a row of its table, and to rows of its payments, by year."""

    # NaN is a value that is lacking.
    table: Floats
    # By leg: sb[y], before the leg's weight.
    due: dict[str, Floats]
    # By name, for each kind: its rows, and what else `at_year_end` needs.
    kinds: dict[str, Any]
    # Each policy's kind; null for one with no table, or that is not on its original terms.
    row: pl.Series

    def at_year_end(self, rows: Whole, y: Whole) -> tuple[Floats, Floats]:
        """CV[y] and sb[y]."""
        kind = {name: values[rows] for name, values in self.kinds.items()}
        paid: Any = sum(due[kind[leg], y] * kind[f"{leg} weight"] for leg, due in self.due.items())
        given = self.table[kind["table"], y] + paid * kind["is_after_stages"]
        return np.where(y == kind["year_lacking"], paid, given), paid

    def ends(self, rows: Whole, t: Whole) -> Floats:
        """CV[t] - sb[t] and CV[t+1]."""
        t = np.minimum(t, self.table.shape[1] - 2)
        return np.array([np.subtract(*self.at_year_end(rows, t)), self.at_year_end(rows, t + 1)[0]])

    def by_year(self, rows: pl.Series, years: int) -> list[Floats]:
        """The same for each t from 0, with 0 for what is lacking."""
        kind = {name: one[rows.fill_null(0).to_numpy()] for name, one in self.kinds.items()}
        y = np.minimum(np.arange(years + 1), self.table.shape[1] - 1)
        paid: Any = sum(
            due.take(y, 1).take(kind[leg], 0) * kind[f"{leg} weight"][:, None]
            for leg, due in self.due.items()
        )
        values = np.nan_to_num(self.table.take(y, 1)).take(kind["table"], 0)
        lacks_paid = kind["is_after_stages"][:, None] | (y == kind["year_lacking"][:, None])
        np.add(values, paid, out=values, where=lacks_paid)
        values[rows.is_null().to_numpy()] = paid[rows.is_null().to_numpy()] = 0
        return [(values - paid)[:, :-1], values[:, 1:]]

    def between(self, rows: Whole, t: Whole, s: Floats) -> Floats:
        """CV(t, s) = max(0, (1 - s) (CV[t] - sb[t]) + s CV[t+1])."""
        opening, closing = self.ends(rows, t)
        values: Floats = np.maximum((1 - s) * opening + s * closing, 0)
        return values


def cash_values_of(policies: pl.DataFrame, scales: Floats, basis: Basis) -> CashValues:
    """For policies that have their terms."""
    years, row = (
        _years(policies, basis) + 1,
        pl.repeat(None, policies.height, dtype=pl.UInt32, eager=True),
    )
    tables = [np.zeros((0, years))]
    for _, some, found in looked_up(policies, basis):
        row = row.scatter(some["at"], found.row + sum(map(len, tables)))
        tables.append(found.values)
    table, has = np.concatenate(tables), row.is_not_null()
    policies = policies.with_columns(table=row).filter(has)
    first, kind = alike_rows(_what_sets_apart(policies, basis))
    policies = policies[first]

    stages = [getattr(one.cash_value, "stages", None) == "after" for one in basis.products.all]
    rows, n = policies["table"].to_numpy(), policies["n"].clip(upper_bound=years - 1).to_numpy()
    lacks_the_end = policies["term_months"].is_not_null().to_numpy() & np.isnan(table[rows, n])
    kinds = {
        "table": rows,
        "is_after_stages": np.array(stages)[policies["definition"].to_numpy()],
        "year_lacking": np.where(lacks_the_end, n, -1),
    }
    due, trait, is_level = {}, basis.products.trait, legs.is_level(basis)
    for leg, weight in {
        "maturity": pl.when(is_level).then(trait("level_maturity")),
        "own": pl.when(~is_level).then(1.0),
        "refund": pl.when(trait("refunds_at_maturity")).then(refund_weight()),
    }.items():
        weights = policies.with_columns(weight=weight)["weight"]
        if (has_leg := weights.is_not_null()).any():
            due[leg], of_kind = _due(policies.filter(has_leg), leg, years, scales, basis)
            kinds[leg] = scattered(of_kind.to_frame(), has_leg).to_series().fill_null(0).to_numpy()
            kinds[f"{leg} weight"] = weights.fill_null(0).to_numpy()
    # Years before the first value count as 0.
    has_begun = np.logical_or.accumulate(~np.isnan(table), axis=1)
    table = np.where(has_begun | ~has_begun[:, -1:], table, 0.0)
    return CashValues(table, due, kinds, scattered(kind.to_frame(), has).to_series())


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
    wanted = policies.with_row_index("at").with_columns(table=table).filter(on_original_terms)
    for (place,), some in wanted.drop_nulls("table").partition_by("table", as_dict=True).items():
        one = list(tables.values())[place]
        found = one.look_up(some, 0, _years(policies, basis))
        # Whether the last value repeats depends on the age, and on the cover being for life.
        needed = pl.when(pl.col("term_months").is_null()).then(limits.OLD_AGE - pl.col("issue_age"))
        keys = some.select(found=found.row, needed=needed.clip(lower_bound=0))
        first, row = alike_rows(keys)
        taken = found.row[first].to_numpy()
        found = Found(found.values[taken], found.cells[taken], row)
        yield one, some, repeating(found, keys["needed"][first].fill_null(9999).to_numpy())


def _years(policies: pl.DataFrame, basis: Basis) -> int:
    months = policies["term_months"].fill_null(12 * basis.lifetime).clip(0, 12 * limits.TERM)
    return cast(int, months.max() or 0) // 12 + 2


def _what_sets_apart(policies: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """The table's row, and all that sb[y] depends on."""
    refunds = basis.products.trait("refunds_at_maturity")
    refund = legs.shape_of("refund") | {"weight": refund_weight()}
    return policies.select(
        "table",
        "definition",
        "term_months",
        "deferral",
        *(
            pl.when(refunds).then(refund[name]).alias(name)
            for name in ("premium_months", "frequency", "scale", "weight")
        ),
    )


def _due(
    policies: pl.DataFrame, leg: str, years: int, scales: Floats, basis: Basis
) -> tuple[Floats, pl.Series]:
    """Rows of what is due on each anniversary, and each policy's row."""
    if leg == "maturity":
        return 1 - np.tri(years + 1, years, -1), policies["n"].clip(upper_bound=years)
    shapes = policies.select("definition", "cover_months", **legs.shape_of(leg))
    first, row = alike_rows(shapes)
    due = basis.products.by_month(shapes[first].drop("cover_months"), 12 * years, "due", scales)
    # A term that ends within a year pays then what the table has at that year's end.
    months = np.minimum(12 * np.arange(years), shapes["cover_months"][first].to_numpy()[:, None])
    return np.take_along_axis(due, months, axis=1), row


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
