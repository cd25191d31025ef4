"""How the basis was used, counted so that partitions add up: what only the whole book can show."""

from collections import Counter

import polars as pl

from valuation.basis.gpv_entry import AMOUNTS_OF_MONEY
from valuation.basis.keys import KeyedFile
from valuation.basis.product import product_key
from valuation.basis.resolved import Basis
from valuation.common.frames import totals_by
from valuation.common.messages import Message
from valuation.common.text import listed, policies
from valuation.errors import ValuationError
from valuation.portfolio.cleaning import Cleaned
from valuation.portfolio.columns import Layout

# By what is counted; the name of an entry, a product or an exclusion; and any detail.
Tally = Counter[tuple[str, ...]]
COUNTED = {
    ("zero cash values",): "{policies} with a cash value of 0 in the extract took the table's.",
    ("zeros overridden",): "{policies} with nothing ceded in the extract took the treaty's share.",
    ("funds ceded",): "{policies} with a share ceded in the extract: funds are not ceded.",
    ("unread", "bonus"): "{policies} with a bonus above 0 that is not valued, as the product has "
    "no `bonus` in its [[product]].",
    ("unread", "fund_value"): "{policies} with a fund value above 0 that is not held, as the "
    'basis entry has no method = "fund".',
    ("unread", "ceded_amount"): "{policies} with a ceded amount above 0 that is not used. To use "
    "it, add a [[treaty]], or name ceded_amount under [input.columns].",
}


def tally(cleaned: Cleaned, layout: Layout, basis: Basis) -> Tally:
    rows = cleaned.inputs
    untested = (
        basis.assumed("deficiency")
        & ~basis.assumed("has_expenses")
        & pl.col("gross_premium").is_null()
        & pl.col("exclusion").is_null()
        & (pl.col("state") == "paying")
    )
    by_entry = totals_by(
        rows.with_columns(untested=untested), ["basis"], pl.len(), pl.sum("untested")
    )
    found: Tally = Counter(cleaned.counts)
    for name, matched, without_premium in by_entry.iter_rows():
        found.update({("matched", name): matched, ("untested", name): without_premium})
    if basis.products.defined:
        found.update(
            ("product", product_key(name)) for name in rows["product"].unique().drop_nulls()
        )
    found.update(("exclusion", reason) for reason in rows["exclusion"].unique().drop_nulls())
    found.update(("gpv", basis.gpv[at].name) for at in rows["gpv"].unique().drop_nulls())
    if basis.products.have_cash_values:
        zero = (rows["cash_value"] == 0) & rows["exclusion"].is_null() & (rows["state"] != "dead")
        found["zero cash values",] = int((zero & basis.products.with_cash_values(rows)).sum())
    return found + _projected(rows, layout, basis) if basis.gpv else found


def _projected(rows: pl.DataFrame, layout: Layout, basis: Basis) -> Tally:
    living = pl.col("exclusion").is_null() & (pl.col("state") != "dead")
    projected = rows.filter(living & ~basis.assumed("off_table") & pl.col("gpv").is_not_null())
    found: Tally = Counter()
    has_table = pl.col("has_table")
    may_have_value = basis.products.trait("saves") | pl.col("term_months").is_null()
    by_currency = totals_by(
        projected.with_columns(
            has_table=basis.products.with_cash_values(projected), saves=may_have_value
        ),
        ["gpv", "currency"],
        pl.len(),
        pl.count("cash_value"),
        has_table.sum(),
        (pl.col("saves") & ~has_table).sum(),
    )
    for at, currency, count, in_extract, with_table, without_table in by_currency.iter_rows():
        name = basis.gpv[at].name
        found["currency", name, currency or "no currency"] = count
        found["cash values", name] += in_extract + with_table
        if "cash_value" not in layout.known:
            found["no column", name, layout.label] += count
            found["lacking cash values", name] += without_table
    return found


def check(found: Tally, basis: Basis) -> None:
    """Stops at an entry that can't mean what it says for the policies that take it."""
    for treaty in (one for one in basis.treaties if one.retention is not None):
        if len(currencies := _details(found, "treaty", treaty.name)) > 1:
            raise ValuationError(
                f"Treaty '{treaty.name}': its retention is an amount of one currency, but its "
                f"policies are in {' and '.join(currencies)}. Give each currency a treaty of its "
                f'own, with match = {{ currency = "{currencies[0]}" }}.'
            )
    for entry in basis.settings.gpv:
        currencies = _details(found, "currency", entry.name)
        for name in AMOUNTS_OF_MONEY if len(currencies) > 1 else ():
            rate = entry.rate(name)
            is_keyed = isinstance(rate, KeyedFile) and "currency" in (*rate.keys, rate.across)
            if entry.has(name) and not is_keyed:
                raise ValuationError(
                    f"Gpv entry '{entry.name}': {name} is an amount of one currency, but its "
                    f"policies are in {' and '.join(currencies)}. Give each currency an entry of "
                    f'its own, with match = {{ currency = "{currencies[0]}" }}, or give the '
                    "amounts "
                    "in a table that has currency as a key."
                )
        lacking = found["lacking cash values", entry.name] or not found["cash values", entry.name]
        files = _details(found, "no column", entry.name)
        if entry.floor == "cash_value" and files and lacking:
            raise ValuationError(
                f"Gpv entry '{entry.name}' has floor = \"cash_value\", but {files[0]} has no such "
                'column. Name it under [input.columns], as in cash_value = "Heading"; give each of '
                "the entry's products a cash_value table; or choose another floor."
            )


def _details(found: Tally, kind: str, name: str) -> list[str]:
    return sorted(key[2] for key in found if key[:2] == (kind, name))


def in_words(found: Tally, basis: Basis) -> list[str]:
    names = [entry.name for entry in basis.entries]
    warnings: list[str] = [
        Message(
            "Basis '{name}' holds deficiency reserves, but {policies} on it had no gross "
            "premium to test.",
            name=name,
            policies=policies(count),
        )
        for name in names
        if (count := found["untested", name])
    ]
    warnings += [
        Message(
            "Gpv entry '{name}' floors at the cash value, but none of its policies has one.",
            name=entry.name,
        )
        for entry in basis.settings.gpv
        if entry.floor == "cash_value"
        and _details(found, "currency", entry.name)
        and not found["cash values", entry.name]
    ]
    warnings += (
        Message(words, policies=policies(count))
        for key, words in COUNTED.items()
        if (count := found[key])
    )
    if unused := [f"'{t.name}'" for t in basis.treaties if not _details(found, "treaty", t.name)]:
        warnings.append(Message("No policy takes treaty {names}.", names=listed(unused)))
    if unused := [f"'{name}'" for name in names if not found["matched", name]]:
        warnings.append(Message("No policy takes basis {names}.", names=listed(unused)))
    if unused := [f"'{e.name}'" for e in basis.settings.gpv if not found["gpv", e.name]]:
        warnings.append(Message("No policy takes gpv entry {names}.", names=listed(unused)))
    products = (name for product in basis.products.defined for name in product.name)
    if unused := [f"'{name}'" for name in products if not found["product", product_key(name)]]:
        warnings.append(
            Message("No policy has the product {names}. Check the spelling.", names=listed(unused))
        )
    reasons = dict.fromkeys(rule.reason for rule in basis.settings.exclude)
    if unused := [f"'{reason}'" for reason in reasons if not found["exclusion", reason]]:
        warnings.append(Message("No policy is excluded as {names}.", names=listed(unused)))
    return warnings
