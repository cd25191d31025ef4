"""Carries out a run's steps as Prefect tasks, in threads or on a Dask cluster."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from valuation.errors import NotReady, ValuationError
from valuation.pipeline.job import Job
from valuation.pipeline.runner import PARTITIONS_AT_ONCE, Item, Progress, Runner, T

from .withholding import in_full, withholding


class PrefectRunner(Runner):
    def __init__(self, tasks: TaskRunner[Any], progress: Progress | None) -> None:
        super().__init__(progress)
        self.tasks = tasks

    def _call(self, step: Callable[..., T], *arguments: Any) -> T:
        with in_full():
            result: T = _as_task(step)(partial(step, *arguments))
        return result

    def _map(self, step: Callable[[Job, Item], T], job: Job, items: Sequence[Item]) -> Iterator[T]:
        task = _as_task(step)
        futures = [self.tasks.submit(task, {"step": partial(step, job, item)}) for item in items]
        # Each is let go once read, so that Dask has no finished work to redo if it loses a worker.
        futures.reverse()
        while futures:
            with in_full():
                result = futures.pop().result()
            yield result


@contextmanager
def prefect_runner(dask: str | None, progress: Progress | None = None) -> Iterator[Runner]:
    with ExitStack() as stack:
        threads: TaskRunner[Any] = ThreadPoolTaskRunner(max_workers=PARTITIONS_AT_ONCE)
        yield PrefectRunner(
            _on_dask(dask, stack) if dask else stack.enter_context(threads), progress
        )


def _carry_out(step: Callable[[], Any]) -> Any:
    """Its arguments are bound to it, or Prefect would search every rate in them for futures."""
    with withholding():
        return step()


def _as_task(step: Callable[..., Any]) -> Task[Any, Any]:
    return Task(_carry_out, name=step.__name__, cache_policy=NO_CACHE, persist_result=False)


def _on_dask(address: str, stack: ExitStack) -> TaskRunner[Any]:
    try:
        from prefect_dask.task_runners import DaskTaskRunner
    except ImportError:
        raise ValuationError("--dask needs prefect-dask. Run `pip install prefect-dask`.") from None
    local = {
        "n_workers": max(PARTITIONS_AT_ONCE, 2),
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": logging.CRITICAL,
    }
    is_local = address == "local"
    tasks = DaskTaskRunner(cluster_kwargs=local) if is_local else DaskTaskRunner(address=address)
    stack.enter_context(tasks)
    try:
        _ = tasks.client
    except OSError as error:
        raise NotReady(f"The Dask cluster at {address} can't be reached: {error}") from None
    except ValueError as error:
        raise ValuationError(f"'{address}' is not a Dask scheduler's address: {error}") from None
    return tasks
