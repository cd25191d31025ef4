"""What `run` and `check` share: the inputs are read, valued and checked, in one pass."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial

import polars as pl

from valuation.basis.loading import FaultyTables, load_basis
from valuation.basis.resolved import Basis
from valuation.checks.facts import Facts, History
from valuation.checks.verdict import Verdict, check_acceptances, judge
from valuation.common.messages import Message
from valuation.common.text import sql_name
from valuation.errors import ValuationError, suggestion
from valuation.files.outputs import check_output
from valuation.pipeline import commutation
from valuation.pipeline.dated_inputs import DatedInputs
from valuation.pipeline.exchange_rates import check_rates
from valuation.pipeline.ifrs17.chain import Chain, check_date
from valuation.pipeline.ifrs17.steps import measure_groups
from valuation.pipeline.ingest import ingest
from valuation.pipeline.job import Job
from valuation.pipeline.pairing import Opening, find_sources
from valuation.pipeline.request import Request
from valuation.pipeline.runner import Runner
from valuation.pipeline.stopping import Causes
from valuation.pipeline.valuing import Partition, compare_covers, value_partition
from valuation.policy.fields import COLUMNS, WORKED_OUT
from valuation.portfolio.cleaning import REJECTS
from valuation.portfolio.intake import Intake
from valuation.store import runs
from valuation.store.records import scan
from valuation.store.run import Run


@dataclass
class Examined:
    intake: Intake
    dated: DatedInputs
    opening: Opening | None
    group_by: list[str] = field(default_factory=list)
    partitions: list[Partition] = field(default_factory=list)
    verdict: Verdict = field(default_factory=Verdict)


def basis_for(request: Request) -> tuple[Basis, Causes]:
    """Where the company's tables have faults, it has them as far as they could be read."""
    request.check_files()
    try:
        basis, causes = load_basis(request.basis, request.date), Causes()
    except FaultyTables as error:
        basis, causes = error.basis, Causes([str(error)])
    check_acceptances(basis.settings, request.basis.name)
    check_date(basis, request.date)
    named = [file.path for file in basis.files]
    check_output(request.rejects_target, inputs=named, valued=runs.inputs_of(request.store))
    group_by = [*basis.settings.reports.group_by, *request.group_by]
    return basis.with_reports(group_by=group_by), causes


def examine(
    job: Job,
    request: Request,
    basis: Basis,
    causes: Causes,
    published: list[Run],
    runner: Runner,
    chain: Chain | None = None,
) -> Examined:
    """Raises an error that names every cause, unless the run may be published.

    Given a `chain`, it measures the IFRS 17 groups too.
    """
    can_value, opening = not causes, runs.opening_for(published, request.date, request.opening)
    dated, intake = DatedInputs(), None
    with causes.gathering():
        dated = DatedInputs.of(job, basis, request, chain.period.opening if chain else None, runner)
    with causes.gathering():
        intake = ingest(job, basis, request.extracts, request.partition_rows, runner)
    if intake is None:
        raise causes.error()
    examined = Examined(intake, dated, Opening.of(opening) if opening else None)
    causes.faults += intake.faults
    causes.rejected, causes.read = intake.counts["rejected"], intake.counts["read"]
    if causes.rejected > request.max_rejects or causes.rejected == causes.read:
        causes.rejects = scan(job.parts("rejects")).select(REJECTS.names())
    with causes.gathering():
        examined.group_by = _grouping(basis.settings.reports.group_by, intake)
    with causes.gathering():
        dated.keep(job)
    if can_value and not intake.is_ambiguous and causes.rejected < causes.read:
        with causes.gathering():
            others = [run for run in runs.counting(published) if run.date != request.date]
            facts = _valued(job, examined, others, opening, runner)
            if chain and not causes:
                with causes.gathering():
                    found = measure_groups(job, chain, examined.partitions, dated.ledger, runner)
                    facts = replace(facts, accounts=found)
                    intake.notes += found.notes
            examined.verdict = judge(facts)
            causes.failures = examined.verdict.failures if request.what_if is None else ()
            check_rates(job)
    if causes:
        raise causes.error(request.rejects_target)
    intake.notes += basis.notes
    examined.verdict.doubts += _about_the_opening(request, job, examined.opening)
    return examined


def _valued(
    job: Job, examined: Examined, others: list[Run], opening_run: Run | None, runner: Runner
) -> Facts:
    intake, opening = examined.intake, examined.opening
    commutation.write_tables(job, runner)
    sources = find_sources(job, opening, intake.counts["read"], runner) if opening else {}
    examined.partitions = [
        Partition(number, examined.group_by, intake.has_riders, opening, sources.get(number, []))
        for number in job.records.partitions
    ]
    results = runner.map("Valuing", value_partition, job, examined.partitions)
    doubted = [result.doubted for result in results]
    if intake.has_riders:
        doubted += runner.map("Comparing covers", compare_covers, job, job.records.partitions)
    changes = [result.changes for result in results if result.changes is not None]
    history = History(job.records, others, opening_run, changes, examined.dated.rows)
    return Facts(job.basis, job.date, intake, pl.concat(doubted), partial(_covers, job), history)


def _covers(job: Job, columns: list[str]) -> Iterator[pl.DataFrame]:
    records, derived = job.records, [name for name in columns if name in WORKED_OUT]
    shown = list({"policy_id", "currency", "exclusion", *columns} - {*derived})
    for part in records.partitions:
        rows = records.shown(part, shown)
        rows = (
            rows.hstack(records.table("worked_out", part).select(derived).collect())
            if derived
            else rows
        )
        reserves = records.table("reserves", part).select("reserve").collect()
        yield rows.filter(pl.col("exclusion").is_null()).hstack(reserves)


def _about_the_opening(request: Request, job: Job, opening: Opening | None) -> Iterator[str]:
    if request.opening == runs.YEAR_END and not opening:
        yield Message(
            "There is no movement, as the store has no run for {day}.",
            day=date(request.date.year - 1, 12, 31),
        )
    if opening and job.basis.gpv and not opening.basis.gpv:
        yield Message(
            "There is no movement of the gross premium reserve, as the opening run has none."
        )


def _grouping(names: Sequence[str], intake: Intake) -> list[str]:
    known = [*COLUMNS, "basis", "file", "issue_year", *intake.own_columns]
    for name in names:
        if sql_name(name) not in known:
            hint = suggestion(name, known)
            raise ValuationError(
                f"The reports can't be grouped by '{name}': no such column. {hint}"
            )
    return list(dict.fromkeys(map(sql_name, names)))
