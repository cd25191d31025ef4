"""Each policy's reserves at a date, in cents."""

from datetime import date

import polars as pl

from valuation.actuarial import modified, net_level, timing, unearned
from valuation.actuarial.commutation import LAST, NEXT, PREMIUM_TERM, YEAR_1
from valuation.actuarial.modified import METHODS, OWN
from valuation.actuarial.reserve_kinds import OFF_TABLE
from valuation.actuarial.roll_forward import within_table
from valuation.basis.resolved import Basis
from valuation.common.money import (
    LARGEST_CENTS,
    MONEY,
    cents,
    cents_of,
    in_whole_cents,
    whole,
)
from valuation.errors import ValuationError
from valuation.net_premium.premium_classes import ALL_METHODS
from valuation.net_premium.pricing import unit

PREMIUMS = ["net_level_premium", "first_year_premium", "renewal_premium"]
PARTS = ["basic_reserve", "deficiency_reserve", "cash_value_excess"]
AMOUNTS = [*METHODS, *PREMIUMS, *PARTS, "reserve", "ceded_reserve", "net_deferred_premium"]
AMOUNTS += ["bonus_reserve"]
IN_CENTS = [*AMOUNTS, "unfloored", "cash_value", "table_cash_value"]
# The columns of `reserves`. A new one goes last, so that each released one keeps its place.
RESERVES = modified.with_every_method([
    "policy_id", "valuation_date", "basis", "method", "product", "plan", "currency", "sum_assured",
    "policy_year", "net", "zillmer", "illinois", "new_jersey", "fpt", "crvm", *PREMIUMS, *PARTS,
    "reserve", "ceded_reserve", "net_deferred_premium", "coverage", "canadian", "cash_value",
    "bonus_reserve",
])  # fmt: skip
# Beyond this, negative interest has grown D so far that differences of N lose cents.
_LARGEST_ANNUITY = 1e6


def terminal_reserves(method: str) -> tuple[pl.Expr, pl.Expr]:
    """V[t] - sb[t] and V[t+1] under a method."""
    return (
        net_level.after_payments(modified.terminal_reserve(method, LAST, pl.col("V_t")), LAST),
        modified.terminal_reserve(method, NEXT, pl.col("V_t_next")),
    )


def unfloored(method: str) -> pl.Expr:
    """At the date, for each unit of sum assured."""
    at_date = timing.at_date(*terminal_reserves(method), modified.premium(method, LAST))
    return at_date + pl.col("rest") + pl.col("bonus_per_unit")


def amounts_of(valued: pl.DataFrame) -> pl.DataFrame:
    """The amounts of `reserves`, and the own method's `unfloored` reserve."""
    own_premium, own = modified.premium(OWN, LAST), pl.col(f"{OWN}_per_unit")
    bonus = pl.col("bonus_per_unit")
    # Most books have none of these, and are spared their formulas.
    applies = valued.select(
        floor=(pl.col("floor") != 0).any(),
        bonus_reserve=(bonus != 0).any(),
        deficiency_reserve=pl.col("deficiency").any(),
        net_deferred_premium=(pl.col("timing") == "mean").any(),
    )
    zeros = {one.name: pl.lit(0, pl.Int64) for one in applies if not one.item()}
    per_unit = {
        **{method: timing.floored(pl.col(f"{method}_per_unit")) for method in METHODS},
        "unfloored": own,
        "floor": pl.col("floor"),
        "bonus_reserve": bonus,
        "net_level_premium": net_level.P,
        "first_year_premium": pl.when(PREMIUM_TERM.t > 0)
        .then(modified.first_year_premium(OWN))
        .otherwise(0.0),
        "renewal_premium": modified.premium(OWN, YEAR_1),
        "deficiency_reserve": timing.deficiency_reserve(own_premium, own),
        "net_deferred_premium": timing.net_deferred_premium(own_premium),
    }
    factors = valued.lazy().with_columns(
        unfloored(method).alias(f"{method}_per_unit") for method in ALL_METHODS
    )
    amounts = factors.select(
        **{name: unit * factor for name, factor in per_unit.items() if name not in zeros}
    )
    unrounded = amounts.collect(engine="streaming")
    try:
        in_cents = in_whole_cents(unrounded).rechunk()
    except OverflowError:
        raise _beyond_arithmetic(valued, unrounded) from None
    result = _held(valued, in_cents.with_columns(**zeros))
    if any(result[AMOUNTS].drop("zillmer").null_count().row(0)):
        raise RuntimeError("A reserve came out empty.")
    return result


