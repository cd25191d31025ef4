"""The ledger's amounts for a period, which replace those that the extracts imply."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from valuation.basis.dated_files import DatedFile
from valuation.basis.input_settings import InputSettings
from valuation.common.messages import Message
from valuation.common.money import as_money
from valuation.common.names import name_key, renamed
from valuation.errors import ValuationError
from valuation.ifrs17.roll_forward import shared

# Totals of the covers with one group, currency, product and issue year, that invest or don't.
Slice = dict[str, Any]

# Each amount, and the sorted payments that it replaces.
REPLACES = {
    "premiums": ["premiums"],
    "claims": ["claims", "repaid_on_death"],
    "maturities": ["maturities"],
    "surrenders": ["surrenders"],
    "expenses": ["expenses"],
    "acquisition": ["acquisition"],
}
_COLUMNS = {
    "from": "dari",
    "currency": "mata uang",
    "product": "produk",
    "issue_year": "tahun terbit",
    "premiums": "premi",
    "claims": "klaim",
    "maturities": "habis kontrak",
    "surrenders": "penebusan",
    "expenses": "biaya",
    "acquisition": "akuisisi",
}


def read_ledger(file: DatedFile, settings: InputSettings, opening: date | None) -> pl.DataFrame:
    """`opening` is None where it is not known."""
    table = file.accounts(settings, _COLUMNS, ["from"], list(REPLACES))
    product = renamed(table.text("product"), settings.values.get("product", {})).alias("product")
    currency = table.currencies(settings.values.get("currency", {}))
    year, amounts, title = table.whole_numbers("issue_year"), table.amounts, table.table.title
    table.require("from")
    if opening:
        other = ~table.are_on("from", opening) & table.text("from").is_not_null()
        remedy = "Give the amounts since then, or check `interim`."
        table.fault("from", other, f"is not the opening date, {opening}. {remedy}")
    table.check()
    if not any(amount.count() for amount in amounts):
        raise ValuationError(f"{title} has no amount. Give any of: {', '.join(REPLACES)}.")
    is_reversed = getattr(file.setting, "credits", None) == "negative"
    rows = amounts.hstack([currency, product, year, table.places()])
    rows = rows.with_columns(-pl.col("premiums")) if is_reversed else rows
    if (rows.group_by("currency").agg(pl.sum("premiums"))["premiums"] < 0).any():
        raise ValuationError(
            f"{title}: its premiums add up to less than 0. "
            + (
                'Remove credits = "negative" from `actuals`, as it shows them above 0.'
                if is_reversed
                else "If it shows credits as negative, write "
                f'actuals = {{ file = "{file.setting.file}", credits = "negative" }}.'
            )
        )
    return as_money(rows, list(REPLACES))


def apply_ledger(slices: list[Slice], ledger: pl.DataFrame) -> list[str]:
    """Changes the slices, and notes in each one's `posted` where its amounts came from.

    Returns the notes for the user.
    """
    matching, notes = defaultdict[tuple[Any, ...], list[Slice]](list), list[str]()
    for one in slices:
        for product in {one["product"] and name_key(one["product"]), None}:
            for year in one["issue_year"], None:
                matching[one["currency"], product, year].append(one)
    for row in ledger.iter_rows(named=True):
        product = row["product"] and name_key(row["product"])
        matched = matching[row["currency"], product, row["issue_year"]]
        for name in (name for name in REPLACES if row[name] is not None):
            notes += _post(row, name, matched)
    return notes


def _post(row: dict[str, Any], name: str, matched: list[Slice]) -> Iterator[str]:
    place, amount = row["place"], row[name]
    if earlier := next((one["posted"][name] for one in matched if name in one["posted"]), None):
        raise ValuationError(
            f"{place}: some of its covers have their {name} from {earlier} too. Give each cover's "
            "in one row."
        )
    targets = [(one, column) for one in matched for column in REPLACES[name]]
    weights = [one[column] for one, column in targets]
    if not sum(weights):
        targets, weights = [(one, name) for one in matched], [one["units"] for one in matched]
    elif name != "premiums" and any(one["is_short"] for one in matched):
        if name == "claims":
            raise ValuationError(
                f"{place}: its claims are for short cover and other covers together. Give each "
                "product of short cover a row of its own."
            )
        yield Message(
            "{place}: short cover gets none of its {column}, as other covers share the row.",
            place=place,
            column=name,
        )
    if amount and not sum(weights):
        raise ValuationError(
            f"{place}: its {name} can't be shared, as no cover that IFRS 17 measures in this "
            "period has its currency, product and issue year. Correct the row, or remove it."
        )
    if amount < 0:
        yield Message(
            "{place}: {column} is below 0, and is taken as a refund.", place=place, column=name
        )
    for (one, column), part in zip(
        targets, shared(amount, weights) if sum(weights) else (), strict=False
    ):
        one[column] = part
    for one in matched:
        one["posted"][name] = place
