"""The flow that a schedule fires. It waits for its extract, and retries what may pass."""

import time
import traceback
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from prefect import flow, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.runtime import flow_run

from valuation.errors import NotReady, ValuationError, is_io_failure
from valuation.files.fingerprints import stamp
from valuation.files.named import filled
from valuation.pipeline.request import Request
from valuation.store.run import Run

from .parent import end_with_parent
from .periods import Period, last_period_end, matching_files
from .terminal import complain
from .valuation_flow import leave_summary, value_with_tasks
from .withholding import withholding


@flow(name="scheduled-valuation", persist_result=False)
def scheduled_valuation(
    portfolio: str,
    basis: str,
    store: str,
    folder: str = ".",
    timezone: str = "UTC",
    period: Period = Period.year,
    date: date | None = None,
    max_rejects: int = 0,
    project_years: int = 0,
    dask: str | None = None,
    retries: int = 72,
    retry_seconds: float = 1200,
    settle_seconds: float = 30,
    opening: str | None = None,
) -> str:
    """Value the extract for `date`: by default, the last period end before the scheduled time.

    Relative paths start from `folder`.
    """
    end_with_parent()
    day = date or last_period_end(flow_run.scheduled_start_time, timezone, period)
    home = Path(folder)
    through = day.year + project_years if project_years else None
    request = Request(
        [], home / filled(basis, day), day, home / store, max_rejects, through, opening=opening
    )
    attempt = value_extract.with_options(retries=retries, retry_delay_seconds=retry_seconds)
    run = attempt(portfolio, home, request, dask, settle_seconds)
    leave_summary(run)
    return run.id


def _may_pass(task: Any, task_run: Any, state: State[Any]) -> bool:
    error = getattr(state.data, "in_full", state.data)
    if isinstance(error, ValuationError):
        return isinstance(error, NotReady)
    return isinstance(error, BaseException) and is_io_failure(error)


@task(cache_policy=NO_CACHE, persist_result=False, retry_condition_fn=_may_pass)
def value_extract(
    pattern: str, folder: Path, request: Request, dask: str | None, settle_seconds: float
) -> Run:
    with withholding("The output of `valuation serve` has the whole message."):
        try:
            return _value_when_whole(pattern, folder, request, dask, settle_seconds)
        except ValuationError as error:
            complain(str(error))
            raise
        except Exception:
            traceback.print_exc()
            raise


def _value_when_whole(
    pattern: str, folder: Path, request: Request, dask: str | None, settle_seconds: float
) -> Run:
    def extract() -> dict[Path, tuple[int, int]]:
        return {path: stamp(path) for path in matching_files(pattern, request.date, folder)}

    name, found = folder / filled(pattern, request.date), extract()
    if not found:
        raise NotReady(f"The extract {name} has not arrived.")
    time.sleep(settle_seconds)
    if extract() == found and all(size for size, _ in found.values()):
        try:
            return value_with_tasks(replace(request, files=list(found)), dask)
        except ValuationError:
            # A file that was cut off mid-row looks like bad data until it grows.
            time.sleep(settle_seconds)
            if extract() == found:
                raise
    raise NotReady(f"The extract {name} is still being written.")
