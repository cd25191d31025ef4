"""Upgrades a partition's rows, for Polars. Each step leads to the next format."""

from collections.abc import Iterable

import polars as pl

from valuation.common.money import MONEY, cents_of
from valuation.common.vocabulary import PLANS, STATES
from valuation.store import reserves
from valuation.store.manifest import Manifest


def source_of(table: str, format_version: int) -> str:
    """The table whose files hold its rows."""
    return "policies" if (table, format_version) == ("worked_out", 1) else table


def upgraded(table: str, rows: pl.LazyFrame, format_version: int) -> pl.LazyFrame:
    steps = [_from_format_1, _from_format_2, _from_format_3, _from_format_4]
    for step in steps[format_version - 1 :]:
        rows = step(table, rows)
    return rows


def _from_format_1(table: str, rows: pl.LazyFrame) -> pl.LazyFrame:
    """Its policies all have a plan and whole years. Any `coverage` was an extra column.

    It kept no `worked_out`, so that is made from the rows of `policies`.
    """
    if table == "rejected_rows":
        return _where_absent(rows, coverage=pl.lit(None, pl.String))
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


def _from_format_2(table: str, rows: pl.LazyFrame) -> pl.LazyFrame:
    if table == "worked_out":
        return rows.with_columns(premium_term_months=pl.lit(None, pl.Int32), ends_at_age=False)
    if table == "gpv":
        return rows.with_columns(margin_choice=pl.lit(0, pl.UInt8))
    if table == "reserves":
        # Each amount was stored as it is shown. Format 1 lacked some.
        rows = _where_absent(rows, **dict.fromkeys(reserves.OVER, pl.lit(None, MONEY)))
        in_cents = rows.with_columns(cents_of(pl.col(list(reserves.OVER))))
        return in_cents.with_columns(**reserves.excesses()).drop(reserves.AMOUNTS)
    return rows


def _from_format_3(table: str, rows: pl.LazyFrame) -> pl.LazyFrame:
    """It had no bonus, premium scale, waiver, event, fund or treaty."""
    if table == "reserves":
        return rows.with_columns(bonus_reserve_cents=pl.lit(0, pl.Int64))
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


def _from_format_4(table: str, rows: pl.LazyFrame) -> pl.LazyFrame:
    """It projected no fund, and kept nothing of how a cover had left its IFRS 17 group."""
    if table in ("ifrs17_covers", "ifrs17_former"):
        kinds = {"left_in": pl.Int32, "gave_up": pl.Boolean, "missed": pl.Date}
        kinds |= {"currency": pl.String, "product": pl.String, "issue_year": pl.Int32}
        unknown = {name: pl.lit(None, kind) for name, kind in kinds.items()}
        return rows.with_columns(**unknown, invests=False)
    if table == "gpv":
        return rows.with_columns(non_unit=pl.lit(None, pl.Int64))
    if table == "worked_out":
        return rows.with_columns(regular_top_up=pl.lit(None, pl.Float64))
    return rows


def with_true_measures(sensitivities: pl.DataFrame, manifest: Manifest) -> pl.DataFrame:
    """Before format 5, `held` was the net premium reserve even where the other one was held."""
    if manifest.format_version >= 5 or manifest.liability != "gpv":
        return sensitivities
    return sensitivities.with_columns(pl.col("method").replace("held", "net_premium"))


def sorts_payments_as_now(format_version: int) -> bool:
    """Before format 5, IFRS 17 took as service some payments that are investment components."""
    return format_version >= 5


def has_covers(format_version: int) -> bool:
    """In format 1, any `coverage` was a column of the user's own."""
    return format_version > 1


def columns_read(
    manifest: Manifest, policies: Iterable[pl.LazyFrame]
) -> dict[str, dict[str, float]]:
    """Before format 5 a run kept no list of them. Its values show some."""
    if manifest.format_version >= 5:
        return manifest.columns
    shown = {
        "premium_term": pl.col("premium_term").ne_missing(pl.col("term")),
        "premium_frequency": pl.col("premium_frequency") != 1,
        "lives": pl.col("lives") != "single",
        "status": pl.col("status") != "active",
        "mortality_multiple": pl.col("mortality_multiple") != 1,
    }
    plain = "birth_date", "term", "gross_premium", "exit_date", "product", "currency", "cash_value"
    shown |= {name: pl.col(name).is_not_null() for name in plain}
    counts = {name: test.sum() for name, test in shown.items()}
    filled = pl.concat(part.select(**counts) for part in policies).sum().collect()
    return {one.name: {"sheets": 0, "filled": one.item()} for one in filled if one.item()}


def _where_absent(rows: pl.LazyFrame, **columns: pl.Expr) -> pl.LazyFrame:
    return rows.with_columns(
        **{n: one for n, one in columns.items() if n not in rows.collect_schema()}
    )
