"""The doubts about covers, as checks: which of them stop a run, and the words for the rest."""

import polars as pl

from valuation.checks.facts import Facts, Finding
from valuation.common.messages import Message, joined
from valuation.common.text import amounts, policies
from valuation.portfolio.doubt_kinds import AT_ONCE, IN_BULK, Doubt
from valuation.portfolio.doubts import EXAMPLES

# A doubt marks a wrong unit if so many covers have it, in products of which they are over half.
_BULK = 5


def stopping(doubt: Doubt, facts: Facts) -> Finding | None:
    """The covers for which the doubt stops the run."""
    rows = facts.doubted.filter(kind=doubt.name)
    if rows.is_empty():
        return None
    in_force = pl.Series([facts.intake.tally["in force", name] for name in rows["family"]])
    doubted, left_out = (one.sum().over("family") for one in (pl.col("covers"), _left_out()))
    rows = rows.with_columns(is_most=2 * doubted > pl.lit(in_force) + left_out)
    in_bulk = pl.col("is_most") & (pl.col("stops") == IN_BULK)
    is_many = pl.col("covers").filter(in_bulk).sum() >= _BULK
    rows = rows.filter((pl.col("stops") == AT_ONCE) | (in_bulk & is_many))
    return _finding(doubt, rows) if rows.height else None


def listing(doubt: Doubt, facts: Facts) -> Finding | None:
    """All the covers that have the doubt."""
    rows = facts.doubted.filter(kind=doubt.name)
    return _finding(doubt, rows) if rows.height else None


def _left_out() -> pl.Expr:
    return pl.col("covers") - pl.col("held")


def _finding(doubt: Doubt, rows: pl.DataFrame) -> Finding:
    stakes = rows.group_by("currency").agg(pl.sum("at_stake")).sort("currency").rows()
    stake = Message(
        "Reserve at stake: {sums} (doubts: {kind}).", sums=amounts(stakes), kind=doubt.name
    )
    if not rows["held"].sum():
        stake = Message(
            "No reserve is held. Sum assured at stake: {sums} (doubts: {kind}).", **stake.arguments
        )
    count = int(rows["covers"].sum())
    examples = rows["examples"].explode().unique(maintain_order=True).head(EXAMPLES).to_list()
    return Finding([joined([joined([policies(count), doubt.words]), stake], ". ")], count, examples)
