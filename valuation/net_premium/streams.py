"""The value, year by year, of payments that are not level. Like legs share one stream."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl

from valuation.actuarial.commutation import At, discounted, duration, i, q, tail_sum, v
from valuation.actuarial.monthly import Cover, Floats
from valuation.actuarial.timing import is_exact
from valuation.basis.payments import Shape, loan_balance
from valuation.basis.resolved import Basis
from valuation.basis.shelf import shapes_in
from valuation.common.alike import alike_rows
from valuation.common.frames import scattered
from valuation.net_premium import legs, months, terms
from valuation.net_premium.life_tables import LifeTables
from valuation.net_premium.lives import by_duration

_SHAPE = ["definition", "basis", *Shape._fields]
_STREAM = [*_SHAPE, "start", "horizon", "n", "cover_months", "loan_rate"]
_LAST_MONTH = 11


@dataclass(frozen=True)
class Streams:
    # A row per stream: its `first` row of `years`, its `last` duration, its `last_stage`.
    index: pl.DataFrame
    # A row per stream and duration: `scheduled` is A(t), `due` sb[t], and `slot` its payments.
    years: pl.DataFrame
    # Death benefits, what a death leaves, and payments due; by month of the year, and by slot.
    payments: Floats
    legs: list[str]

    @property
    def columns(self) -> list[str]:
        """Those of a premium class that name its streams, and weigh them."""
        names = [f"{leg}_stream" for leg in self.legs]
        return [*names, "refund_weight", "survivor"] if names else []

    def rows(self, leg: str, t: pl.Expr) -> pl.Expr:
        first, last = (self.fact(leg, name) for name in ("first", "last"))
        return (first + t.clip(upper_bound=last)).cast(pl.UInt32)

    def fact(self, leg: str, name: str) -> pl.Expr:
        return pl.lit(self.index[name]).gather(pl.col(f"{leg}_stream"))

    def look_up(self, frame: pl.DataFrame, at: At, symbols: Iterable[str]) -> pl.DataFrame:
        """Adds each symbol at a duration, summed over the policy's legs."""
        rows = {leg: frame.select(self.rows(leg, at.t)).to_series() for leg in self.legs}

        def total(symbol: str) -> pl.Expr:
            parts = (legs.WEIGHTS[leg] * self.years[symbol].gather(rows[leg]) for leg in rows)
            return pl.sum_horizontal(parts) if rows else pl.lit(0.0)

        return frame.with_columns(total(symbol).alias(at.label(symbol)) for symbol in symbols)

    def cover(self, years: pl.DataFrame, closing: Floats) -> Cover:
        return _cover(self.payments, years, closing)


def with_streams(
    classes: pl.DataFrame, life_tables: LifeTables, scales: Floats, basis: Basis
) -> tuple[pl.DataFrame, Streams]:
    """Adds each class's stream for each leg: null where it has no such leg."""
    has = classes.select(**{leg: legs.has_leg(leg, basis) for leg in legs.WEIGHTS})
    wanted = {
        leg: _wanted(leg, classes.filter(has[leg]), life_tables)
        for leg in legs.WEIGHTS
        if has[leg].any()
    }
    if not wanted:
        return classes, Streams(pl.DataFrame(), pl.DataFrame(), np.zeros((3, 12, 0)), [])
    # Those of one product go together, so that a slice of them seldom mixes loans with others.
    every = pl.concat(wanted.values(), rechunk=True)
    first, numbers = alike_rows(every)
    for leg, rows in wanted.items():
        own, numbers = numbers[: rows.height], numbers[rows.height :]
        classes = classes.hstack(scattered(own.to_frame(f"{leg}_stream"), has[leg]))
    index, payments = _with_payments(every[first].with_row_index("stream"), scales, basis)
    return classes, Streams(index, _years(index, payments, life_tables), payments, list(wanted))


def _wanted(leg: str, classes: pl.DataFrame, life_tables: LifeTables) -> pl.DataFrame:
    if leg in ("second", "joint"):
        classes = classes.with_columns(
            life_tables.statuses_of(classes, leg).select("start", "horizon")
        )
    loan_rate = pl.when((leg == "own") & ~terms.is_dead).then("loan_rate")
    return classes.with_columns(**legs.shape_of(leg), loan_rate=loan_rate).select(_STREAM)


