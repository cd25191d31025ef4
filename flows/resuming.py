"""Takes up the periods that were being waited for, or valued, when `serve` last stopped."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from prefect.client.orchestration import get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed, Scheduled

from valuation.store.runs import counting, published

from .periods import Period, last_period_end

_UNFINISHED = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
_CUT_OFF = [*_UNFINISHED, StateType.CANCELLED, StateType.CRASHED]
_RESUMED = "resumed-"


def resume(deployment_name: str) -> Iterator[date]:
    """Plans each such period again, at its first time so that the order holds. Yields its date."""
    with get_client(sync_client=True) as client:
        try:
            deployment = client.read_deployment_by_name(deployment_name)
        except ObjectNotFound:
            return
        recent = client.read_flow_runs(
            deployment_filter=filters.DeploymentFilter(
                id=filters.DeploymentFilterId(any_=[deployment.id])
            ),
            flow_run_filter=filters.FlowRunFilter(
                state=filters.FlowRunFilterState(
                    type=filters.FlowRunFilterStateType(any_=[*_CUT_OFF, StateType.FAILED])
                )
            ),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        )
        # Only a period's last attempt matters: one that failed has said why.
        attempts = sorted(recent, key=lambda run: str(run.created))
        for (store, day), run in {_subject(run): run for run in attempts}.items():
            valued = any(earlier.date == day for earlier in counting(published(store)))
            if run.state_type not in _CUT_OFF or valued:
                continue
            if run.state_type in _UNFINISHED:
                client.set_flow_run_state(run.id, Crashed(message="serve stopped."), force=True)
            client.create_flow_run_from_deployment(
                deployment.id,
                parameters=run.parameters | {"date": str(day)},
                state=Scheduled(scheduled_time=run.expected_start_time),
                idempotency_key=f"{_RESUMED}{run.id}",
            )
            yield day


def _subject(run: FlowRun) -> tuple[Path, date]:
    given = run.parameters
    store = Path(given.get("folder", "."), given["store"])
    if given.get("date"):
        return store, date.fromisoformat(given["date"])
    assert run.expected_start_time is not None
    period = Period(given.get("period", "year"))
    return store, last_period_end(run.expected_start_time, given.get("timezone", "UTC"), period)
