"""What moved each policy's reserve between two dates. No line is a balancing item.

A change of basis or of a policy's terms is measured at the opening date. The policy is then
rolled forward on its new basis and terms, to the closing date or to its exit.
"""

from collections.abc import Iterator
from datetime import date

import polars as pl

from valuation.actuarial import modified, roll_forward
from valuation.actuarial.commutation import LAST, NEXT, TERM
from valuation.actuarial.modified import OWN
from valuation.actuarial.timing import elapsed, unearned
from valuation.basis.resolved import Basis
from valuation.engine.curves import Curves, typed_statuses
from valuation.engine.pairs import TERMS, exclusion, old
from valuation.engine.reserves import Priced, price, terminal_reserves, unfloored, unit
from valuation.money import MONEY, cents_of, whole

_RELEASES = {
    "death": "released_by_death",
    "surrender": "released_by_other_terminations",
    "lapse": "released_by_other_terminations",
    "maturity": "released_by_maturity",
    "expiry": "released_by_maturity",
}
_GROUP = ["currency", "product"]


def movement(
    pairs: pl.DataFrame, basis: Basis, opening_basis: Basis, opening: date, closing: date
) -> pl.DataFrame:
    """Whole cents by currency, product and line, from the rows that `pair` gives."""
    prints = {entry.name: basis.fingerprint(entry.name) for entry in basis.entries}
    old_prints = {e.name: opening_basis.fingerprint(e.name) for e in opening_basis.entries}
    pairs = pairs.with_row_index("pair").with_columns(
        basis_changed=old("basis").replace(old_prints) != pl.col("basis").replace(prints)
    )
    lines = pl.concat(
        [*_balances(pairs), *_flows(pairs.filter("rolled"), basis, opening, closing)],
        how="vertical_relaxed",
    )
    return lines.group_by(*_GROUP, "line").agg(pl.col("cents").sum())


def _lines(frame: pl.DataFrame, side: str = "", **amounts: pl.Expr) -> pl.DataFrame:
    """Totals of whole cents, under the closing currency and product or, by `side`, the opening."""
    group = [pl.col(f"{side}{name}").alias(name) for name in _GROUP]
    totals = frame.select(*group, **{n: a.cast(pl.Int128) for n, a in amounts.items()})
    return (
        totals.group_by(_GROUP)
        .sum()
        .unpivot(index=_GROUP, variable_name="line", value_name="cents")
    )


def _balances(pairs: pl.DataFrame) -> Iterator[pl.DataFrame]:
    was, now = cents_of(old("reserve")), cents_of(pl.col("reserve"))
    yield _lines(
        pairs.filter(was.is_not_null()),
        "old_",
        opening=was,
        change_in_policies=pl.when(~pl.col("continues")).then(-was),
        floors_and_additional=pl.when("continues").then(cents_of(old("unfloored")) - was),
    )
    extra = now - cents_of(pl.col("unfloored"))
    yield _lines(pairs.filter(now.is_not_null()), closing=now, floors_and_additional=extra)


def _flows(
    pairs: pl.DataFrame, basis: Basis, opening: date, closing: date
) -> Iterator[pl.DataFrame]:
    continues, exited = pl.col("continues"), pl.col("has_exited")
    # An age that follows from a birth date changes with the age basis, not with the policy.
    for age, birth in ("issue_age", "birth_date"), ("issue_age_2", "birth_date_2"):
        same_life = (old(birth) == pl.col(birth)) & (old("issue_date") == pl.col("issue_date"))
        new_age = pl.when(pl.col("basis_changed") & same_life).then(age)
        pairs = pairs.with_columns(pl.coalesce(new_age, old(age)).alias(f"old_{age}"))
    # The record of an exit may have lost its sum assured or its paid-up status.
    pairs = pairs.with_columns(
        pl.when(continues & exited).then(old(name)).otherwise(name).alias(name)
        for name in [*TERMS, *_GROUP]
    )
    same_terms = pl.all_horizontal(
        *(old(name).eq_missing(pl.col(name)) for name in TERMS if name != "status"),
        (old("status") == "paid_up") == (pl.col("status") == "paid_up"),
    )
    pairs = pairs.with_columns(altered=continues & ~same_terms)

    restated = pairs.filter("altered", "basis_changed").with_columns(
        old(name).alias(name) for name in TERMS
    )
    restated, old_terms = _priced(restated, basis)
    on_new_basis = restated.select("pair", rebased=_reserve(old_terms.at(opening)))

    rolled, priced = _priced(pairs, basis)
    stranded = pairs.filter(continues).join(rolled, "pair", "anti")
    stored = cents_of(old("unfloored"))
    yield _releases(stranded.with_columns(released=stored))

    start = _position(priced, rolled, pl.max_horizontal("issue_date", pl.lit(opening)))
    since_issue = rolled["issue_date"] > opening
    start = start.with_columns(
        pl.when(since_issue).then(0).otherwise(weight).alias(weight)
        for weight in ("elapsed", "unearned")
    )
    exit_date = pl.when(exited).then(pl.col("exit_date").clip(opening, closing))
    end = _position(priced, rolled, pl.max_horizontal("issue_date", exit_date.fill_null(closing)))
    end = _before_unpaid_premium(priced, rolled, end, opening)
    rolled = rolled.with_columns(
        is_new=since_issue,
        at_start=_reserve(priced.in_year(start)),
        at_end=_reserve(priced.in_year(end)),
    )
    yield _by_policy_year(priced, rolled, start, end)
    yield _releases(rolled.filter(exited).with_columns(released="at_end"))

    at_start, is_new = pl.col("at_start"), pl.col("is_new")
    rebased = pl.when("basis_changed").then(pl.coalesce("rebased", at_start)).otherwise(stored)
    yield _lines(
        rolled.join(on_new_basis, "pair", "left"),
        # A policy that is paid up from its first valuation brings its reserve as a premium.
        net_premiums=pl.when(is_new).then(at_start),
        change_in_basis=pl.when(continues).then(rebased - stored),
        change_in_policies=pl.when("altered")
        .then(at_start - rebased)
        .when(~continues & ~is_new)
        .then(at_start),
    )


