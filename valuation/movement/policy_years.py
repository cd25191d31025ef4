"""Rolls net premium reserves through the policy years that their spells touch."""

from dataclasses import replace

import polars as pl

from valuation.actuarial import modified, roll_forward, timing
from valuation.actuarial.commutation import LAST, NEXT, TERM
from valuation.actuarial.modified import OWN
from valuation.actuarial.roll_forward import within_table
from valuation.actuarial.timing import is_exact
from valuation.common.frames import scattered
from valuation.common.money import whole
from valuation.net_premium import exact
from valuation.net_premium.pricing import Priced, unit
from valuation.net_premium.reserves import terminal_reserves

FLOWS = ["net_premiums", "tabular_interest", "tabular_cost", "survival_payments"]
_NEEDED = [
    "start", "horizon", "n", "m", "state", "net_premium", "level_death", "level_maturity", "D_n",
    "M_n", "N_m", "N_issue", "pay_issue", "own_allowance", "own_years", "N_own_years", "timing",
    "continuous_premiums", "interest", "sum_assured_cents",
]  # fmt: skip
_opening, _closing, _premium = map(pl.col, ["opening", "closing", "premium"])


def roll_on_table(priced: Priced, with_end: bool) -> pl.DataFrame:
    """In cents, from each policy's `from_day` to its `to_day`. `at_end` may be left null."""
    rolled = _rolled(priced, with_end)
    if not priced.bonuses:
        return rolled
    has_bonus = priced.policies["bonus_row"].is_not_null()
    spells = priced.policies.filter(has_bonus).select(
        "spell", "from_day", "to_day", sum_assured_cents=pl.col("bonus").fill_null(0.0) * 100
    )
    bonuses = replace(priced.bonuses, policies=priced.bonuses.policies.with_columns(spells))
    added = scattered(_rolled(bonuses, with_end).drop("spell"), has_bonus).fill_null(0)
    return rolled.with_columns(rolled[one.name] + one for one in added)


def _rolled(priced: Priced, with_end: bool) -> pl.DataFrame:
    start, end = (_position(priced, day) for day in ("from_day", "to_day"))
    needed = [*_NEEDED, *priced.streams.columns, *(exact.NEEDED if priced.has_exact else [])]
    policies = priced.policies[list(dict.fromkeys(needed))]
    marks = end.drop("ended").select(pl.all().name.suffix("_after"))
    years = policies.hstack(start).hstack(marks)
    at_start, lines = _first_year(priced, years)
    at_end = pl.lit(None, pl.Int64)
    if with_end:
        at_end = pl.lit(_reserve(priced, _year_of(priced, policies.hstack(end))))
    own = "own" in priced.streams.legs
    stage = priced.streams.fact("own", "last_stage").fill_null(0.0) if own else pl.lit(0.0)
    # The reserve at the end of the term holds any stage due then, which is no maturity.
    before, after = (
        policies.select(whole(unit * stage * side["ended"])).to_series() if own else 0
        for side in (start, end)
    )
    return _with_later_years(priced, years.drop(start.columns[1:]), lines).with_columns(
        pl.col("survival_payments") - after + before,
        spell=priced.policies["spell"],
        at_start=at_start - before,
        at_end=at_end - after,
    )


def _position(priced: Priced, day: str) -> pl.DataFrame:
    """Where each policy stands at its own date; past its term, at the very end of it."""
    days = priced.policies.select(pl.max_horizontal(day, "issue_date")).to_series()
    ended, unissued = pl.col("months") >= pl.col("cover_months"), pl.col(day) < pl.col("issue_date")

    def bounded(name: str, first: float, last: pl.Expr | float) -> pl.Expr:
        return pl.when(unissued).then(first).when(ended).then(last).otherwise(name).alias(name)

    marks = [bounded("elapsed", 0.0, 1.0), bounded("unearned", 0.0, 0.0)]
    if priced.has_exact:
        marks += [bounded("month", -1, (pl.col("cover_months") - 1) % 12), bounded("phi", 0.0, 0.0)]
    return priced.position(days).select(
        LAST.t.clip(upper_bound=TERM.t - 1), *marks, opened=~unissued, ended=ended
    )


