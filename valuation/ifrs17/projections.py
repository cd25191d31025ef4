"""The four projections: New, Expected, Actual and Closing. Each gives a row of cents to a cover.

`covers` match the book's row for row. Each has its `group`, and its `age`: the months from where
its projection starts to the closing date. A direct cover's result has the `choice` of margins that
gave each risk adjustment, and its treaty's projection is given those (64).
"""

from collections.abc import Callable
from typing import TypeVar

import polars as pl

from valuation.basis.resolved import Basis
from valuation.cash_flows.assumptions import Assumptions, assumptions_of
from valuation.cash_flows.discount import UNDISCOUNTED, Discount
from valuation.cash_flows.funds.growth import Growth
from valuation.cash_flows.inputs import Inputs, position
from valuation.cash_flows.kernel.projection import Measure, project, project_legs
from valuation.cash_flows.model import Model, net_outgo
from valuation.cash_flows.present_values import greatest_of
from valuation.common.alike import alike_rows
from valuation.common.frames import looked_up
from valuation.common.money import in_whole_cents
from valuation.errors import ValuationError
from valuation.events.outcomes import OUTCOMES
from valuation.ifrs17 import in_period
from valuation.ifrs17.groups import Group, ReportingPeriod
from valuation.ifrs17.payments import BENEFIT_COLUMNS, SORTED_COLUMNS, Side, invests, kinds
from valuation.net_premium.book import Book

Fact = TypeVar("Fact")
Discounts = Callable[[Group, int], list[Discount]]
# A late exit falls in the opening part month, so even one of no length needs some.
_AN_INSTANT = 1e-12
# What the projections through the period read of a cover, beside its outcomes.
STARTING = ["group", "age", "months", "phi"]


class _Places:
    """Covers with the same [[gpv]] entry, group and age share a place, and so their assumptions."""

    def __init__(
        self, side: Side, book: Book, covers: pl.DataFrame, period: ReportingPeriod
    ) -> None:
        self.side, self.book, self.covers, self.period = side, book, covers, period
        keys = book.projected[["gpv"]].hstack(covers["group", "age"])
        first, self.of_cover = alike_rows(keys)
        by_entry = assumptions_of(book.basis)
        self._best = [by_entry[entry] for entry in keys["gpv"][first]]
        self._groups = [(period.groups[number], age) for _, number, age in keys[first].iter_rows()]
        portfolios = (book.basis.portfolio(group.portfolio) for group, _ in self._groups)
        self._risks = [one.risk_adjustment for one in portfolios if one]

    def each(self, fact: Callable[[Group, int], Fact]) -> list[Fact]:
        return [fact(group, age) for group, age in self._groups]

    def has_funds(self, group: Group) -> bool:
        return group.model(self.book.basis) == "variable_fee"

    def is_locked_in(self, group: Group) -> bool:
        return group.model(self.book.basis, self.side.is_ceded) != "variable_fee"

    def in_period(self, group: Group) -> Group:
        """With the curve that its values within the period are on."""
        return group if self.is_locked_in(group) else self.period.on_opening_curve(group)

    def on_opening_curve(self, group: Group, months_ago: int) -> Discount:
        return self.period.on_opening_curve(group).locked_in(self.period.closing, months_ago)

    def assumptions(self, growth: Callable[[Group, int], Discount]) -> list[Assumptions]:
        """The best estimate, with any fund growing at the forward rates of that curve."""
        return [
            best._replace(growth=Growth(growth(group, age))) if self.has_funds(group) else best
            for best, (group, age) in zip(self._best, self._groups, strict=True)
        ]

    def measures(
        self, best: list[Assumptions], discounts: Discounts, with_months: bool = False
    ) -> list[Measure]:
        """The best estimate, and then each choice of the risk adjustment's margins."""
        by_place, risks = self.each(discounts), list(zip(best, self._risks, strict=True))
        choices = range(max(len(risk.choices) for risk in self._risks))
        stressed = ([one.with_risks(risk, n) for one, risk in risks] for n in choices)
        return [
            Measure(best, by_place, with_months, self.side.sorted),
            *(Measure(one, by_place, model=self.side.unsorted) for one in stressed),
        ]

    def undiscounted(self, best: list[Assumptions], model: Model) -> Measure:
        return Measure(best, [[UNDISCOUNTED]] * len(best), model=model)

    def values(
        self, suffix: str, found: list[pl.DataFrame], certain: pl.DataFrame | None = None
    ) -> pl.DataFrame:
        """From the results of the `measures`. Payments that are `certain` bear no risk."""
        (best, *stressed), book = found, self.book
        outgo = list(map(net_outgo, stressed))
        is_ceded = self.side.is_ceded
        choice = self.covers[f"choice{suffix}"] if is_ceded else greatest_of(outgo)["choice"]
        chosen = pl.coalesce(pl.when(choice == n).then(one) for n, one in enumerate(outgo))
        ra = pl.select((chosen - net_outgo(best)).clip(lower_bound=0)).to_series()
        best = best.with_columns(
            best[one.name] + one for one in (() if certain is None else certain)
        )
        by_kind = best.with_columns(book.projected.select(invests=invests(book.basis)))
        pv, service, lost = net_outgo(best), kinds()["service"], pl.lit(0.0)
        if is_ceded:
            lost = pl.lit(book.projected.select(non_performance(book.basis)).to_series())
        amounts = by_kind.select(
            pv=pv,
            ra=ra,
            base=service + ra,
            benefits=service - pl.col("expenses"),
            default=lost * (pv + pl.col("premiums")),
        )
        return _in_cents(amounts).with_columns(choice=choice).rename(lambda name: name + suffix)


