"""The balance sheet; and both statements in the reporting currency."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

import polars as pl

from valuation.common.vocabulary import INCURRED, NOT_MEASURED
from valuation.ifrs17.disclosures.register import PROFIT_LINES, PROFIT_TOTALS
from valuation.ifrs17.models import Row
from valuation.ifrs17.roll_forward import ZERO, in_cents
from valuation.ifrs17.slices import TOTAL_AMOUNT

POSITION_LINES = [
    "insurance_contract_assets", "reinsurance_contract_assets", "insurance_contract_liabilities",
    "reinsurance_contract_liabilities", "not_measured", "reinsurance_not_measured",
]  # fmt: skip
_amount, _line, _treaty = pl.col("amount"), pl.col("line"), pl.col("treaty")
_is_direct = _treaty.is_null()
# The lines that move the balance sheet's accounts.
of_coverage = pl.col("disclosure").is_in(["coverage", "reinsurance_coverage"])


def position(lines: pl.DataFrame, not_measured: list[Row]) -> pl.DataFrame:
    """A row for each portfolio and each treaty, which is an asset or a liability as a whole (78).

    Each amount is above 0. What is not measured has its statutory amount.
    """
    by = "currency", pl.when(_is_direct).then("portfolio"), "treaty"
    is_claims = pl.col("part") == INCURRED
    held = (
        lines.filter(of_coverage, line="closing")
        .group_by(*by)
        .agg(
            remaining_coverage=_amount.filter(~is_claims).sum(),
            incurred_claims=_amount.filter(is_claims).sum(),
            amount=_amount.sum(),
        )
    )
    is_asset = _is_direct == (_amount < 0)
    measured = held.with_columns(
        pl.selectors.decimal() * pl.when(_amount < 0).then(-1).otherwise(1),
        line=pl.when(_is_direct).then(pl.lit("insurance")).otherwise(pl.lit("reinsurance"))
        + pl.when(is_asset)
        .then(pl.lit("_contract_assets"))
        .otherwise(pl.lit("_contract_liabilities")),
    )
    schema: dict[str, Any] = dict.fromkeys(["currency", "portfolio", "treaty"], pl.String)
    others = pl.DataFrame(not_measured, schema | {"statutory": TOTAL_AMOUNT})
    others = (
        others.group_by(*by)
        .agg(amount=pl.sum("statutory"))
        .with_columns(
            line=pl.when(_is_direct)
            .then(pl.lit(NOT_MEASURED))
            .otherwise(pl.lit(POSITION_LINES[-1]))
        )
    )
    rows = pl.concat([measured, others], how="diagonal_relaxed")
    place = _line.cast(pl.Enum(POSITION_LINES)).to_physical().cast(pl.Int32) + 1
    return rows.select(
        *schema, place.alias("position"), "line", pl.selectors.decimal().cast(TOTAL_AMOUNT)
    ).sort("currency", "position", "portfolio", "treaty")


def consolidated(balances: pl.DataFrame, lines: pl.DataFrame, rates: pl.DataFrame) -> pl.DataFrame:
    """Balances are at the closing rate, and the period's lines at the mean of the two rates."""
    closing = dict(rates["currency", "rate"].rows())
    opening = dict(rates.select("currency", pl.coalesce("opening_rate", "rate")).rows())
    mean = {currency: (opening[currency] + rate) / 2 for currency, rate in closing.items()}

    def translated(rows: pl.DataFrame, at: dict[str, Decimal]) -> dict[str, Decimal]:
        totals = defaultdict[str, Decimal](Decimal)
        for currency, line, amount in rows.group_by("currency", "line").agg(_amount.sum()).rows():
            totals[line] += in_cents(amount * at[currency])
        return totals

    held, profit = (
        translated(balances, closing),
        translated(lines.filter(disclosure="profit"), mean),
    )
    found = [
        ("position", n, line, held[line])
        for n, line in enumerate(POSITION_LINES, 1)
        if line in held
    ]
    so_far = ZERO
    for n, line in ((n, line) for n, line in enumerate(PROFIT_LINES, 1) if line in profit):
        # A total is that of the translated lines, so that it adds up to the cent.
        so_far += ZERO if line in PROFIT_TOTALS else profit[line]
        found.append(("profit", n, line, so_far if line in PROFIT_TOTALS else profit[line]))
    if profit:
        net_assets = lines.filter(of_coverage).with_columns(
            amount=pl.when(_is_direct).then(-_amount).otherwise(_amount)
        )
        moves = net_assets.filter(~_line.is_in(["opening", "closing"])).with_columns(
            line=pl.lit("moves")
        )
        gain = (
            translated(net_assets, closing)["closing"] - translated(net_assets, opening)["opening"]
        )
        gain -= translated(moves, mean)["moves"]
        found.append(("profit", len(PROFIT_LINES) + 1, "exchange_differences", gain))
    schema: dict[str, Any] = {
        "statement": pl.String,
        "position": pl.Int32,
        "line": pl.String,
        "amount": TOTAL_AMOUNT,
    }
    rows = pl.DataFrame(found, schema, orient="row")
    return rows.select(
        pl.lit(rates["reporting_currency"].max(), pl.String).alias("currency"), pl.all()
    )
