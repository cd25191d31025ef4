"""The four projections: New, Expected, Actual and Closing. Each gives a row of cents to a cover.

A cover's `age` is the months from where its projection starts to the closing date.
"""

from collections.abc import Callable
from typing import TypeVar

import polars as pl

from valuation.cash_flows.assumptions import assumptions_of
from valuation.cash_flows.discount import UNDISCOUNTED, Discount
from valuation.cash_flows.inputs import Inputs, position
from valuation.cash_flows.kernel.projection import Measure, project, project_legs
from valuation.cash_flows.model import net_outgo
from valuation.common.alike import alike_rows
from valuation.common.money import in_whole_cents
from valuation.errors import ValuationError
from valuation.ifrs17.groups import Group, ReportingPeriod
from valuation.ifrs17.in_period import ACTUAL, EXPECTED
from valuation.ifrs17.payments import (
    KINDS,
    LEFT_BY_DEATH,
    SORTED,
    SORTED_COLUMNS,
    UNITS,
    UNSORTED,
    invests,
    kinds,
)
from valuation.net_premium.book import Book

Fact = TypeVar("Fact")
Discounts = Callable[[Group, int], list[Discount]]
# A late exit falls in the opening part month, so even one of no length needs some.
_AN_INSTANT = 1e-12


class _Places:
    """Covers with the same [[gpv]] entry, group and age share a place, and so their assumptions."""

    def __init__(
        self, book: Book, group: pl.Series, age: pl.Series, period: ReportingPeriod
    ) -> None:
        keys = pl.DataFrame({"entry": book.tabular["gpv"], "group": group, "age": age})
        first, self.of_cover = alike_rows(keys)
        by_entry = assumptions_of(book.basis)
        self.best = [by_entry[entry] for entry in keys["entry"][first]]
        self._groups = [(period.groups[number], age) for _, number, age in keys[first].iter_rows()]
        portfolios = (book.basis.portfolio(group.portfolio) for group, _ in self._groups)
        self._risks = [one.risk_adjustment for one in portfolios if one]

    def each(self, fact: Callable[[Group, int], Fact]) -> list[Fact]:
        return [fact(group, age) for group, age in self._groups]

    def measures(self, discounts: Discounts, with_months: bool = False) -> list[Measure]:
        """The best estimate, and then each choice of the risk adjustment's margins."""
        by_place, risks = self.each(discounts), list(zip(self.best, self._risks, strict=True))
        return [
            Measure(self.best, by_place, with_months, SORTED),
            *(
                Measure([one.with_risks(risk, n) for one, risk in risks], by_place, model=UNSORTED)
                for n in range(max(len(risk.choices) for risk in self._risks))
            ),
        ]


def at_issue(book: Book, group: pl.Series, age: pl.Series, period: ReportingPeriod) -> pl.DataFrame:
    places = _Places(book, group, age, period)
    start = age.to_frame().select(months=pl.repeat(-1, pl.len(), dtype=pl.Int32), phi=0.0)
    inputs = Inputs.of(book, period.closing).with_columns(start)
    measures = places.measures(lambda group, age: [group.locked_in(period.closing, age)])
    values = [one.values[0] for one in project(inputs, measures, places.of_cover)]
    found = _values(book, *values).hstack(_in_cents(values[0][["premiums", "acquisition"]]))
    interest = pl.Series(places.each(lambda group, age: group.interest(period.closing, age)))
    return found.select(pl.all().name.suffix("_new")).with_columns(
        interest_on_new=(pl.col("pv_new") + pl.col("ra_new")) * interest[places.of_cover]
    )