def _priced(pairs: pl.DataFrame, basis: Basis) -> tuple[pl.DataFrame, Priced]:
    """The pairs that the closing basis can value, and those same pairs priced."""
    pairs = typed_statuses(pairs, basis).with_columns(
        cash_value=pl.lit(None, MONEY), ceded_share=0.0, doubts=0
    )
    has_rates = basis.first_rate("sex", "issue_age").is_not_null() & (
        pl.col("sex_2").is_null() | basis.first_rate("sex_2", "issue_age_2").is_not_null()
    )
    pairs = pairs.filter(has_rates, pl.col("sum_assured") > 0)
    priced = price(pairs, Curves.for_policies(pairs, basis), basis)
    complete = priced.policies.select(modified.allowance(OWN).is_not_null()).to_series()
    return pairs.filter(complete), Priced(
        priced.policies.filter(complete), priced.cells, priced.curves
    )


def _position(priced: Priced, pairs: pl.DataFrame, as_at: pl.Expr) -> pl.DataFrame:
    """Where each policy stands at its own date; past its term, at the very end of it."""
    frame = priced.position(pairs.select(as_at).to_series())
    ended = LAST.t >= TERM.t
    return frame.with_columns(
        LAST.t.clip(upper_bound=TERM.t - 1),
        NEXT.t.clip(upper_bound=TERM.t),
        elapsed=pl.when(ended).then(1.0).otherwise(elapsed),
        unearned=pl.when(ended).then(0.0).otherwise(unearned),
    )


def _before_unpaid_premium(
    priced: Priced, pairs: pl.DataFrame, end: pl.DataFrame, opening: date
) -> pl.DataFrame:
    """A policy that is given up on a due date leaves just before that premium."""
    day, issued = pl.col("exit_date"), pl.col("issue_date")
    gave_up = pairs.select(exclusion.is_in(["lapse", "surrender"]) & (day > opening)).to_series()
    eve = _position(priced, pairs, pl.max_horizontal(issued, day - pl.duration(days=1)))
    due = (gave_up & (eve["next_instalment"] == pairs["exit_date"])).fill_null(False)
    unissued = (gave_up & (pairs["exit_date"] == pairs["issue_date"])).fill_null(False)
    end = end.with_columns(
        eve[c].zip_with(due, end[c]) for c in ("t", "t_next", "elapsed", "unearned")
    )
    return end.with_columns(
        pl.when(unissued).then(0).otherwise(weight).alias(weight)
        for weight in ("elapsed", "unearned")
    )


def _reserve(valued: pl.DataFrame) -> pl.Series:
    return valued.select(whole(unit * unfloored(OWN))).to_series()


def _releases(exits: pl.DataFrame) -> pl.DataFrame:
    line = exclusion.cast(pl.String).replace(_RELEASES)
    released = {n: pl.when(line == n).then(-pl.col("released")) for n in set(_RELEASES.values())}
    return _lines(exits, "", **released)


def _by_policy_year(
    priced: Priced, pairs: pl.DataFrame, start: pl.DataFrame, end: pl.DataFrame
) -> pl.DataFrame:
    """Premiums, interest and cost: each policy year's, times the part of it in the period."""
    years = (
        priced.policies.with_columns(
            *pairs.select(_GROUP),
            first=start[LAST.name],
            last=end[LAST.name],
            elapsed_before=start["elapsed"],
            paid_before=start["elapsed"] + start["unearned"],
            elapsed_after=end["elapsed"],
            paid_after=end["elapsed"] + end["unearned"],
        )
        .with_columns(pl.int_ranges("first", pl.col("last") + 1, dtype=pl.Int32).alias(LAST.name))
        .explode(LAST.name)
        .with_columns((LAST.t + 1).alias(NEXT.name))
    )
    years = priced.curves.look_up(priced.in_year(years), LAST, ["q", "pay", "claim"])

    def share(name: str) -> pl.Expr:
        after = pl.when(LAST.t == pl.col("last")).then(f"{name}_after").otherwise(1.0)
        return after - pl.when(LAST.t == pl.col("first")).then(f"{name}_before").otherwise(0.0)

    opening, closing = terminal_reserves(OWN)
    premium = modified.premium(OWN, LAST)
    in_period = unit * share("elapsed")
    return _lines(
        years,
        net_premiums=whole(unit * share("paid") * premium),
        tabular_interest=whole(in_period * roll_forward.tabular_interest(opening, premium)),
        tabular_cost=-whole(in_period * roll_forward.tabular_cost(closing, premium)),
    )
