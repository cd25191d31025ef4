"""What happened to each paired policy: its event, and the spells that it is rolled through.

A policy has one spell, on its closing terms. Where a death leaves payments, or a conversion is
dated, a first spell on its earlier terms runs up to that day.
"""

import polars as pl

from valuation.actuarial.calendar import add_months, whole_months
from valuation.basis.resolved import Basis
from valuation.common.frames import scattered
from valuation.events.exits import BY_HOLDER, GIVEN_UP
from valuation.events.pairs import Period, exclusion, old
from valuation.net_premium.terms import is_dead, state
from valuation.policy.fields import ALTERABLE, TERMS, TOTAL
from valuation.policy.premium_dates import months_per_instalment

EVENTS = [
    "none", "new", "death", "surrender", "lapse", "maturity", "expiry", "made_paid_up",
    "reinstated", "late_entry", "late_exit", "altered", "transferred", "excluded", "rejected",
    "vanished", "waived", "claimed", "cancelled", "renewed",
]  # fmt: skip
continues, has_exited, exit_date = pl.col("continues"), pl.col("has_exited"), pl.col("exit_date")
was_dead = (old("state") == "dead").fill_null(False)
_STOPPED = ["paid_up", "extended", "waiver"]
_is_paid_up = state.is_in(_STOPPED)


def histories(pairs: pl.DataFrame, period: Period) -> pl.DataFrame:
    """Adds `event`, `basis_changed`, `altered`, the `end` of the last spell and any `switch`."""
    pairs = pairs.with_columns(basis_changed=_basis_changed(pairs, period))
    # An age that follows from a birth date changes with the age basis, not with the policy.
    for age, birth in ("issue_age", "birth_date"), ("issue_age_2", "birth_date_2"):
        same_life = (old(birth) == pl.col(birth)) & (old("issue_date") == pl.col("issue_date"))
        new_age = pl.when(pl.col("basis_changed") & same_life).then(age)
        pairs = pairs.with_columns(pl.coalesce(new_age, old(age)).alias(f"old_{age}"))
    # The record of an exit may have lost its sum assured or its paid-up status.
    has_left = pairs["continues"] & pairs["has_exited"]
    pairs = pairs.with_columns(
        pl.when(has_left).then(old(name)).otherwise(name).alias(name) for name in [*TERMS, *TOTAL]
    )
    # An extract rounds each year's premium, so one on a scale need only be close.
    expected = old("gross_premium") / old("scale_now") * pl.col("scale_now")
    allowed = pl.max_horizontal(1e-4 * expected, 1 + pl.col("scale_now") / old("scale_now"))
    on_scale = (pl.col("gross_premium") - expected).abs() <= allowed
    has_stepped = (old("scale_now") != pl.col("scale_now")) & ~pl.col("basis_changed")
    same = {name: old(name).eq_missing(pl.col(name)) for name in ALTERABLE}
    # Under a new scale, either reading will do.
    stale = has_stepped & ~on_scale
    same["gross_premium"] = pl.coalesce(
        pl.when(stale).then(False),
        pl.when((old("scale_now") != pl.col("scale_now")) & on_scale).then(True),
        same["gross_premium"],
    )
    same_terms = pl.all_horizontal(
        *same.values(),
        (old("bonus") <= pl.col("bonus")).fill_null(True),
        (old("premiums_paid") == pl.col("premiums_paid")).fill_null(True),
    )
    followed = continues | pl.col("new_business")
    left_on = exit_date.clip(period.opening, period.closing).fill_null(period.closing)
    converted = pl.col("paid_up_date")
    converts = _is_paid_up & (old("state") == "paying").fill_null(True)
    converts &= followed & (converted > period.opening) & (converted <= period.closing)
    gave_up = exclusion.is_in(BY_HOLDER) & (exit_date > period.opening)
    # A record that has gone has no keys of its own.
    keys = [name for name in period.basis.key_columns if f"old_{name}" in pairs]
    return pairs.with_columns(
        *(pl.when("ran_out").then(old(name)).otherwise(name).alias(name) for name in keys),
        altered=continues & ~same_terms,
        end=pl.when(gave_up)
        .then(_before_premium(pairs, gave_up, left_on))
        .when(has_exited & ~was_dead)
        .then(left_on)
        .otherwise(period.closing),
        switch=pl.when(followed & is_dead & ~was_dead)
        .then(left_on)
        .when(converts)
        .then(_before_premium(pairs, converts, converted)),
    ).with_columns(event=_event(period), switch=pl.col("switch").clip(upper_bound="end"))