def at_closing(
    book: Book, group: pl.Series, period: ReportingPeriod
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Also the undiscounted totals by `group` and `month`."""
    basis, day = book.basis, period.closing
    places, settings = _Places(book, group, group * 0, period), basis.settings.ifrs17

    def both(group: Group, age: int) -> list[Discount]:
        curve = basis.curve_of_portfolio(group.portfolio)
        assert curve
        return [Discount(curve), group.locked_in(day)]

    def of_units(group: Group, age: int) -> list[Discount]:
        return [group.locked_in(day) if settings and settings.discount_units else UNDISCOUNTED]

    measures = [
        Measure(places.best, places.each(of_units), True, UNITS),
        *places.measures(both, True),
    ]
    # Totals are kept apart for the covers that invest, to be sorted afterwards.
    number = 2 * group + book.tabular.select(invests(basis)).to_series()
    units, *found = project(Inputs.of(book, day), measures, places.of_cover, number)
    now, locked = (_values(book, *(one.values[n] for one in found)) for n in (0, 1))
    rows = now.with_columns(
        pv_locked=locked["pv"],
        ra_locked=locked["ra"],
        base=locked["base"],
        future_units=units.values[0]["units"],
    )
    months = pl.concat([found[0].months, units.months], how="diagonal").fill_null(0)
    months = months.with_columns(group=pl.col("group") // 2, invests=pl.col("group") % 2 == 1)
    return rows, months.select("group", "month", "units", **kinds()).group_by(
        "group", "month"
    ).sum()


def through_period(book: Book, covers: pl.DataFrame, period: ReportingPeriod) -> pl.DataFrame:
    """`covers` has each one's `group`, `age`, starting `months` and `phi`, and its outcomes."""
    places = _Places(book, covers["group"], covers["age"], period)
    covers = covers.drop("group", "age").with_columns(
        phi=pl.col("phi").clip(lower_bound=_AN_INSTANT),
        record_year=pl.col("months").clip(lower_bound=0) // 12,
        until_month=pl.col("closing_month") + 1,
    )
    inputs, undiscounted = Inputs.of(book, period.closing), [[UNDISCOUNTED]] * len(places.best)
    measures = [Measure(places.best, undiscounted, model=one) for one in (EXPECTED, ACTUAL)]
    found = project_legs(inputs.with_columns(covers), measures, places.of_cover)
    expected, actual = (one.values[0] for one in found)
    closing = _expected_values(inputs, covers, places, expected, period)
    paid = inputs.by_policy(actual).with_columns(pl.col("surrenders") * ~covers["forfeits"])
    return closing.select(pl.all().name.suffix("_exp")).with_columns(
        *inputs.by_policy(expected).select(pl.col(SORTED_COLUMNS).name.prefix("expected_")), *paid
    )


def _expected_values(
    inputs: Inputs,
    covers: pl.DataFrame,
    places: _Places,
    chances: pl.DataFrame,
    period: ReportingPeriod,
) -> pl.DataFrame:
    """At the closing date, locked in, with expenses still growing from the start."""

    def locked(group: Group, age: int) -> list[Discount]:
        return [group.locked_in(period.closing)._replace(inflated_for=age)]

    book = inputs.book
    # A cover that has ended has no chance of being in force, so any month will do for it.
    then = position(book.tabular, period.closing).with_columns(
        pl.col("months").clip(upper_bound=book.tabular["cover_months"] - 1), covers["record_year"]
    )
    measures = [
        Measure(places.best, places.each(locked), model=LEFT_BY_DEATH),
        *places.measures(locked),
    ]
    left, *found = project_legs(inputs.with_columns(then), measures, places.of_cover)
    living = (inputs.by_policy(one.values[0] * chances["in_force"]) for one in found)
    certain = inputs.by_policy(left.values[0] * chances["died"])
    return _values(book, *living, certain=certain)


def _values(
    book: Book, best: pl.DataFrame, *stressed: pl.DataFrame, certain: pl.DataFrame | None = None
) -> pl.DataFrame:
    """`pv`, `ra` and `base`. Payments that are `certain` add to the first and the last."""
    greatest = pl.max_horizontal(list(map(net_outgo, stressed)))
    ra = pl.select((greatest - net_outgo(best)).clip(lower_bound=0)).to_series()
    best = best.with_columns(best[one.name] + one for one in (() if certain is None else certain))
    by_kind = best.with_columns(invests=book.tabular.select(invests(book.basis)).to_series())
    service = by_kind.select(kinds()[KINDS[-1]]).to_series()
    return _in_cents(pl.DataFrame({"pv": net_outgo(best), "ra": ra, "base": service + ra}))


def _in_cents(values: pl.DataFrame) -> pl.DataFrame:
    try:
        return in_whole_cents(values)
    except OverflowError:
        raise ValuationError(
            "An IFRS 17 value is too large to hold. Check each portfolio's curve or interest, and "
            "the inflation."
        ) from None