def _year_of(priced: Priced, policies: pl.DataFrame) -> pl.DataFrame:
    """Adds the own method's reserves at both ends of policy year t, and its premium."""
    opening, closing = terminal_reserves(OWN)
    year = priced.in_year(policies.with_columns((LAST.t + 1).alias(NEXT.name)))
    found = year.lazy().select(
        opening=opening, closing=closing, premium=modified.premium(OWN, LAST)
    )
    return year.with_columns(found.collect(engine="streaming"))


def _reserve(priced: Priced, year: pl.DataFrame) -> pl.Series:
    year = priced.weighted(year.with_columns(rest=LAST.column("due") * ~pl.col("opened")))
    reserve = timing.at_date(_opening, _closing, _premium) + pl.col("rest")
    return year.select(whole(unit * reserve)).to_series()


def _first_year(priced: Priced, policies: pl.DataFrame) -> tuple[pl.Series, pl.DataFrame]:
    year = _year_of(priced, policies)
    return _reserve(priced, year), _lines(priced, year)


def _with_later_years(priced: Priced, years: pl.DataFrame, lines: pl.DataFrame) -> pl.DataFrame:
    """Adds each later policy year's lines, from its start, for the part of it in the spell."""
    at_start = {"elapsed": 0.0, "unearned": 0.0, "opened": False, "month": -1, "phi": 0.0}
    years = years.with_row_index("place")
    # Most spells touch two policy years, so this loop is short and its frames shrink fast.
    while (more := years["t"] < years["t_after"]).any():
        years = years.filter(more).with_columns(LAST.t + 1)
        later, rows = (
            _lines(priced, _year_of(priced, years.with_columns(**at_start))),
            years["place"],
        )
        lines = pl.DataFrame(
            total.scatter(rows, total[rows] + later[total.name]) for total in lines
        )
    return lines


def _lines(priced: Priced, years: pl.DataFrame) -> pl.DataFrame:
    """From where each policy stands in its year to the year's end, or to its spell's."""
    years = priced.life_tables.look_up(years, LAST, ["q", "pay", "claim"])
    years = priced.streams.look_up(years, LAST, ["cost"])
    is_last = LAST.t == pl.col("t_after")

    def share(*names: str) -> pl.Expr:
        after = pl.sum_horizontal(pl.col(f"{name}_after").cast(pl.Float64) for name in names)
        return pl.when(is_last).then(after).otherwise(1.0) - pl.sum_horizontal(names)

    per_unit = {
        "net_premiums": share("elapsed", "unearned") * _premium,
        "tabular_interest": share("elapsed") * roll_forward.tabular_interest(_opening, _premium),
        "tabular_cost": -share("elapsed") * roll_forward.tabular_cost(_closing, _premium),
        "survival_payments": -share("opened") * LAST.column("due"),
    }
    if priced.has_exact:
        chosen = years.select(is_exact & within_table).to_series()
        rows = years.filter(chosen)
        at_end = rows.with_columns(
            month=pl.when(is_last).then("month_after").otherwise(11),
            phi=pl.when(is_last).then("phi_after").otherwise(0.0),
        )
        before, after = (
            exact.still_to_come(side, priced.streams, _premium.fill_null(0), _closing.fill_null(0))
            for side in (rows, at_end)
        )
        monthly = scattered(before - after, chosen)
        per_unit = {
            line: pl.when(is_exact).then(monthly[line].fill_null(0.0)).otherwise(yearly)
            for line, yearly in per_unit.items()
        }
    amounts = {line: whole(unit * amount) for line, amount in per_unit.items()}
    return years.lazy().select(**amounts).collect(engine="streaming")