def _with_payments(
    index: pl.DataFrame, scales: Floats, basis: Basis
) -> tuple[pl.DataFrame, Floats]:
    shapes, tables, facts, slot = index.select(_SHAPE).unique(), [], [], 0
    for definition, entry, shape in zip(
        shapes["definition"], shapes["basis"], shapes_in(shapes, scales), strict=True
    ):
        paid = basis.products.payments(definition, shape)
        left = paid.left_at_death((1 + basis.entry(entry).interest) ** (-1 / 12))
        tables.append(np.array([paid.death, left, paid.due]).reshape(3, -1, 12))
        end = paid.certain_until if shape.part == "after_death" else shape.term_months
        at_end = paid.due[end] if end else 0.0
        facts.append((slot, -(-paid.certain_until // 12), at_end, at_end - paid.maturity))
        slot += len(paid.due) // 12
    columns = {"slot": pl.Int64, "certain_years": pl.Int32}
    columns |= {"at_end": pl.Float64, "last_stage": pl.Float64}  # type: ignore[dict-item]
    shapes = shapes.hstack(pl.DataFrame(facts, columns, orient="row"))
    is_dead = pl.col("part") == "after_death"
    lifelong = pl.max_horizontal("horizon", pl.col("certain_years") + 1)
    last = pl.when(pl.col("term_months").is_null() & ~is_dead).then(lifelong).otherwise("n")
    length = pl.col("last").cast(pl.Int64) + 1
    index = (
        index.join(shapes, _SHAPE, "left", nulls_equal=True, maintain_order="left")
        .with_columns(*map(basis.assumed, ["timing", *months.ASSUMED]), last=last, dead=is_dead)
        .with_columns(
            basis.products.trait("event_ends"),
            basis.products.trait("event_pays") * (pl.col("part") == "own"),
            first=length.cum_sum() - length,
        )
    )
    payments = np.ascontiguousarray(np.concatenate(tables, axis=1).transpose(0, 2, 1))
    return index.with_columns(level=_level(index, payments)), payments


def _level(index: pl.DataFrame, payments: Floats) -> pl.Series:
    """The average in years 2 to 10 of the death benefit, or a larger event's; 1 if it is 0."""
    years = np.arange(1, 10)[:, None]
    counted = years < index["n"].to_numpy()
    slots = index["slot"].to_numpy() + years * counted
    benefits = payments[0, 0].take(slots, mode="clip") * _balance(index, 12 * years)
    total = (np.maximum(benefits, index["event_pays"].to_numpy()) * counted).sum(axis=0)
    return pl.Series(np.where(total > 0, total / np.maximum(counted.sum(axis=0), 1), 1.0))


def _balance(rows: pl.DataFrame, k: np.ndarray) -> Floats:
    """What scales the death benefit of months `k`: a loan's balance, or else 1."""
    rate = rows["loan_rate"].to_numpy()
    if (is_level := np.isnan(rate)).all():
        return np.ones(len(rate))
    balance = loan_balance(rate, rows["cover_months"].to_numpy(), k)
    return np.where(is_level, 1.0, balance) if is_level.any() else balance


def _cover(payments: Floats, years: pl.DataFrame, closing: Floats) -> Cover:
    death, left, due = payments.take(years["slot"].to_numpy(), axis=2)
    k = 12 * years["duration"].to_numpy() + months.MONTHS
    cover = Cover(death * _balance(years, k), left, due, closing)
    if not years["incidence"].max():
        return cover
    share, pays, ends, rate, months_covered = (
        years[name].to_numpy()
        for name in ("death_share", "event_pays", "event_ends", "incidence", "cover_months")
    )
    pays = pays * (k < months_covered)
    on_leaving = cover.death * share + pays * (1 - share)
    return cover._replace(death=on_leaving, event=pays * ~ends * rate / 12)


def _years(index: pl.DataFrame, payments: Floats, life_tables: LifeTables) -> pl.DataFrame:
    years = by_duration(index["last"] + 1)
    facts = ["start", "horizon", "n", "cover_months", "loan_rate", "slot", "dead", "at_end"]
    facts += ["part", "event_pays", "event_ends"]
    years = years.hstack(index.select(*facts, "timing", *months.ASSUMED)[years["owner"]])
    years = life_tables.look_up(
        years, At("duration"), ["q", "claim", "D", "incidence", "event_claim"]
    )
    events = pl.col("incidence_duration")
    slot, dead = pl.col("slot"), pl.col("dead")

    def paid(kind: int, month: int, slots: pl.Expr = slot) -> pl.Expr:
        return pl.lit(pl.Series(payments[kind, month])).gather(slots)

    # After a death there is no mortality, only interest.
    years = years.with_columns(
        q=pl.when(dead).then(0.0).otherwise("q_duration"),
        claim=pl.when(dead).then(0.0).otherwise("claim_duration"),
        D=pl.when(dead).then(discounted(pl.lit(1.0))).otherwise("D_duration"),
        slot=slot + duration,
        incidence=events,
        # Of those who leave.
        death_share=pl.when(pl.col("event_ends") & (events > 0))
        .then(1 - events / pl.col("q_duration"))
        .otherwise(1.0),
        last_lived=slot + pl.min_horizontal(duration, pl.col("horizon") - 1),
    ).with_columns(due=paid(2, 0))
    on_death = paid(0, _LAST_MONTH) * pl.col("claim") * pl.col("death_share")
    on_event = pl.col("event_pays") * pl.col("event_claim_duration") * (duration < pl.col("n"))
    outgo = pl.col("due") + on_death + on_event + v * q * paid(1, _LAST_MONTH)
    if (exact := years.select(is_exact).to_series()).any():

        def monthly(rows: pl.DataFrame) -> dict[str, Floats]:
            year = months.year_of(rows, rows["q"].to_numpy())
            return {"outgo": months.whole_year(year, _cover(payments, rows, np.zeros(rows.height)))}

        by_months = scattered(months.in_chunks(years.filter(exact), monthly), exact)
        outgo = pl.coalesce(by_months["outgo"], outgo)
    nobody_left = paid(0, _LAST_MONTH, pl.col("last_lived")) + paid(1, _LAST_MONTH).shift(1)
    value = (
        pl.when(duration == pl.col("n"))
        .then("at_end")
        .when(pl.col("D") == 0)
        .then(nobody_left)
        .otherwise(tail_sum(pl.col("outgo"), "owner") / pl.col("D"))
    )
    cost = (1 + i) * (pl.col("outgo") - pl.col("due")) - q * pl.col("scheduled").shift(-1)
    balance = pl.lit(pl.Series(_balance(years, 12 * years["duration"].to_numpy())))
    return (
        years.with_columns(outgo=outgo)
        .with_columns(scheduled=value)
        .select(
            *("owner", "duration", "scheduled", "outgo", "q", "slot", "loan_rate", "cover_months"),
            *("incidence", "death_share", "event_pays", "event_ends"),
            death=paid(0, 0) * (pl.col("part") == "own") * balance,
            due=pl.when(pl.col("D") > 0).then("due").otherwise(0.0),
            cost=pl.when(pl.col("D") > 0).then(cost).otherwise(0.0),
        )
        .rechunk()
    )