def reserve_rows(valued: pl.DataFrame) -> pl.DataFrame:
    _check_precision(valued)
    return _with_amounts(valued, amounts_of(valued)).with_columns(
        policy_year=LAST.t + 1, past_table=~within_table, paying=LAST.t < PREMIUM_TERM.t
    )


def in_period(policies: pl.DataFrame, basis: Basis, as_at: pl.Expr) -> pl.DataFrame:
    """Places policies held at their unearned premium in the instalment that covers the date."""
    policies = policies.with_columns(
        *map(basis.assumed, ["method", "floor_at_zero"]), renewable=basis.renews
    )
    for step in unearned.period(as_at):
        policies = policies.with_columns(**step)
    return policies


def off_table_rows(policies: pl.DataFrame, basis: Basis, as_at: date) -> pl.DataFrame:
    """Unearned premiums and funds. The net premium methods have no figure for these."""
    placed = in_period(policies, basis, pl.lit(as_at))
    amounts = dict.fromkeys([*METHODS, *PREMIUMS], pl.lit(None, pl.Int64))
    zeros = ["deficiency_reserve", "net_deferred_premium", "bonus_reserve", "floor"]
    amounts |= dict.fromkeys(zeros, pl.lit(0, pl.Int64))
    method = pl.col("method")
    basic = cents(pl.coalesce(pl.when(method == k.name).then(k.amount) for k in OFF_TABLE.values()))
    held = _held(placed, placed.select(**amounts, unfloored=basic))
    return _with_amounts(placed, held).with_columns(
        policy_year=pl.col("months") // 12 + 1, past_table=False, paying=False
    )


def _with_amounts(policies: pl.DataFrame, amounts: pl.DataFrame) -> pl.DataFrame:
    policies = policies.rename({"cash_value": "extract_cash_value"})
    return policies.drop(amounts.columns, strict=False).hstack(amounts)


def _held(valued: pl.DataFrame, in_cents: pl.DataFrame) -> pl.DataFrame:
    """Adds up the liability that is held, from its rounded parts."""
    basic, deficiency, excess = map(pl.col, PARTS)
    given, nothing = cents_of(pl.col("cash_value").cast(MONEY)), pl.lit(0, pl.Int64)
    by_table = (
        pl.when("cash_is_reserve")
        .then(pl.col("net").clip(lower_bound=0))
        .otherwise(pl.col("table_cash_value") + pl.col("bonus_reserve"))
    )
    beyond = timing.cash_value_excess(pl.col("cash_value"), basic, deficiency)
    cash_value = pl.coalesce(pl.when(given > 0).then(given), "table_cash_value", given)
    sources = pl.col("cash_value", "table_cash_value").is_not_null(), "cash_is_reserve"
    if not valued.select(pl.any_horizontal(*sources).any()).item():
        by_table, cash_value, beyond = pl.lit(None, pl.Int64), pl.lit(None, pl.Int64), nothing
    ceded = whole(pl.col("reserve") * pl.col("reserve_share"))
    read = ["cash_value", "table_cash_value", "cash_is_reserve", "reserve_share", "floor_at_zero"]
    held = (
        valued[read]
        .hstack(in_cents)
        .with_columns(basic_reserve=timing.floored(pl.col("unfloored")), table_cash_value=by_table)
        .with_columns(cash_value=cash_value)
        .with_columns(cash_value_excess=beyond)
        .with_columns(reserve=basic + deficiency + excess)
        .with_columns(ceded_reserve=ceded if valued["reserve_share"].max() else nothing)
    )
    return held[IN_CENTS]


def _check_precision(valued: pl.DataFrame) -> None:
    grown = valued[["policy_id", "basis"]].filter(valued["N_issue"] > _LARGEST_ANNUITY)
    if grown.height:
        raise ValuationError(
            f"Basis '{grown['basis'][0]}' discounts so steeply upward that policy "
            f"{grown['policy_id'][0]} can't be valued to the cent. Check its interest and last_age."
        )


def _beyond_arithmetic(valued: pl.DataFrame, amounts: pl.DataFrame) -> Exception:
    sound = amounts.select(pl.all_horizontal(pl.all().abs() < LARGEST_CENTS)).to_series()
    policy, basis = valued[["policy_id", "basis"]].filter(~sound).row(0)
    return ValuationError(
        f"Policy {policy} has no finite reserve on basis '{basis}'. Check the rates and its age."
    )
