"""The decrements: who is exposed to each, and the yearly rates that the basis has for it."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.actuarial.calendar import add_months, day_before, whole_months
from valuation.basis.rates import Rates, Setting, gpv_rate, valuation_incidence
from valuation.basis.resolved import Basis
from valuation.cash_flows import model
from valuation.cash_flows.death_rates import death_rates
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.needs import Need, lacking_among
from valuation.cash_flows.one_month import AsDeclared, InOneMonth
from valuation.common import limits
from valuation.common.frames import looked_up
from valuation.common.money import MONEY
from valuation.common.text import counted, listed
from valuation.errors import ValuationError
from valuation.events.exits import GIVEN_UP
from valuation.mortality.by_entry import Mortality
from valuation.movement.spells import as_valued
from valuation.net_premium.book import Book
from valuation.net_premium.terms import DERIVED
from valuation.portfolio.doubts import EXAMPLES
from valuation.portfolio.terms import state

# Of each cover's exposure, counted from 1.
_first, _last = pl.col("first_year"), pl.col("last_year")


class Expected(NamedTuple):
    # None where the basis has no such assumption.
    rates: Rates | None
    # What the rate would be if the assumption were 1. It is 0 where that has no effect.
    per_unit: Rates


class Decrement(NamedTuple):
    name: str
    # The key of a [[gpv]] entry that it is assumed by.
    key: str
    endings: list[str]
    is_exposed: Callable[[Basis], pl.Expr]
    expected: Callable[[pl.DataFrame, Basis], Expected]
    # Any day after which a cover is no longer exposed.
    until: pl.Expr | None = None


def assumption(key: str, basis: Basis) -> Setting | None:
    """That of the cover's [[gpv]] entry or, if the basis has none, that of its [[basis]]."""
    if basis.gpv:
        return gpv_rate(key, basis)
    if key == "mortality_multiple":
        multiples = [[float(one.mortality_multiple)] for one in basis.entries]
        return Setting(key, multiples, pl.col("basis").to_physical(), basis, 1.0)
    return valuation_incidence(basis) if key == "incidence" else None


def _stated(key: str, covers: pl.DataFrame, basis: Basis) -> Rates:
    setting, section = assumption(key, basis), "[[gpv]]" if basis.gpv else "[[basis]]"
    assert setting
    _refuse(covers.filter(setting.entry.is_null()), f"no {section} entry matches")
    numbered = covers.with_row_index("policy")
    for _, table, lacking in lacking_among([Need(setting, numbered, _first, _last)]):
        _refuse(
            covers[lacking["at"]], f"{key} has no value in {table.title} for {lacking['keys'][0]}"
        )
    return setting.rates(covers)


def _deaths(covers: pl.DataFrame, basis: Basis) -> Expected:
    multiples = _stated("mortality_multiple", covers, basis)
    keys = [one.table_key for one in basis.gpv] or [one.name for one in basis.entries]
    has_table = [one.can_project for one in basis.gpv] or ~basis.assumptions["off_table"]
    entry = pl.col("gpv") if basis.gpv else pl.col("basis").to_physical()
    _refuse(
        covers.filter(~looked_up(pl.Series(has_table), entry)), "the entry has no mortality table"
    )
    mortality = Mortality([basis.tables[key] for key in keys], np.ones((len(keys), 1)))
    is_outside = mortality.first_rate(entry, "sex", "issue_age").is_null()
    _refuse(covers.filter(is_outside), "the sex or the issue age is missing, or outside the table")
    lives = covers.with_columns(multiples.row.alias("mortality_multiple row"), gpv=entry)
    unstressed = pl.ones(covers.height, eager=True)
    rated, plain = (
        death_rates(lives, mortality.tables, by_year, unstressed)[0]
        for by_year in (multiples.by_year, np.ones_like(multiples.by_year))
    )
    return Expected(rated, plain)


def _events(covers: pl.DataFrame, basis: Basis) -> Expected:
    entries = basis.gpv or basis.entries
    entry = pl.col("gpv") if basis.gpv else pl.col("basis").to_physical()
    is_lacking = looked_up(pl.Series([one.incidence is None for one in entries]), entry)
    _refuse(covers.filter(is_lacking), "the entry has no incidence")
    return Expected(_stated("incidence", covers, basis), _always(covers))


