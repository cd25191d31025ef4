"""The amounts that a ledger may give, and the rows that its files are read into."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from valuation.basis.keys import LedgerFile
from valuation.common.money import MONEY
from valuation.errors import ValuationError
from valuation.ifrs17.payments import BENEFIT_COLUMNS


class Amount(NamedTuple):
    # The columns of a slice that it replaces.
    replaces: Sequence[str]
    # Its other headings, with commas between.
    headings: str
    # Whether it is a treaty's; and whether it comes in, and so is a credit.
    is_ceded: bool = False
    is_credit: bool = False
    # What it is shared in proportion to, if that is not what it replaces.
    shared_by: Sequence[str] = ()


# A cover's own payments. None of them is below 0 in total, on ordinary books.
PAYMENTS = {
    "premiums": Amount(["premiums"], "premi", is_credit=True),
    "claims": Amount(["claims", "repaid"], "klaim"),
    "maturities": Amount(["maturities"], "habis kontrak"),
    "surrenders": Amount(["surrenders"], "penebusan"),
    "expenses": Amount(["expenses"], "biaya"),
    "acquisition": Amount(["acquisition"], "akuisisi"),
}
AMOUNTS = PAYMENTS | {
    "past_claims": Amount(["past_claims"], "klaim periode lalu", shared_by=["claims", "repaid"]),
    "fund_return": Amount(
        ["fund_return"], "hasil investasi dana", is_credit=True, shared_by=["fund0", "fund"]
    ),
    "ceded_premiums": Amount(["premiums"], "premi reasuransi", is_ceded=True),
    "recoveries": Amount(BENEFIT_COLUMNS, "klaim reasuransi", is_ceded=True, is_credit=True),
}
# The columns that say which covers a row is for, with their other headings.
CHOOSING = {
    "currency": "mata uang",
    "product": "produk",
    "issue_year": "tahun terbit",
    "treaty": "perjanjian reasuransi",
}
HEADINGS = {"from": "dari", **CHOOSING} | {name: one.headings for name, one in AMOUNTS.items()}
# A row that is `by_policy` has only the totals of a file's rows that name a policy.
ROWS: dict[str, Any] = {
    **dict.fromkeys(AMOUNTS, MONEY),
    **dict.fromkeys(CHOOSING, pl.String),
    "issue_year": pl.Int32,
    "place": pl.String,
    "by_policy": pl.Boolean,
}


def with_signs(rows: pl.DataFrame, setting: LedgerFile, title: str) -> pl.DataFrame:
    """One file's rows, with what comes in above 0."""
    is_reversed = setting.credits == "negative"
    if is_reversed:
        rows = rows.with_columns(-pl.col(name) for name, one in AMOUNTS.items() if one.is_credit)
    if not any(rows[name].count() for name in AMOUNTS):
        raise ValuationError(f"{title} has no amount. Give any of: {', '.join(PAYMENTS)}.")
    if (rows.group_by("currency").agg(pl.sum("premiums"))["premiums"] < 0).any():
        raise ValuationError(
            f"{title}: its premiums add up to less than 0. "
            + (
                'Remove credits = "negative" from `actuals`, as it shows them above 0.'
                if is_reversed
                else "If it shows credits as negative, write "
                f'actuals = {{ file = "{setting.file}", credits = "negative" }}.'
            )
        )
    return rows


def given_by_policy(rows: pl.DataFrame) -> dict[str, str]:
    """From all the files' rows: each amount that is given so, with a place that gives it."""
    found: dict[str, str] = {}
    for name in AMOUNTS:
        given = rows.drop_nulls(name)
        named, others = (given.filter(by_policy=one)["place"] for one in (True, False))
        if named.len() and others.len():
            raise ValuationError(
                f"{others[0]}: it gives {name} with no policy_id, and {named[0]} gives them by "
                "policy. Either every row of an amount names a policy, or none does."
            )
        found |= {name: named[0]} if named.len() else {}
    return found
