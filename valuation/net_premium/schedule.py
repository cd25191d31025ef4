"""Terminal reserves year by year, for the policies in hand. The store's view gives them in SQL."""

import polars as pl

from valuation.actuarial import modified, net_level
from valuation.actuarial.commutation import LAST
from valuation.actuarial.modified import METHODS
from valuation.common.money import as_money, whole
from valuation.net_premium import legs
from valuation.net_premium.life_tables import SYMBOLS
from valuation.net_premium.own_rates import FIRST_OWN_STATUS
from valuation.net_premium.pricing import Priced, unit

SCHEDULE = modified.with_every_method([
    "policy_id", "valuation_date", "year", "net", "zillmer", "illinois", "new_jersey", "fpt",
    "crvm", "retrospective", "fackler", "gross_premium_fund", "coverage", "canadian",
])  # fmt: skip
_FACTORS = [
    "interest", "n", "m", "horizon", "last_year", "net_premium", "level_death",
    "level_maturity", "N_issue", "D_n", "M_n", "N_m", "loaded_premium",
]  # fmt: skip


def schedule(priced: Priced) -> pl.DataFrame:
    """Cover for life runs to the first year that nobody survives to."""
    durations = pl.int_ranges(pl.col("last_year") + 1, dtype=pl.Int32).alias(LAST.name)
    years = priced.with_classes().with_columns(durations).explode(LAST.name)
    years = priced.streams.look_up(years, LAST, ["scheduled", "outgo"])
    level = net_level.prospective(LAST)
    reserves = {method: modified.terminal_reserve(method, LAST, level) for method in METHODS}
    per_unit: dict[str, pl.Expr] = {
        **reserves,
        "retrospective": net_level.retrospective(LAST, "row"),
        "fackler": net_level.fackler(LAST, "row"),
        "gross_premium_fund": net_level.retrospective(LAST, "row", net_level.G),
    }
    amounts = priced.life_tables.look_up(years, LAST, SYMBOLS).select(
        "policy_id",
        year=LAST.t,
        **{name: whole(_storable(unit * factor)) for name, factor in per_unit.items()},
    )
    return as_money(amounts, list(per_unit)).select(name for name in SCHEDULE if name in amounts)


def for_the_view(priced: Priced, first_id: int) -> dict[str, pl.DataFrame]:
    """The tables that the `schedule` view reads, with ids that count from `first_id`."""
    classes, streams = priced.classes, priced.streams

    def repaid(method: str) -> pl.Expr:
        period, per_gross = modified.period(method), f"{method}_per_gross"
        multiple = pl.col(per_gross) if per_gross in classes else pl.lit(0.0)
        spread = pl.when(multiple > 0).then(multiple / net_level.annuity_from_issue(period))
        return pl.struct(
            repayment=modified.repayment(method), per_gross=spread.fill_null(0.0), N_k=period.N
        ).alias(method)

    def id_of(number: pl.Expr) -> pl.Expr:
        return number.cast(pl.Int64) + first_id

    status = pl.col("status_id")
    status = pl.when(status >= FIRST_OWN_STATUS).then(id_of(status)).otherwise(status)
    factors = classes.select(
        id_of(pl.int_range(pl.len())).alias("class_id"),
        status,
        *_FACTORS,
        *map(repaid, METHODS),
        # The stored name, which speaks of a retrospective fund and not of a unit-linked one.
        has_fund="accumulates",
    )
    tables = {"factors": factors}
    if (own := priced.life_tables.own_columns) is not None:
        tables["own_commutation"] = own.with_columns(status)
    if not streams.legs:
        return tables
    numbered = classes.with_row_index("premium_class")
    weights = (
        numbered.select(
            class_id=id_of(pl.col("premium_class")),
            stream_id=id_of(pl.col(f"{leg}_stream")),
            weight=legs.WEIGHTS[leg],
        ).drop_nulls()
        for leg in streams.legs
    )
    years = streams.years.select(
        "scheduled", "outgo", stream_id=id_of(pl.col("owner")), year="duration"
    )
    return tables | {"legs": pl.concat(weights), "streams": years}


def _storable(cents: pl.Expr) -> pl.Expr:
    # A fund shared among almost no survivors outgrows any decimal.
    return pl.when(cents.abs() < 1e18).then(cents)
