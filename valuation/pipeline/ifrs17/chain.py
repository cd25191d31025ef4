"""The run that IFRS 17 rolls on from, and whether the chain back to the transition is sound."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from valuation.basis.ifrs17 import Ifrs17, Portfolio
from valuation.basis.resolved import Basis
from valuation.basis.treaty import Treaty
from valuation.errors import ValuationError
from valuation.ifrs17.groups import ReportingPeriod, at_transition, following, saved_groups
from valuation.pipeline.pairing import Opening, Source
from valuation.pipeline.request import Request
from valuation.store import runs
from valuation.store.records import Records
from valuation.store.run import Run
from valuation.store.upgrade.rows import sorts_payments_as_now


@dataclass(frozen=True)
class Chain:
    period: ReportingPeriod
    # By name, those of both dates.
    treaties: dict[str, Treaty]
    # The opening run's files: its groups, its incurred claims, and covers that are in no extract.
    rows: tuple[Path, ...] = ()
    incurred: tuple[Path, ...] = ()
    former: tuple[Path, ...] = ()
    # In a year to date, the covers of the latest run since the opening one. They keep their class.
    classed: tuple[Path, ...] = ()


class Work(NamedTuple):
    """One partition's."""

    number: int
    chain: Chain
    # None at the transition date.
    opening: Opening | None
    sources: list[Source]
    # How many piles its covers are dealt into, if the ledger names policies.
    piles: int = 0


def check_date(basis: Basis, day: date) -> None:
    if basis.ifrs17_at(day) and (day + timedelta(days=1)).day != 1:
        raise ValuationError(
            f"IFRS 17 is measured at month ends, and {day} is not one. Value a month end, or use "
            "a basis with no [ifrs17] and another store."
        )


def opening_choice(basis: Basis, request: Request) -> str | None:
    """As for --opening."""
    settings = basis.ifrs17_at(request.date)
    if not settings or request.date == settings.transition or request.opening is not None:
        return request.opening
    return _by_interim(settings)


def chain_to(basis: Basis, request: Request, published: list[Run]) -> Chain | None:
    if not (settings := basis.ifrs17_at(day := request.date)):
        return None
    if day == settings.transition:
        return Chain(at_transition(basis, day), {one.name: one for one in basis.treaties})
    due = runs.opening_for(published, day, _by_interim(settings))
    opening = runs.opening_for(published, day, opening_choice(basis, request))
    if request.what_if is None and due and opening != due:
        raise ValuationError(
            f'With interim = "{settings.interim}", IFRS 17 opens from run {due.id}. Leave out '
            "--opening, or make this run a --what-if."
        )
    if not opening or not (due or request.what_if):
        wanted = date(day.year - 1, 12, 31) if _by_interim(settings) else settings.transition
        raise ValuationError(
            f"IFRS 17 at {day} has no run to roll on from. Value {wanted} into this store first."
        )
    opening.check_present()
    earlier = Records.of(opening).basis
    _check_unbroken(opening, earlier, basis, settings, published)
    _check_measures_the_same(earlier, basis, settings)
    links = [opening, *_passed_over(opening, published, day, settings)]
    groups = [group for run in links for group in saved_groups(run.folder)]
    bases = {run.date: Records.of(run).basis for run in links} | {day: basis}
    is_resorted = not sorts_payments_as_now(opening.manifest.format_version)
    return Chain(
        replace(following(groups, bases), values_base_again=is_resorted),
        {one.name: one for one in (*earlier.treaties, *basis.treaties)},
        rows=(*opening.parts("ifrs17"), *opening.parts("ifrs17_reinsurance")),
        incurred=tuple(opening.parts("ifrs17_incurred")),
        former=tuple(opening.parts("ifrs17_former")),
        classed=tuple(path for run in links[1:] for path in run.parts("ifrs17_covers")),
    )


def _passed_over(opening: Run, published: list[Run], day: date, settings: Ifrs17) -> list[Run]:
    """The latest run within a year to date, if there is one."""
    within = [run for run in runs.counting(published) if opening.date < run.date < day]
    chosen = [run for run in within if run.names_in("ifrs17") and _by_interim(settings)][-1:]
    for run in chosen:
        run.check_present()
    return chosen


def _check_measures_the_same(earlier: Basis, basis: Basis, settings: Ifrs17) -> None:
    pairs: list[tuple[str, Portfolio | Treaty, Portfolio | Treaty | None]] = [
        *(("Portfolio", one, earlier.portfolio(one.name)) for one in settings.portfolio),
        *(("Treaty", one, earlier.treaty(one.name)) for one in basis.treaties),
    ]
    for kind, now, before in pairs:
        if before and before.measured != now.measured:
            was = "measured" if before.measured else "not measured"
            raise ValuationError(
                f"{kind} '{now.name}' was {was} in the opening run. Give "
                f"it measured = {str(before.measured).lower()}; or else run {settings.transition} "
                "on this basis, and then each later date in order."
            )


def _by_interim(settings: Ifrs17) -> str | None:
    return runs.YEAR_END if settings.interim == "year_to_date" else None


def _check_unbroken(
    opening: Run, earlier: Basis, basis: Basis, settings: Ifrs17, published: list[Run]
) -> None:
    again = f"Run {settings.transition} on this basis, and then each later date in order."
    if not (before := earlier.ifrs17_at(opening.date)):
        raise ValuationError(f"The opening run, {opening.id}, has no IFRS 17. {again}")
    if before.transition != settings.transition:
        raise ValuationError(
            f"The opening run, {opening.id}, has the transition date {before.transition}. {again}"
        )
    then, now = ([one._replace(place="") for one in some.balances] for some in (earlier, basis))
    if then != now:
        raise ValuationError(f"The transition balances have changed since they were run. {again}")
    by_id = {run.id: run for run in published}
    link: Run | None = opening
    while link and link.date > settings.transition:
        if runs.stale_opening(link.manifest, published):
            raise ValuationError(
                f"IFRS 17 at {link.date} is stale: it opens from run "
                f"{link.manifest.opening_run_id}, which no longer counts. Run that date again, and "
                "then each later one in order."
            )
        link = by_id.get(link.manifest.opening_run_id or "")
