"""Rolls a reserve through a spell: a time over which a policy's terms stay as they are.

A spell runs from the close of its `start` to the close of its `end`. A day before the issue date
stands for the moment before the first premium.
"""

import polars as pl

from valuation.actuarial import modified, roll_forward, unearned
from valuation.actuarial.commutation import LAST, NEXT, TERM
from valuation.actuarial.modified import OWN
from valuation.actuarial.roll_forward import within_table
from valuation.actuarial.timing import is_exact
from valuation.basis.resolved import Basis
from valuation.engine import exact, legs
from valuation.engine.curves import Curves, has_survivor, typed_statuses
from valuation.engine.months import placed_at, scattered
from valuation.engine.pricing import Priced, price, unit
from valuation.engine.reserves import in_period, terminal_reserves, unfloored
from valuation.engine.terms import is_dead, refund_weight, with_terms
from valuation.money import cents, whole

FLOWS = ["net_premiums", "tabular_interest", "tabular_cost", "survival_payments"]
_RESULT = {"spell": pl.UInt32, **dict.fromkeys(["at_start", "at_end", *FLOWS], pl.Int64)}
_DATES = {"start": "from_day", "end": "to_day"}


def roll(spells: pl.DataFrame, basis: Basis, curves: Curves) -> pl.DataFrame:
    """In cents, a row for each spell. It is null where the basis can't value those terms."""
    rolled = [pl.DataFrame(schema=_RESULT)]
    usable = as_valued(spells.rename(_DATES), basis)
    if basis.has_unearned:
        rolled.append(_unearned(usable.filter(basis.assumed("is_unearned")), basis))
        usable = usable.filter(~basis.assumed("is_unearned"))
    known = curves.covers(usable)
    for part, ready in (usable.filter(known), curves), (usable.filter(~known), None):
        if part.height:
            rolled.append(_tabular(price(part, ready or Curves.for_policies(part, basis), basis)))
    found = pl.concat(part.select(list(_RESULT)) for part in rolled)
    return placed_at(found.drop("spell"), found["spell"], spells.height)


