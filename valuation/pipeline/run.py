"""A valuation from files to a published run: the order of its steps."""

from dataclasses import replace

from valuation.errors import NotReady
from valuation.files.fingerprints import stamp
from valuation.pipeline import closing
from valuation.pipeline.examining import Examined, basis_for, examine
from valuation.pipeline.ifrs17.chain import chain_to, opening_choice
from valuation.pipeline.job import Job
from valuation.pipeline.marts import build_marts
from valuation.pipeline.request import Request
from valuation.pipeline.runner import Runner
from valuation.pipeline.starting import new_run_id, scratch_job, start
from valuation.store import runs
from valuation.store.run import Run
from valuation.store.workspace import sealing, workspace


def run_valuation(request: Request, runner: Runner) -> Run:
    (basis, causes), store = basis_for(request), request.store.resolve()
    published = runs.published(store)
    chain = chain_to(basis, request, published)
    request = replace(request, opening=opening_choice(basis, request))
    stamps = {path: stamp(path) for path in request.extracts}
    run_id = new_run_id(request.date)
    with workspace(store, run_id) as folder:
        job = start(Job(run_id, request.date, folder, request.through))
        examined = examine(job, request, basis, causes, published, runner, chain)
        intake = examined.intake
        # The partitions' files are final, so they can go to disk while the rest is made.
        with sealing(job.folder) as hashes:
            totalled = runner.call(
                "Totalling", build_marts, job, examined.opening, intake.has_riders
            )
            manifest = closing.describe_run(job, request, basis.files, examined, totalled)
            manifest = runner.call(
                "Writing reports", closing.report, job, manifest, examined.group_by, store
            )
            manifest.files = hashes()
        for path, before in (stamps | examined.dated.stamps).items():
            if path.exists() and stamp(path) != before:
                raise NotReady(f"{path} changed during the run, so nothing was published.")
        return runner.call("Publishing", closing.publish_run, job, manifest, store, request.opening)


def check_portfolio(request: Request, runner: Runner) -> Examined:
    """Reads, values and checks as a run does, and leaves the store as it is."""
    basis, causes = basis_for(request)
    request = replace(request, opening=opening_choice(basis, request))
    with scratch_job(request.date) as job:
        return examine(job, request, basis, causes, runs.published(request.store), runner)
