"""Incurred claims by portfolio: those that are pending, and those worked out elsewhere."""

from collections.abc import Iterator
from decimal import Decimal

import polars as pl

from valuation.basis.resolved import Basis
from valuation.common.names import find_name, name_key, name_keys
from valuation.errors import ValuationError, suggestion


def given_claims(
    given: pl.DataFrame, met: pl.DataFrame, basis: Basis
) -> Iterator[tuple[str, str | None, Decimal]]:
    """Each amount with its portfolio and currency.

    `met` has the `portfolio`, `currency` and `product` of the covers. A fund has no portfolio.
    """
    for row in given.iter_rows(named=True):
        if find_name(row["kind"], _kinds(basis)) and (name := _portfolio(row, met, basis)):
            yield name, row["currency"], row["gross"]


def check_kinds(given: pl.DataFrame, basis: Basis) -> None:
    """A kind that no amount has is probably misspelt, and its claims would be left out."""
    for kind in (kind for kind in _kinds(basis) if not find_name(kind, given["kind"])):
        raise ValuationError(
            f"[ifrs17] incurred_claims names '{kind}', but no amount worked out elsewhere is of "
            f"that kind. {suggestion(kind, given['kind'].unique(maintain_order=True))} If there is "
            "none at this date, give it a row with 0."
        )


def _kinds(basis: Basis) -> list[str]:
    """Pending claims are always held."""
    named = basis.settings.ifrs17.incurred_claims if basis.settings.ifrs17 else []
    return [kind for kind in named if kind != "claims_pending"]


def _portfolio(row: dict[str, str], met: pl.DataFrame, basis: Basis) -> str | None:
    product = row["product"]
    covers = met.filter(pl.col("currency").eq_missing(row["currency"]))
    if product:
        covers = covers.filter(name_keys(covers["product"]) == name_key(product))
    else:
        covers = covers.drop_nulls("portfolio")
    # A product that has run off has no covers to tell by.
    names = set(covers["portfolio"]) or {
        one.name
        for one in basis.settings.portfolios
        if find_name(product or "", [one.name, *map(str, one.match.columns.get("product", ()))])
    }
    if len(names) != 1:
        raise ValuationError(
            f"{row['place']}: its incurred claims belong to {'several' if names else 'no'} IFRS 17 "
            "portfolios. Give a product that is in one, or a portfolio's name as the product."
        )
    name: str | None = names.pop()
    return name
