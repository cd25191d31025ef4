"""A valuation from files to a published run: the order of its steps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from valuation.basis.loading import FaultyTables, load_basis
from valuation.basis.resolved import Basis
from valuation.common.messages import Message
from valuation.common.text import sql_name
from valuation.errors import NotReady, ValuationError, suggestion
from valuation.files.fingerprints import stamp
from valuation.files.outputs import check_output
from valuation.pipeline import closing, commutation
from valuation.pipeline.dated_inputs import DatedInputs
from valuation.pipeline.exchange_rates import check_rates
from valuation.pipeline.ifrs17.chain import chain_to, check_date, opening_choice
from valuation.pipeline.ifrs17.steps import measure_groups
from valuation.pipeline.ingest import Intake, ingest
from valuation.pipeline.job import Job
from valuation.pipeline.marts import build_marts
from valuation.pipeline.pairing import Opening, find_sources
from valuation.pipeline.rejects import refusal
from valuation.pipeline.request import Request
from valuation.pipeline.runner import Runner
from valuation.pipeline.starting import new_run_id, scratch_job, start
from valuation.pipeline.valuing import Partition, compare_covers, value_partition
from valuation.policy.fields import COLUMNS
from valuation.portfolio import doubts
from valuation.store import runs
from valuation.store.records import Records
from valuation.store.run import Run
from valuation.store.workspace import sealing, workspace


def run_valuation(request: Request, runner: Runner) -> Run:
    basis, store = _checked_basis(request), request.store.resolve()
    published = runs.published(store)
    chain = chain_to(basis, request, published)
    request = replace(request, opening=opening_choice(basis, request))
    dated = DatedInputs.of(basis, request, chain.period.opening if chain else None)
    stamps = {path: stamp(path) for path in request.extracts} | dated.stamps
    opening = _opening(published, request)
    run_id = new_run_id(request.date)
    with workspace(store, run_id) as folder:
        job = start(Job(run_id, request.date, folder, request.through), basis)
        intake = _read(job, request, runner)
        group_by = _grouping([*basis.settings.reports.group_by, *request.group_by], intake)
        dated.keep(job)

        partitions = _value(job, intake, runner, group_by, opening)
        if chain:
            intake.warnings += measure_groups(job, chain, partitions, intake.has_riders, runner)
        intake.warnings += _opening_warnings(request, job, opening)
        # The partitions' files are final, so they can go to disk while the rest is made.
        with sealing(job.folder) as hashes:
            totalled = runner.call("Totalling", build_marts, job, opening, intake.has_riders)
            manifest = closing.describe_run(
                job,
                intake,
                store,
                request.basis.name,
                [file.as_input() for file in (*basis.files, *dated.named)],
                opening,
                request.what_if,
                totalled,
            )
            manifest = runner.call(
                "Writing reports", closing.report, job, manifest, group_by, store
            )
            manifest.files = hashes()
        for path, before in stamps.items():
            if path.exists() and stamp(path) != before:
                raise NotReady(f"{path} changed during the run, so nothing was published.")
        return runner.call("Publishing", closing.publish_run, job, manifest, store, request.opening)


def check_portfolio(request: Request, runner: Runner) -> Intake:
    """Reads, validates and values as a run does, away from the store."""
    try:
        basis = _checked_basis(request)
    except FaultyTables as error:
        # One pass is to find everything, so the policies are held to what could be read.
        try:
            _checked(request, runner, error.basis, values=False)
        except ValuationError as more:
            raise ValuationError(f"{error}\n\n{more}") from None
        raise
    return _checked(request, runner, basis, values=True)


def _checked(request: Request, runner: Runner, basis: Basis, values: bool) -> Intake:
    dated = DatedInputs.of(basis, request)
    with scratch_job(basis, request.date) as job:
        intake = _read(job, request, runner)
        dated.keep(job)
        group_by = _grouping(basis.settings.reports.group_by, intake)
        if values:
            _value(job, intake, runner, group_by)
            check_rates(job)
            intake.warnings[:0] = basis.warnings
        return intake


def _checked_basis(request: Request) -> Basis:
    request.check_files()
    basis = load_basis(request.basis)
    check_date(basis, request.date)
    named = [file.path for file in basis.files]
    check_output(request.rejects_target, inputs=named, valued=runs.inputs_of(request.store))
    return basis


def _opening_warnings(request: Request, job: Job, opening: Opening | None) -> Iterator[str]:
    if request.opening == runs.YEAR_END and not opening:
        year_end = date(request.date.year - 1, 12, 31)
        yield Message("There is no movement, as the store has no run for {day}.", day=year_end)
    if opening and job.basis.gpv and not opening.basis.gpv:
        yield Message(
            "There is no movement of the gross premium reserve, as the opening run has none."
        )


def _opening(published: list[Run], request: Request) -> Opening | None:
    if not (run := runs.opening_for(published, request.date, request.opening)):
        return None
    run.check_hashes()
    currencies = tuple(
        one["currency"] for one in run.manifest.provisions if not one["is_consolidated"]
    )
    return Opening(run.id, run.date, Records.of(run), run.manifest.counts["valued"], currencies)


def _read(job: Job, request: Request, runner: Runner) -> Intake:
    intake = ingest(job, request.extracts, request.partition_rows, runner)
    rejected, read = intake.counts["rejected"], intake.counts["read"]
    if rejected > request.max_rejects or rejected == read:
        error = refusal(job, rejected, read, request.rejects_target)
        for note in intake.notes:
            error.add_note(note)
        raise error
    return intake


def _value(
    job: Job, intake: Intake, runner: Runner, group_by: list[str], opening: Opening | None = None
) -> list[Partition]:
    commutation.write_tables(job, runner)
    sources = find_sources(job, opening, intake.counts["read"], runner) if opening else {}
    work = [Partition(p.number, group_by, opening, sources.get(p.number, [])) for p in intake.parts]
    doubted = runner.map("Valuing", value_partition, job, work)
    intake.warnings += doubts.in_words(doubted)
    if intake.has_riders:
        intake.warnings += runner.call("Comparing covers", compare_covers, job)
    return work


def _grouping(names: Sequence[str], intake: Intake) -> list[str]:
    known = [*COLUMNS, "basis", "file", "issue_year", *intake.own_columns]
    for name in names:
        if sql_name(name) not in known:
            hint = suggestion(name, known)
            raise ValuationError(
                f"The reports can't be grouped by '{name}': no such column. {hint}"
            )
    return list(dict.fromkeys(map(sql_name, names)))
