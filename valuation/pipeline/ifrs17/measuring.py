"""Projects one partition's covers, and totals them in slices of their groups."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import polars as pl

from valuation.actuarial.calendar import year_of
from valuation.basis.resolved import Basis
from valuation.cash_flows.inputs import position
from valuation.common.frames import scattered
from valuation.common.money import as_money, cents, cents_of
from valuation.common.vocabulary import NOT_MEASURED
from valuation.errors import ValuationError
from valuation.events.outcomes import is_cancelled, month_of_exit, outcomes, with_news
from valuation.ifrs17 import joining
from valuation.ifrs17.groups import KEPT, ReportingPeriod
from valuation.ifrs17.payments import SORTED_COLUMNS, Side
from valuation.ifrs17.projections import STARTING, at_closing, at_entry, through_period
from valuation.net_premium.book import Book
from valuation.pipeline import commutation
from valuation.pipeline.ifrs17.chain import Work
from valuation.pipeline.ifrs17.covers import closing_covers, has_cohort, opening_covers
from valuation.pipeline.ifrs17.kept import former_covers
from valuation.pipeline.ifrs17.new_business import new_values, with_classes
from valuation.pipeline.ifrs17.short_cover import add_short_cover
from valuation.pipeline.ifrs17.sides import as_direct, on_both_sides
from valuation.pipeline.ifrs17.tally import DORMANT, Tally
from valuation.pipeline.ifrs17.unprojected import add_not_measured, add_pending_claims
from valuation.pipeline.job import Job, part_file, read_parquet
from valuation.policy.fields import FUND_FIELDS, KEY, TERMS
from valuation.portfolio.checks import in_force

_fund = cents(pl.col("fund_value")).fill_null(0)
_new_claim = {
    name: pl.when("is_newly_pending").then(amount)
    for name, amount in (("claim", "pending"), ("ceded_claim", "ceded_pending"))
}


def measure_partition(job: Job, work: Work) -> None:
    period, tally = work.chain.period, Tally(job, work)
    found = read_parquet(part_file(job.scratch / "grouped", work.number)).drop(KEY)
    covers = closing_covers(job, work.number).hstack(found).with_columns(**_new_claim)
    if (new := new_values(job, work.number)) is not None:
        covers = with_classes(covers, new, job)
        values = new.select(pl.selectors.ends_with("_new"))
        tally.add(covers[new["position"]].with_columns(new["treaty"]), values)
    _closing(tally, covers)
    before = None
    if work.opening:
        before = opening_covers(job, work).filter("was_held").drop_nulls("group")
        before = with_news(before, covers, work.opening.date, job.date)
        _held(tally, before.filter(has_cohort(period)), covers, work.opening.basis)
        _entering(tally, covers.filter(has_cohort(period)))
    add_short_cover(tally, covers, before)
    add_pending_claims(tally, covers)
    add_not_measured(tally, covers, before)
    if work.piles:
        _dormant(tally, covers)
    tally.save()


def _closing(tally: Tally, covers: pl.DataFrame) -> None:
    """It also keeps each cover's group, in the order of `policies`."""
    job, (number, chain, *_) = tally.job, tally.work
    is_projected = covers.select(in_force & has_cohort(chain.period)).to_series()
    months, own = list[pl.DataFrame](), pl.DataFrame(schema={"pv": pl.Int64, "ra": pl.Int64})

    def projection(side: Side, book: Book, some: pl.DataFrame) -> pl.DataFrame:
        values, by_month = at_closing(side, book, some[["group", *_choices(some)]], chain.period)
        months.append(by_month)
        return values

    held = covers.filter(is_projected)
    _check_projected(held, job.basis)
    life_tables = commutation.life_tables_of(job) if held.height else None
    for some, values in on_both_sides(held, job.basis, projection, life_tables):
        own = values[["pv", "ra"]] if own.is_empty() else own
        tally.add(some, values, covers=1, **_of_funds(job.basis, fund=_fund))
    if months:
        job.write(part_file(job.scratch / "group_months", number), pl.concat(months))
    _riders(tally, held)
    labels = chain.period.labels.with_columns(pl.col("portfolio", "class").cast(pl.Categorical))
    amounts = as_money(scattered(own, is_projected), own.columns)
    rows = covers[[*KEY, *KEPT, "is_new"]].hstack([*labels[covers["group"]], *amounts])
    job.store("ifrs17_covers", rows, number)


