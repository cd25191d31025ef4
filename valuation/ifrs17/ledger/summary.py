"""A small ledger file of totals, by product or for all."""

from datetime import date

import polars as pl

from valuation.basis.dated_files import DatedFile
from valuation.basis.input_settings import InputSettings
from valuation.basis.keys import LedgerFile
from valuation.common.money import as_money
from valuation.common.names import renamed
from valuation.ifrs17.ledger.amounts import AMOUNTS, HEADINGS, ROWS, with_signs


def read_summary(
    file: DatedFile, setting: LedgerFile, settings: InputSettings, opening: date | None
) -> pl.DataFrame:
    """`opening` is None where it is not known."""
    table = file.accounts(settings, HEADINGS, ["from"], list(AMOUNTS))
    product = renamed(table.text("product"), settings.values.get("product", {})).alias("product")
    currency = table.currencies(settings.values.get("currency", {}))
    year, amounts = table.whole_numbers("issue_year"), table.amounts
    table.require("from")
    if opening:
        other = ~table.are_on("from", opening) & table.text("from").is_not_null()
        remedy = "Give the amounts since then, or check `interim`."
        table.fault("from", other, f"is not the opening date, {opening}. {remedy}")
    beyond = amounts["past_claims"].abs() > amounts["claims"].fill_null(0).abs()
    table.fault("past_claims", beyond, "is more than the row's claims, which it is a part of.")
    table.check()
    rows = amounts.hstack([currency, product, year, table.text("treaty"), table.places()])
    rows = as_money(rows, list(AMOUNTS)).with_columns(by_policy=False)
    return with_signs(rows.select(*ROWS), setting, table.table.title)
