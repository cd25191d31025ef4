"""Terminal reserves year by year, for the policies in hand. The store's view gives them in SQL."""

import polars as pl

from valuation.actuarial import modified, net_level
from valuation.actuarial.commutation import LAST
from valuation.actuarial.modified import METHODS
from valuation.engine import legs
from valuation.engine.curves import SYMBOLS
from valuation.engine.pricing import Priced, unit
from valuation.money import as_money, whole

_FACTORS = [
    "status_id", "interest", "n", "m", "horizon", "last_year", "net_premium", "level_death",
    "level_maturity", "has_fund", "N_issue", "D_n", "M_n", "N_m",
]  # fmt: skip


def schedule(priced: Priced) -> pl.DataFrame:
    """Cover for life runs to the first year that nobody survives to."""
    durations = pl.int_ranges(pl.col("last_year") + 1, dtype=pl.Int32).alias(LAST.name)
    years = priced.with_cells().with_columns(durations).explode(LAST.name)
    years = priced.streams.look_up(years, LAST, ["scheduled", "outgo"])
    level = net_level.prospective(LAST)
    reserves = {method: modified.terminal_reserve(method, LAST, level) for method in METHODS}
    later = {method: reserves.pop(method) for method in modified.later_methods()}
    per_unit: dict[str, pl.Expr] = {
        **reserves,
        "retrospective": net_level.retrospective(LAST, "row"),
        "fackler": net_level.fackler(LAST, "row"),
        "gross_premium_fund": net_level.retrospective(LAST, "row", net_level.G),
        **later,
    }
    amounts = priced.curves.look_up(years, LAST, SYMBOLS).select(
        "policy_id",
        year=LAST.t,
        **{name: whole(_storable(unit * factor)) for name, factor in per_unit.items()},
    )
    return as_money(amounts, list(per_unit))


def for_the_view(priced: Priced, first_id: int) -> dict[str, pl.DataFrame]:
    """The tables that the `schedule` view reads, with ids that count from `first_id`."""
    cells, streams = priced.cells, priced.streams

    def repaid(method: str) -> pl.Expr:
        period, per_gross = modified.period(method), f"{method}_per_gross"
        multiple = pl.col(per_gross) if per_gross in cells else pl.lit(0.0)
        spread = pl.when(multiple > 0).then(multiple / net_level.annuity_from_issue(period))
        return pl.struct(
            repayment=modified.repayment(method), per_gross=spread.fill_null(0.0), N_k=period.N
        ).alias(method)

    def id_of(number: pl.Expr) -> pl.Expr:
        return number.cast(pl.Int64) + first_id

    factors = cells.select(
        id_of(pl.int_range(pl.len())).alias("cell_id"), *_FACTORS, *map(repaid, METHODS)
    )
    if not streams.legs:
        return {"factors": factors}
    numbered = cells.with_row_index("cell")
    weights = (
        numbered.select(
            cell_id=id_of(pl.col("cell")),
            stream_id=id_of(pl.col(f"{leg}_stream")),
            weight=legs.WEIGHTS[leg],
        ).drop_nulls()
        for leg in streams.legs
    )
    years = streams.years.select(
        "scheduled", "outgo", stream_id=id_of(pl.col("owner")), year="duration"
    )
    return {"factors": factors, "legs": pl.concat(weights), "streams": years}


def _storable(cents: pl.Expr) -> pl.Expr:
    # A fund shared among almost no survivors outgrows any decimal.
    return pl.when(cents.abs() < 1e18).then(cents)
