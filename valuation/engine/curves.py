"""Insured statuses, and a survival curve with commutation columns for each of them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import polars as pl

from valuation.actuarial import commutation as formulas
from valuation.actuarial.commutation import At, duration
from valuation.basis.resolved import Basis
from valuation.vocabulary import LIVES, SEXES

STATUS = ["basis", "lives", "sex", "issue_age", "sex_2", "issue_age_2", "mortality_multiple"]
SYMBOLS = ("q", "pay", "claim", "D", "N", "M")
_MULTIPLE = "mortality_multiple"
_LIFE = ["basis", "sex", "issue_age", "multiple"]


def packed(policies: pl.DataFrame, multiples: pl.Series, *more: tuple[pl.Expr, int]) -> pl.Series:
    """Each row's status as one integer, which is fast to group and to join.

    `multiples` lists the mortality multiples in order. Each of `more` is a further part of the
    key, with the number of values that it can take.
    """
    sizes = {"basis": 1024, "lives": 4, "sex": 2, "issue_age": 256, "sex_2": 2, "issue_age_2": 256}
    parts = [(pl.col(name).to_physical().fill_null(0), size) for name, size in sizes.items()]
    if len(multiples) > 1:
        parts.append((pl.lit(multiples.search_sorted(policies[_MULTIPLE])), len(multiples)))
    parts += more
    key = pl.lit(0, pl.Int64 if math.prod(size for _, size in parts) < 2**63 else pl.Int128)
    for part, size in parts:
        key = key * size + part
    return policies.with_columns(key=key)["key"]


def multiples_in(policies: pl.DataFrame) -> pl.Series:
    return policies[_MULTIPLE].unique().sort()


def positions(keys: pl.Series, among: pl.Series) -> pl.Series:
    numbered = among.to_frame().with_row_index()
    return keys.to_frame().join(numbered, "key", "left", maintain_order="left")["index"]


def typed_statuses(frame: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Gives a status's columns their own types. A basis entry that is not there becomes null."""
    return frame.with_columns(
        pl.col("basis").cast(basis.names, strict=False),
        pl.col("lives").cast(pl.Enum(LIVES)),
        pl.col("sex", "sex_2").cast(pl.Enum(SEXES)),
        pl.col("issue_age", "issue_age_2").cast(pl.Int32),
    )


def distinct_statuses(policies: pl.DataFrame) -> pl.DataFrame:
    """In an order that does not depend on the order of the policies."""
    key = packed(policies, multiples_in(policies))
    first = key.arg_unique()
    return policies.select(STATUS)[first.gather(key[first].arg_sort())]


@dataclass(frozen=True)
class Curves:
    """`statuses` has a row per status, and `columns` a row per status and duration.

    A status's rows run from duration 0 to its `horizon`, the first that nobody survives to.
    """

    statuses: pl.DataFrame
    columns: pl.DataFrame

    @classmethod
    def of(cls, statuses: pl.DataFrame, columns: pl.DataFrame) -> "Curves":
        length = pl.col("horizon").cast(pl.Int64) + 1
        located = statuses.with_columns(start=length.cum_sum() - length)
        return cls(located, columns.rechunk())

    @classmethod
    def for_policies(cls, policies: pl.DataFrame, basis: Basis) -> "Curves":
        return cls.of(*commutation(distinct_statuses(policies).with_row_index("status_id"), basis))

    def statuses_of(self, policies: pl.DataFrame) -> pl.DataFrame:
        """Each policy's row of `statuses`."""
        multiples = multiples_in(pl.concat(f.select(_MULTIPLE) for f in (policies, self.statuses)))
        rows = positions(packed(policies, multiples), packed(self.statuses, multiples))
        if rows.has_nulls() or rows.len() != policies.height:
            raise RuntimeError("A policy does not have exactly one commutation table.")
        return self.statuses[rows]

    def look_up(self, frame: pl.DataFrame, at: At, symbols: Iterable[str] = "DNM") -> pl.DataFrame:
        """Adds the columns' values at a duration. Past the horizon they are those at it."""
        rows = frame.select(pl.col("start") + at.t.clip(upper_bound="horizon")).to_series()
        rows = rows.cast(pl.UInt32)
        return frame.with_columns(self.columns[s].gather(rows).alias(at.label(s)) for s in symbols)


