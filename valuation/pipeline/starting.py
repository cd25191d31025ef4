"""Sets up a job's folders."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from valuation.pipeline.job import Job


@contextmanager
def scratch_job(as_at: date) -> Iterator[Job]:
    """One that is never published."""
    with TemporaryDirectory() as folder:
        yield start(Job(new_run_id(as_at), as_at, Path(folder)))


def new_run_id(as_at: date) -> str:
    return f"{as_at}_{datetime.now(UTC):%Y%m%dT%H%M%S}_{secrets.token_hex(3)}"


def start(job: Job) -> Job:
    job.folder.mkdir()
    job.scratch.mkdir()
    return job
