"""Carries out the command line's requests, directly or as Prefect flows."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from importlib import import_module

from valuation.common.machine import loading_libraries
from valuation.pipeline.request import Request
from valuation.store.run import Run

from .terminal import progress
from .withholding import in_full


@contextmanager
def launcher(
    first: Request, direct: bool, dask: str | None = None
) -> Iterator[Callable[[Request], Run]]:
    """Yields a function that carries out a request. Requests share one server."""
    if direct:
        yield _directly
        return
    first.check_files()
    if "PREFECT_LOGGING_LEVEL" not in os.environ:
        # The command reports for itself. The server still gets every log line.
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    with ExitStack() as stack:
        with progress() as show, loading_libraries():
            show("Starting Prefect", 0, 1)
            from .server import prefect_server

            stack.enter_context(prefect_server(meanwhile=partial(_get_ready, first)))
        yield lambda request: _as_flow(request, dask)


def _get_ready(request: Request) -> None:
    """While the server starts. A slip in the basis need not wait for it."""
    from valuation.basis.loading import FaultyTables, load_basis

    with suppress(FaultyTables):
        load_basis(request.basis, request.date)
    for module in (".valuation_flow", "prefect.flow_engine", "prefect.task_engine"):
        import_module(module, __package__)


def _take_back_ctrl_c() -> None:
    """Once loaded, Polars would raise it in every partition's thread, and may panic there."""
    signal.signal(signal.SIGINT, signal.getsignal(signal.SIGINT))


def _directly(request: Request) -> Run:
    with loading_libraries():
        from valuation.pipeline.run import run_valuation
        from valuation.pipeline.runner import Runner

    _take_back_ctrl_c()
    with progress() as show:
        return run_valuation(request, Runner(show))


def _as_flow(request: Request, dask: str | None) -> Run:
    from .valuation_flow import shown_progress, valuation_flow

    _take_back_ctrl_c()
    with progress() as show:
        shown_progress.set(show)
        with in_full():
            run: Run = valuation_flow(request, dask)
    return run
