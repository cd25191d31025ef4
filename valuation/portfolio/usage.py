"""How the basis was used, counted so that partitions add up: idle entries, and missing premiums."""

from collections import Counter

import polars as pl

from valuation.basis.resolved import Basis
from valuation.products.definition import product_key
from valuation.text import listed, policies

# By what is counted, and the name of a basis entry, a product or an exclusion.
Tally = Counter[tuple[str, str]]


def tally(rows: pl.DataFrame, basis: Basis) -> Tally:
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
    return found


def in_words(found: Tally, basis: Basis) -> list[str]:
    names = [entry.name for entry in basis.entries]
    warnings = [
        f"Basis '{name}' holds deficiency reserves, but {policies(count)} on it had no gross "
        "premium to test."
        for name in names
        if (count := found["untested", name])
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
