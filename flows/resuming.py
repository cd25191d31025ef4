"""When `serve` starts: takes up what a stop cut off, and gives waiting runs the new settings."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed, Scheduled

from valuation.store.runs import published

from .periods import Period, last_period_end

_UNFINISHED = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
_CANCELLED = [StateType.CANCELLING, StateType.CANCELLED]
_CUT_OFF = [*_UNFINISHED, StateType.CANCELLED, StateType.CRASHED]
# Prefect cancels the runs of a `serve` that stops, and only these words tell that from a person.
_CANCELLED_BY_A_STOP = ("Runner is shutting down.", "Flow run was cancelled.")
_RESUMED = "resumed-"


def resume(deployment_name: str, settings: dict[str, Any]) -> Iterator[date]:
    """Plans each period that was cut off again, at its first time so that the order holds."""
    with get_client(sync_client=True) as client:
        try:
            deployment = client.read_deployment_by_name(deployment_name)
        except ObjectNotFound:
            return
        for run in _runs(client, deployment, [StateType.SCHEDULED]):
            if (parameters := _renewed(run, deployment, settings)) != run.parameters:
                client.update_flow_run(run.id, parameters=parameters)
        # Only a period's last attempt matters: one that failed has said why.
        ended = _runs(client, deployment, [*_CUT_OFF, StateType.FAILED])
        attempts = sorted(ended, key=lambda run: str(run.created))
        for (store, day), run in {_subject(run): run for run in attempts}.items():
            if run.state_type in _UNFINISHED:
                client.set_flow_run_state(run.id, Crashed(message="serve stopped."), force=True)
            is_done = _has_been_valued_since(run, store, day)
            if run.state_type not in _CUT_OFF or is_done or _was_called_off(client, run):
                continue
            client.create_flow_run_from_deployment(
                deployment.id,
                parameters=_renewed(run, deployment, settings) | {"date": str(day)},
                state=Scheduled(scheduled_time=run.expected_start_time),
                idempotency_key=f"{_RESUMED}{run.id}",
            )
            yield day


def _runs(
    client: SyncPrefectClient, deployment: DeploymentResponse, states: list[StateType]
) -> list[FlowRun]:
    found: list[FlowRun] = []
    while page := client.read_flow_runs(
        deployment_filter=filters.DeploymentFilter(
            id=filters.DeploymentFilterId(any_=[deployment.id])
        ),
        flow_run_filter=filters.FlowRunFilter(
            state=filters.FlowRunFilterState(type=filters.FlowRunFilterStateType(any_=states))
        ),
        sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        offset=len(found),
    ):
        found += page
    return found


def _renewed(
    run: FlowRun, deployment: DeploymentResponse, settings: dict[str, Any]
) -> dict[str, Any]:
    """The new settings, but for any that a person gave this run, and the date that fell due."""
    own = {
        name: value
        for name, value in run.parameters.items()
        if not run.auto_scheduled and value != deployment.parameters.get(name)
    }
    parameters = run.parameters | settings | own
    is_due = run.expected_start_time is not None and run.expected_start_time <= datetime.now(UTC)
    if is_due and parameters != run.parameters:
        parameters["date"] = str(_subject(run)[1])
    return parameters


def _has_been_valued_since(run: FlowRun, store: Path, day: date) -> bool:
    """By this attempt or a later one. An earlier run of that date is what it was to replace."""
    began = run.start_time or max(filter(None, [run.created, run.expected_start_time]))
    # A manifest has its time in whole seconds.
    return any(
        datetime.fromisoformat(one.manifest.created_at) >= began.replace(microsecond=0)
        for one in published(store)
        if one.date == day and one.manifest.what_if is None
    )


def _was_called_off(client: SyncPrefectClient, run: FlowRun) -> bool:
    states = sorted(client.read_flow_run_states(run.id), key=lambda state: state.timestamp)
    first = next((state for state in states if state.type in _CANCELLED), None)
    return first is not None and first.message not in _CANCELLED_BY_A_STOP


def _subject(run: FlowRun) -> tuple[Path, date]:
    given = run.parameters
    store = Path(given.get("folder", "."), given["store"])
    if given.get("date"):
        return store, date.fromisoformat(given["date"])
    assert run.expected_start_time is not None
    period = Period(given.get("period", "year"))
    return store, last_period_end(run.expected_start_time, given.get("timezone", "UTC"), period)
