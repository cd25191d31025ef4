"""Finds the policies that need a value which one of the company's tables lacks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.basis.gpv_entry import RATE_LIMITS
from valuation.basis.keyed_table import Found, KeyedTable
from valuation.basis.resolved import Basis
from valuation.cash_flows import rates
from valuation.cash_flows.assumptions import entry_fact
from valuation.net_premium import cash_values
from valuation.net_premium.terms import is_dead, state
from valuation.policy.premium_dates import last_premium, months_per_instalment

# The current policy year, and the last of the cover.
_now = pl.col("months_run") // 12 + 1
_last = ((pl.col("term_months") + 11) // 12).fill_null(pl.col("years_to_live"))


class Lack(NamedTuple):
    setting: str
    table: KeyedTable
    # A row for each policy: its place `at`, and its `keys` in words, for the first year lacking.
    policies: pl.DataFrame


def lacks(policies: pl.DataFrame, basis: Basis) -> Iterator[Lack]:
    """Of policies in force, with their `months_run`."""
    policies = policies.with_row_index("policy").filter(~is_dead)
    policies = policies.with_columns(
        years_to_live=(basis.lifetime - pl.col("issue_age")).clip(_now)
    )
    if basis.products.have_cash_values:
        for table, some, found in cash_values.looked_up(policies, basis):
            yield from _lack("cash_value", table, some, found, *_cash_values_needed(found))
    projected = policies.filter(pl.col("gpv").is_not_null(), ~basis.assumed("is_unearned"))
    for name in RATE_LIMITS if basis.gpv else ():
        for table, some, found in rates.looked_up(name, projected, basis):
            yield from _lack(name, table, some, found, *_years_needed(name, basis))


def _years_needed(name: str, basis: Basis) -> tuple[pl.Expr, pl.Expr]:
    """The first policy year and the last. None is needed where the last is the earlier."""
    gap, paying = months_per_instalment(), state == "paying"
    last = pl.min_horizontal(_last, "years_to_live")
    last_paid = pl.when(paying).then(pl.min_horizontal(last_premium() // 12 + 1, last)).otherwise(0)
    before_annuity = pl.min_horizontal(last, "deferral")
    if name in ("commission", "expenses.premium"):
        following = (pl.col("months_run") // gap + 1) * gap
        return following // 12 + 1, pl.when(following > last_premium()).then(0).otherwise(last_paid)
    if name == "lapse":
        has_values = entry_fact([entry.surrenders_of is not None for entry in basis.gpv])
        while_paying = pl.when("is_single").then(0).otherwise(last_paid)
        return _now, pl.when(has_values).then(before_annuity).otherwise(while_paying)
    if name == "surrender.share":
        return _now, before_annuity * entry_fact([entry.has("lapse") for entry in basis.gpv])
    # Who is still alive of a last survivor's two depends on every year so far.
    from_issue = (pl.col("lives") == "last_survivor") & (name == "mortality_multiple")
    return pl.when(from_issue).then(1).otherwise(_now), last


def _cash_values_needed(found: Found) -> tuple[pl.Expr, pl.Expr]:
    """Years before the first value count as 0, but for a single premium's year 0."""
    has_value = ~np.isnan(found.values)
    first_value = pl.Series(np.where(has_value.any(axis=1), has_value.argmax(axis=1), 0))[found.row]
    needs_year_0 = pl.col("is_single") & (_now == 1)
    first = pl.when(needs_year_0).then(0).otherwise(pl.max_horizontal(_now - 1, first_value))
    return first, _last - pl.col("term_months").is_not_null()


def _lack(
    setting: str,
    table: KeyedTable,
    policies: pl.DataFrame,
    found: Found,
    first: pl.Expr,
    last: pl.Expr,
) -> Iterator[Lack]:
    years = np.arange(found.values.shape[1])
    gaps = np.where(np.isnan(found.values), years, np.iinfo(np.int32).max)
    next_gap = np.minimum.accumulate(gaps[:, ::-1], axis=1)[:, ::-1]
    needed = policies.with_columns(first=first.clip(0, years[-1]), last=last)
    rows = found.row.to_numpy()
    year = next_gap[rows, needed["first"].fill_null(0).to_numpy()]
    if not (lacking := (needed["last"] >= pl.Series(year)).fill_null(False)).any():
        return
    rows, year, policies = (
        rows[lacking.to_numpy()],
        year[lacking.to_numpy()],
        policies.filter(lacking),
    )
    # The cell that is empty; or else the nearest one before, where there is any.
    before = np.maximum.accumulate(np.where(found.cells >= 0, years, 0), axis=1)[rows, year]
    cell = pl.Series(found.cells[rows, before])
    keys = table.keys_of(policies).with_columns(policy_year=pl.Series(year))
    keys = keys.with_columns(age=pl.col("issue_age") + pl.col("policy_year") - 1)
    values = [
        pl.format(f"{key} {{}}", pl.col(key).cast(pl.String).fill_null("none"))
        for key in table.key_names
    ]
    how = (
        pl.when(pl.Series(before == year))
        .then(pl.lit("empty at"))
        .otherwise(pl.lit("nothing after"))
    )
    where = pl.format(" ({} {})", how, pl.lit(table.cells["cell"].gather(cell.set(cell < 0, None))))
    words = pl.concat_str(values, separator=", ") + where.fill_null("")
    yield Lack(setting, table, keys.select(at=policies["policy"], keys=words))
