"""Each policy's reserves at a date, from the factors of its cell."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from valuation.actuarial import modified, net_level, timing
from valuation.actuarial.commutation import LAST, NEXT, PREMIUM_TERM, TERM, YEAR_1
from valuation.actuarial.modified import OWN
from valuation.actuarial.net_level import G
from valuation.basis.resolved import Basis
from valuation.engine.cells import ALL_METHODS, cell_factors, distinct_cells, with_terms
from valuation.engine.curves import STATUS, Curves
from valuation.errors import ValuationError
from valuation.money import as_money, cents_of, whole
from valuation.portfolio import doubts
from valuation.vocabulary import METHODS

PREMIUMS = ["net_level_premium", "first_year_premium", "renewal_premium"]
PARTS = ["basic_reserve", "deficiency_reserve", "cash_value_excess"]
AMOUNTS = [*METHODS, *PREMIUMS, *PARTS, "reserve", "ceded_reserve", "net_deferred_premium"]
DESCRIPTIONS = [
    "basis", "method", "product", "plan", "currency", "sum_assured", "policy_year",
]  # fmt: skip
RESERVES = ["policy_id", "valuation_date", *DESCRIPTIONS, *AMOUNTS]

_FROM_POLICY = [
    "policy_id", "product", "plan", "currency", "sum_assured", "issue_date", "premium_frequency",
    "gross_premium", "cash_value", "ceded_share",
]  # fmt: skip
# The columns of `policies` that a valuation reads.
INPUTS = [*_FROM_POLICY, *STATUS, "term", "premium_term", "status"]
_FROM_CELL = [
    *("start", "horizon", "net_premium", "loaded_premium"),
    *("pay_issue", "N_issue", "year_1", "D_year_1", "D_n", "M_n", "N_m"),
    *(f"{method}_{part}" for method in ALL_METHODS for part in ("allowance", "years")),
    *(modified.period(method).label("N") for method in ALL_METHODS),
]
_FROM_BASIS = [
    "method", "timing", "continuous_premiums", "floor_at_zero", "deficiency", "interest",
]  # fmt: skip
# Beyond this, negative interest has grown D so far that differences of N lose cents.
_LARGEST_ANNUITY = 1e6
unit = pl.col("sum_assured_cents")


@dataclass(frozen=True)
class Priced:
    """Policies with their cell's factors, ready to be valued at any date."""

    policies: pl.DataFrame
    cells: pl.DataFrame
    curves: Curves

    def at(self, as_at: date | pl.Series) -> pl.DataFrame:
        """Adds where the date falls in each policy's year, and that year's terminal reserves."""
        return self.in_year(self.position(as_at))

    def position(self, as_at: date | pl.Series) -> pl.DataFrame:
        # The calendar depends on few columns, so it is worked out apart from the rest.
        dates = self.policies.lazy().select(
            "issue_date", "premium_frequency", "n", "m", "timing", "continuous_premiums"
        )
        known = dates.collect_schema().len()
        dates = dates.with_columns(as_at=as_at)
        for step in [*timing.position(pl.lit(as_at)), timing.weights()]:
            dates = dates.with_columns(**step)
        return self.policies.hstack(dates.collect(engine="in-memory")[:, known:])

    def in_year(self, frame: pl.DataFrame) -> pl.DataFrame:
        frame = self.curves.look_up(self.curves.look_up(frame, LAST), NEXT)
        return frame.with_columns(
            V_t=net_level.prospective(LAST), V_t_next=net_level.prospective(NEXT)
        )


def price(policies: pl.DataFrame, curves: Curves, basis: Basis) -> Priced:
    policies = with_terms(policies)
    cells, rows = distinct_cells(policies, curves)
    cells = cell_factors(cells, curves, basis)
    per_gross = [name for name in cells.columns if name.endswith("_per_gross")]
    priced = (
        policies.select(*_FROM_POLICY, "doubts", "basis", TERM.t, PREMIUM_TERM.t)
        .hstack(cells.select(*_FROM_CELL, *per_gross)[rows])
        .with_columns(
            *map(basis.assumed, _FROM_BASIS),
            cell=rows,
            sum_assured_cents=cents_of(pl.col("sum_assured")).cast(pl.Float64),
        )
        .with_columns(
            gross_rate=pl.coalesce(pl.col("gross_premium") * 100 / unit, "loaded_premium")
        )
        .with_columns(_with_gross_premium(name.removesuffix("_per_gross")) for name in per_gross)
    )
    return Priced(priced, cells, curves)


def terminal_reserves(method: str) -> tuple[pl.Expr, pl.Expr]:
    """V[t] and V[t+1] under a method."""
    return (
        modified.terminal_reserve(method, LAST, pl.col("V_t")),
        modified.terminal_reserve(method, NEXT, pl.col("V_t_next")),
    )


def unfloored(method: str) -> pl.Expr:
    return timing.at_date(*terminal_reserves(method), modified.premium(method, LAST))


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
    basic, deficiency, excess = map(pl.col, PARTS)
    cash_value = cents_of(pl.col("cash_value"))
    amounts = (
        valued.lazy()
        .select(
            "cash_value",
            "ceded_share",
            "floor_at_zero",
            **{name: whole(unit * factor) for name, factor in per_unit.items()},
        )
        .with_columns(basic_reserve=timing.floored(pl.col("unfloored")))
        .with_columns(cash_value_excess=timing.cash_value_excess(cash_value, basic, deficiency))
        .with_columns(reserve=basic + deficiency + excess)
        .with_columns(ceded_reserve=whole(pl.col("reserve") * pl.col("ceded_share")))
        .select(*AMOUNTS, "unfloored")
    )
    try:
        result = as_money(amounts, [*AMOUNTS, "unfloored"]).collect(engine="streaming")
    except pl.exceptions.InvalidOperationError:
        raise _beyond_arithmetic(valued, per_unit) from None
    if any(result[name].has_nulls() for name in AMOUNTS if name != "zillmer"):
        raise RuntimeError("A reserve came out empty.")
    return result


def reserve_rows(valued: pl.DataFrame, as_at: date) -> pl.DataFrame:
    """The columns of `reserves`, and then those that the schedule and the reports work from."""
    _check_precision(valued)
    rows = valued.with_columns(
        valuation_date=as_at,
        policy_year=LAST.t + 1,
        issue_year=pl.col("issue_date").dt.year(),
        past_table=LAST.D == 0,
        paying=LAST.t < PREMIUM_TERM.t,
    )
    rows = rows.hstack(amounts_of(valued))
    workings = ["unfloored", "cell", "issue_year", "gross_rate", "ceded_share", "doubts"]
    return rows.with_columns(doubts.of_reserves()).select(*RESERVES, *workings)


def still_covered() -> pl.Expr:
    return LAST.t < TERM.t


def _with_gross_premium(method: str) -> pl.Expr:
    per_gross = pl.col(f"{method}_per_gross")
    return modified.allowance(method) + pl.when(per_gross > 0).then(per_gross * G).otherwise(0.0)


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
