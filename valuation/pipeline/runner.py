"""How steps are carried out. The flows supply a runner that makes each one a Prefect task."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from valuation.common.machine import cores
from valuation.pipeline.job import Job

T = TypeVar("T")
Item = TypeVar("Item")
# Called with a stage's title, the steps done and the steps in all.
Progress = Callable[[str, int, int], None]
# Polars and DuckDB have threads of their own; a few partitions at once fill the gaps.
PARTITIONS_AT_ONCE = min(cores(), 4)


class Runner:
    """Runs steps in this process, with no orchestrator."""

    def __init__(self, progress: Progress | None = None) -> None:
        self.progress: Progress = progress or (lambda title, done, total: None)

    def call(self, title: str, step: Callable[..., T], *arguments: Any) -> T:
        self.progress(title, 0, 1)
        result = self._call(step, *arguments)
        self.progress(title, 1, 1)
        return result

    def map(
        self, title: str, step: Callable[[Job, Item], T], job: Job, items: Sequence[Item]
    ) -> list[T]:
        results: list[T] = []
        if items:
            self.progress(title, 0, len(items))
            for result in self._map(step, job, items):
                results.append(result)
                self.progress(title, len(results), len(items))
        return results

    def _call(self, step: Callable[..., T], *arguments: Any) -> T:
        return step(*arguments)

    def _map(self, step: Callable[[Job, Item], T], job: Job, items: Sequence[Item]) -> Iterator[T]:
        pool = ThreadPoolExecutor(PARTITIONS_AT_ONCE)
        try:
            yield from pool.map(step, [job] * len(items), items)
        finally:
            pool.shutdown(cancel_futures=True)
