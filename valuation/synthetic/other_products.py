"""Recasts part of a synthetic book as the other products of data/demo.toml."""

from typing import Any

import polars as pl

from valuation.synthetic.book import EXTRACT_DATE

_number, _assured = pl.col("number"), pl.col("sum_assured")
_age, _years = pl.col("age"), pl.col("months") / 12
# Roughly the yearly death rate half way through the term.
_risk = 0.0002 * (0.065 * (_age + _years / 2)).exp()
_SINGLE = {"premium_term": 1, "premium_frequency": 1}
_LOAN = {
    "months": 12 + 6 * (_number % 19),
    "term_months": pl.col("months"),
    "loan_rate": (700 + _number % 1103) / 10_000,
    "gross_premium": _assured * _risk * _years * 0.7,
    **_SINGLE,
}
# Out of every twelve rows: a product's places, and how its rows differ from a plain policy's.
_RECAST: dict[str, tuple[list[int], dict[str, Any]]] = {
    "Credit Life": ([4, 5, 6], _LOAN),
    "Pension": (
        [7],
        {"months": 144, "age": 55 + _number % 11, "sum_assured": _assured // 20}
        | {"gross_premium": _assured * 14, **_SINGLE},
    ),
    "Scholarship": (
        [8],
        {"months": 204, "term": 17, "premium_term": 12, "gross_premium": _assured * 0.105},
    ),
    "Refund Term": (
        [9],
        {"months": 180, "term": 15, "premium_term": 10, "gross_premium": _assured * _risk * 5},
    ),
    "Investa Link": ([10], {"months": 120, "term": 20, "gross_premium": _assured * 0.05}),
}
_WITH_RIDER, _RIDER = 2, 3
_UNSET = [
    "plan", "term", "premium_term", "sex_2", "issue_age_2", "mortality_multiple", "cash_value",
]  # fmt: skip


def with_other_products(book: pl.DataFrame) -> pl.DataFrame:
    """The book keeps its length and its order, and gains coverage, term_months and loan_rate."""
    issued, born = (pl.col(name).cast(pl.Int32) for name in ("issue_date", "birth_date"))
    rows = book.with_columns(
        pl.col("gross_premium").cast(pl.Float64),
        number=pl.col("policy_id").str.slice(3).cast(pl.Int64),
        age=(issued - born) / 365.25,
    ).with_columns(place=(_number - 1) % 12)
    taken = [_RIDER, *(place for places, _ in _RECAST.values() for place in places)]
    parts = [
        rows.filter(~pl.col("place").is_in(taken)),
        _riders(rows.filter(place=_WITH_RIDER)),
        *(
            recast(rows.filter(pl.col("place").is_in(places)), product, changes)
            for product, (places, changes) in _RECAST.items()
        ),
    ]
    whole = pl.concat(parts, how="diagonal_relaxed").sort("number")
    return whole.select(*book.columns, "coverage", "term_months", "loan_rate").with_columns(
        pl.col("gross_premium").round(2).cast(pl.Decimal(18, 2))
    )


def recast(rows: pl.DataFrame, product: str, changes: dict[str, Any]) -> pl.DataFrame:
    in_rupiah = pl.when(pl.col("currency") == "USD").then(_assured * 10_000).otherwise(_assured)
    rows = _as_cover(rows, product).with_columns(sum_assured=in_rupiah, currency=pl.lit("IDR"))
    for name, value in changes.items():
        rows = rows.with_columns(**{name: value})
    issued = pl.lit(EXTRACT_DATE).cast(pl.Int32) - _number * 7919 % (pl.col("months") * 30)
    died = (pl.col("status") == "death") & (pl.col("exit_date").cast(pl.Int32) > issued)
    return rows.with_columns(
        issue_date=issued.cast(pl.Date),
        birth_date=(issued - (_age * 365.25).cast(pl.Int32)).cast(pl.Date),
        status=pl.when(died).then("status").otherwise(pl.lit("active")),
        exit_date=pl.when(died).then("exit_date"),
    )


def _riders(policies: pl.DataFrame) -> pl.DataFrame:
    """Accident cover, renewed each year for as long as its policy lasts."""
    return _as_cover(policies, "Accident Rider").with_columns(
        _number + 1,
        pl.col("status").replace({"paid_up": "active", "maturity": "expiry"}),
        coverage=pl.lit("accident"),
        term=1,
        gross_premium=_assured * 0.0015,
    )


def _as_cover(rows: pl.DataFrame, product: str) -> pl.DataFrame:
    return rows.with_columns(
        pl.when(False).then(pl.col(_UNSET)), product=pl.lit(product), lives=pl.lit("single")
    )
