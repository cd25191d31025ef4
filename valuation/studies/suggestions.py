"""The keyed tables that a study suggests, each with a value for every year that a cover needs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.basis.gpv_entry import GPV_RATES
from valuation.basis.rates import in_year
from valuation.common.names import name_keys
from valuation.common.text import quoted
from valuation.studies.expected import DECREMENTS, assumption
from valuation.studies.plan import Grouping, Plan
from valuation.studies.results import by_asked, unlabelled_results, whole_book

_NO_KEYS = ("calendar_year", "basis", "exclusion", "file", "line")
_TODAY = ["covers", "studied", "others"]
_value = pl.col("value")


class Suggestion(NamedTuple):
    # The key of a [[gpv]] entry, which is also the name of its sheet and of its column of values.
    key: str
    rows: pl.DataFrame

    def line(self, file: str) -> str:
        """For the basis."""
        keys, key = quoted(self.rows.columns[:-1]), quoted(self.key)
        place = f"file = {quoted(file)}, sheet = {key}"
        return f"{self.key} = {{ {place}, keys = {keys}, value = {key}, per = 1 }}"


def not_keys(cells: pl.DataFrame, plan: Plan) -> list[str]:
    """The study's columns that no table can be keyed by."""
    return [one.name for one in plan.by if one.name in _NO_KEYS or cells[one.name].dtype == pl.Date]


def todays_rates(covers: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """Today's assumptions, added up over the covers, for each policy year of their lives.

    The last year stands for later ones. The `others` are covers whose event is not studied.
    """
    basis, found = plan.basis, []
    by_age = any(one.name == "age" for one in plan.by)
    labels = [pl.col("currency").cast(pl.String)]
    labels += [
        pl.col(f"by {name}").alias(name) for name in plan.fixed_columns if name != "currency"
    ]
    for decrement in DECREMENTS:
        is_event = decrement.name == "event"
        setting = assumption(decrement.key, basis)
        if not setting or (some := covers.filter(setting.entry.is_not_null())).is_empty():
            continue
        by_year, row = setting.rates(some)
        changes = np.flatnonzero((by_year[:, 1:] != by_year[:, :-1]).any(axis=0))
        years = basis.lifetime if by_age else changes.max(initial=-1) + 2
        kinds = some.group_by(
            *labels,
            row.alias(" row"),
            (pl.col("issue_age") * by_age).alias(" age"),
            (basis.products.trait("event_ends") | (not is_event)).alias(" is_studied"),
        ).agg(covers=pl.len().cast(pl.Float64))
        rows = kinds.join(pl.DataFrame({"policy_year": range(1, years + 1)}), how="cross")
        rate = in_year(by_year, rows[" row"], rows["policy_year"] - 1) * rows["covers"]
        found.append(
            rows.with_columns(
                decrement=pl.lit(decrement.name),
                age=pl.col(" age") + pl.col("policy_year") - 1,
                studied=pl.col(" is_studied") * rate,
                others=~pl.col(" is_studied") * rate,
                is_last=pl.col("policy_year") == years,
            ).drop(" row", " age", " is_studied")
        )
    return totalled_rates(pl.concat(found)) if found else pl.DataFrame()


def totalled_rates(rates: pl.DataFrame) -> pl.DataFrame:
    return rates.group_by(pl.exclude(_TODAY)).sum()


def suggestions(cells: pl.DataFrame, today: pl.DataFrame, plan: Plan) -> Iterator[Suggestion]:
    """With no exposure, a cell has today's assumption times the whole book's multiple."""
    by = by_asked(cells, plan)
    names, found = [one.name for one in by], unlabelled_results(cells, by)
    multiples = dict(whole_book(cells).rows())
    for decrement in (one for one in DECREMENTS if one.name in multiples and today.height):
        own = today.filter(decrement=pl.lit(decrement.name))
        if own.is_empty():
            continue
        studied = found.filter(decrement=pl.lit(decrement.name)).drop_nulls("suggested")
        last_year = cells.filter(decrement=pl.lit(decrement.name))["policy_year"].to_numpy().max()
        own = _in_years(own, last_year, plan)
        scaled = (pl.sum("studied") * multiples[decrement.name] + pl.sum("others")) / pl.sum(
            "covers"
        )
        assumed = own.group_by(one.start for one in by).agg(value=scaled)
        rows = pl.concat(
            [studied.select(*names, value="suggested"), assumed], how="vertical_relaxed"
        )
        # Two spellings of a name are one key.
        same = [name_keys(rows[name].cast(pl.String)) for name in names]
        rows = rows.filter(pl.struct(same).is_first_distinct())
        # The first row that matches counts, so those with a * go last.
        rows = rows.sort(pl.sum_horizontal(pl.col(names).is_null()), *names)
        table = rows.select(*(_as_key(one) for one in by), _value)
        table = pl.concat([table, own.select(value=scaled)], how="diagonal").with_columns(
            pl.col(names).fill_null("*")
        )
        most = GPV_RATES[decrement.key].bounds.most
        table = table.unique(names, keep="first", maintain_order=True).with_columns(
            _value.clip(0, most)
        )
        yield Suggestion(decrement.key, table.rename({"value": decrement.key}))


def _in_years(today: pl.DataFrame, last_studied: int, plan: Plan) -> pl.DataFrame:
    """On to the first year, or band of years, that has no exposure and no later change."""
    if any(one.name == "age" for one in plan.by):
        return today.filter(pl.col("age").fill_null(0) < plan.basis.lifetime)
    width = next((one.width or 1 for one in plan.by if one.name == "policy_year"), 1)
    year, end = (
        pl.col("policy_year"),
        max(last_studied, today["policy_year"].to_numpy().max() - 1) + width,
    )
    later = pl.int_ranges(year, pl.when("is_last").then(end + 1).otherwise(year + 1))
    return today.with_columns(policy_year=later).explode("policy_year")


def _as_key(grouping: Grouping) -> pl.Expr:
    """The last age, or policy year, stands for all later ones."""
    start, label = pl.col(grouping.name), grouping.label.cast(pl.String)
    if grouping.name not in ("age", "policy_year"):
        return label
    return (
        pl.when(start == start.max())
        .then(pl.format("{}+", start))
        .otherwise(label)
        .alias(grouping.name)
    )