def _lapses(covers: pl.DataFrame, basis: Basis) -> Expected:
    if not basis.gpv:
        return Expected(None, _always(covers))
    allowed = _lapses_allowed(covers, basis)
    # A table need have no rate for the years in which nobody can lapse.
    years = np.arange(1, allowed.by_year.shape[1] + 1)
    last_allowed = np.where(
        allowed.by_year[:, -1] > 0, limits.TERM, (allowed.by_year * years).max(axis=1)
    )
    needed = covers.with_columns(
        _last.clip(upper_bound=pl.Series(last_allowed.astype(int))[allowed.row])
    )
    return Expected(_stated("lapse", needed, basis), allowed)


def _always(covers: pl.DataFrame) -> Rates:
    return Rates(np.ones((1, 1)), pl.zeros(covers.height, pl.UInt32, eager=True))


def _lapses_allowed(covers: pl.DataFrame, basis: Basis) -> Rates:
    """1 in each policy year in whose first month the model lets a cover lapse.

    It is asked only of the years with no premiums to pay, as a payer can always stop.
    """
    stopped = whole_months(pl.col("issue_date"), day_before(pl.col("paid_up_date"))) + 1
    in_contract = pl.min_horizontal(pl.col("premium_term") * 12, "premium_term_months")
    is_paying = state.is_in(["paying", "dead"])
    paid_months = pl.min_horizontal(in_contract, pl.when(~is_paying).then(stopped.fill_null(0)))
    paid_months = pl.when("is_single").then(0).otherwise(paid_months)
    covers = covers.with_row_index("cover").with_columns(paid_years=(paid_months + 11) // 12)
    asked = covers.filter(~basis.assumed("off_table"), pl.col("paid_years") < _last)
    if asked.is_empty():
        return _always(covers)
    # Only a value's sign matters, so an amount that an exit's record has lost may be anything.
    asked = asked.with_columns(
        state=pl.when(is_paying).then(pl.lit("paying", covers["state"].dtype)).otherwise(state),
        sum_assured=pl.lit(1, MONEY),
        gross_premium=1.0,
        loan_rate=pl.col("loan_rate").fill_null(0),
        premiums_paid=pl.when(~is_paying).then(1.0),
        bonus=pl.col("bonus").fill_null(0),
    )
    valued = as_valued(asked, basis).drop(DERIVED)
    _refuse(asked.join(valued, "cover", "anti"), "the [[basis]] can't value those terms")
    legs = Inputs.of(Book.of(valued, basis), date.max)
    own = legs.legs.filter(leg="own")
    years = pl.int_ranges(pl.max_horizontal(_first - 1, "paid_years"), _last)
    wanted = own.select(pl.int_range(pl.len()).alias("at"), year=years).explode("year")
    p = InOneMonth(legs, own[wanted["at"]].with_columns(months=12 * wanted["year"]))
    by_year = np.ones((own.height + 1, int(wanted["year"].to_numpy().max()) + 1))
    by_year[wanted["at"].to_numpy() + 1, wanted["year"].to_numpy()] = model.can_lapse(
        p, AsDeclared(p)
    )
    row = _always(covers).row.scatter(own["cover"], np.arange(1, own.height + 1))
    return Rates(by_year, row)


def _refuse(covers: pl.DataFrame, reason: str) -> None:
    if covers.height:
        shown = listed([repr(name) for name in covers["policy_id"].head(EXAMPLES)])
        count = counted(covers.height, "cover")
        raise ValuationError(
            f"The basis has no rate for {count}, such as those of {shown}: {reason}. Give a basis "
            "that has one, or that leaves them out with [[exclude]]."
        )


_annuity_starts = add_months(pl.col("issue_date"), 12 * pl.col("deferral"))
DECREMENTS = [
    Decrement("death", "mortality_multiple", ["death"], lambda _: pl.col("counts_deaths"), _deaths),
    Decrement(
        "lapse", "lapse", GIVEN_UP, lambda _: pl.lit(True), _lapses, day_before(_annuity_starts)
    ),
    Decrement(
        "event", "incidence", ["claimed"], lambda basis: basis.products.trait("event_ends"), _events
    ),
]
