"""Terminal reserves year by year, for the policies in hand. The store's view gives them in SQL."""

import polars as pl

from valuation.actuarial import modified, net_level
from valuation.actuarial.commutation import ISSUE, LAST, TERM
from valuation.engine.curves import SYMBOLS
from valuation.engine.reserves import Priced, unit
from valuation.money import as_money, whole
from valuation.vocabulary import METHODS


def schedule(priced: Priced) -> pl.DataFrame:
    """Whole life runs to the first year that nobody survives to."""
    last = pl.when(pl.col("plan") == "whole_life").then("horizon").otherwise(TERM.t)
    years = (
        priced.policies.with_columns(
            priced.cells[ISSUE.label("M")][priced.policies["cell"]],
            pl.int_ranges(last + 1, dtype=pl.Int32).alias(LAST.name),
        )
    ).explode(LAST.name)
    level = net_level.prospective(LAST)
    per_unit: dict[str, pl.Expr] = {
        **{method: modified.terminal_reserve(method, LAST, level) for method in METHODS},
        "retrospective": net_level.retrospective(LAST),
        "fackler": net_level.fackler(LAST, "policy_id"),
        "gross_premium_fund": net_level.retrospective(LAST, net_level.G),
    }
    amounts = priced.curves.look_up(years, LAST, SYMBOLS).select(
        "policy_id",
        year=LAST.t,
        **{name: whole(_storable(unit * factor)) for name, factor in per_unit.items()},
    )
    return as_money(amounts, list(per_unit))


def _storable(cents: pl.Expr) -> pl.Expr:
    # A fund shared among almost no survivors outgrows any decimal.
    return pl.when(cents.abs() < 1e18).then(cents)