def earlier_terms() -> list[pl.Expr]:
    """For a first spell: the opening terms or, for new business, the closing ones while paying."""
    given = {name: pl.col(name) for name in TERMS} | {"state": pl.lit("paying")}
    given |= {"bonus": pl.col("bonus") * 0, "premiums_paid": pl.lit(None, pl.Float64)}
    return [
        pl.when(continues).then(old(name)).otherwise(now).alias(name) for name, now in given.items()
    ]


def _basis_changed(pairs: pl.DataFrame, period: Period) -> pl.Expr:
    def entry(basis: Basis, name: pl.Expr) -> pl.Expr:
        prints = pl.Series([basis.fingerprint(e.name) for e in basis.entries]).hash()
        return pl.lit(prints).gather(name.to_physical())

    def product(basis: Basis, definition: pl.Expr) -> pl.Expr:
        return pl.lit(basis.product_fingerprints()).gather(definition)

    was, now = period.opening_basis, period.basis
    changed = entry(was, old("basis")) != entry(now, pl.col("basis"))
    records = pairs.select(old(name).alias(name) for name in ("product", "plan", "state"))
    defined_now = pl.lit(now.products.definitions(records))
    redefined = product(was, old("definition")) != product(now, defined_now)
    if now.products.have("has_event"):
        before, after = (
            pl.lit(basis.incidence_fingerprints()).gather(name.to_physical())
            for basis, name in ((was, old("basis")), (now, pl.col("basis")))
        )
        redefined |= (before != after) & pl.lit(now.products.traits["has_event"]).gather(
            defined_now
        )
    return changed | redefined.fill_null(False)


def _before_premium(pairs: pl.DataFrame, among: pl.Expr, day: pl.Expr) -> pl.Series:
    """A policy that stops paying on a due date stops just before that premium."""
    issued = pl.col("issue_date")
    months = whole_months(issued, day)
    gap = months_per_instalment()
    is_due = (months % gap == 0) & (add_months(issued, months) == day)
    chosen = pairs.select(among.fill_null(False)).to_series()
    eve = day.cast(pl.Int32) - is_due.cast(pl.Int32)
    return scattered(pairs[chosen.arg_true()].select(eve), chosen).to_series().cast(pl.Date)


def _event(period: Period) -> pl.Expr:
    was_held, is_held = pl.col("was_held"), pl.col("is_held")
    has_died = is_dead & ~was_dead & (continues | pl.col("new_business"))
    resumed = old("state").is_in(_STOPPED) & (state == "paying")
    events: list[tuple[pl.Expr, pl.Expr | str]] = [
        (pl.col("rejected"), "rejected"),
        (pl.col("renewed"), "renewed"),
        (has_exited & was_dead, "maturity"),
        ((has_exited | has_died) & was_held & (exit_date <= period.opening), "late_exit"),
        (has_exited, exclusion),
        (pl.col("policy_id").is_null(), "vanished"),
        (~is_held, "excluded"),
        (has_died, "death"),
        (was_held & ~continues, "transferred"),
        (pl.col("new_business"), "new"),
        (~was_held & old("exclusion").is_in(GIVEN_UP), "reinstated"),
        (~was_held, "late_entry"),
        (resumed, "reinstated"),
        ((state == "waiver") & (old("state") == "paying"), "waived"),
        (_is_paid_up & (old("state") == "paying"), "made_paid_up"),
        (pl.col("altered"), "altered"),
    ]
    kinds = pl.Enum(EVENTS)
    chosen = (
        pl.when(applies).then(
            pl.lit(name, kinds) if isinstance(name, str) else name.cast(kinds, strict=False)
        )
        for applies, name in events
    )
    return pl.coalesce(*chosen, pl.lit("none", kinds))
