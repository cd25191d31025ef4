"""Incurred claims by portfolio: those that are pending, and those worked out elsewhere."""

from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from valuation.basis.resolved import Basis
from valuation.common.messages import Message
from valuation.common.text import sql_name
from valuation.errors import ValuationError


def given_claims(
    given: pl.DataFrame, met: pl.DataFrame, basis: Basis
) -> Iterator[tuple[str, str | None, Decimal]]:
    """Each amount with its portfolio and currency.

    `met` has the `portfolio`, `currency` and `product` of the covers. A fund has no portfolio.
    """
    kinds = set(map(sql_name, _kinds(basis)))
    for row in given.iter_rows(named=True):
        if sql_name(row["kind"]) in kinds and (name := _portfolio(row, met, basis)):
            yield name, row["currency"], row["gross"]


def absent_kinds(given: pl.DataFrame, basis: Basis) -> list[str]:
    """A warning for each, as it may be misspelt."""
    present = set(map(sql_name, given["kind"]))
    return [
        Message(
            "IFRS 17 holds '{kind}' as incurred claims, but no amount is of that kind.", kind=kind
        )
        for kind in _kinds(basis)
        if sql_name(kind) not in present
    ]


def _kinds(basis: Basis) -> list[str]:
    """Pending claims are always held."""
    named = basis.settings.ifrs17.incurred_claims if basis.settings.ifrs17 else []
    return [kind for kind in named if kind != "claims_pending"]


def _portfolio(row: dict[str, str], met: pl.DataFrame, basis: Basis) -> str | None:
    product = row["product"]
    covers = met.filter(pl.col("currency").eq_missing(row["currency"]))
    covers = covers.filter(product=pl.lit(product)) if product else covers.drop_nulls("portfolio")
    # A product that has run off has no covers to tell by.
    names = set(covers["portfolio"]) or {
        one.name
        for one in basis.settings.portfolios
        if product in (one.name, *one.match.columns.get("product", ()))
    }
    if len(names) != 1:
        raise ValuationError(
            f"{row['place']}: its incurred claims belong to {'several' if names else 'no'} IFRS 17 "
            "portfolios. Give a product that is in one, or a portfolio's name as the product."
        )
    name: str | None = names.pop()
    return name
