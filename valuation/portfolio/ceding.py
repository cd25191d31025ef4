"""Each cover's treaty, and the share of it that is ceded."""

from collections import Counter

import polars as pl

from valuation.basis.resolved import Basis
from valuation.portfolio.checks import given, in_force
from valuation.portfolio.matching import Matcher, Rule

_assured, _share, _treaty = map(pl.col, ["sum_assured", "ceded_share", "treaty"])


def with_treaties(
    rows: pl.DataFrame, matcher: Matcher, basis: Basis
) -> tuple[pl.DataFrame, Counter[tuple[str, ...]]]:
    """`ceded_share` becomes c. Also counts what a note, or a treaty's own check, needs."""
    treaty = matcher.first_match([Rule(f"Treaty '{t.name}'", t.match) for t in basis.treaties])
    rows = rows.with_columns(treaty=treaty, ceded_share_as_given=_share)
    found: Counter[tuple[str, ...]] = Counter()
    if not (basis.treaties or basis.has_funds or rows["ceded_amount"].count()):
        return rows, found

    def term(name: str) -> pl.Expr:
        by_treaty = pl.Series([getattr(one, name) for one in basis.treaties], dtype=pl.Float64)
        return pl.lit(by_treaty).gather(_treaty)

    surplus = (_assured - term("retention")).clip(0, term("limit").fill_null(_assured))
    shares = [_share, pl.col("ceded_amount") / _assured]
    stated = pl.coalesce(pl.when((one != 0) & one.is_finite()).then(one) for one in shares)
    # Of a fund, only what the insurer adds on a death can be ceded.
    is_kept = basis.is_fund() & ~(basis.is_host & _treaty.is_not_null())
    rows = rows.with_columns(
        stated=stated, treaty=pl.when(~is_kept & pl.col("basis").is_not_null()).then(_treaty)
    ).with_columns(
        ceded_share=pl.when(is_kept)
        .then(0.0)
        .otherwise(pl.coalesce("stated", term("share"), (surplus / _assured).fill_nan(0), 0.0))
    )
    held, overridden = rows.filter(in_force), pl.col("stated").is_null() & (_share > 0)
    for column in "ceded_share", "ceded_amount":
        found["zeros", "overridden", column] = held.select(
            (given(column) & overridden).sum()
        ).item()
    found["funds ceded",] = held.select((is_kept & (pl.col("stated") > 0)).sum()).item()
    for at, currency in held["treaty", "currency"].drop_nulls("treaty").unique().iter_rows():
        found["treaty", basis.treaties[at].name, currency or "no currency"] = 1
    on_funds = held.filter(basis.is_host, ~basis.on_risk_premiums, _share > 0)["treaty"]
    for at, count in on_funds.value_counts().iter_rows():
        found["treaty on funds", basis.treaties[at].name] = count
    return rows.with_columns(pl.when(_share > 0).then(_treaty).alias("treaty")), found
