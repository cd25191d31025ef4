"""Survival by duration: of each life from its table, and of each status from its lives."""

import polars as pl

from valuation.actuarial import commutation as formulas
from valuation.actuarial.commutation import duration
from valuation.mortality.by_entry import Mortality

_LIFE = ["basis", "sex", "issue_age", "multiple"]
_two, _is_last = pl.col("lives") != "single", pl.col("lives") == "last_survivor"


def horizons(statuses: pl.DataFrame, mortality: Mortality) -> pl.Series:
    """The first duration that nobody of each status survives to."""
    one, other, _ = _lives(statuses, mortality)
    return statuses.select(_horizon(one, other)).to_series()


def survival(statuses: pl.DataFrame, mortality: Mortality) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The statuses with their horizon; and `q` and `alive` by `owner` (a row of them) and year."""
    one, other, rates = _lives(statuses, mortality)
    statuses = statuses.with_columns(horizon=_horizon(one, other))
    curves = by_duration(statuses["horizon"] + 1)
    owner = curves["owner"]
    rows, other_rows = (
        curves.select(life["start"][owner] + duration.clip(upper_bound=life["horizon"][owner]))
        .to_series()
        .cast(pl.UInt32)
        for life in (one, other)
    )
    alive, other_alive = pl.lit(rates["alive"][rows]), pl.lit(rates["alive"][other_rows])
    curves = curves.with_columns(lives=statuses["lives"][owner]).with_columns(
        alive=pl.when(_is_last)
        .then(formulas.last_survivor(alive, other_alive))
        .when(_two)
        .then(formulas.joint_life(alive, other_alive))
        .otherwise(alive)
    )
    own_rate = pl.when(_two | (pl.col("alive") == 0))
    return statuses, curves.with_columns(
        q=own_rate.then(formulas.rate_from_survival(pl.col("alive"))).otherwise(rates["q"][rows])
    )


def _horizon(one: pl.DataFrame, other: pl.DataFrame) -> pl.Expr:
    both = one["horizon"], other["horizon"]
    return (
        pl.when(_is_last)
        .then(pl.max_horizontal(both))
        .when(_two)
        .then(pl.min_horizontal(both))
        .otherwise(one["horizon"])
    )


def _lives(
    statuses: pl.DataFrame, mortality: Mortality
) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
    """Each status's first and second life, and the rates that they point into."""
    statuses = statuses.with_columns(pl.col("basis").to_physical())
    first = statuses.select(*_LIFE[:3], multiple="mortality_multiple")
    second = statuses.select(
        "basis",
        sex=pl.coalesce("sex_2", "sex"),
        issue_age=pl.coalesce("issue_age_2", "issue_age"),
        multiple=pl.lit(1.0),
    )
    lives, rates = _single_lives(pl.concat([first, second]).unique(), mortality)
    one, other = (
        life.join(lives, _LIFE, "left", maintain_order="left") for life in (first, second)
    )
    return one, other, rates


def _single_lives(lives: pl.DataFrame, mortality: Mortality) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each life with the `start` and `horizon` of its rows of `q` and `alive`."""
    # Many entries may share one table.
    first_use: dict[int, int] = {}
    tables = [first_use.setdefault(id(one), at) for at, one in enumerate(mortality.tables)]
    lives = lives.with_columns(table=pl.Series(tables, dtype=pl.UInt32)[lives["basis"]])
    unrated = lives.select("table", "sex", "issue_age").unique()
    table_rates = [
        [*mortality.tables[table].by_sex[sex].rates_from(age), 1.0]
        for table, sex, age in unrated.iter_rows()
    ]
    length = pl.Series([len(rates) for rates in table_rates], dtype=pl.Int64)
    flat = pl.Series([rate for rates in table_rates for rate in rates], dtype=pl.Float64)
    placed = unrated.with_columns(length=length, at=length.cum_sum() - length)
    lives = lives.join(placed, unrated.columns)
    rates = by_duration(lives["length"])
    owner = rates["owner"]
    rate = pl.lit(flat[lives["at"][owner] + rates["duration"]])
    year = rates["duration"].clip(upper_bound=mortality.multiples.shape[1] - 1)
    multiple = pl.Series(mortality.multiples[lives["basis"][owner].to_numpy(), year.to_numpy()])
    rates = rates.with_columns(q=formulas.rated(rate, pl.lit(multiple * lives["multiple"][owner])))
    rates = rates.with_columns(alive=formulas.survival("owner"))
    living = (rates["alive"] > 0).cum_sum().cast(pl.Int32)[lives["length"].cum_sum() - 1]
    return lives.with_columns(
        start=pl.col("length").cum_sum() - pl.col("length"),
        horizon=living - living.shift(1, fill_value=0),
    ), rates


def by_duration(lengths: pl.Series) -> pl.DataFrame:
    spans = lengths.to_frame("length").with_row_index("owner")
    rows = spans.select("owner", duration=pl.int_ranges("length", dtype=pl.Int32)).explode(
        "duration"
    )
    return rows.with_columns(pl.col("owner").set_sorted())
