"""How the basis was used, counted so that partitions add up: what only the whole book can show."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from valuation.basis.declared_rates import may_be_above_0, rate_of
from valuation.basis.gpv_entry import GPV_RATES, GpvEntry
from valuation.basis.keys import KeyedFile, Rate
from valuation.basis.resolved import Basis
from valuation.common.names import name_key
from valuation.common.text import listed, policies, quoted
from valuation.policy.codes import CODED
from valuation.portfolio.checks import in_force
from valuation.portfolio.cleaning import Cleaned

# By what is counted; the name of an entry, a product or a column; and any detail.
Tally = Counter[tuple[str, ...]]
# A column with more values than this holds ids, and not names that could be misspelt.
_MOST_NAMES = 5000
_NOTED = {
    "zero cash values": "with a cash value of 0 in the extract took the guaranteed one.",
    "funds ceded": "with a share ceded in the extract: a fund is ceded only by a treaty on risk "
    "premiums.",
}


def tally(cleaned: Cleaned, basis: Basis) -> Tally:
    rows = cleaned.inputs
    by_entry = rows.group_by("basis", "gpv", "product", "plan", "exclusion").len()
    found: Tally = Counter(cleaned.counts)
    for name, gpv, product, plan, exclusion, count in by_entry.iter_rows():
        found["matched", name] += count
        found[("exclusion", exclusion) if exclusion else ("in force", product or plan)] += count
        found["gpv", "" if gpv is None else basis.gpv[gpv].name] += count
    for column in {"product", *basis.columns_named} & {*cleaned.policies.columns} - {*CODED}:
        values = cleaned.policies[column]
        if values.dtype in (pl.String, pl.Enum) and len(names := values.unique()) <= _MOST_NAMES:
            found.update(("value", column, name) for name in names.drop_nulls())
    if basis.products.have_cash_values:
        zero = (rows["cash_value"] == 0) & rows["exclusion"].is_null() & (rows["state"] != "dead")
        found["zero cash values",] = int((zero & basis.products.with_cash_values(rows)).sum())
    return found + _projected(rows, basis) if basis.gpv else +found


def _projected(rows: pl.DataFrame, basis: Basis) -> Tally:
    living = in_force & (pl.col("state") != "dead")
    projected = rows.filter(living & basis.is_projected & pl.col("gpv").is_not_null())
    may_have_value = basis.products.trait("saves") | pl.col("term_months").is_null()
    may_have_value &= ~basis.is_host
    by_currency = (
        projected.with_columns(needs=may_have_value & ~basis.products.with_cash_values(projected))
        .group_by("gpv", "currency")
        .agg(pl.len(), pl.sum("needs"), has=pl.col("cash_value").filter("needs").count())
    )
    found: Tally = Counter()
    for at, currency, count, needing, having in by_currency.iter_rows():
        name = basis.gpv[at].name
        found["currency", name, currency or "no currency"] = count
        found["need a cash value", name] += needing
        found["have a cash value", name] += having
    for at, currency in projected.filter(basis.is_host)["definition", "currency"].unique().rows():
        found["fund currency", basis.products.all[at].name[0], currency or "no currency"] = 1
    return found


def faults(found: Tally, basis: Basis) -> Iterator[str]:
    """For each setting that can't mean what it says for the policies that take it."""
    settings = basis.settings.input
    for treaty in (one for one in basis.treaties if one.retention is not None):
        if len(currencies := details(found, "treaty", treaty.name)) > 1:
            yield (
                f"Treaty '{treaty.name}': its retention is an amount of one currency, but its "
                f"policies are in {' and '.join(currencies)}. Give each currency a treaty of its "
                f'own, with match = {{ currency = "{currencies[0]}" }}.'
            )
    for name in (one.name for one in basis.treaties if found["treaty on funds", one.name]):
        yield (
            f"Treaty '{name}' is on original terms, and meets "
            f"{policies(found['treaty on funds', name])} with a fund. Only the sum at risk can be "
            'ceded: leave them out of its `match`, or give it terms = "risk_premium".'
        )
    for product in basis.products.defined:
        currencies = details(found, "fund currency", product.name[0])
        if len(currencies) > 1 and _is_in_one_currency(rate_of(product, "fund.policy_fee")):
            yield (
                f"Product '{product.name[0]}': fund.policy_fee is an amount of one currency, but "
                f"its policies are in {' and '.join(currencies)}. Give the fee in a table that has "
                "currency as a key, or give each currency a product of its own."
            )
    for column in details(found, "zeros", "overridden"):
        yield (
            f"A treaty meets {policies(found['zeros', 'overridden', column])} with a {column} "
            "of 0. If they are not ceded, leave them out of its `match`. If the 0 stands for "
            "nothing, say so:\n    [input]\n"
            f"    zero_is_empty = {quoted([*settings.zero_is_empty, column])}"
        )
    for name in (entry.name for entry in basis.entries):
        if _lacks(found, "a premium", name) and "gross_premium" not in settings.absent:
            yield (
                f"Basis '{name}' has deficiency = true, but none of its policies has a gross "
                f"premium to test. {_name_the_column('gross_premium', settings.absent)}"
            )
    for entry in basis.gpv:
        yield from _amounts_in_two_currencies(entry, details(found, "currency", entry.name))
        is_floored = entry.floor == "cash_value" and "cash_value" not in settings.absent
        if is_floored and _lacks(found, "a cash value", entry.name):
            yield (
                f"Gpv entry '{entry.name}' has floor = \"cash_value\", but none of its policies "
                "has one. Give each of its products a cash_value table, or choose another floor. "
                + _name_the_column("cash_value", settings.absent)
            )


