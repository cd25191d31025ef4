"""Reads what earlier releases stored as if this one had. Each adapter leads to the next format."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from valuation.basis.resolved import Basis
from valuation.common.money import cents_of
from valuation.common.vocabulary import PLANS, STATES
from valuation.store import reserves


def from_format_1(table: str, rows: pl.LazyFrame) -> pl.LazyFrame:
    """Its policies all have a plan and whole years. Any `coverage` was an extra column.

    It kept no `worked_out`, so that is made from the rows of `policies`.
    """
    if table == "policies":
        rows = _where_absent(rows, coverage=pl.lit(None, pl.String))
        return rows.with_columns(
            term_months=pl.col("term") * 12, paid_up_date=pl.lit(None, pl.Date)
        )
    if table != "worked_out":
        return rows
    is_paid_up = pl.col("status") == "paid_up"
    state = pl.when(is_paid_up).then(pl.lit("paid_up")).otherwise(pl.lit("paying"))
    return rows.select(
        state=state.cast(pl.Enum(STATES)),
        definition=pl.col("plan").cast(pl.Enum(PLANS)).to_physical().cast(pl.UInt16),
        loan_rate=pl.lit(None, pl.Float64),
        deferral=pl.lit(None, pl.Int32),
        premiums_paid=pl.lit(None, pl.Float64),
        is_single=((pl.col("premium_term") == 1) & pl.col("term").ne_missing(1)).fill_null(False),
        gpv=pl.lit(None, pl.UInt32),
        doubts=pl.lit(0, pl.UInt32),
    )


def from_format_2(table: str, rows: pl.LazyFrame) -> pl.LazyFrame:
    if table == "worked_out":
        return rows.with_columns(premium_term_months=pl.lit(None, pl.Int32), ends_at_age=False)
    if table == "gpv":
        return rows.with_columns(margin_choice=pl.lit(0, pl.UInt8))
    if table == "reserves":
        names = rows.collect_schema()
        return rows.with_columns(cents_of(pl.col([n for n in reserves.AMOUNTS if n in names])))
    return rows


def from_format_3(table: str, rows: pl.LazyFrame) -> pl.LazyFrame:
    """It had no bonus, premium scale, waiver, event, fund or treaty."""
    if table == "reserves":
        return rows.with_columns(bonus_reserve=pl.lit(0, pl.Int64))
    if table == "gpv":
        nothing = pl.col("pv_death") * 0
        return rows.with_columns(pv_event=nothing, pv_future_bonus=nothing)
    if table != "worked_out":
        return rows
    return rows.with_columns(
        pl.col("state").cast(pl.String).cast(pl.Enum(STATES)),
        **dict.fromkeys(["bonus", "fund_value"], pl.lit(None, pl.Float64)),
        scale_now=1.0,
        treaty=pl.lit(None, pl.UInt32),
    )


def basis_from_format_4(basis: Basis) -> Basis:
    """Punctuation then told names apart, and those runs' figures rest on that."""

    def text_keys(text: pl.Series) -> pl.Series:
        spaced = text.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ")
        return spaced.str.strip_chars()

    keyed = {name: replace(table, text_keys=text_keys) for name, table in basis.keyed.items()}
    return replace(basis, keyed=keyed, product_key=lambda name: " ".join(name.casefold().split()))


def columns_of_format_4(policies: Iterable[pl.LazyFrame]) -> dict[str, dict[str, float]]:
    """It kept no list of the columns that it read. These are the ones that its values show."""
    shown = {
        "premium_term": pl.col("premium_term").ne_missing(pl.col("term")),
        "premium_frequency": pl.col("premium_frequency") != 1,
        "lives": pl.col("lives") != "single",
        "status": pl.col("status") != "active",
        "mortality_multiple": pl.col("mortality_multiple") != 1,
    }
    plain = [
        "birth_date",
        "term",
        "gross_premium",
        "exit_date",
        "product",
        "currency",
        "cash_value",
    ]
    shown |= {name: pl.col(name).is_not_null() for name in plain}
    counts = {name: test.sum() for name, test in shown.items()}
    filled = pl.concat(part.select(**counts) for part in policies).sum().collect()
    return {one.name: {"sheets": 0, "filled": one.item()} for one in filled if one.item()}


def basis_from_format_2(basis: Basis) -> Basis:
    """An annuity's refund on death then went on for life, and those runs' figures rest on that."""
    products = [
        one.model_copy(update={"refund": one.refund.model_copy(update={"for_life": True})})
        if one.refund and one.annuity
        else one
        for one in basis.settings.product
    ]
    return replace(basis, settings=basis.settings.model_copy(update={"product": products}))


def _where_absent(rows: pl.LazyFrame, **columns: pl.Expr) -> pl.LazyFrame:
    return rows.with_columns(
        **{n: one for n, one in columns.items() if n not in rows.collect_schema()}
    )
