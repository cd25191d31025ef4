"""Incurred claims by portfolio: those that are pending, and those worked out elsewhere."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import polars as pl

from valuation.basis.ifrs17 import Portfolio
from valuation.basis.resolved import Basis
from valuation.basis.treaty import Treaty
from valuation.common.names import find_name, name_key, name_keys
from valuation.common.vocabulary import INCURRED, NOT_MEASURED
from valuation.errors import ValuationError, suggestion
from valuation.ifrs17.models import Row
from valuation.ifrs17.payments import SORTED_COLUMNS
from valuation.ifrs17.roll_forward import ZERO, in_cents
from valuation.ifrs17.slices import TOTAL_AMOUNT

_LABELS = ["treaty", "portfolio", "currency"]
# What is held at a date: a risk adjustment on direct claims, and a default on those ceded.
_HELD = ["pending", "given", "ra", "default"]
STORED: dict[str, Any] = dict.fromkeys(_LABELS, pl.String) | dict.fromkeys(_HELD, TOTAL_AMOUNT)


def given_claims(given: pl.DataFrame, met: pl.DataFrame, basis: Basis) -> Iterator[Row]:
    """Each amount that is incurred claims, and any part of it that is ceded, with its portfolio.

    `met` has the `portfolio`, `currency`, `product` and `treaty` of the covers.
    """
    for row in given.iter_rows(named=True):
        if not find_name(row["kind"], _kinds(basis)):
            continue
        portfolio, past = _portfolio(row, met, basis), row["past"] or ZERO
        sides: list[tuple[Treaty | None, Decimal]] = [(None, row["gross"])]
        sides += [(_treaty(row, portfolio.name, met, basis), row["ceded"])] if row["ceded"] else []
        for treaty, held in sides:
            is_measured = portfolio.measured and (not treaty or treaty.measured)
            yield {
                "treaty": treaty and treaty.name,
                "portfolio": portfolio.name,
                "currency": row["currency"],
                "class": INCURRED if is_measured else NOT_MEASURED,
                "given" if is_measured else "statutory": held,
                "given_past": in_cents(past * held / row["gross"]) if past else ZERO,
            }


def claim_rows(slices: list[Row], given: list[Row], before: list[Row], basis: Basis) -> list[Row]:
    """A row for each portfolio, and each treaty on it, that has any at either date."""
    totals = defaultdict[tuple[Any, ...], Row](lambda: defaultdict(Decimal))

    def add(row: Row, **amounts: Decimal) -> None:
        total = totals[tuple(row.get(name) for name in _LABELS)]
        for name, amount in amounts.items():
            total[name] += amount

    for one in (one for one in slices if one["past_claims"]):
        add(one, past_claims=one["past_claims"])
    for one in (one for one in slices if one["class"] == INCURRED):
        # These are the claims of covers that have no group, or no projection.
        cost = sum((one[name] for name in SORTED_COLUMNS[1:]), -one["premiums"])
        add(one, cost=cost, **{n: one[n] for n in ("pending", "newly_pending", "past_service")})
    for one in (one for one in given if one["class"] == INCURRED):
        add(one, given=one["given"], given_past=one["given_past"])
    for one in before:
        add(one, **{f"{name}0": one.get(name) or ZERO for name in _HELD})
    rows = [
        _claim_row(dict(zip(_LABELS, labels, strict=True)), totals[labels], basis)
        for labels in sorted(totals, key=str)
    ]
    return [row for row in rows if any(totals[tuple(row[name] for name in _LABELS)].values())]


def _claim_row(labels: Row, t: Row, basis: Basis) -> Row:
    """`current` is for claims that occurred in the period, beyond the groups' own (103)."""
    portfolio, treaty = basis.portfolio(labels["portfolio"]), basis.treaty(labels["treaty"])
    margin = portfolio.risk_adjustment.incurred_claims if portfolio and not labels["treaty"] else 0
    held, this_period = t["pending"] + t["given"], t["given"] - t["given_past"]
    ra = in_cents(Decimal(str(margin)) * held)
    new_ra = in_cents(Decimal(str(margin)) * (t["newly_pending"] + this_period))
    default = in_cents(Decimal(str((treaty and treaty.non_performance) or 0)) * held)
    of_earlier = t["past_claims"] + t["given_past"] - t["given0"] + t["past_service"]
    return labels | {
        "cohort": None,
        "class": INCURRED,
        "held": {"pending": t["pending"], "given": t["given"], "ra": ra, "default": default},
        "incurred0": t["pending0"] + t["given0"] + t["ra0"] - t["default0"],
        "incurred": held + ra - default,
        "current": t["cost"] + this_period - t["past_claims"] + new_ra,
        "past_service": of_earlier + ra - t["ra0"] - new_ra,
        "lost": default - t["default0"],
    }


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


def _covers_of(row: Row, met: pl.DataFrame) -> pl.DataFrame:
    covers = met.filter(pl.col("currency").eq_missing(row["currency"]))
    product = row["product"]
    return covers.filter(name_keys(covers["product"]) == name_key(product)) if product else covers


def _portfolio(row: Row, met: pl.DataFrame, basis: Basis) -> Portfolio:
    # A product that has run off has no covers to tell by.
    names = set(_covers_of(row, met)["portfolio"]) or {
        one.name
        for one in basis.settings.portfolios
        if find_name(
            row["product"] or "", [one.name, *map(str, one.match.columns.get("product", ()))]
        )
    }
    if len(names) != 1 or not (portfolio := basis.portfolio(min(names))):
        raise ValuationError(
            f"{row['place']}: its incurred claims belong to {'several' if names else 'no'} IFRS 17 "
            "portfolios. Give a product that is in one, or a portfolio's name as the product."
        )
    return portfolio


def _treaty(row: Row, portfolio: str, met: pl.DataFrame, basis: Basis) -> Treaty:
    if (covers := _covers_of(row, met)).is_empty():
        covers = met.filter(portfolio=pl.lit(portfolio))
    names = set(covers["treaty"].drop_nulls())
    known = [one.name for one in basis.treaties]
    names = {find_name(row["treaty"], known) or ""} if row["treaty"] else names
    if len(names) != 1 or not (treaty := basis.treaty(min(names))):
        raise ValuationError(
            f"{row['place']}: IFRS 17 can't tell which [[treaty]] its ceded amount is owed under. "
            f"Name one in a column `treaty`. Known: {', '.join(known) or 'none'}."
        )
    return treaty
