"""Finds the policies that need a value which one of the company's tables lacks."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.basis.declared_rates import Needed
from valuation.basis.fund import FUND_RATES
from valuation.basis.gpv_entry import GPV_RATES
from valuation.basis.keyed_table import Found, KeyedTable, last_years
from valuation.basis.rates import (
    Setting,
    fund_rate,
    gpv_rate,
    premium_scale,
    treaty_rate,
    valuation_incidence,
)
from valuation.basis.resolved import Basis
from valuation.basis.treaty import TREATY_RATES
from valuation.common import limits
from valuation.net_premium import cash_values
from valuation.net_premium.terms import is_dead, on_original_terms, state
from valuation.policy.premium_dates import last_premium, months_per_instalment

# The current policy year, and the last of the cover.
_now = pl.col("months_run").clip(lower_bound=0) // 12 + 1
_last = ((pl.col("term_months") + 11) // 12).fill_null(pl.col("years_to_live"))
_end = pl.min_horizontal(_last, "years_to_live")


# The settings whose last rate by age is too low for any later age.
_RISING_WITH_AGE = ("incidence", "premium_scale", "rates", "fund.cost_of_insurance", "from_fund")


class Lack(NamedTuple):
    setting: str
    table: KeyedTable
    # A row for each policy: its place `at`, and its `keys` in words, for the first year lacking.
    policies: pl.DataFrame


class Need(NamedTuple):
    """Some policies need a setting's values, from one policy year to another."""

    setting: Setting
    among: pl.DataFrame
    first: pl.Expr
    last: pl.Expr


def lacks(policies: pl.DataFrame, basis: Basis) -> Iterator[Lack]:
    """Of policies in force, with their `months_run`. It is -1 for a value at issue."""
    yield from net_premium_lacks(policies, basis)
    if basis.products.have_cash_values:
        for table, some, found in cash_values.looked_up(_living(policies, basis), basis):
            yield from _lack("cash_value", table, some, found, *_cash_values_needed(found))
    yield from lacking_among(_gpv_needs(policies, basis))


def net_premium_lacks(policies: pl.DataFrame, basis: Basis) -> Iterator[Lack]:
    return lacking_among(_net_premium_needs(policies, basis))


def past_last_age(policies: pl.DataFrame, among: pl.Expr, basis: Basis) -> pl.Expr:
    """Whether a cover outlasts a table of rates by age, whose last rate then serves for it."""
    uses = (use for use in basis.settings.table_uses if use.key in _RISING_WITH_AGE)
    if not any(basis.keyed[use.file.identity].may_end_early for use in uses):
        return pl.lit(False)
    sound, found_at = policies.with_row_index("line_at").filter(among), []
    for need in (*_net_premium_needs(sound, basis), *_gpv_needs(sound, basis)):
        is_rising = need.setting.name.removeprefix("treaty.") in _RISING_WITH_AGE
        for table, some, found in need.setting.looked_up(need.among) if is_rising else ():
            last_cells = found.cells[np.arange(len(found.cells)), last_years(found)].clip(0)
            oldest = pl.lit(table.cells["age_to"].gather(last_cells)[found.row])
            last_needed = pl.col("issue_age") + need.last - 1
            found_at.append(some.filter(oldest < last_needed.clip(0, limits.OLD_AGE))["line_at"])
    return pl.int_range(pl.len()).is_in(pl.concat([sound["line_at"].clear(), *found_at]).implode())


def _net_premium_needs(policies: pl.DataFrame, basis: Basis) -> Iterator[Need]:
    """A net premium needs its values from issue on."""
    if basis.products.have("has_scale") or basis.products.have("has_event"):
        tabular = _living(policies, basis).filter(~basis.assumed("off_table"))
        paid_for = pl.min_horizontal("premium_term", _end)
        yield Need(premium_scale(basis), tabular, pl.lit(1), paid_for)
        yield Need(valuation_incidence(basis), tabular, pl.lit(1), _end)


