"""What a policy's product makes of its row: its definition, its own values, how it is paid for."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from valuation.actuarial.calendar import day_before, whole_months
from valuation.basis.rates import in_year, scales_of
from valuation.basis.resolved import Basis
from valuation.basis.shelf import Products, definition
from valuation.common import limits
from valuation.common.text import sql_name
from valuation.policy.premium_dates import last_premium
from valuation.portfolio.columns import PREMIUM_TERM_COLUMNS
from valuation.portfolio.field_reader import FieldReader
from valuation.portfolio.terms import issue_date, paid_up_date, state, state_at, term

# By the name that the formulas use: the key that may name a column, and its values' type.
OWN_VALUES = {"loan_rate": ("loan", pl.Float64), "deferral": ("deferred", pl.Int32)}


def with_products(
    rows: pl.DataFrame, reader: FieldReader, products: Products, as_at: date
) -> pl.DataFrame:
    trait = products.trait
    rows = rows.with_columns(state=state_at(as_at))
    rows = rows.with_columns(products.definitions(rows)).with_columns(
        trait("for_life").fill_null(False),
        **{name: _own_value(name, reader, products) for name in OWN_VALUES},
    )
    if not products.defined:
        return rows
    _note_loan_terms(rows, reader, products)
    rows = rows.with_columns(**products.own_values())
    if reader.settings.ignore_whole_life_term:
        rows = rows.with_columns(for_life=pl.col("for_life") | _stands_for_life(products))
    unread = trait("is_single").fill_null(False)
    is_single = unread | (pl.col("deferral") == 0).fill_null(False)
    flags = [f"{fact}_{name}" for fact in ("given", "unreadable") for name in PREMIUM_TERM_COLUMNS]
    terms = "premium_term", "premium_term_to_age", "premium_term_as_given", "premium_term_months"
    return rows.with_columns(
        pl.when(~unread).then(pl.col(terms)),
        pl.col(*flags, "premium_term_for_life", "unreadable_premium_frequency") & ~unread,
        pl.when(is_single).then(1).otherwise("premium_frequency").alias("premium_frequency"),
        pl.col("single_premium") | is_single,
        # Many systems give cover for life a term of 0.
        term=pl.when((term == 0) & trait("is_defined") & ~trait("needs_term"))
        .then(None)
        .otherwise(term),
    )


def _stands_for_life(products: Products) -> pl.Expr:
    """Whether a defined product's term is only a system's way of writing "for life"."""
    to_maturity = pl.col("maturity_date").dt.year() - issue_date.dt.year()
    years = pl.max_horizontal(term, pl.col("term_months") // 12, to_maturity)
    says_so = (pl.col("plan") == "whole_life") | (years >= limits.OLD_AGE)
    may_be = products.trait("is_defined") & ~products.trait("needs_term")
    return (may_be & says_so).fill_null(False)


def earns_bonuses(basis: Basis) -> pl.Expr:
    """Whether future bonuses are valued, which a policy that stopped its premiums early loses."""
    return (basis.products.trait("has_bonus") & bool(basis.gpv)).fill_null(False)


def with_fully_paid(rows: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """A policy that is marked paid up, and has paid every premium, is on its original terms."""
    if not basis.products.defined:
        return rows
    eve = day_before(paid_up_date)
    paid_all = pl.col("is_single") | (whole_months(issue_date, eve) >= last_premium())
    terms_matter = earns_bonuses(basis) | basis.products.trait("has_cash_values")
    is_whole = (state == "paid_up") & paid_all & terms_matter
    paying = pl.lit("paying", rows["state"].dtype)
    return rows.with_columns(state=pl.when(is_whole).then(paying).otherwise(state))


def with_premium_scales(rows: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Adds `scale_now`, and counts the `premiums_paid` in first years' premiums."""
    if not basis.products.have("has_scale"):
        return rows.with_columns(scale_now=1.0)
    scaled = pl.when(~basis.assumed("off_table")).then(definition)
    by_year, row = scales_of(rows.with_columns(definition=scaled), basis)
    year = pl.min_horizontal(pl.col("months_run") // 12, pl.col("premium_term") - 1)
    paid = pl.col("premiums_paid")
    now, whole = rows.select(now=year, whole=paid.floor().cast(pl.Int32))
    by_year = by_year.take(np.arange(limits.TERM + 1), axis=1, mode="clip")
    in_whole_years = in_year(by_year.cumsum(axis=1) - by_year, row, whole)
    return rows.with_columns(
        scale_now=in_year(by_year, row, now),
        premiums_paid=paid % 1 * in_year(by_year, row, whole) + in_whole_years,
    )


def _note_loan_terms(rows: pl.DataFrame, reader: FieldReader, products: Products) -> None:
    """What shows whether a loan's terms, though headed as years, are months."""
    in_years = term.is_not_null() & pl.col("term_months").is_null()
    for place, product in enumerate(products.all):
        if product.loan is not None:
            own = in_years & (definition == place)
            found = rows.select(long=own & (term > 30), odd=own & (term % 6 != 0))
            reader.note("long loan", product.name[0], found["long"], "term")
            reader.note("loan in years", product.name[0], found["odd"], "term")


def columns_for(name: str, products: Products) -> Mapping[int, str]:
    """By definition, the column that holds each policy's value."""
    given = (getattr(product, OWN_VALUES[name][0]) for product in products.all)
    return {place: sql_name(key) for place, key in enumerate(given) if isinstance(key, str)}


def _own_value(name: str, reader: FieldReader, products: Products) -> pl.Expr:
    read = reader.rate if name == "loan_rate" else reader.whole_number
    places, found = columns_for(name, products), {}
    for column in set(places.values()):
        if (at := (reader.layout.known | reader.layout.others).get(column)) is not None:
            reader.positions[f"{name} in {column}"] = at
            found[column] = read(f"{name} in {column}")({})
    chosen = (pl.when(definition == p).then(found[c]) for p, c in places.items() if c in found)
    return pl.coalesce(*chosen, pl.lit(None, OWN_VALUES[name][1]))
