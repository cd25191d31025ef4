"""`timing = "exact"`: the rest of the policy year by months, and the terminal reserve beyond it."""

from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from valuation.actuarial.commutation import LAST, NEXT
from valuation.actuarial.monthly import Cover, Floats, Rest, month_ends, rest_of_year
from valuation.actuarial.roll_forward import within_table
from valuation.actuarial.timing import is_exact
from valuation.basis.payments import instalments
from valuation.common.frames import scattered
from valuation.net_premium import legs, months
from valuation.net_premium.streams import Streams
from valuation.net_premium.terms import premium_months

# Of a priced policy, and of where it stands.
NEEDED = [*months.ASSUMED, "level_death", "frequency", "cover_months", "premium_term_months"]
_PLACE = ["t", "month", "phi", "q_t", "scheduled_t_next"]
_Work = Callable[[pl.DataFrame, pl.Series, Cover], Rest | Floats]


def with_weights(frame: pl.DataFrame, streams: Streams) -> pl.DataFrame:
    """Sets the weights of V[t+1] and of the premium, and the `rest`: this year's benefits."""
    chosen = frame.select(is_exact & within_table).to_series()
    found = months.in_chunks(_inputs(frame, streams).filter(chosen), partial(_weights, streams))
    found = scattered(found, chosen)
    # Past its table a policy is held at its benefit, which is V[t+1].
    return frame.with_columns(
        pl.when(is_exact).then(found[name].fill_null(past_table)).otherwise(name).alias(name)
        for name, past_table in [("elapsed", 1.0), ("unearned", 0.0), ("rest", 0.0)]
    )


def still_to_come(
    frame: pl.DataFrame, streams: Streams, premium: pl.Expr, closing: pl.Expr
) -> pl.DataFrame:
    """Per unit, from each row's month to its year's end: premiums, interest, cost, payments."""
    rows = _inputs(frame, streams, premium=premium, closing=closing)
    return months.in_chunks(rows, partial(_lines, streams))


def by_month(frame: pl.DataFrame, streams: Streams, premium: pl.Expr, closing: pl.Expr) -> Floats:
    """The reserve at the end of each month of each row's policy year."""

    def ends(rows: pl.DataFrame, q: pl.Series, cover: Cover) -> Floats:
        return month_ends(months.year_of(rows, q.to_numpy()), cover)

    rows = _inputs(frame.with_columns(month=-1, phi=0.0), streams, premium=premium, closing=closing)
    return np.concatenate(
        [
            (ends(some, some["q_t"], _level_cover(some)) + _legs(streams, some, 12, ends)).T
            for some in rows.iter_slices(months.CHUNK)
        ]
    )


def _inputs(frame: pl.DataFrame, streams: Streams, **more: pl.Expr) -> pl.DataFrame:
    return frame.select(
        *NEEDED,
        *_PLACE,
        *(streams.rows(leg, LAST.t).alias(f"{leg}_row") for leg in streams.legs),
        *(legs.WEIGHTS[leg].alias(f"{leg}_weight") for leg in streams.legs),
        premium_months=premium_months() - 12 * LAST.t,
        **more,
    )


def _rest(rows: pl.DataFrame, q: pl.Series, cover: Cover, lines: bool = False) -> Rest:
    year = months.year_of(rows, q.to_numpy())
    return rest_of_year(year, cover, rows["month"].to_numpy(), rows["phi"].to_numpy(), lines)


def _instalments(rows: pl.DataFrame) -> Floats:
    return instalments(
        months.MONTHS, *(rows[n].to_numpy() for n in ("premium_months", "frequency"))
    )


def _legs(streams: Streams, rows: pl.DataFrame, size: int, work: _Work) -> Floats:
    """The weighted sum, over each row's legs, of the `size` results of `work`."""
    total = np.zeros((size, rows.height))
    for leg in streams.legs:
        has = rows[f"{leg}_row"].is_not_null()
        if has.any():
            some = rows.filter(has)
            years = streams.years[some[f"{leg}_row"]]
            following = streams.years["scheduled"].to_numpy()
            following = following.take(some[f"{leg}_row"].to_numpy() + 1, mode="clip")
            # Cover that ends within the year has paid everything by then.
            whole = (years["cover_months"] >= 12 * years["duration"] + 12).to_numpy()
            found = work(some, years["q"], streams.cover(years, following * whole))
            total[:, has.to_numpy()] += np.array(found) * some[f"{leg}_weight"].to_numpy()
    return total


def _level_cover(rows: pl.DataFrame) -> Cover:
    """All of a reserve but its legs: level benefits, less premiums."""
    return months.simple_cover(
        rows.height,
        death=rows["level_death"].to_numpy(),
        due=-rows["premium"].to_numpy() * _instalments(rows),
        closing=(rows["closing"] - rows[NEXT.label("scheduled")]).to_numpy(),
    )


def _weights(streams: Streams, rows: pl.DataFrame) -> dict[str, Floats]:
    def value(**amounts: Floats | float) -> Floats:
        return _rest(rows, rows["q_t"], months.simple_cover(rows.height, **amounts)).value

    endowment = value(closing=1.0)
    scheduled = _legs(streams, rows, 4, _rest)[0]
    beyond = endowment * rows[NEXT.label("scheduled")].to_numpy()
    return {
        "elapsed": endowment,
        "unearned": -value(due=_instalments(rows)),
        "rest": value(death=rows["level_death"].to_numpy()) + scheduled - beyond,
    }


def _lines(streams: Streams, rows: pl.DataFrame) -> dict[str, Floats]:
    level = _rest(rows, rows["q_t"], _level_cover(rows), True)
    scheduled = Rest(*_legs(streams, rows, 4, partial(_rest, lines=True)))
    return {
        "net_premiums": -level.paid,
        "tabular_interest": level.interest + scheduled.interest,
        "tabular_cost": -level.cost - scheduled.cost,
        "survival_payments": -scheduled.paid,
    }
