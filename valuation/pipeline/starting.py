"""Sets up a job's folders."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from valuation.basis.loading import save_basis
from valuation.basis.resolved import Basis
from valuation.pipeline.job import Job


@contextmanager
def scratch_job(basis: Basis, as_at: date) -> Iterator[Job]:
    with TemporaryDirectory() as folder:
        yield start(Job(new_run_id(as_at), as_at, Path(folder), basis_in_hand=basis), basis)


def new_run_id(as_at: date) -> str:
    return f"{as_at}_{datetime.now(UTC):%Y%m%dT%H%M%S}_{secrets.token_hex(3)}"


def start(job: Job, basis: Basis) -> Job:
    job.folder.mkdir()
    job.scratch.mkdir()
    save_basis(basis, job.folder)
    return job