def non_performance(basis: Basis) -> pl.Expr:
    shares = pl.Series([one.non_performance for one in basis.treaties], dtype=pl.Float64)
    return looked_up(shares, pl.col("treaty"))


def at_entry(side: Side, book: Book, covers: pl.DataFrame, period: ReportingPeriod) -> pl.DataFrame:
    """New covers, at their starting `months` and `phi`."""
    places, day = _Places(side, book, covers, period), period.closing
    measures = places.measures(
        places.assumptions(places.on_opening_curve),
        lambda group, age: [places.in_period(group).locked_in(day, age)],
    )
    inputs = Inputs.of(book, day).with_columns(covers["months", "phi"])
    found = [one.values[0] for one in project(inputs, measures, places.of_cover)]
    interest = pl.Series(places.each(lambda group, age: group.interest(day, age)))
    net = pl.col("pv_new") + pl.col("ra_new") - pl.col("default_new")
    return places.values("_new", found).with_columns(
        *_in_cents(found[0].select(pl.col("premiums", "acquisition").name.suffix("_new"))),
        interest_on_new=net * interest[places.of_cover],
    )


def at_closing(
    side: Side, book: Book, covers: pl.DataFrame, period: ReportingPeriod
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Also the undiscounted totals by `treaty`, `group` and `month`."""
    basis, day, settings = book.basis, period.closing, book.basis.settings.ifrs17
    places = _Places(side, book, covers.with_columns(age=0), period)

    def current(group: Group, age: int) -> Discount:
        return group.current(basis)

    def locked(group: Group, age: int) -> Discount:
        return group.locked_in(day) if places.is_locked_in(group) else current(group, age)

    def of_units(group: Group, age: int) -> list[Discount]:
        return [locked(group, age) if settings and settings.discount_units else UNDISCOUNTED]

    best = places.assumptions(current)
    measures = [
        Measure(best, places.each(of_units), True, side.units),
        *places.measures(best, lambda *place: [current(*place), locked(*place)], True),
    ]
    # Totals are kept apart for the covers that invest, to be sorted afterwards.
    apart = book.projected.select(
        covers["group"],
        invests=invests(basis),
        treaty=basis.treaty_name if side.is_ceded else pl.lit(None, pl.String),
    )
    first, number = alike_rows(apart.with_columns(pl.col("treaty").cast(pl.Categorical)))
    units, *found = project(Inputs.of(book, day), measures, places.of_cover, number)
    now, then = (
        places.values(suffix, [one.values[n] for one in found])
        for n, suffix in enumerate(["", "_locked"])
    )
    rows = now.with_columns(
        *then["pv_locked", "ra_locked", "choice_locked"],
        base=then["base_locked"],
        future_units=units.values[0]["units"],
    )
    months = pl.concat([found[0].months, units.months], how="diagonal").fill_null(0)
    months = months.with_columns(apart[first][months["group"]])
    by = ["treaty", "group", "month"]
    return rows, months.select(*by, "units", **kinds()).group_by(by).sum()


def through_period(
    side: Side, book: Book, covers: pl.DataFrame, period: ReportingPeriod
) -> pl.DataFrame:
    """`covers` have their `STARTING` columns, their `outcomes`, and any new pending `claim`."""
    places = _Places(side, book, covers, period)
    placed = covers.select(
        *OUTCOMES,
        "months",
        pl.col("phi").clip(lower_bound=_AN_INSTANT),
        record_year=pl.col("months").clip(lower_bound=0) // 12,
        until_month=pl.col("closing_month") + 1,
    )
    inputs, best = Inputs.of(book, period.closing), places.assumptions(places.on_opening_curve)
    models = in_period.expected(side), in_period.actual(side), in_period.EXPECTED_FUND
    measures = [places.undiscounted(best, one) for one in models]
    found = project_legs(inputs.with_columns(placed), measures, places.of_cover)
    expected, actual, fund = (one.values[0] for one in found)
    then = placed[["record_year"]].with_columns(fund_value=inputs.by_policy(fund)["fund"] / 100)
    paid = _with_pending_claims(inputs.by_policy(actual).hstack(covers["claim", "forfeits"]))
    if covers["is_cancelled"].any():
        paid = _with_refunds(paid, places, inputs, placed)
    flows = inputs.by_policy(expected).drop("in_force", "died")
    return _expected_values(inputs, then, places, expected).with_columns(
        *flows.select(pl.all().name.prefix("expected_")), *paid
    )


def _with_pending_claims(paid: pl.DataFrame) -> pl.DataFrame:
    """A claim that is newly pending is incurred at the amount that `provisions` holds."""
    claim, at_term = pl.col("claim"), pl.col("last_maturities") > 0
    beyond = (claim - pl.sum_horizontal(pl.col("^last_.*$"))).fill_null(0)
    repaid_beyond = (claim - pl.col("last_repaid")).clip(upper_bound=0).fill_null(0)
    return paid.with_columns(
        pl.col("maturities") + beyond * at_term,
        pl.col("claims") + (beyond - repaid_beyond) * ~at_term,
        pl.col("repaid") + repaid_beyond * ~at_term,
        pl.col("surrenders") * ~pl.col("forfeits"),
    ).select(*SORTED_COLUMNS, "units", "surrender_charges")


def _with_refunds(
    paid: pl.DataFrame, places: _Places, inputs: Inputs, placed: pl.DataFrame
) -> pl.DataFrame:
    """A cancelled cover gets back every premium since its issue, and no benefit."""
    is_cancelled = places.covers["is_cancelled"]
    from_issue = placed.with_columns(
        months=pl.lit(-1, pl.Int32), phi=0.0, until_month=pl.col("until_month") * is_cancelled
    )
    best = places.assumptions(places.on_opening_curve)
    measure = places.undiscounted(best, in_period.refunded(places.side))
    (found,) = project(inputs.with_columns(from_issue), [measure], places.of_cover)
    return paid.with_columns(
        *(paid[one.name] - one * is_cancelled for one in found.values[0]),
        pl.col(*BENEFIT_COLUMNS, "surrender_charges") * ~is_cancelled,
    )


def _expected_values(
    inputs: Inputs, then: pl.DataFrame, places: _Places, chances: pl.DataFrame
) -> pl.DataFrame:
    """At the closing date, on the period's curve, with expenses still growing from the start."""
    policies, day = inputs.book.projected, places.period.closing

    def rolled(group: Group, age: int) -> list[Discount]:
        return [places.in_period(group).locked_in(day)._replace(inflated_for=age)]

    # A cover that has ended has no chance of being in force, so any month will do for it.
    then = position(policies, day).with_columns(
        pl.col("months").clip(upper_bound=policies["cover_months"] - 1), *then
    )
    best = places.assumptions(lambda group, age: places.on_opening_curve(group, 0))
    measures = [
        Measure(best, places.each(rolled), model=in_period.left_by_death(places.side)),
        *places.measures(best, rolled),
    ]
    left, *found = project_legs(inputs.with_columns(then), measures, places.of_cover)
    living = [inputs.by_policy(one.values[0] * chances["in_force"]) for one in found]
    values = places.values("_exp", living, inputs.by_policy(left.values[0] * chances["died"]))
    return values.drop("benefits_exp", "default_exp")


def _in_cents(values: pl.DataFrame) -> pl.DataFrame:
    try:
        return in_whole_cents(values)
    except OverflowError:
        raise ValuationError(
            "An IFRS 17 value is too large to hold. Check each portfolio's curve or interest, and "
            "the inflation."
        ) from None
