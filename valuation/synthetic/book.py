"""A made-up book of policies with the shape of a real one. It goes with data/basis.toml."""

import gzip
from collections.abc import Iterator
from datetime import date
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.actuarial.calendar import add_months
from valuation.common.vocabulary import EXITS

EXTRACT_DATE = date(2025, 12, 31)
_CHUNK = 500_000
_BRANCHES = [
    "Jakarta", "Surabaya", "Bandung", "Medan", "Semarang", "Makassar", "Denpasar", "Palembang",
]  # fmt: skip


class Product(NamedTuple):
    product: str
    plan: str
    share: float
    first_year: int
    currency: str
    typical_sum: float
    # Each is a term and a premium term; None is for life.
    terms: list[tuple[int | None, int | None]]
    lives: str = "single"


_PRODUCTS = [
    Product("Whole Life", "whole_life", 0.20, 1995, "IDR", 1.5e8,
            [(None, None), (None, 10), (None, 15), (None, 20)]),
    Product("Savings", "endowment", 0.28, 2000, "IDR", 1e8,
            [(10, 10), (10, 5), (15, 15), (15, 10), (20, 20), (20, 10), (25, 25), (30, 20)]),
    Product("Education", "endowment", 0.12, 2008, "IDR", 8e7,
            [(n, n - gap) for n in range(10, 22) for gap in (0, 5)]),
    Product("Protection", "term", 0.22, 2008, "IDR", 4e8,
            [(5, 5), (10, 10), (10, 1), (15, 15), (20, 20), (25, 25), (30, 30)]),
    Product("Retirement", "pure_endowment", 0.06, 2005, "IDR", 1.2e8,
            [(n, n) for n in range(10, 31)]),
    Product("Couple", "term", 0.03, 2012, "IDR", 5e8, [(15, 15), (20, 20), (25, 20)], "joint_life"),
    Product("Legacy", "whole_life", 0.02, 2010, "IDR", 7e8,
            [(None, 10), (None, 20)], "last_survivor"),
    Product("Dollar Saver", "endowment", 0.07, 2010, "USD", 2.5e4,
            [(10, 1), (10, 5), (15, 10), (20, 20)]),
]  # fmt: skip


def synthetic_book(count: int, seed: int = 0) -> Iterator[pl.DataFrame]:
    """In pieces, so that a book of any size fits in memory."""
    for start in range(0, count, _CHUNK):
        yield _policies(np.random.default_rng([seed, start]), start, min(_CHUNK, count - start))


def write_book(count: int, seed: int, target: Path, suffix: str, day: date = EXTRACT_DATE) -> None:
    pieces = (as_extracted_on(piece, day) for piece in synthetic_book(count, seed))
    if suffix == ".parquet":
        import pyarrow.parquet as pq

        first = next(pieces)
        with pq.ParquetWriter(target, first.to_arrow().schema, compression="zstd") as writer:
            for piece in chain([first], pieces):
                writer.write_table(piece.to_arrow())
        return
    with gzip.open(target, "wb", 3) if suffix == ".gz" else target.open("wb") as file:
        for number, piece in enumerate(pieces):
            file.write(piece.write_csv(include_header=number == 0).encode())


def as_extracted_on(book: pl.DataFrame, day: date) -> pl.DataFrame:
    """The book as an earlier extract would have shown it."""
    later = pl.col("status").is_in(EXITS) & (pl.col("exit_date") > day)
    years_back = (EXTRACT_DATE - day).days / 365
    return book.filter(pl.col("issue_date") <= day).with_columns(
        status=pl.when(later).then(pl.lit("active")).otherwise("status"),
        exit_date=pl.when(~later).then("exit_date"),
        cash_value=(pl.col("cash_value") * 0.88**years_back).cast(pl.Int64),
    )