def batches(statuses: pl.DataFrame, basis: Basis, rows: int) -> Iterator[pl.DataFrame]:
    """Runs of statuses whose columns come to no more than about that many rows."""
    oldest = max(max(t.ultimate) for one in basis.tables.values() for t in one.by_sex.values())
    return statuses.iter_slices(max(rows // (oldest + 2), 1))


def commutation(statuses: pl.DataFrame, basis: Basis) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The statuses with their `horizon` and `first_pay`, and their columns."""
    statuses, curves = _survival(statuses, basis)
    owner = curves["owner"]
    terms = basis.assumptions.select(
        "interest",
        "continuous_premiums",
        continuous_claims=pl.col("claims") == "continuous",
        factor=formulas.claim_factor(pl.col("claims"), pl.col("given_claim_factor")),
    )
    entry = statuses["basis"].to_physical()
    pay, claim = pl.lit(1.0), formulas.discrete_claim(pl.lit(terms["factor"][entry][owner]))
    if terms["continuous_premiums"].any():
        continuous = terms["continuous_premiums"][entry][owner]
        pay = pl.when(continuous).then(formulas.continuous_pay()).otherwise(pay)
    if terms["continuous_claims"].any():
        continuous = terms["continuous_claims"][entry][owner]
        claim = pl.when(continuous).then(formulas.continuous_claim()).otherwise(claim)
    columns = (
        curves.with_columns(
            status_id=statuses["status_id"][owner].set_sorted(),
            interest=terms["interest"][entry][owner],
        )
        .with_columns(pay=pay, claim=claim, D=formulas.discounted(pl.col("alive")))
        .with_columns(
            N=formulas.tail_sum(pl.col("pay"), "status_id"),
            M=formulas.tail_sum(pl.col("claim"), "status_id"),
        )
        .select("status_id", "duration", *SYMBOLS)
    )
    first_pay = columns["pay"].filter(columns["duration"] == 0)
    return statuses.with_columns(first_pay=first_pay), columns


def _survival(statuses: pl.DataFrame, basis: Basis) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The statuses with their horizon; and `q` and `alive` by `owner` (a row of them) and year."""
    multiple = basis.assumed("basis_multiple")
    two = pl.col("lives") != "single"
    first = statuses.select(*_LIFE[:3], multiple=multiple * pl.col("mortality_multiple"))
    second = statuses.select(
        "basis",
        sex=pl.coalesce("sex_2", "sex"),
        issue_age=pl.coalesce("issue_age_2", "issue_age"),
        multiple=multiple,
    )
    lives, rates = _single_lives(pl.concat([first, second]).unique(), basis)
    one, other = (
        life.join(lives, _LIFE, "left", maintain_order="left") for life in (first, second)
    )
    is_last = pl.col("lives") == "last_survivor"
    statuses = statuses.with_columns(
        horizon=pl.when(is_last)
        .then(pl.max_horizontal(one["horizon"], other["horizon"]))
        .when(two)
        .then(pl.min_horizontal(one["horizon"], other["horizon"]))
        .otherwise(one["horizon"])
    )
    curves = _by_duration(statuses["horizon"] + 1)
    owner = curves["owner"]
    rows, other_rows = (
        curves.select(life["start"][owner] + duration.clip(upper_bound=life["horizon"][owner]))
        .to_series()
        .cast(pl.UInt32)
        for life in (one, other)
    )
    alive, other_alive = pl.lit(rates["alive"][rows]), pl.lit(rates["alive"][other_rows])
    curves = curves.with_columns(lives=statuses["lives"][owner]).with_columns(
        alive=pl.when(is_last)
        .then(formulas.last_survivor(alive, other_alive))
        .when(two)
        .then(formulas.joint_life(alive, other_alive))
        .otherwise(alive)
    )
    own_rate = pl.when(two | (pl.col("alive") == 0))
    return statuses, curves.with_columns(
        q=own_rate.then(formulas.rate_from_survival(pl.col("alive"))).otherwise(rates["q"][rows])
    )


def _single_lives(lives: pl.DataFrame, basis: Basis) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each life with the `start` and `horizon` of its rows of `q` and `alive`."""
    unrated = lives.select(_LIFE[:3]).unique()
    table_rates = [
        [*basis.tables[name].by_sex[sex].rates_from(age), 1.0]
        for name, sex, age in unrated.iter_rows()
    ]
    length = pl.Series([len(rates) for rates in table_rates], dtype=pl.Int64)
    flat = pl.Series([rate for rates in table_rates for rate in rates], dtype=pl.Float64)
    lives = lives.join(unrated.with_columns(length=length, at=length.cum_sum() - length), _LIFE[:3])
    rates = _by_duration(lives["length"])
    owner = rates["owner"]
    rate = pl.lit(flat[lives["at"][owner] + rates["duration"]])
    rates = rates.with_columns(q=formulas.rated(rate, pl.lit(lives["multiple"][owner])))
    rates = rates.with_columns(alive=formulas.survival("owner"))
    living = (rates["alive"] > 0).cum_sum().cast(pl.Int32)[lives["length"].cum_sum() - 1]
    return lives.with_columns(
        start=pl.col("length").cum_sum() - pl.col("length"),
        horizon=living - living.shift(1, fill_value=0),
    ), rates


def _by_duration(lengths: pl.Series) -> pl.DataFrame:
    spans = lengths.to_frame("length").with_row_index("owner")
    rows = spans.select("owner", duration=pl.int_ranges("length", dtype=pl.Int32)).explode(
        "duration"
    )
    return rows.with_columns(pl.col("owner").set_sorted())
