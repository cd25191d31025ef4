"""The run that IFRS 17 rolls on from, and whether the chain back to the transition is sound."""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from valuation.basis.ifrs17 import Ifrs17
from valuation.basis.resolved import Basis
from valuation.errors import ValuationError
from valuation.ifrs17.groups import ReportingPeriod, at_transition, following, saved_groups
from valuation.pipeline.request import Request
from valuation.store import runs
from valuation.store.records import Records
from valuation.store.run import Run


@dataclass(frozen=True)
class Chain:
    period: ReportingPeriod
    # The opening run's files: its groups, its incurred claims, and covers that are in no extract.
    rows: tuple[Path, ...] = ()
    incurred: tuple[Path, ...] = ()
    former: tuple[Path, ...] = ()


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
        return Chain(at_transition(basis, day))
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
    period = following(saved_groups(opening.folder), [earlier, basis], opening.date, day)
    tables = ("ifrs17", "ifrs17_incurred", "ifrs17_former")
    return Chain(period, *(tuple(opening.parts(table)) for table in tables))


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
    if [one[:-1] for one in earlier.balances] != [one[:-1] for one in basis.balances]:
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