def _policies(random: np.random.Generator, start: int, count: int) -> pl.DataFrame:
    def chance() -> pl.Expr:
        return pl.lit(pl.Series(random.random(count)))

    def one_of(options: list[object], weights: list[float] | None = None) -> pl.Series:
        return pl.Series(options).gather(random.choice(len(options), count, p=weights))

    offers = pl.DataFrame(
        p._asdict() | {"terms": None, "term": n, "premium_term": m, "share": p.share / len(p.terms)}
        for p in _PRODUCTS
        for n, m in p.terms
    )
    book = offers[random.choice(offers.height, count, p=offers["share"].to_numpy())]
    term, premium_term, issued = pl.col("term"), pl.col("premium_term"), pl.col("issue_date")
    today = pl.lit(EXTRACT_DATE).cast(pl.Int32)
    # An extract keeps a policy for a year or two after its end. Sales grow, so more are recent.
    span = pl.min_horizontal(EXTRACT_DATE.year + 1 - pl.col("first_year"), term + 1.5) * 365.2
    two_lives, age, years = pl.col("lives") != "single", pl.col("age"), pl.col("years")
    step = pl.when(pl.col("currency") == "USD").then(500).otherwise(1_000_000)
    size = pl.col("typical_sum") * pl.Series(random.lognormal(0, 0.8, count))
    book = book.with_columns(
        issue_date=(today - (span * chance() ** 1.3).cast(pl.Int32)).cast(pl.Date),
        age=pl.Series(random.triangular(18, 33, 62, count)),
        sex=one_of(["M", "F"], [0.56, 0.44]),
        sum_assured=(size / step).ceil().cast(pl.Int64) * step,
        fate=chance(),
        mortality_multiple=pl.when(chance() < 0.04).then(one_of([1.25, 1.5, 1.75, 2.0, 3.0])),
    ).with_columns(years=(today - issued.cast(pl.Int32)) / 365.25)

    is_term, assured, fate = pl.col("plan") == "term", pl.col("sum_assured"), pl.col("fate")
    rated_age = age + 14 * pl.col("mortality_multiple").log().fill_null(0)
    cover = term.fill_null((77 - rated_age).clip(lower_bound=8))
    paying = premium_term.fill_null(cover)
    # Rough prices and surrender values, of about the right size and no more.
    risk = 0.0003 * (0.065 * (rated_age + cover / 2)).exp() * 0.48 * (1 + two_lives.cast(pl.Int8))
    single = (
        pl.when(is_term)
        .then(risk * (1 - 1.05**-cover) * 21)
        .otherwise(1.047**-cover + 0.02 + 3 * risk)
    )
    premium = assured * single / ((1 - 1.05**-paying) * 21) * (0.98 + 0.4 * chance())
    saved = 1.06 ** (years - cover).clip(upper_bound=0) * (years / paying).clip(upper_bound=1)
    exit_date = (today - (chance() * years.clip(upper_bound=2) * 365).cast(pl.Int32)).cast(pl.Date)
    book = book.with_columns(exit_date=exit_date)
    end = add_months(issued, term * 12)
    exits, ended = (fate < 0.07) & (pl.col("exit_date") < end).fill_null(True), end <= EXTRACT_DATE
    status = (
        pl.when(exits & (fate < 0.006))
        .then(pl.lit("death"))
        .when(exits & (is_term | (years < 3)))
        .then(pl.lit("lapse"))
        .when(exits)
        .then(pl.lit("surrender"))
        .when(ended)
        .then(pl.when(is_term).then(pl.lit("expiry")).otherwise(pl.lit("maturity")))
        .when((fate > 0.97) & ~is_term & (years > 4))
        .then(pl.lit("paid_up"))
        .otherwise(pl.lit("active"))
    )
    spouse_age = (age + pl.Series(random.normal(0, 3.5, count))).clip(18, 70).cast(pl.Int32)
    return book.select(
        pl.format(
            "SYN{}", pl.int_range(start + 1, start + count + 1).cast(pl.String).str.zfill(8)
        ).alias("policy_id"),
        pl.col("product", "plan", "currency"),
        issue_date=issued,
        birth_date=(issued.cast(pl.Int32) - (age * 365.25).cast(pl.Int32)).cast(pl.Date),
        sex="sex",
        sum_assured=assured,
        term=term,
        premium_term=premium_term,
        premium_frequency=pl.when(premium_term == 1)
        .then(1)
        .otherwise(one_of([1, 2, 4, 12], [0.4, 0.1, 0.15, 0.35])),
        gross_premium=premium.round(2).cast(pl.Decimal(18, 2)),
        lives="lives",
        sex_2=pl.when(two_lives).then(pl.col("sex").replace({"M": "F", "F": "M"})),
        issue_age_2=pl.when(two_lives).then(spouse_age),
        status=status,
        exit_date=pl.when(exits).then("exit_date").when(ended).then(end),
        mortality_multiple="mortality_multiple",
        cash_value=pl.when(~is_term & (years > 2)).then((assured * saved * 0.8).cast(pl.Int64)),
        ceded_share=pl.when(assured > 2 * pl.col("typical_sum")).then(one_of([0.25, 0.4, 0.5])),
        branch=one_of(list(_BRANCHES), [0.34, 0.16, 0.12, 0.1, 0.08, 0.08, 0.07, 0.05]),
    )
