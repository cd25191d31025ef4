"""Premiums and terminal reserves for one policy that is not in any file."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from valuation.actuarial import modified, net_level
from valuation.actuarial.commutation import ISSUE, UNBOUNDED, YEAR_1
from valuation.actuarial.modified import METHODS
from valuation.audit import funds
from valuation.audit.payments import payments_by_year
from valuation.basis import entry_in_words
from valuation.basis.gpv_in_words import curve_in_words
from valuation.basis.product_in_words import in_words
from valuation.basis.resolved import Basis
from valuation.common.money import as_money, whole
from valuation.common.text import percent, sql_name
from valuation.common.vocabulary import PLANS
from valuation.errors import ValuationError, suggestion
from valuation.net_premium.book import Book
from valuation.net_premium.pricing import unit
from valuation.net_premium.schedule import schedule
from valuation.portfolio.cleaning import clean
from valuation.portfolio.columns import find_layout


@dataclass(frozen=True)
class Quotation:
    standard: str
    # The net single, net level and (if there is one) gross premiums.
    premiums: dict[str, Any]
    methods: pl.DataFrame
    schedule: pl.DataFrame
    # The definition in words, and what it pays by year.
    product: str
    payments: pl.DataFrame
    warnings: list[str]


class Illustration(NamedTuple):
    # The definition, and the growth, in words.
    product: str
    growth: str
    years: pl.DataFrame


def quote(policy: Mapping[str, Any], basis: Basis, issued: date) -> Quotation:
    """`policy` has a portfolio's columns. The date of issue only chooses the basis entry."""
    priced = _as_book(policy, basis, issued).priced
    if (one := priced.with_classes()).is_empty():
        raise ValuationError(
            "The basis holds the unearned premium or the fund for it, so there is nothing to quote."
        )

    def amounts(**per_unit: pl.Expr) -> pl.DataFrame:
        cents = one.select(**{name: whole(unit * factor) for name, factor in per_unit.items()})
        return as_money(cents, cents.columns)

    methods = pl.concat(
        one.select(
            method=pl.lit(method), years=modified.period(method).t.replace(UNBOUNDED, None)
        ).hstack(
            amounts(
                allowance=modified.allowance(method),
                first_year_premium=modified.premium(method, ISSUE),
                renewal_premium=modified.premium(method, YEAR_1),
            )
        )
        for method in METHODS
    )
    premiums = amounts(
        net_single_premium=net_level.benefits(ISSUE),
        net_level_premium=net_level.P,
        gross_premium=net_level.G,
    )
    entry = basis.entry(one["basis"][0])
    return Quotation(
        entry_in_words.mortality_and_interest(entry, basis.tables[entry.name].title)
        + (f" (basis '{entry.name}')" if basis.content else ""),
        premiums.row(0, named=True),
        methods.drop_nulls("allowance"),
        schedule(priced).drop("policy_id"),
        in_words(basis.products.all[one["definition"][0]], basis),
        payments_by_year(priced, basis),
        [words for table in basis.tables.values() for words in table.odd_rates],
    )


def illustrate(policy: Mapping[str, Any], basis: Basis, issued: date) -> Illustration:
    """For a unit-linked product, whose fund grows as its [[gpv]] entry says."""
    if not basis.gpv:
        raise ValuationError("An illustration needs a [[gpv]] entry, for the growth of the fund.")
    book = _as_book(policy, basis, issued)
    product = basis.products.all[book.projected["definition"][0]]
    entry = basis.gpv[book.projected["gpv"][0]]
    growth = (
        curve_in_words(basis.curve_of(entry)) if entry.growth is None else percent(entry.growth)
    )
    return Illustration(in_words(product, basis), growth, funds.illustration(book, issued))


def _as_book(policy: Mapping[str, Any], basis: Basis, issued: date) -> Book:
    name = None if "plan" in policy else policy.get("product")
    if name and name not in PLANS and basis.products.place_of(name) is None:
        known = [one for product in basis.products.all for one in product.name]
        raise ValuationError(f"The basis defines no product '{name}'. {suggestion(name, known)}")
    given = {sql_name(column): value for column, value in policy.items()}
    row = dict.fromkeys(sorted(basis.columns_named), "") | {
        "policy_id": "quote",
        "issue_date": issued,
        # A new policy has no bonus yet, and no fund.
        **dict.fromkeys(["bonus", "fund_value"], 0),
        **given,
    }
    cells = pl.DataFrame({f"c{at}": [value] for at, value in enumerate(row.values())})
    layout = find_layout(list(row), "", basis.settings.input)
    cleaned = clean(cells.with_columns(line=1), layout, basis, issued)
    if cleaned.rejects.height:
        faults = cleaned.rejects.select("reason", "value").iter_rows()
        lines = (
            reason.partition(";")[0] + (f": {value}" if value else "") for reason, value in faults
        )
        raise ValuationError("\n".join(lines))
    if cleaned.evidence.raises("sex_codes"):
        raise ValuationError("The sex P could be perempuan or pria. Give M or F.")
    if reason := cleaned.policies["exclusion"][0]:
        raise ValuationError(f"The basis excludes such a policy: {reason}.")
    return Book.of(cleaned.inputs, basis)
