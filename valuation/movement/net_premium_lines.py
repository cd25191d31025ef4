"""What moved each policy's reserve between two dates. No line is a balancing item.

A change of basis or of a policy's terms is measured at the opening date. The policy is then
rolled forward on its new basis and terms, to the closing date or to its exit.
"""

import polars as pl

from valuation.common.frames import interleaved, scattered
from valuation.common.money import whole
from valuation.events.exits import AT_TERM, BY_CLAIM, BY_HOLDER
from valuation.events.histories import continues, earlier_terms, has_exited, was_dead
from valuation.events.pairs import Period, exclusion, old
from valuation.movement.policy_years import FLOWS
from valuation.movement.spells import roll, roll_book
from valuation.net_premium.book import Book
from valuation.net_premium.terms import is_dead
from valuation.policy.fields import KEY, TERMS, TOTAL

LINES = [
    "opening", "net_premiums", "tabular_interest", "tabular_cost", "survival_payments",
    "bonuses_declared", "released_by_death", "released_by_other_terminations",
    "released_by_maturity", "change_in_funds", "change_in_basis", "change_in_policies",
    "floors_and_additional", "unexplained", "closing",
]  # fmt: skip
CEDED = ["ceded_opening", "ceded_change", "ceded_closing"]
SPELL = [*TERMS, *KEY, *TOTAL, "basis", "exclusion"]


def policy_movement(histories: pl.DataFrame, period: Period, book: Book) -> pl.DataFrame:
    """A row per policy, and a column of cents per line. One that changes total has two rows.

    The `book` has the policies that are held now, in the same order.
    """
    was, now = old("reserve"), pl.col("reserve")
    left = histories[(histories["was_held"] & ~histories["continues"]).arg_true()].select(
        *(old(name).alias(name) for name in [*KEY, *TOTAL]),
        "event",
        opening=was,
        change_in_policies=-was,
        ceded_opening=old("ceded_reserve"),
        is_rolled=was_rolled(period),
    )
    rolled = _rolled(histories.filter("rolled"), period, book).select(
        *identity(),
        opening=pl.when(continues).then(was),
        **_changes(),
        floors_and_additional=pl.sum_horizontal(
            pl.when(continues).then(old("unfloored") - was),
            now - pl.col("unfloored"),
        ),
        closing=now,
        ceded_opening=pl.when(continues).then(old("ceded_reserve")),
        ceded_closing=pl.col("ceded_reserve"),
        is_rolled=is_rolled(period),
    )
    lines = period.lines(LINES)
    rows = balanced(pl.concat([rolled, left], how="diagonal"), lines).with_columns(
        ceded_change=pl.col("ceded_closing") - pl.col("ceded_opening")
    )
    return rows.select(*KEY, *TOTAL, "event", *lines, *CEDED)


def identity() -> list[pl.Expr]:
    """A rolled policy's key, total and event. One that ran out has only its old record."""
    keys = (pl.when("ran_out").then(old(name)).otherwise(name).alias(name) for name in KEY)
    return [*keys, pl.col(*TOTAL, "event")]


def is_rolled(period: Period) -> pl.Expr:
    return period.basis.of_kind(lambda kind: kind.is_rolled).fill_null(True)


def was_rolled(period: Period) -> pl.Expr:
    return period.opening_basis.of_kind(lambda kind: kind.is_rolled, "old_basis").fill_null(True)


def balanced(rows: pl.DataFrame, lines: list[str]) -> pl.DataFrame:
    """With no empty line, and with `unexplained`: the only one that is a difference."""
    explained = pl.sum_horizontal(line for line in lines if line not in ("unexplained", "closing"))
    filled = rows.with_columns(pl.col(pl.Int64).fill_null(0))
    if "change_in_funds" in lines:
        # A fund is not rolled forward, so one line has all that became of it, and another
        # all that became of its non-unit reserve.
        own = [line for line in lines if line in ("change_in_funds", "change_in_non_unit")]
        others = [line for line in lines[1:-2] if line not in own]
        change = pl.col("closing") - pl.sum_horizontal("opening", *own[1:])
        filled = filled.with_columns(
            pl.col(others) * pl.col("is_rolled"), change_in_funds=change * ~pl.col("is_rolled")
        )
    return filled.with_columns(unexplained=pl.col("closing") - explained)


