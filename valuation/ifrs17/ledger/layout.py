"""Finds the columns of a ledger file, and tells a file of transactions from one of totals."""

from collections.abc import Callable

from valuation.basis.input_settings import InputSettings
from valuation.basis.keys import LedgerFile
from valuation.common.names import name_key
from valuation.common.text import quoted
from valuation.errors import ValuationError, suggestion
from valuation.files.accounts import by_heading
from valuation.files.small_table import is_remark
from valuation.files.source import HeaderSearch, Sheet
from valuation.files.units import unit_in, without_unit
from valuation.ifrs17.ledger.amounts import AMOUNTS, HEADINGS
from valuation.policy.fields import KEY, column_of

# A file of totals has none of these.
_OF_TRANSACTIONS = {
    "policy_id": "",
    "coverage": "",
    "date": "transaction date, posting date, tanggal, tgl, tanggal transaksi, tgl transaksi",
    "kind": "transaction type, transaction code, jenis, jenis transaksi, kode transaksi",
    "amount": "jumlah, nilai, nominal",
}


def header_search(settings: InputSettings) -> HeaderSearch:
    return HeaderSearch(_meaning(settings), 1, "a column of dates, and one of amounts")


def has_transactions(sheet: Sheet, settings: InputSettings) -> bool:
    return any(name in _OF_TRANSACTIONS for name in map(_meaning(settings), sheet.header))


def columns_of(sheet: Sheet, setting: LedgerFile, settings: InputSettings) -> dict[str, int]:
    """The position of each one that a sheet of transactions has."""
    meaning, unread = _meaning(settings), set(map(name_key, setting.unread))
    found: dict[str, int] = {}
    unknown = []
    for at, heading in enumerate(sheet.header):
        if not heading or name_key(heading) in unread:
            continue
        if (name := meaning(heading)) and found.setdefault(name, at) != at:
            raise ValuationError(f"{sheet.label}: the column {name} is there twice.")
        if not (name or is_remark(heading)):
            unknown.append(heading)
    by_kind, in_columns = {"kind", "amount"} & {*found}, {*AMOUNTS} & {*found}
    if not {"date", "from"} & {*found}:
        problem = "has no column date, which each transaction needs."
    elif len(by_kind) == 1 or bool(by_kind) == bool(in_columns):
        problem = f"needs either the columns kind and amount, or any of: {', '.join(AMOUNTS)}."
    elif unknown and in_columns:
        # It may be an amount that is misspelt.
        problem = (
            f"has a column '{unknown[0]}' that is not known. {suggestion(unknown[0], HEADINGS)} To "
            f'leave it aside, write actuals = {{ file = "{setting.file}", '
            f"unread = {quoted(unknown)} }}."
        )
    else:
        return found
    raise ValuationError(f"{sheet.label} {problem}")


def _meaning(settings: InputSettings) -> Callable[[str], str | None]:
    known = by_heading(HEADINGS | _OF_TRANSACTIONS)
    # A policy is named as in the extract.
    known |= {name_key(one): name for name in KEY for one in settings.headings.get(name, ())}

    def meaning(heading: str) -> str | None:
        field = column_of(heading)
        plain = heading if unit_in(heading) else without_unit(heading)
        return known.get(name_key(plain)) or (field if field in KEY else None)

    return meaning
