"""Each policy's reserves at a date, in cents."""

from datetime import date

import polars as pl

from valuation.actuarial import modified, net_level, timing, unearned
from valuation.actuarial.commutation import LAST, NEXT, PREMIUM_TERM, YEAR_1
from valuation.actuarial.modified import METHODS, OWN
from valuation.actuarial.roll_forward import within_table
from valuation.basis.resolved import Basis
from valuation.engine.pricing import unit
from valuation.errors import ValuationError
from valuation.money import MONEY, as_money, cents, cents_of, whole

PREMIUMS = ["net_level_premium", "first_year_premium", "renewal_premium"]
PARTS = ["basic_reserve", "deficiency_reserve", "cash_value_excess"]
AMOUNTS = [*METHODS, *PREMIUMS, *PARTS, "reserve", "ceded_reserve", "net_deferred_premium"]
DESCRIPTIONS = [
    "basis", "method", "product", "plan", "currency", "sum_assured", "policy_year",
]  # fmt: skip
# A released column keeps its place, so any later one goes after all of those.
RESERVES = [
    *("policy_id", "valuation_date", *DESCRIPTIONS),
    *(name for name in AMOUNTS if name not in modified.later_methods()),
    *("coverage", *modified.later_methods()),
]
# Beyond this, negative interest has grown D so far that differences of N lose cents.
_LARGEST_ANNUITY = 1e6


def terminal_reserves(method: str) -> tuple[pl.Expr, pl.Expr]:
    """V[t] - sb[t] and V[t+1] under a method."""
    return (
        net_level.after_payments(modified.terminal_reserve(method, LAST, pl.col("V_t")), LAST),
        modified.terminal_reserve(method, NEXT, pl.col("V_t_next")),
    )


def unfloored(method: str) -> pl.Expr:
    return timing.at_date(*terminal_reserves(method), modified.premium(method, LAST)) + pl.col(
        "rest"
    )


def amounts_of(valued: pl.DataFrame) -> pl.DataFrame:
    """The amounts of `reserves`, and the own method's `unfloored` reserve."""
    own_premium = modified.premium(OWN, LAST)
    has_deficiency = valued["deficiency"].any()
    per_unit: dict[str, pl.Expr | float] = {
        **{method: timing.floored(unfloored(method)) for method in METHODS},
        "unfloored": unfloored(OWN),
        "net_level_premium": net_level.P,
        "first_year_premium": pl.when(PREMIUM_TERM.t > 0)
        .then(modified.first_year_premium(OWN))
        .otherwise(0.0),
        "renewal_premium": modified.premium(OWN, YEAR_1),
        "deficiency_reserve": timing.deficiency_reserve(own_premium, unfloored(OWN))
        if has_deficiency
        else 0.0,
        "net_deferred_premium": timing.net_deferred_premium(own_premium),
    }
    try:
        result = _held(valued, {name: whole(unit * factor) for name, factor in per_unit.items()})
    except pl.exceptions.InvalidOperationError:
        raise _beyond_arithmetic(valued, per_unit) from None
    if any(result[name].has_nulls() for name in AMOUNTS if name != "zillmer"):
        raise RuntimeError("A reserve came out empty.")
    return result


def reserve_rows(valued: pl.DataFrame) -> pl.DataFrame:
    _check_precision(valued)
    return valued.hstack(amounts_of(valued)).with_columns(
        policy_year=LAST.t + 1, past_table=~within_table, paying=LAST.t < PREMIUM_TERM.t
    )


def in_period(policies: pl.DataFrame, basis: Basis, as_at: pl.Expr) -> pl.DataFrame:
    """Places policies held at their unearned premium in the instalment that covers the date."""
    policies = policies.with_columns(map(basis.assumed, ["method", "renewable", "floor_at_zero"]))
    for step in unearned.period(as_at):
        policies = policies.with_columns(**step)
    return policies


def unearned_rows(policies: pl.DataFrame, basis: Basis, as_at: date) -> pl.DataFrame:
    """The net premium methods have no figure for these."""
    placed = in_period(policies, basis, pl.lit(as_at))
    amounts = dict.fromkeys([*METHODS, *PREMIUMS], pl.lit(None, pl.Int64))
    amounts |= dict.fromkeys(["deficiency_reserve", "net_deferred_premium"], pl.lit(0, pl.Int64))
    held = _held(placed, amounts | {"unfloored": cents(unearned.reserve())})
    return placed.hstack(held).with_columns(
        policy_year=pl.col("months") // 12 + 1, past_table=False, paying=False
    )


def _held(valued: pl.DataFrame, in_cents: dict[str, pl.Expr]) -> pl.DataFrame:
    """Adds up the liability that is held, from its rounded parts."""
    basic, deficiency, excess = map(pl.col, PARTS)
    cash_value = cents_of(pl.col("cash_value").cast(MONEY))
    amounts = (
        valued.lazy()
        .select("cash_value", "ceded_share", "floor_at_zero", **in_cents)
        .with_columns(basic_reserve=timing.floored(pl.col("unfloored")))
        .with_columns(cash_value_excess=timing.cash_value_excess(cash_value, basic, deficiency))
        .with_columns(reserve=basic + deficiency + excess)
        .with_columns(ceded_reserve=whole(pl.col("reserve") * pl.col("ceded_share")))
        .select(*AMOUNTS, "unfloored")
    )
    return as_money(amounts, [*AMOUNTS, "unfloored"]).collect(engine="streaming")


def _check_precision(valued: pl.DataFrame) -> None:
    grown = valued.select("policy_id", "basis").filter(valued["N_issue"] > _LARGEST_ANNUITY)
    if grown.height:
        raise ValuationError(
            f"Basis '{grown['basis'][0]}' discounts so steeply upward that policy "
            f"{grown['policy_id'][0]} can't be valued to the cent. Check its interest and last_age."
        )


def _beyond_arithmetic(valued: pl.DataFrame, per_unit: dict[str, pl.Expr | float]) -> Exception:
    sound = pl.all_horizontal((unit * factor).abs() < 1e17 for factor in per_unit.values())
    policy, basis = valued.filter(~sound).select("policy_id", "basis").row(0)
    return ValuationError(
        f"Policy {policy} has no finite reserve on basis '{basis}'. Check the rates and its age."
    )