def _rolled(pairs: pl.DataFrame, period: Period, book: Book) -> pl.DataFrame:
    """Adds the results of the last spell, and those of the `first_` where there is one."""
    opening, life_tables = pl.lit(period.opening), book.priced.life_tables
    fields = [*SPELL, *period.basis.key_columns]
    # An altered policy's old terms are valued at the opening, to measure a change of basis.
    chosen = pl.col("switch").is_not_null() | (pl.col("altered") & pl.col("basis_changed"))
    chosen_rows = pairs.select(chosen.fill_null(False)).to_series()
    earlier = pairs[chosen_rows.arg_true()].with_columns(earlier_terms())
    spells = earlier.select(*fields, start=opening, end=pl.col("switch").fill_null(opening))
    first = scattered(roll(spells, period.basis, life_tables), chosen_rows)
    pairs = pairs.hstack(first.select(pl.all().name.prefix("first_"))).with_columns(
        switch=pl.when(pl.col("first_at_end").is_not_null()).then("switch")
    )
    # The bonus that is rolled is the one that it had at the start. The rest is declared since.
    bonus, from_start = pl.col("bonus"), pl.col("switch").is_null()
    pairs = pairs.with_columns(
        bonus_rolled=pl.when(continues & from_start)
        .then(pl.min_horizontal(old("bonus"), bonus))
        .when("new_business")
        .then(0.0)
        .otherwise(bonus)
    )
    spells = pairs.with_columns(bonus="bonus_rolled").select(
        *fields, "end", start=pl.col("switch").fill_null(opening)
    )
    is_held = pairs["is_held"]
    held = roll_book(book, spells["start", "bonus"].filter(is_held), period.closing)
    ended = roll(spells.filter(~is_held), period.basis, life_tables)
    return pairs.hstack(interleaved(held, ended, is_held))


def _changes() -> dict[str, pl.Expr]:
    stored, switches = old("unfloored"), pl.col("switch").is_not_null()
    at_start, is_new = pl.col("at_start"), pl.col("new_business")
    entry = pl.when(switches).then("first_at_start").otherwise(at_start)
    rebased = (
        pl.when("basis_changed")
        .then(pl.coalesce("first_at_start", at_start, stored))
        .otherwise(stored)
    )
    jump = pl.when(switches).then(at_start - pl.col("first_at_end"))
    # An exit that the closing basis can't value releases what was stored.
    released = pl.when(has_exited).then(-pl.coalesce("at_end", pl.when(continues).then(rebased)))
    cause = pl.when(was_dead).then(pl.lit("maturity")).otherwise(exclusion)
    flows = {line: pl.sum_horizontal(line, f"first_{line}") for line in FLOWS}
    return flows | {
        # A policy that is paid up from its first valuation brings its reserve as a premium.
        "net_premiums": pl.sum_horizontal(flows["net_premiums"], pl.when(is_new).then(entry)),
        "bonuses_declared": whole(
            (pl.col("bonus_reserve") * (1 - pl.col("bonus_rolled") / pl.col("bonus"))).fill_nan(0)
        ),
        "released_by_death": pl.sum_horizontal(
            pl.when(cause.is_in(BY_CLAIM)).then(released), pl.when(is_dead).then(jump)
        ),
        "released_by_other_terminations": pl.when(cause.is_in(BY_HOLDER)).then(released),
        "released_by_maturity": pl.when(cause.is_in(AT_TERM)).then(released),
        "change_in_basis": pl.when(continues).then(rebased - stored),
        "change_in_policies": pl.sum_horizontal(
            pl.when(~is_dead).then(jump),
            pl.when(pl.col("altered") & ~switches).then(at_start - rebased),
            pl.when(~continues & ~is_new).then(at_start),
        ),
    }
