"""Actual against expected, with its interval and credibility, and the assumption it suggests."""

from collections.abc import Sequence

import polars as pl

from valuation.studies.expected import DECREMENTS
from valuation.studies.plan import MEASURES, TOTALS, Grouping, Plan

# So many claims give 90% confidence of being within 5%.
_FULL_CREDIBILITY = 1082
_Z_95 = 1.96
_actual, _expected = pl.col("actual"), pl.col("expected")


def several_currencies(cells: pl.DataFrame) -> bool:
    return cells["currency"].n_unique() > 1


def by_asked(cells: pl.DataFrame, plan: Plan) -> list[Grouping]:
    """Amounts in two currencies are never added up."""
    is_named = any(one.name == "currency" for one in plan.by)
    adds_it = several_currencies(cells) and not is_named
    return [Grouping("currency"), *plan.by] if adds_it else list(plan.by)


def results(cells: pl.DataFrame, by: Sequence[Grouping]) -> pl.DataFrame:
    """The rows of experience.csv."""
    return unlabelled_results(cells, by).with_columns(one.label for one in by)


def unlabelled_results(cells: pl.DataFrame, by: Sequence[Grouping]) -> pl.DataFrame:
    """With each band's first value in place of its label."""
    names = [one.name for one in by]
    order = pl.col("decrement").cast(pl.Enum([one.name for one in DECREMENTS]))
    rows = cells.group_by("decrement", *(one.start for one in by)).agg(*totals_kept_null())
    rows = rows.join(whole_book(cells), "decrement").sort(order, *names, nulls_last=True)
    assumed, divisor = pl.col("actual_assumed"), pl.col("expected_per_unit")
    weight = _credibility(assumed)
    suggested = weight * assumed + (1 - weight) * _expected * pl.col("whole_book")
    return rows.with_columns(
        _actual.round().cast(pl.Int64),
        rate=_actual / pl.col("exposure"),
        ratio=_over_expected(_actual),
        ratio_amount=_over_expected(pl.col("actual_amount"), pl.col("expected_amount")),
        low=_over_expected(pl.when(_actual > 0).then(_byar(_actual, -_Z_95)).otherwise(0)),
        high=_over_expected(_byar(_actual + 1, _Z_95)),
        credibility=_credibility(_actual),
        suggested=pl.when(divisor > 0).then(suggested / divisor),
    ).select("decrement", *names, *TOTALS[:6], *MEASURES)


def totals_kept_null() -> list[pl.Expr]:
    """A decrement that the basis has no rates for has no expected figure, and not one of 0."""
    return [pl.when(pl.count(name) > 0).then(pl.sum(name)).alias(name) for name in TOTALS]


def whole_book(cells: pl.DataFrame) -> pl.DataFrame:
    """By decrement: the multiple of today's assumption that thin cells follow."""
    actual = pl.sum("actual_assumed")
    weight = _credibility(actual)
    ratio = _over_expected(actual, _expected.sum()).fill_null(1)
    return cells.group_by("decrement").agg(whole_book=weight * ratio + 1 - weight)


def _credibility(actual: pl.Expr) -> pl.Expr:
    return (actual / _FULL_CREDIBILITY).sqrt().clip(upper_bound=1)


def _byar(count: pl.Expr, z: float) -> pl.Expr:
    """Byar's approximation to an end of a Poisson count's interval."""
    return count * (1 - 1 / (9 * count) + z / (3 * count.sqrt())) ** 3


def _over_expected(count: pl.Expr, expected: pl.Expr = _expected) -> pl.Expr:
    return pl.when(expected > 0).then(count / expected)