def _choices(covers: pl.DataFrame) -> list[str]:
    return [name for name in covers.columns if name.startswith("choice")]


def _of_funds(basis: Basis, **amounts: pl.Expr) -> dict[str, pl.Expr]:
    return amounts if basis.projects_funds else {}


def _check_projected(covers: pl.DataFrame, basis: Basis) -> None:
    """A cover never leaves its group, so it must stay of the kind that the group measures."""
    linked = [one.name for one in basis.settings.portfolios if one.model == "variable_fee"]
    if (other := covers.filter(basis.is_host != pl.col("portfolio").is_in(linked))).height:
        problem = f"of portfolio '{other['portfolio'][0]}' can't change to or from a unit-linked"
        raise joining.refusal(other, f"{problem} product. Give it a new issue date or number")


def _held(tally: Tally, before: pl.DataFrame, covers: pl.DataFrame, basis: Basis) -> None:
    """Those of the opening date, on its records and assumptions."""
    period = tally.work.chain.period
    assert period.opening
    row = before["row"].set(before["is_renewed"], None)
    now = covers["claim", "ceded_claim", "ceded_to"][row].rename({"ceded_to": "ceded_now"})
    is_same = pl.col("ceded_now").eq_missing(pl.col("ceded_to"))
    held = before.hstack([*now, *position(before, period.opening)]).with_columns(
        pl.when(is_same).then("ceded_claim"),
        age=period.months,
        has_moved=~is_same & pl.col("ceded_now").is_not_null(),
    )
    for some, amounts in _through_period(held, basis, period):
        if some["treaty"].count():
            # One that has moved to another treaty did so at the opening date.
            amounts = amounts.with_columns(pl.col(*SORTED_COLUMNS, "units") * ~some["has_moved"])
        tally.add(some, amounts, **_of_funds(basis, fund0=_fund))
    _riders(tally, held)
    _meeting_a_treaty(tally, held.filter("has_moved"), covers[row.filter(held["has_moved"])])
    if period.values_base_again:
        then = replace(period, closing=period.opening)
        sides = on_both_sides(
            held, basis, lambda side, book, some: at_closing(side, book, some, then)[0]
        )
        for some, values in sides:
            tally.add(some, values.select(base_again="base"))


def _meeting_a_treaty(tally: Tally, before: pl.DataFrame, now: pl.DataFrame) -> None:
    """To a treaty that first meets them they are new, as at the opening date (B119C)."""
    if now.is_empty():
        return
    basis, period = tally.job.basis, tally.work.chain.period
    if (before["treaty"].is_null() & (before["ceded_share"] > 0)).any():
        raise ValuationError(
            f"Treaty '{now['ceded_to'][0]}' takes covers that were ceded, and not measured, in the "
            "opening run. Give it measured = false; or else run the transition date on this "
            "basis, and then each later date in order."
        )
    as_then = before[[*TERMS, *FUND_FIELDS, "months", "phi", "age"]]
    covers = joining.projectable(now.with_columns(as_then).with_columns(months_run="months"), basis)
    at_start = on_both_sides(covers, basis, partial(at_entry, period=period))
    for some, amounts in (*at_start, *_through_period(covers, basis, period)):
        if some["treaty"].count():
            tally.add(some, amounts.drop("benefits_new", strict=False))


def _entering(tally: Tally, covers: pl.DataFrame) -> None:
    """New covers, those that have come back, and late claims on covers that had run out."""
    basis, period = tally.job.basis, tally.work.chain.period
    if (new := covers.filter("is_new")).height:
        for some, amounts in _through_period(
            joining.as_issued(new, basis, period.closing), basis, period
        ):
            # One that was cancelled before any run held it leaves nothing but its costs.
            counts = ~some.select(is_cancelled).to_series()
            others = pl.exclude(SORTED_COLUMNS)
            tally.add(some, amounts.with_columns(pl.when(counts).then(others)))
        _riders(tally, new)
    late = covers.filter("is_late_claim")
    for some, paid in _from_month(
        late, month_of_exit(period.closing, pl.col("term_months")), tally
    ):
        tally.add(some, paid[["claims", "repaid", "expenses"]])
    if (back := covers.filter("returns")).height:
        _returning(tally, back)


