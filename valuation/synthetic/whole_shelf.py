"""Recasts more of a synthetic book, as the products of data/demo.toml whose amounts change."""

from datetime import date, timedelta
from typing import Any

import polars as pl

from valuation.actuarial.calendar import whole_months
from valuation.synthetic.book import as_extracted_on
from valuation.synthetic.other_products import recast

_number, _assured, _product = pl.col("number"), pl.col("sum_assured"), pl.col("product")
_risk = _assured * 0.00006 * (0.072 * pl.col("age")).exp()
_BONUS_RATE, _PREMIUM_GROWTH = 0.015, 0.08
_TO_PAY_A_CLAIM = timedelta(days=60)
_CHANGES: dict[str, dict[str, Any]] = {
    "With Profits": {"months": 240, "term": 20, "gross_premium": _assured * 0.046},
    "Renewable Term": {"months": 120, "term": 10, "gross_premium": _risk * 2.5},
    "Critical Illness": {"months": 180, "term": 15, "gross_premium": _risk * 7},
}


def whole_shelf_on(mixed: pl.DataFrame, day: date) -> pl.DataFrame:
    """The extract at a date, from a book that has the other products already."""
    number = pl.col("policy_id").str.slice(3).cast(pl.Int64)
    rows = mixed.with_row_index().with_columns(
        pl.col("gross_premium").cast(pl.Float64),
        number=number,
        age=(pl.col("issue_date") - pl.col("birth_date")).dt.total_days() / 365.25,
        # Two rows in twelve, which are still plain policies, shared among three products.
        kind=pl.when(((number - 1) % 12).is_in([1, 11])).then(number // 12 % len(_CHANGES)),
    )
    parts = [
        recast(rows.filter(kind=kind), product, changes)
        for kind, (product, changes) in enumerate(_CHANGES.items())
    ]
    rows = pl.concat([rows.filter(pl.col("kind").is_null()), *parts], how="diagonal_relaxed")
    rows = pl.concat([rows, _hospital_riders(rows)], how="vertical_relaxed")
    months = whole_months(pl.col("issue_date"), pl.lit(day))
    years, premium = months // 12, pl.col("gross_premium")
    is_waived = (_product == "With Profits") & (_number % 17 == 0) & (pl.col("status") == "active")
    risen = pl.when(_product == "Renewable Term").then((1 + _PREMIUM_GROWTH) ** years).otherwise(1)
    frequency = pl.col("premium_frequency")
    paid = premium * (months * frequency // 12 + 1) / frequency
    fund = paid * 0.8 * 1.03 ** (months / 12)
    bonus = _assured * ((1 + _BONUS_RATE) ** years - 1)
    is_pending = (pl.col("status") == "death") & (pl.col("exit_date") > day - _TO_PAY_A_CLAIM)
    return as_extracted_on(rows.sort("index", maintain_order=True), day).select(
        *(name for name in mixed.columns if name not in ("gross_premium", "status", "ceded_share")),
        ceded_share=pl.when(~_product.is_in(["Investa Link", "Hospital Rider"])).then(
            "ceded_share"
        ),
        gross_premium=(premium * risen).round(2).cast(pl.Decimal(18, 2)),
        status=pl.when(is_waived)
        .then(pl.lit("waiver"))
        .when(is_pending)
        .then(pl.lit("claim_pending"))
        .otherwise("status"),
        bonus=pl.when(_product == "With Profits").then(bonus.round().cast(pl.Int64)),
        fund_value=pl.when(_product == "Investa Link").then(fund.round().cast(pl.Int64)),
        claim_amount=pl.when(is_pending & (_product == "Accident Rider")).then(_assured),
    )[[*mixed.columns, "bonus", "fund_value", "claim_amount"]]


def _hospital_riders(rows: pl.DataFrame) -> pl.DataFrame:
    """For every other unit-linked policy, whose fund pays for it."""
    return rows.filter(_product == "Investa Link", _number // 12 % 2 == 0).with_columns(
        pl.col("status").replace("death", "lapse"),
        _assured // 2,
        product=pl.lit("Hospital Rider"),
        coverage=pl.lit("hospital"),
        gross_premium=pl.lit(None, pl.Float64),
    )
