"""What a study has found in some covers. The findings of all its partitions add up."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from valuation.common import limits
from valuation.common.text import counted, listed
from valuation.errors import ValuationError
from valuation.events.last_days import with_last_days
from valuation.portfolio.doubts import EXAMPLES
from valuation.studies.exposure import cells_of, totalled
from valuation.studies.plan import Plan
from valuation.studies.suggestions import todays_rates, totalled_rates


@dataclass
class Found:
    cells: pl.DataFrame = field(default_factory=pl.DataFrame)
    today: pl.DataFrame = field(default_factory=pl.DataFrame)
    # The covers whose last day is in the study and not their record's own, by how it was dated.
    dated: Counter[str] = field(default_factory=Counter)

    @classmethod
    def of(cls, covers: pl.DataFrame, recorded_on: date, plan: Plan, is_census: bool) -> "Found":
        """For covers that are `on_the_basis`. A census has every exit since the study's start."""
        covers = with_last_days(covers, plan.basis, recorded_on)
        is_unknown = pl.col("how_dated").eq_missing("unknown")
        may_matter = (pl.col("last_day") >= plan.start).fill_null(True) & (
            pl.col("issue_date") <= plan.end
        )
        if is_census and (unplaced := covers.filter(is_unknown, may_matter)).height:
            shown = listed([repr(name) for name in unplaced["policy_id"].head(EXAMPLES)])
            raise ValuationError(
                f"The census has {counted(unplaced.height, 'exit')} with no date, such as those of "
                f"{shown}. Give each its exit_date, or start the study after the census's own date."
            )
        covers = covers.filter(~is_unknown)
        dated = covers.filter(pl.col("last_day").is_between(plan.start, plan.end))["how_dated"]
        counts = Counter(dict(dated.drop_nulls().value_counts().rows()))
        return cls(cells_of(covers, plan), todays_rates(covers, plan), counts)

    def add(self, other: "Found", plan: Plan) -> None:
        self.dated += other.dated
        if other.cells.height:
            self.cells = totalled(
                pl.concat([self.cells, other.cells], how="diagonal_relaxed"), plan
            )
        if other.today.height:
            self.today = totalled_rates(
                pl.concat([self.today, other.today], how="diagonal_relaxed")
            )
        if self.cells.height > limits.STUDY_CELLS:
            raise ValuationError(
                f"The study has more than the limit of {limits.STUDY_CELLS:,} cells. Make it by "
                "fewer columns, or by ones with fewer values."
            )

    def finish(self, plan: Plan) -> "Found":
        if self.cells.is_empty():
            raise ValuationError(f"No cover is exposed from {plan.start} to {plan.end}.")
        # With no [[gpv]] entry, no lapses are expected or unexpected.
        has_rates = (pl.col("decrement") != "lapse") | bool(plan.basis.gpv)
        self.cells = self.cells.with_columns(
            pl.when(has_rates).then(pl.col("expected", "expected_amount"))
        )
        self.cells = self.cells.sort("decrement", *plan.grain)
        return self
