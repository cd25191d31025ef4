"""The file of amounts that were worked out elsewhere."""

from collections.abc import Collection

import polars as pl

from valuation.basis.dated_files import DatedFile
from valuation.basis.input_settings import InputSettings
from valuation.common.money import as_money
from valuation.common.names import find_name, renamed
from valuation.errors import ValuationError
from valuation.provisions.kinds import KINDS

_COLUMNS = {
    "kind": "jenis",
    "product": "produk",
    "currency": "mata uang",
    "amount": "gross, jumlah, nilai, bruto",
    "ceded": "reasuransi, sesi",
    "past": "periode lalu",
    "treaty": "perjanjian reasuransi",
}


def read_given(file: DatedFile, settings: InputSettings) -> pl.DataFrame:
    """A row for each of the file's."""
    table = file.accounts(settings, _COLUMNS, ["kind", "amount"], ["amount", "ceded", "past"])
    kind, currency = table.text("kind"), table.currencies(settings.values.get("currency", {}))
    amounts = table.amounts
    table.require("kind")
    table.fault("amount", amounts["amount"].is_null() & table.text("amount").is_null(), "is empty.")
    is_ours = pl.Series([bool(find_name(one or "", KINDS)) for one in kind], dtype=pl.Boolean)
    table.fault("kind", is_ours, "is one that the run works out. Give yours another name.")
    beyond = amounts["past"].abs() > amounts["amount"].abs()
    table.fault("past", beyond, "is more than the amount that it is a part of.")
    table.check()
    product = renamed(table.text("product"), settings.values.get("product", {})).alias("product")
    rows = pl.DataFrame([currency, product, kind, table.notes()]).with_columns(
        gross=amounts["amount"],
        ceded=amounts["ceded"].fill_null(0),
        place=table.places(),
        past=amounts["past"],
        treaty=table.text("treaty"),
    )
    return as_money(rows, ["gross", "ceded", "past"])


def check_currencies(rows: pl.DataFrame, in_book: Collection[str | None]) -> None:
    """Of any file's rows, with their `place`. Or else a total might add up two currencies."""
    for currency, place in rows["currency", "place"].iter_rows():
        if currency is None and None not in in_book:
            raise ValuationError(f"{place}: currency is needed, as the policies have one.")
        if currency is not None and set(in_book) == {None}:
            raise ValuationError(f"{place}: it has a currency, but the policies have none.")