def as_valued(records: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """The records, from any run, that this basis can value: with their terms and their `spell`."""
    trait = basis.products.trait
    records = typed_statuses(records.with_row_index("spell"), basis)
    records = records.with_columns(basis.products.definitions(records))
    records = records.with_columns(**basis.products.own_values())
    has_rates = basis.first_rate("sex", "issue_age").is_not_null() & (
        pl.col("sex_2").is_null() | basis.first_rate("sex_2", "issue_age_2").is_not_null()
    )
    is_whole = (pl.col("term_months") % 12 == 0).fill_null(True)
    suits = has_rates & pl.col("definition").is_not_null()
    suits &= is_whole | (basis.assumed("timing") == "exact")
    if basis.products.defined:
        suits &= pl.all_horizontal(
            ~trait("is_loan") | pl.col("loan_rate").is_not_null(),
            ~trait("is_annuity") | pl.col("deferral").is_not_null(),
            ~legs.has_leg("refund", basis) | refund_weight().is_not_null(),
            ~trait("needs_term") | pl.col("term_months").is_not_null(),
            ~is_dead | trait("has_certain"),
            is_dead | ((trait("survivor") > 0) == has_survivor()),
        )
    paid_for = basis.assumed("is_unearned") & pl.col("gross_premium").is_not_null()
    suits = (suits & ~basis.assumed("is_unearned") & (pl.col("sum_assured") > 0)) | paid_for
    return with_terms(records.filter(suits), basis).filter(pl.col("cover_months") > 0)


def _unearned(spells: pl.DataFrame, basis: Basis) -> pl.DataFrame:
    """Premiums enter as they fall due, and are earned by the day."""

    def placed(day: str) -> pl.DataFrame:
        issued = pl.col(day) >= pl.col("issue_date")
        return in_period(spells, basis, pl.max_horizontal(day, "issue_date")).select(
            held=cents(unearned.reserve() * issued),
            paid=cents(unearned.instalment() * pl.col("instalments_paid") * issued),
            earned=cents(
                unearned.instalment() * (pl.col("instalments_paid") - pl.col("unearned")) * issued
            ),
        )

    start, end = map(placed, _DATES.values())
    return spells.select("spell").with_columns(
        at_start=start["held"],
        at_end=end["held"],
        net_premiums=end["paid"] - start["paid"],
        tabular_interest=pl.lit(0, pl.Int64),
        tabular_cost=start["earned"] - end["earned"],
        survival_payments=pl.lit(0, pl.Int64),
    )


def _tabular(priced: Priced) -> pl.DataFrame:
    start, end = (_position(priced, day) for day in _DATES.values())
    flows = _by_policy_year(priced, start, end)
    own = "own" in priced.streams.legs
    stage = priced.streams.fact("own", "last_stage").fill_null(0.0) if own else pl.lit(0.0)
    # The reserve at the end of the term holds any stage due then, which is no maturity.
    last_stage = whole(unit * stage * pl.col("ended"))
    before, after = (side.select(last_stage).to_series() for side in (start, end))
    rolled = flows.with_columns(
        pl.col("survival_payments") - after + before,
        spell=priced.policies["spell"],
        at_start=_reserve(start) - before,
        at_end=_reserve(end) - after,
    )
    return rolled.filter(pl.col("at_start").is_not_null())


def _reserve(valued: pl.DataFrame) -> pl.Series:
    return valued.select(whole(unit * unfloored(OWN))).to_series()


def _position(priced: Priced, day: str) -> pl.DataFrame:
    """Where each policy stands at its own date; past its term, at the very end of it."""
    days = priced.policies.select(pl.max_horizontal(day, "issue_date")).to_series()
    ended, unissued = pl.col("ended"), pl.col(day) < pl.col("issue_date")

    def bounded(name: str, first: float, last: pl.Expr | float) -> pl.Expr:
        return pl.when(unissued).then(first).when(ended).then(last).otherwise(name).alias(name)

    weights = [bounded("elapsed", 0.0, 1.0), bounded("unearned", 0.0, 0.0)]
    if priced.has_exact:
        weights += [
            bounded("month", -1, (pl.col("cover_months") - 1) % 12),
            bounded("phi", 0.0, 0.0),
        ]
    frame = (
        priced.position(days)
        .with_columns(ended=pl.col("months") >= pl.col("cover_months"))
        .with_columns(
            LAST.t.clip(upper_bound=TERM.t - 1),
            NEXT.t.clip(upper_bound=TERM.t),
            *weights,
            opened=(~unissued).cast(pl.Float64),
        )
    )
    frame = priced.in_year(frame).with_columns(rest=LAST.column("due") * unissued)
    return priced.weighted(frame)


def _by_policy_year(priced: Priced, start: pl.DataFrame, end: pl.DataFrame) -> pl.DataFrame:
    """Each policy year's lines, for the part of it that lies in the spell."""
    monthly = ["month", "phi"] if priced.has_exact else []
    marks = ["t", "elapsed", "unearned", "opened", *monthly]
    years = start.with_columns(
        *(pl.col(name).alias(f"{name}_before") for name in marks),
        *(end[name].alias(f"{name}_after") for name in marks),
    )
    lines = _lines(priced, years)
    # Most spells touch two policy years, so this loop is short and its frames shrink fast.
    rows = pl.int_range(years.height, dtype=pl.UInt32, eager=True)
    while (more := years["t"] < years["t_after"]).any():
        years, rows = years.filter(more), rows.filter(more)
        years = priced.in_year(years.with_columns(LAST.t + 1, NEXT.t + 1))
        later = _lines(priced, years)
        lines = pl.DataFrame(
            total.scatter(rows, total[rows] + later[total.name]) for total in lines
        )
    return lines


def _lines(priced: Priced, years: pl.DataFrame) -> pl.DataFrame:
    years = priced.curves.look_up(years, LAST, ["q", "pay", "claim"])
    years = priced.streams.look_up(years, LAST, ["cost"])
    is_first, is_last = LAST.t == pl.col("t_before"), LAST.t == pl.col("t_after")

    def share(*names: str) -> pl.Expr:
        before, after = (
            pl.sum_horizontal(f"{n}_{side}" for n in names) for side in ("before", "after")
        )
        return pl.when(is_last).then(after).otherwise(1.0) - pl.when(is_first).then(
            before
        ).otherwise(0.0)

    opening, closing = terminal_reserves(OWN)
    premium = modified.premium(OWN, LAST)
    per_unit = {
        "net_premiums": share("elapsed", "unearned") * premium,
        "tabular_interest": share("elapsed") * roll_forward.tabular_interest(opening, premium),
        "tabular_cost": -share("elapsed") * roll_forward.tabular_cost(closing, premium),
        "survival_payments": -share("opened") * LAST.column("due"),
    }
    if priced.has_exact:
        chosen = years.select(is_exact & within_table).to_series()

        def to_come(side: str, in_year: pl.Expr, month: int) -> pl.DataFrame:
            rows = years.filter(chosen).with_columns(
                month=pl.when(in_year).then(f"month_{side}").otherwise(month),
                phi=pl.when(in_year).then(f"phi_{side}").otherwise(0.0),
            )
            return exact.still_to_come(
                rows, priced.streams, premium.fill_null(0), closing.fill_null(0)
            )

        monthly = scattered(to_come("before", is_first, -1) - to_come("after", is_last, 11), chosen)
        per_unit = {
            line: pl.when(is_exact).then(monthly[line].fill_null(0.0)).otherwise(yearly)
            for line, yearly in per_unit.items()
        }
    amounts = {line: whole(unit * amount) for line, amount in per_unit.items()}
    return years.lazy().select(**amounts).collect(engine="streaming")
