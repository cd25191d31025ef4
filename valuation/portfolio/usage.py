"""How the basis was used, counted so that partitions add up: what only the whole book can show."""

from collections import Counter

import polars as pl

from valuation.basis.resolved import Basis
from valuation.errors import ValuationError
from valuation.portfolio.columns import Layout
from valuation.products.definition import product_key
from valuation.text import listed, policies

# By what is counted; the name of an entry, a product or an exclusion; and any detail.
Tally = Counter[tuple[str, ...]]


def tally(rows: pl.DataFrame, layout: Layout, basis: Basis) -> Tally:
    untested = (
        basis.assumed("deficiency")
        & ~basis.assumed("has_expenses")
        & pl.col("gross_premium").is_null()
        & pl.col("exclusion").is_null()
        & (pl.col("state") == "paying")
    )
    by_entry = (
        rows.select("basis", untested=untested).group_by("basis").agg(pl.len(), pl.sum("untested"))
    )
    found: Tally = Counter()
    for name, matched, without_premium in by_entry.iter_rows():
        found.update({("matched", name): matched, ("untested", name): without_premium})
    if basis.products.defined:
        found.update(
            ("product", product_key(name)) for name in rows["product"].unique().drop_nulls()
        )
    found.update(("exclusion", reason) for reason in rows["exclusion"].unique().drop_nulls())
    found.update(("gpv", basis.gpv[at].entry.name) for at in rows["gpv"].unique().drop_nulls())
    return found + _projected(rows, layout, basis) if basis.gpv else found


def _projected(rows: pl.DataFrame, layout: Layout, basis: Basis) -> Tally:
    living = pl.col("exclusion").is_null() & (pl.col("state") != "dead")
    projected = rows.filter(living & ~basis.assumed("is_unearned") & pl.col("gpv").is_not_null())
    found: Tally = Counter()
    by_currency = projected.group_by("gpv", "currency").agg(pl.len(), pl.count("cash_value"))
    for at, currency, count, with_cash_value in by_currency.iter_rows():
        name = basis.gpv[at].entry.name
        found["currency", name, currency or "no currency"] = count
        found["cash values", name] += with_cash_value
        if "cash_value" not in layout.known:
            found["no cash values", name, layout.label] += count
    return found


def check(found: Tally, basis: Basis) -> None:
    """Stops at an entry that can't mean what it says for the policies that take it."""
    for entry in basis.settings.gpv:
        currencies = _details(found, "currency", entry.name)
        amounts = [key for key in ("per_policy", "per_claim") if getattr(entry.expenses, key)]
        if amounts and len(currencies) > 1:
            raise ValuationError(
                f"Gpv entry '{entry.name}': expenses.{amounts[0]} is an amount of one currency, "
                f"but its policies are in {' and '.join(currencies)}. Give each currency an entry "
                f'of its own, with match = {{ currency = "{currencies[0]}" }}.'
            )
        if entry.floor == "cash_value" and (files := _details(found, "no cash values", entry.name)):
            raise ValuationError(
                f"Gpv entry '{entry.name}' has floor = \"cash_value\", but {files[0]} has no such "
                'column. Name it under [input.columns], as in cash_value = "Heading", or choose '
                "another floor."
            )


def _details(found: Tally, kind: str, name: str) -> list[str]:
    return sorted(key[2] for key in found if key[:2] == (kind, name))


def in_words(found: Tally, basis: Basis) -> list[str]:
    names = [entry.name for entry in basis.entries]
    warnings = [
        f"Basis '{name}' holds deficiency reserves, but {policies(count)} on it had no gross "
        "premium to test."
        for name in names
        if (count := found["untested", name])
    ]
    warnings += [
        f"Gpv entry '{entry.name}' floors at the cash value, but none of its policies has one."
        for entry in basis.settings.gpv
        if entry.floor == "cash_value"
        and _details(found, "currency", entry.name)
        and not found["cash values", entry.name]
    ]
    if unused := [f"'{name}'" for name in names if not found["matched", name]]:
        warnings.append(f"No policy takes basis {listed(unused)}.")
    if unused := [f"'{e.name}'" for e in basis.settings.gpv if not found["gpv", e.name]]:
        warnings.append(f"No policy takes gpv entry {listed(unused)}.")
    products = (name for product in basis.products.defined for name in product.name)
    if unused := [f"'{name}'" for name in products if not found["product", product_key(name)]]:
        warnings.append(f"No policy has the product {listed(unused)}. Check the spelling.")
    reasons = dict.fromkeys(rule.reason for rule in basis.settings.exclude)
    if unused := [f"'{reason}'" for reason in reasons if not found["exclusion", reason]]:
        warnings.append(f"No policy is excluded as {listed(unused)}.")
    return warnings
