"""Exposure by the annual method, in cells of policy year and calendar year."""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache

import numpy as np
import polars as pl

from valuation.actuarial.calendar import add_months, whole_months
from valuation.actuarial.monthly import Floats
from valuation.basis.rates import Rates
from valuation.common.alike import Whole
from valuation.policy.fields import TOTAL
from valuation.studies.expected import DECREMENTS, Decrement, Expected
from valuation.studies.plan import TOTALS, Plan

_issued, _from, _to = pl.col("issue_date"), pl.col("from_day"), pl.col("to_day")


def cells_of(covers: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """For covers with their last days: a row for each decrement and cell, with its `TOTALS`."""
    found = [cell for one in DECREMENTS for cell in _cells(_exposed(covers, one, plan), one, plan)]
    return totalled(pl.concat(found), plan) if found else pl.DataFrame()


def totalled(cells: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    return cells.group_by("decrement", *plan.grain).agg(pl.col(TOTALS).sum())


def _exposed(covers: pl.DataFrame, decrement: Decrement, plan: Plan) -> pl.DataFrame:
    """Each from one day to another, and whether it `exits` by that decrement on the last."""
    last, until = pl.col("last_day"), decrement.until
    covers = covers.with_columns(
        from_day=pl.max_horizontal(_issued, pl.lit(plan.start)),
        to_day=pl.min_horizontal(last, pl.lit(plan.end), until),
    ).filter(decrement.is_exposed(plan.basis), _from <= _to)
    return covers.with_columns(
        exits=(pl.col("ending").is_in(decrement.endings) & (last == _to)).fill_null(False),
        first_year=whole_months(_issued, _from) // 12 + 1,
        last_year=whole_months(_issued, _to) // 12 + 1,
    )


def _cells(covers: pl.DataFrame, decrement: Decrement, plan: Plan) -> Iterator[pl.DataFrame]:
    if covers.is_empty():
        return
    expected = decrement.expected(covers, plan.basis)
    labels = covers.select(
        pl.col(*TOTAL, "sex").cast(pl.String),
        *(
            pl.col(f"by {name}").alias(name)
            for name in plan.fixed_columns
            if name not in (*TOTAL, "sex")
        ),
        **{" age": "issue_age", " issued": "issue_year"},
    )
    # Covers that are alike share a cell in every year.
    distinct = labels.unique(maintain_order=True).with_row_index("kind")
    kind = labels.join(distinct, labels.columns, "left", nulls_equal=True, maintain_order="left")[
        "kind"
    ]
    spans = _Spans(covers, kind, expected)
    for year in range(covers["from_day"].dt.year().to_numpy().min(), plan.end.year + 1):
        # A calendar year has the end of one policy year, and the start of the next.
        for began in year - 1, year:
            policy_year = began - pl.col(" issued") + 1
            yield (
                distinct.hstack(spans.totals(began, year, distinct.height))
                .filter(pl.col("exposure") > 0)
                .with_columns(
                    decrement=pl.lit(decrement.name),
                    policy_year=policy_year,
                    age=pl.col(" age") + policy_year - 1,
                    calendar_year=year,
                )
                .select("decrement", *plan.grain, *TOTALS)
            )


class _Spans:
    """Each cover's days of exposure, as numbers of days."""

    def __init__(self, covers: pl.DataFrame, kind: pl.Series, expected: Expected) -> None:
        self._issues, self._expected, self._kind = (
            covers[["issue_date", "issue_year"]],
            expected,
            kind.to_numpy(),
        )
        self._from, self._to = (
            covers[name].cast(pl.Int32).to_numpy() for name in ("from_day", "to_day")
        )
        self._exits, self._assured = covers["exits"].to_numpy(), covers["assured"].to_numpy()
        self._anniversary = lru_cache(maxsize=3)(self._anniversary_in)

    def _anniversary_in(self, year: int) -> Whole:
        day = add_months(_issued, 12 * (year - pl.col("issue_year")))
        return self._issues.select(day.cast(pl.Int32)).to_series().to_numpy()

    def totals(self, began: int, year: int, kinds: int) -> pl.DataFrame:
        """By kind, for the days of a calendar year in the policy year that `began` then."""
        start, following = self._anniversary(began), self._anniversary(began + 1)
        new_year, year_end = pl.Series([date(year, 1, 1), date(year, 12, 31)]).cast(pl.Int32)
        first = np.maximum(np.maximum(self._from, start), new_year)
        last = np.minimum(np.minimum(self._to, following - 1), year_end)
        (at,) = np.nonzero(first <= last)
        start, following, first, last = start[at], following[at], first[at], last[at]

        # An exit is exposed to the end of its policy year, all of it in the year of the exit.
        actual = self._exits[at] & (last == self._to[at])
        exposure = (np.where(actual, following, last + 1) - first) / (following - start)
        completed = began - self._issues["issue_year"].to_numpy()[at]

        def rate(rates: Rates) -> Floats:
            years = np.minimum(completed, rates.by_year.shape[1] - 1)
            found: Floats = rates.by_year[rates.row.to_numpy()[at], years]
            return found

        per_unit, stated = rate(self._expected.per_unit), self._expected.rates
        is_assumed, assured = per_unit > 0, self._assured[at]
        expected = exposure * is_assumed * (rate(stated) if stated else 0)
        by_count = [exposure, actual, expected]
        columns = [
            *by_count,
            *(one * assured for one in by_count),
            actual & is_assumed,
            exposure * per_unit,
        ]
        kind = self._kind[at]
        return pl.DataFrame(
            {
                name: np.bincount(kind, one, kinds).astype(float)
                for name, one in zip(TOTALS, columns, strict=True)
            }
        )