def notes(found: Tally, basis: Basis) -> Iterator[str]:
    """Of what can't change a total. A name that is probably misspelt is a check of its own."""
    yield from (f"{policies(found[key,])} {words}" for key, words in _NOTED.items() if found[key,])
    sold = set(map(name_key, details(found, "value", "product")))
    products = (name for product in basis.products.defined for name in product.name)
    reasons = dict.fromkeys(rule.reason for rule in basis.settings.exclude)
    unused = {
        "takes treaty": [t.name for t in basis.treaties if not details(found, "treaty", t.name)],
        "takes basis": [one.name for one in basis.entries if not found["matched", one.name]],
        "takes gpv entry": [one.name for one in basis.gpv if not found["gpv", one.name]],
        "has the product": [name for name in products if name_key(name) not in sold],
        "is excluded as": [reason for reason in reasons if not found["exclusion", reason]],
    }
    for words, names in unused.items():
        if names:
            yield f"No policy {words} {listed(list(map(repr, names)))}."


def details(found: Tally, kind: str, name: str) -> list[str]:
    return sorted(key[2] for key in found if key[:2] == (kind, name))


def _lacks(found: Tally, what: str, entry: str) -> bool:
    return bool(found[f"need {what}", entry] and not found[f"have {what}", entry])


def _name_the_column(column: str, absent: list[str]) -> str:
    return (
        f'If the extract has it, write {column} = "Heading" under [input.columns]. If there is '
        f"none, say so:\n    [input]\n    absent = {quoted([*absent, column])}"
    )


def _amounts_in_two_currencies(entry: GpvEntry, currencies: list[str]) -> Iterator[str]:
    amounts = (name for name, rate in GPV_RATES.items() if rate.is_money)
    for name in amounts if len(currencies) > 1 else ():
        if _is_in_one_currency(entry.rate(name)):
            yield (
                f"Gpv entry '{entry.name}': {name} is an amount of one currency, but its "
                f"policies are in {' and '.join(currencies)}. Give each currency an entry of its "
                f'own, with match = {{ currency = "{currencies[0]}" }}, or give the amounts in a '
                "table that has currency as a key."
            )


def _is_in_one_currency(amounts: Rate) -> bool:
    is_keyed = isinstance(amounts, KeyedFile) and "currency" in (*amounts.keys, amounts.across)
    return may_be_above_0(amounts) and not is_keyed
