"""Projects a book: to each policy's present values, and to totals by group and month.

Policies that differ only in their amounts make one model point. Points with the same contract go
in one chunk, where they share rows; and those that are as far from their end go in one block.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats
from valuation.cash_flows import model
from valuation.cash_flows.assumptions import Assumptions, Discount
from valuation.cash_flows.by_month import Assumed
from valuation.cash_flows.inputs import CONTRACT, RATE_ROWS, SIZES, Inputs
from valuation.cash_flows.kernel.blocks import Block, Stretch
from valuation.cash_flows.kernel.chunk import Chunk, Task
from valuation.cash_flows.kernel.shared_rows import ModelPoints
from valuation.cash_flows.kernel.timing import Timing
from valuation.cash_flows.model import TOTALLED
from valuation.cash_flows.rates import Rates, death_rates
from valuation.common.frames import alike, alike_rows

# A chunk's most contract-months, points and groups; and a block's most point-months.
CHUNK_MONTHS, CHUNK_POINTS, CHUNK_GROUPS, BLOCK_MONTHS = 3_000_000, 50_000, 512, 120_000


class Measure(NamedTuple):
    """What to work out. A policy takes the assumptions, and their discounts, at its own place."""

    assumptions: Sequence[Assumptions]
    # By default, the assumptions' own.
    discounts: Sequence[Sequence[Discount]] | None = None
    with_months: bool = False

    @property
    def discounted_by(self) -> Sequence[Sequence[Discount]]:
        return self.discounts or [[one.discount] for one in self.assumptions]


class Measured(NamedTuple):
    # For each discount: a row for each policy, with the model's columns in cents.
    values: list[pl.DataFrame]
    # Undiscounted, in cents, by `group` and `month`. A pair may be on several rows, to be added.
    months: pl.DataFrame


def project(
    inputs: Inputs, measures: Sequence[Measure], place: pl.Series, group: pl.Series | None = None
) -> list[Measured]:
    """`place` and `group` are numbers, one for each tabular policy."""
    legs, count = inputs.legs, inputs.book.tabular.height
    legs = legs.with_columns(
        place=place[legs["policy"]], group=0 if group is None else group[legs["policy"]]
    )
    _, contract = alike_rows(legs[CONTRACT + RATE_ROWS[:1]])
    first, of_leg = alike_rows(
        legs[[*RATE_ROWS, "gpv", "place", "group", "issue_date"]].insert_column(
            0, contract.alias("contract")
        )
    )
    points = legs[first].with_columns(contract=contract[first]).with_row_index("point")
    sizes = {per: size.to_numpy() for per, size in legs.select(**SIZES).to_dict().items()}
    point, policy = of_leg.to_numpy().astype(np.intp), legs["policy"].to_numpy()
    totalled: dict[str, Floats] = {
        per: np.bincount(point, size).astype(float)
        for per, size in sizes.items()
        if group is not None
    }

    values: list[dict[tuple[str, str], Floats]] = [{} for _ in measures]
    months: list[list[pl.DataFrame]] = [[] for _ in measures]
    for rows, tasks in _projected(inputs, points, measures, totalled) if count else ():
        for task, own_values, own_months in zip(tasks, values, months, strict=True):
            for key, found in task.values.items():
                if key not in own_values:
                    own_values[key] = np.zeros((len(found), points.height))
                own_values[key][:, rows["point"].to_numpy()] = found
            own_months += [_months(task, rows["group"].unique().sort())] if task.totals else []

    def by_policy(per_unit: dict[tuple[str, str], Floats], discount: int) -> pl.DataFrame:
        columns = {column: np.zeros(legs.height) for column in model.COLUMNS}
        for (column, per), found in per_unit.items():
            if column in columns:
                columns[column] += found[discount].take(point) * sizes[per]
        if legs.height > count:
            columns = {
                name: np.bincount(policy, by_leg).astype(float) for name, by_leg in columns.items()
            }
        return pl.DataFrame(columns)

    no_months = pl.DataFrame(
        schema={"group": pl.Int64, "month": pl.Int32} | dict.fromkeys(TOTALLED, pl.Float64)
    )
    return [
        Measured(
            [by_policy(own, n) for n in range(len(measure.discounted_by[0]))],
            pl.concat([no_months, *parts]),
        )
        for measure, own, parts in zip(measures, values, months, strict=True)
    ]


def _projected(
    inputs: Inputs, points: pl.DataFrame, measures: Sequence[Measure], sizes: dict[str, Floats]
) -> Iterator[tuple[pl.DataFrame, list[Task]]]:
    def stress(measure: Measure, name: str, rows: pl.DataFrame) -> pl.Series:
        return pl.Series([getattr(one, name) for one in measure.assumptions], dtype=pl.Float64)[
            rows["place"]
        ]

    # Measures with the same stress on mortality share its rates.
    kinds = [tuple(one.mortality for one in measure.assumptions) for measure in measures]
    multiples, basis = inputs.rates["mortality_multiple"], inputs.book.basis
    deaths = {
        kind: death_rates(points, basis, multiples, stress(measure, "mortality", points))
        for kind, measure in dict(zip(kinds, measures, strict=True)).items()
    }
    horizon = pl.Series(np.max([years.to_numpy() for _, years in deaths.values()], axis=0))
    points, timings = _with_timing(inputs.placed(points, horizon), measures)
    for rows in _chunks(points):
        stretches = _stretches(rows, timings)
        blocks = (block for stretch in stretches for block in stretch.blocks)
        reach = max(int(rows["months"][one.points].to_numpy().max()) + one.months for one in blocks)
        model_points, at = ModelPoints(inputs, rows, reach + 2), rows["point"]
        monthly = {
            kind: model_points.monthly_deaths(Rates(yearly.by_year, yearly.row[at]))
            for kind, (yearly, _) in deaths.items()
        }
        tasks = [
            Task(
                Assumed(
                    model_points,
                    monthly[kind],
                    *(stress(measure, n, rows) for n in ("lapse", "expenses")),
                ),
                measure.discounted_by,
                measure.with_months,
            )
            for kind, measure in zip(kinds, measures, strict=True)
        ]
        own_sizes = {per: size[at.to_numpy()] for per, size in sizes.items()}
        Chunk(model_points, stretches, alike(rows["group"].to_numpy())[1], own_sizes).project(tasks)
        model_points.known.clear()
        yield rows, tasks


def _with_timing(
    points: pl.DataFrame, measures: Sequence[Measure]
) -> tuple[pl.DataFrame, list[tuple[Timing, int]]]:
    """Numbers the ways of discounting, each with the place of some assumptions that use it."""
    entries, discounts = (
        [one.entry for one in measures[0].assumptions],
        [m.discounted_by for m in measures],
    )
    ways: dict[object, int] = {}
    way = [
        ways.setdefault(
            (e.claims, e.expenses.inflation, *(tuple(one[place]) for one in discounts)), place
        )
        for place, e in enumerate(entries)
    ]
    waits = pl.Series([entry.claims == "end_of_year" for entry in entries])[points["place"]]
    keys = points.select(way=pl.Series(way)[points["place"]], month=pl.col("months") % 12 * waits)
    first, timing = alike_rows(keys)
    timings = [
        (Timing(entries[place].claims, entries[place].expenses.inflation, month), place)
        for place, month in keys[first].iter_rows()
    ]
    return points.with_columns(timing=timing), timings


def _chunks(points: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Each in the order of its blocks."""
    contract, last, group = (
        points[n].to_numpy().astype(np.int64) for n in ("contract", "last_month", "group")
    )
    # Short cover is kept apart from long, as a chunk's rows are all as long as its longest.
    _, kind = alike(np.digitize(last, [200, 500]), group // CHUNK_GROUPS)
    order = np.argsort(kind.astype(np.min_scalar_type(kind.max())), kind="stable")
    is_new = np.diff(contract[order], prepend=-1) != 0
    # Most rows are shared between contracts, but not these.
    own_rows = pl.any_horizontal(
        pl.col("premium_class", "cash_row", "loan_rate", "sex_2").is_not_null()
    )
    months = last // np.where(points.select(own_rows).to_series(), 1, 4)
    cost = np.cumsum(np.maximum(is_new * months[order], CHUNK_MONTHS // CHUNK_POINTS))
    cuts = np.flatnonzero(np.diff(cost // CHUNK_MONTHS) | np.diff(kind[order])) + 1
    for some in np.split(order, cuts):
        rows = points[some].with_columns(
            band=((pl.col("last_month") - pl.col("months") + 60).log(1.2)).cast(pl.Int32)
        )
        yield rows.sort("timing", "band", "group", maintain_order=True)


def _stretches(rows: pl.DataFrame, timings: list[tuple[Timing, int]]) -> list[Stretch]:
    timing, band = rows["timing"].to_numpy(), rows["band"].to_numpy()
    length = (rows["last_month"] - rows["months"]).to_numpy()
    cuts = np.flatnonzero((np.diff(timing) != 0) | (np.diff(band) != 0)) + 1
    blocks: dict[int, list[Block]] = {}
    for start, end in pairwise([0, *cuts.tolist(), rows.height]):
        size = max(BLOCK_MONTHS // int(length[start:end].max()), 1)
        for points in (slice(at, min(at + size, end)) for at in range(start, end, size)):
            blocks.setdefault(timing[start], []).append(Block(points, int(length[points].max())))
    return [Stretch(own, *timings[number]) for number, own in blocks.items()]


def _months(task: Task, groups: pl.Series) -> pl.DataFrame:
    shape = next(iter(task.totals.values())).shape
    columns = {name: task.totals.get(name, np.zeros(shape)).ravel() for name in TOTALLED}
    group, month = (
        np.repeat(groups.to_numpy().astype(np.int64), shape[1]),
        np.arange(shape[1], dtype=np.int32),
    )
    rows = pl.DataFrame({"group": group, "month": np.tile(month, shape[0])} | columns)
    return rows.filter(pl.any_horizontal(pl.col(TOTALLED) != 0))
