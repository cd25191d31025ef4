"""Projects a book on each set of assumptions that its gross premium valuation needs."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from valuation.basis.sensitivity import Sensitivity
from valuation.cash_flows import reinsurance
from valuation.cash_flows.assumptions import Assumptions, assumptions_of, margin_choices
from valuation.cash_flows.discount import UNDISCOUNTED
from valuation.cash_flows.funds.reserve import NET_OUTGO, RUNS_OUT, is_zeroised
from valuation.cash_flows.inputs import Inputs
from valuation.cash_flows.kernel.projection import Measure, Measured, project
from valuation.cash_flows.model import MODEL, net_outgo
from valuation.common.money import in_whole_cents
from valuation.errors import ValuationError
from valuation.net_premium.book import Book

# More measures in one projection would share more work, and hold more figures at once.
_MEASURES_AT_ONCE = 10
_IN_FULL = {"best", "ceded", "asset"}


def present_values(
    book: Book, as_at: date, scenarios: Sequence[Sensitivity], group: pl.Series | None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row of cents for each projected policy; and, given their groups, the totals by month.

    `total_0` is the best estimate with its margins, and the later totals are the scenarios'.
    Each has a `peak_` beside it, if any fund is zeroised.
    """
    basis, inputs, entry = book.basis, Inputs.of(book, as_at), book.projected["gpv"]
    base, choices, with_months = assumptions_of(basis), margin_choices(basis), group is not None
    cedes = bool(book.projected["treaty"].count())

    def with_margins(by_place: Sequence[Assumptions]) -> dict[object, Measure]:
        """What is needed only under each policy's own choice of margins."""
        found: dict[object, Measure] = {"months": Measure(by_place, [[]] * len(by_place), True)}
        found = found if with_months else {}
        return found | ({"asset": Measure(by_place, model=reinsurance.MODEL)} if cedes else {})

    measures: dict[object, Measure] = {"best": Measure(base, with_months=with_months)}
    measures["best outgo"] = Measure(base)
    if cedes:
        measures["ceded"] = Measure(base, model=reinsurance.MODEL)
    if basis.products.have("has_bonus"):
        only_those = MODEL.only(lambda p, a: p.trait("has_bonus"))
        measures["no bonus"] = Measure([one._replace(bonus=0) for one in base], model=only_those)
    if len(choices) == 1:
        measures |= with_margins([one.with_margins() for one in base])
    has_funds = book.projected.height > book.tabular.height
    has_peaks = has_funds and book.projected.select(is_zeroised(basis).any()).item()
    if has_funds:
        measures["runs out"] = Measure(base, [[UNDISCOUNTED]] * len(base), model=RUNS_OUT)
    stressed = [[one.under(scenario, basis) for one in base] for scenario in scenarios]
    for n, assumed in enumerate([base, *stressed]):
        for c in choices:
            measures[n, c] = prudent = Measure([one.with_margins(c) for one in assumed])
            if has_peaks:
                measures["peak", n, c] = prudent._replace(model=NET_OUTGO, peak=True)
    found = _projected(inputs, measures, entry, group)

    def outgo(name: object) -> pl.Series:
        return found[name].values[0].to_series()

    greatest = [greatest_of([outgo((n, c)) for c in choices]) for n in range(len(stressed) + 1)]
    choice = greatest[0]["choice"]
    if len(choices) > 1:
        chosen = with_margins(with_each_choice(base, choices))
        found |= _projected(inputs, chosen, entry * len(choices) + choice, group)
    rows = found["best"].values[0]
    best, nothing = outgo("best outgo"), pl.lit(None, pl.Int64)
    future_bonus = best - outgo("no bonus") if "no bonus" in found else 0
    rows = rows.with_columns(
        *(one["value"].alias(f"total_{n}") for n, one in enumerate(greatest)),
        *found["ceded"].values[0] if cedes else map(nothing.alias, reinsurance.PRESENT_VALUES),
        prudent_worth=reinsurance.worth(found["asset"].values[0]) if cedes else nothing,
        best_estimate=best,
        pv_future_bonus=book.projected.select(basis.products.trait("has_bonus") * future_bonus)
        .to_series()
        .cast(pl.Int64),
        margin_choice=choice,
    )
    if has_funds:
        rows = rows.with_columns(empty_month=outgo("runs out").cast(pl.Int32))
    for n, chosen_here in enumerate(greatest if has_peaks else ()):
        peaks = (pl.when(chosen_here["choice"] == c).then(outgo(("peak", n, c))) for c in choices)
        rows = rows.with_columns(pl.coalesce(peaks).alias(f"peak_{n}"))
    months = (found.get(name, found["best"]).months for name in ("best", "months"))
    return rows, pl.concat(one.with_columns(with_margins=bool(n)) for n, one in enumerate(months))


def _projected(
    inputs: Inputs, measures: dict[object, Measure], place: pl.Series, group: pl.Series | None
) -> dict[object, Measured]:
    """In whole cents. Of most measures only the net outgo is kept."""
    # With no margins, say, two measures are the same.
    first_with: dict[object, object] = {}
    for name, measure in measures.items():
        same = (n for n in first_with if measures[n]._replace(with_months=False) == measure)
        first_with[name] = next(same, name)
    names = list(dict.fromkeys(first_with.values()))
    found: dict[object, Measured] = {}
    for start in range(0, len(names), _MEASURES_AT_ONCE):
        some = names[start : start + _MEASURES_AT_ONCE]
        results = project(inputs, [measures[name] for name in some], place, group)
        for name, (values, months) in zip(some, results, strict=True):
            in_full = list(map(in_cents, values))
            sharing = {one for one in measures if first_with[one] == name}
            found |= dict.fromkeys(sharing & _IN_FULL, Measured(in_full, months))
            if others := sharing - _IN_FULL:
                net = [net_outgo(one).to_frame() for one in in_full]
                found |= dict.fromkeys(others, Measured(net, months))
    return found


def with_each_choice(by_entry: Sequence[Assumptions], choices: range) -> list[Assumptions]:
    """A policy's place among these is its entry times the number of choices, plus its choice."""
    return [one.with_margins(n) for one in by_entry for n in choices]


def greatest_of(by_choice: Sequence[pl.Series]) -> pl.DataFrame:
    """Each policy's greatest `value`, and the first `choice` of margins that gives it."""
    greatest = pl.select(value=pl.max_horizontal(by_choice))
    matches = (
        pl.when(pl.col("value") == one).then(pl.lit(n, pl.UInt8)) for n, one in enumerate(by_choice)
    )
    return greatest.with_columns(choice=pl.coalesce(matches))


def in_cents(values: pl.DataFrame) -> pl.DataFrame:
    """Each rounded, and named as a present value."""
    try:
        return in_whole_cents(values.rename(lambda name: f"pv_{name}"))
    except OverflowError:
        raise ValuationError(
            "A gross premium value is not finite. Check the curve and the inflation."
        ) from None