def _returning(tally: Tally, covers: pl.DataFrame) -> None:
    """Each has paid since it left, has repaid any surrender value, and has the period's units."""
    left_in, opening = pl.col("returns_from"), tally.work.chain.period.opening
    assert opening
    for some, paid in _from_month(covers, left_in, tally):
        tally.add(some, paid[[*SORTED_COLUMNS, "implied_repaid"]])
    start = position(covers, opening)
    for some, found in _from_month(covers, pl.lit(start["months"]), tally, start["phi"]):
        tally.add(some, found[["units"]])
    # An exit that is dated at issue falls in the first month that is projected.
    lapsed = covers.filter("repays", ~tally.job.basis.is_host).with_columns(
        ending=pl.lit("lapse"), left_on="issue_date", is_pending=False, claim=None, ceded_claim=None
    )
    for some, paid in _from_month(lapsed, left_in, tally):
        tally.add(some, paid.select(-pl.col("surrenders")))


def _from_month(
    covers: pl.DataFrame, month: pl.Expr, tally: Tally, phi: pl.Series | float = 0.0
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """On closing records, for what happened from within that month on."""
    if covers.height:
        basis, month = tally.job.basis, month.cast(pl.Int32)
        placed = covers.with_columns(months=month, months_run=month, phi=phi, age=0)
        yield from _through_period(
            joining.projectable(placed, basis), basis, tally.work.chain.period
        )


def _through_period(
    covers: pl.DataFrame, basis: Basis, period: ReportingPeriod
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    def projection(side: Side, book: Book, some: pl.DataFrame) -> pl.DataFrame:
        known = some.with_columns(book.projected["cover_months"])
        happened = outcomes(known, basis, period.closing)
        claim = some["ceded_claim" if side.is_ceded else "claim"].cast(pl.Float64)
        starts = some[[*STARTING, *_choices(some)]]
        rows = through_period(side, book, happened.with_columns(*starts, claim=claim), period)
        if side.is_ceded:
            return rows.with_columns(implied_repaid="repaid")
        is_paying = (some["state"] == "paying") & (rows["expected_premiums"] > rows["premiums"])
        return rows.with_columns(
            implied_repaid="repaid",
            undated=happened["is_undated"] & is_paying,
            cancelled_late=happened["is_cancelled"] & (happened["lapse_month"] >= 12),
            vanished=happened["has_vanished"],
            paid_to_vanished=pl.col("surrenders") * happened["has_vanished"],
        )

    return on_both_sides(covers, basis, projection)


def _riders(tally: Tally, hosts: pl.DataFrame) -> None:
    """A ledger may name a rider that a fund pays for. Its amounts go to its host's group."""
    if "riders" in hosts:
        own = hosts.select("policy_id", "group", "currency", "order", "riders")
        riders = own.explode("riders").drop_nulls("riders").unnest("riders")
        riders = riders.with_columns(
            pl.col("order") + DORMANT // 2, issue_year=year_of(pl.col("issue_date")), invests=True
        )
        tally.add(as_direct(riders), rider_units=cents_of(pl.col("sum_assured")))


def _dormant(tally: Tally, covers: pl.DataFrame) -> None:
    """One that [[exclude]] takes is there with no group, as its rows are left out on purpose."""
    period, basis = tally.work.chain.period, tally.job.basis
    is_excluded = pl.col("exclusion").is_in([rule.reason for rule in basis.settings.exclude])
    known = covers.filter(pl.col("group").is_not_null() | is_excluded)
    tally.add_dormant(as_direct(known))
    left_out = period.numbers(pl.col("portfolio"), NOT_MEASURED)
    group = pl.when(pl.col("ceded_to").is_null()).then(left_out).otherwise("group")
    tally.add_dormant(
        known.drop_nulls("treaty_name").with_columns(treaty="treaty_name", group=group)
    )
    if (former := former_covers(tally.job, tally.work.number)) is not None:
        tally.add_dormant(as_direct(former))
