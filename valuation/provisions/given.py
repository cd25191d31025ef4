"""The file of amounts that were worked out elsewhere."""

from collections.abc import Collection

import polars as pl

from valuation.basis.dated_files import DatedFile
from valuation.basis.input_settings import InputSettings
from valuation.common.money import as_money
from valuation.common.text import sql_name
from valuation.errors import ValuationError
from valuation.files.accounts import NOTE_HEADINGS
from valuation.provisions.kinds import KINDS

_COLUMNS = {
    "kind": "jenis",
    "product": "produk",
    "currency": "mata uang",
    "amount": "gross, jumlah, nilai, bruto",
    "ceded": "reasuransi, sesi",
    "note": NOTE_HEADINGS,
}


def read_given(file: DatedFile, settings: InputSettings) -> pl.DataFrame:
    """A row for each of the file's."""
    table = file.accounts(settings, _COLUMNS, ["kind", "amount"])
    kind, currency = table.labels("kind"), table.currencies(settings.values.get("currency", {}))
    amounts = table.cents(["amount", "ceded"], currency)
    table.require("kind")
    table.fault("amount", amounts["amount"].is_null() & table.text("amount").is_null(), "is empty.")
    is_ours = pl.Series([sql_name(one or "") in KINDS for one in kind], dtype=pl.Boolean)
    table.fault("kind", is_ours, "is one that the run works out. Give yours another name.")
    table.check()
    product = table.text("product").replace(settings.values.get("product", {}))
    rows = pl.DataFrame([currency, product, kind, table.text("note")]).with_columns(
        gross=amounts["amount"],
        ceded=amounts["ceded"].fill_null(0),
        place=pl.Series(map(table.place, range(len(kind))), dtype=pl.String),
    )
    return as_money(rows, ["gross", "ceded"])


def check_currencies(rows: pl.DataFrame, in_book: Collection[str | None]) -> None:
    """Of any file's rows, with their `place`. Or else a total might add up two currencies."""
    for currency, place in rows["currency", "place"].iter_rows():
        if currency is None and None not in in_book:
            raise ValuationError(f"{place}: currency is needed, as the policies have one.")
        if currency is not None and set(in_book) == {None}:
            raise ValuationError(f"{place}: it has a currency, but the policies have none.")
