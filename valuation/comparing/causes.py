"""Looks for patterns in a comparison's differences, and says what may have caused them."""

from collections.abc import Iterator

import polars as pl

from valuation.common.database import statement
from valuation.common.text import policies
from valuation.comparing.comparison import MEASURES, Comparison
from valuation.store.run import Run

_RETAINED = "retained_reserve"


def likely_causes(comparison: Comparison) -> Iterator[str]:
    connection = comparison.connection
    counts = dict(connection.sql("SELECT outcome, count(*) FROM pairs GROUP BY ALL").fetchall())
    if counts.keys() - {"agrees"} and isinstance(comparison.other, Run):
        yield from _between_runs(comparison.run, comparison.other)
    if "differs" in counts:
        yield from _other_measures(comparison)
        yield from _proportions(comparison)
        if mixed := _count(comparison, "is_mixed"):
            yield f"The amounts of {policies(mixed)} are in more than one currency."
    if "only_theirs" in counts:
        for why, count in comparison.rows("set_aside"):
            yield f"Of the policies that only they have, {count:,} were {why}."
    if "only_ours" in counts and (nil := _count(comparison, "outcome = 'only_ours' AND ours = 0")):
        yield f"Of the policies that only we have, {nil:,} have a reserve of zero."
    if counts.keys() >= {"only_ours", "only_theirs"}:
        ((count, example),) = comparison.rows("respelt")
        if count:
            yield (
                f"The ids of {policies(count)} would pair but for case, punctuation or leading "
                f"zeros, as our '{example[0]}' and their '{example[1]}'."
            )


def _count(comparison: Comparison, condition: str) -> int:
    return len(comparison.connection.sql(f"FROM pairs WHERE {condition}"))


def _between_runs(ours: Run, theirs: Run) -> Iterator[str]:
    if ours.date != theirs.date:
        yield f"The runs are for different dates: {ours.date} and {theirs.date}."
    if ours.manifest.basis["sha256"] != theirs.manifest.basis["sha256"]:
        yield "The runs have different basis files. Each run's folder has its basis.toml."
    first, second = ({file["sha256"] for file in run.manifest.extracts} for run in (ours, theirs))
    if first != second:
        yield "The runs have different extracts."


def _other_measures(comparison: Comparison) -> Iterator[str]:
    others = [name for name in [*MEASURES, _RETAINED] if name != comparison.measure]
    values = {"measures": others, "tolerance": comparison.tolerance}
    found = comparison.connection.sql(statement("comparing/other_measures"), params=values)
    counts = pl.DataFrame(found).select("product", "differing", pl.col(others).fill_null(0))
    for product, differing, *agreeing in counts.iter_rows():
        if (most := max(agreeing)) > differing / 2:
            names = [name for name, count in zip(others, agreeing, strict=True) if count == most]
            columns = " or ".join(names).replace(_RETAINED, "reserve less ceded_reserve")
            yield (
                f"{product or 'No product'}: {most:,} of {policies(differing)} that differ agree "
                f"with our {columns}."
            )


def _proportions(comparison: Comparison) -> Iterator[str]:
    for currency, product, ratio, alike, total in comparison.rows("ratios"):
        where = " in ".join(filter(None, [product or "No product", currency]))
        share = f"{alike:,} of {policies(total)} that differ"
        yield f"{where}: theirs is {ratio:,.6g} times ours for {share}."