def _gpv_needs(policies: pl.DataFrame, basis: Basis) -> Iterator[Need]:
    if not basis.gpv:
        return
    matched = _living(policies, basis).filter(pl.col("gpv").is_not_null())
    projected = matched.filter(basis.is_projected)
    unearned, years = matched.filter(basis.assumed("is_unearned")), _years_needed(basis)
    for name, rate in GPV_RATES.items():
        among = unearned if rate.needed == "this year" else projected
        yield Need(gpv_rate(name, basis), among, *years[rate.needed])
    if basis.projects_funds:
        hosts, riders = matched.filter(basis.is_host), matched.filter(basis.is_fund_rider)
        for name, rate in FUND_RATES.items():
            yield Need(fund_rate(name, basis), hosts, *years[rate.needed])
        for setting in fund_rate("from_fund", basis), gpv_rate("loss_ratio", basis):
            yield Need(setting, riders, *years["while covered"])
    if basis.settings.ifrs17 and "treaty" in policies:
        yield Need(treaty_rate("commission", basis), unearned, *years["this year"])
    for name in TREATY_RATES if "treaty" in policies else ():
        first, last = years["while premiums are paid"]
        on_risk = basis.on_risk_premiums
        first = pl.when(on_risk).then(_now).otherwise(first)
        last = pl.when(on_risk).then(_end).otherwise(last)
        yield Need(treaty_rate(name, basis), projected, first, last)


def without_lacks(policies: pl.DataFrame, found: Iterable[Lack]) -> pl.DataFrame:
    lacking = [lack.policies["at"] for lack in found]
    place = pl.int_range(pl.len(), dtype=pl.UInt32)
    return policies.filter(~place.is_in(pl.concat(lacking).implode())) if lacking else policies


def _living(policies: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    years_to_live = pl.max_horizontal(basis.lifetime - pl.col("issue_age"), _now)
    return (
        policies.with_row_index("policy").filter(~is_dead).with_columns(years_to_live=years_to_live)
    )


def lacking_among(needs: Iterable[Need]) -> Iterator[Lack]:
    for setting, among, first, last in needs:
        for table, some, found in setting.looked_up(among):
            yield from _lack(setting.name, table, some, found, first, last)


def _years_needed(basis: Basis) -> dict[Needed, tuple[pl.Expr, pl.Expr]]:
    """The first policy year and the last. None is needed where the last is the earlier."""
    gap, paying = months_per_instalment(), state == "paying"
    next_premium = (pl.col("months_run") // gap + 1) * gap
    # A waiver goes on paying into a fund.
    paying |= on_original_terms & basis.is_host
    last_paid = pl.when(paying).then(pl.min_horizontal(last_premium() // 12 + 1, _end)).otherwise(0)
    while_paying = pl.when("is_single").then(0).otherwise(last_paid)
    before_annuity = pl.min_horizontal(_end, "deferral")
    has_values = basis.surrender_of().is_not_null()
    # Who is still alive of a last survivor's two depends on every year so far.
    since = pl.when(pl.col("lives") == "last_survivor").then(1).otherwise(_now)
    return {
        "while covered": (_now, _end),
        "while covered, or from issue for a last survivor": (since, _end),
        "while premiums are paid": (
            next_premium // 12 + 1,
            pl.when(next_premium > last_premium()).then(0).otherwise(last_paid),
        ),
        "while it can lapse": (
            _now,
            pl.when(has_values | basis.is_host).then(before_annuity).otherwise(while_paying),
        ),
        "while it has a surrender value": (_now, before_annuity * (has_values & ~basis.is_host)),
        "while it earns bonuses": (_now, _end * on_original_terms),
        "this year": (_now, _now),
        "at issue": (_now, (pl.col("months_run") < 0).cast(pl.Int32)),
    }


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
    rows, year = rows[lacking.to_numpy()], year[lacking.to_numpy()]
    policies = policies.filter(lacking)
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
