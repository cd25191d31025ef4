"""Exposure by the annual method, in cells of policy year and calendar year."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from valuation.actuarial.calendar import add_months, whole_months
from valuation.actuarial.monthly import Floats
from valuation.basis.rates import Rates
from valuation.common.alike import Whole, alike_places, alike_rows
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
    ).with_columns(later_years=pl.col("last_year") - pl.col("first_year"))


def _cells(covers: pl.DataFrame, decrement: Decrement, plan: Plan) -> Iterator[pl.DataFrame]:
    if covers.is_empty():
        return
    # With the longest first, those that are exposed in any later year are the first so many.
    covers = covers.sort("later_years", descending=True, maintain_order=True)
    labels = covers.select(
        pl.col(*TOTAL, "sex").cast(pl.String),
        *(
            pl.col(f"by {name}").alias(name)
            for name in plan.fixed_columns
            if name not in (*TOTAL, "sex")
        ),
        **{" age": "issue_age", " issued": "issue_year", " first year": "first_year"},
    )
    # Covers that are alike share a cell in every year.
    first, kind = alike_rows(labels)
    distinct, spans = labels[first], _Spans(covers, kind, decrement.expected(covers, plan.basis))
    for later in range(covers["later_years"][0] + 1):
        policy_year = pl.col(" first year") + later
        for new_years, totals in enumerate(spans.totals(later, distinct.height)):
            yield (
                distinct.hstack(totals)
                .filter(pl.col("exposure") > 0)
                .with_columns(
                    decrement=pl.lit(decrement.name),
                    policy_year=policy_year,
                    age=pl.col(" age") + policy_year - 1,
                    calendar_year=pl.col(" issued") + policy_year - 1 + new_years,
                )
                .select("decrement", *plan.grain, *TOTALS)
            )


class _Spans:
    """Each cover's exposure, with dates as numbers of days."""

    def __init__(self, covers: pl.DataFrame, kind: pl.Series, expected: Expected) -> None:
        first, self._issue = alike_places(covers[["issue_date"]])
        self._issues = covers[["issue_date", "first_year"]][first]
        self._covers = covers.select(
            *["later_years", "exits", "assured"],
            pl.col("from_day", "to_day", "first_year").cast(pl.Int32),
            kind=kind.cast(pl.Int64),
        )
        self._expected = expected

    def totals(self, later: int, kinds: int) -> Iterator[pl.DataFrame]:
        """By kind, for a policy year so long after the first: to 31 December, and then the rest."""
        count = int((self._covers["later_years"] >= later).sum())
        covers = {one.name: one.to_numpy() for one in self._covers.head(count)}
        start, new_year, following = (days[self._issue[:count]] for days in self._dates(later))
        first, last = np.maximum(covers["from_day"], start), covers["to_day"]

        # An exit is exposed to the end of its policy year, all of it in the year of the exit.
        exits = covers["exits"] & (last < following)
        exits_first = exits & (last < new_year)
        end = np.where(exits, following, np.minimum(last + 1, following))
        split = np.where(exits_first, end, new_year.clip(first, end))

        def rate(rates: Rates) -> Floats:
            years = np.minimum(covers["first_year"] + later, rates.by_year.shape[1]) - 1
            found: Floats = rates.by_year[rates.row.to_numpy()[:count], years]
            return found

        per_unit, stated = rate(self._expected.per_unit), self._expected.rates
        is_assumed = per_unit > 0
        assumed = is_assumed * (rate(stated) if stated else 0)
        kind, assured = covers["kind"], covers["assured"]
        for days, leaves in (split - first, exits_first), (end - split, exits & ~exits_first):
            exposure, (left,) = days / (following - start), np.nonzero(leaves)
            expected, leavers = exposure * assumed, kind[left]
            yield pl.DataFrame(
                {
                    "exposure": np.bincount(kind, exposure, kinds),
                    "actual": np.bincount(leavers, None, kinds),
                    "expected": np.bincount(kind, expected, kinds),
                    "exposure_amount": np.bincount(kind, exposure * assured, kinds),
                    "actual_amount": np.bincount(leavers, assured[left], kinds),
                    "expected_amount": np.bincount(kind, expected * assured, kinds),
                    "actual_assumed": np.bincount(leavers, is_assumed[left], kinds),
                    "expected_per_unit": np.bincount(kind, exposure * per_unit, kinds),
                }
            ).cast(pl.Float64)

    def _dates(self, later: int) -> list[Whole]:
        """By issue date: that policy year's first day, the next 1 January, and its anniversary."""
        months = 12 * (pl.col("first_year") + later)
        start = add_months(_issued, months - 12)
        dates = self._issues.select(
            start=start,
            new_year=pl.date(start.dt.year() + 1, 1, 1),
            following=add_months(_issued, months),
        )
        return [days.cast(pl.Int32).to_numpy() for days in dates]
