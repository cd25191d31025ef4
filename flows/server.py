"""Finds the Prefect server at PREFECT_API_URL, or starts one for as long as it is needed."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from prefect.settings import get_current_settings, temporary_settings

from valuation.errors import ValuationError

from .privacy import unless_set

_STARTUP_SECONDS = 180
# With its defaults, a short-lived server's services contend for SQLite and lose task runs.
_EMBEDDED = {
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "10000",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "3600",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_DB_VACUUM_ENABLED": "false",
    "PREFECT_SERVER_UI_ENABLED": "false",
}


@contextmanager
def prefect_server(
    ui_port: int | None = None, meanwhile: Callable[[], None] = lambda: None
) -> Iterator[str | None]:
    """Yields the address of the server, if one was started.

    With `ui_port` that is a full server, which can fire schedules; else it is an embedded one.
    `meanwhile` is called while it starts. Prefect's client is slow to load, so it is loaded late.
    """
    if url := get_current_settings().api.url:
        meanwhile()
        _check_reachable(url)
        yield None
        return
    port = _free_port(ui_port or 0)
    address = f"http://127.0.0.1:{port}"
    api = {"PREFECT_API_URL": f"{address}/api"}
    # A proxy in the environment must not be asked for loopback.
    for name in ("NO_PROXY", "no_proxy"):
        os.environ[name] = ",".join(filter(None, [os.environ.get(name.swapcase()), "127.0.0.1"]))
    with (
        _started(port, ui_port is None, api, meanwhile),
        temporary_settings({"api.url": f"{address}/api"}),
    ):
        from prefect.events.worker import EventsWorker
        from prefect.logging.handlers import APILogWorker

        os.environ.update(api)
        try:
            yield address
        finally:
            del os.environ["PREFECT_API_URL"]
            # What is still queued would be lost with the server.
            APILogWorker.drain_all(timeout=30)
            EventsWorker.drain_all(timeout=30)


@contextmanager
def _started(
    port: int, embedded: bool, api: dict[str, str], meanwhile: Callable[[], None]
) -> Iterator[None]:
    home = Path(get_current_settings().home)
    home.mkdir(parents=True, exist_ok=True)
    log = home / "valuation-server.log"
    command = [sys.executable, "-P", "-m", f"{__package__}.server_process", str(port)]
    with log.open("ab") as output:
        # Two servers that start at once would both try to create the database.
        starting = FileLock(home / "valuation-server.lock")
        starting.acquire()
        process = subprocess.Popen(
            [*command, "embedded" if embedded else "full"],
            env=os.environ | api | unless_set(_EMBEDDED if embedded else {}),
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            # Ctrl-C must reach the run first, which still needs the server to record its end.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    try:
        meanwhile()
        _wait_until_healthy(process, api["PREFECT_API_URL"], log)
        starting.release()
        yield
    except BaseException:
        if starting.is_locked:
            process.terminate()
        raise
    finally:
        process.communicate()
        starting.release()


def _wait_until_healthy(process: "subprocess.Popen[bytes]", url: str, log: Path) -> None:
    import httpx

    deadline = time.monotonic() + _STARTUP_SECONDS
    with httpx.Client(trust_env=False) as client:
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if client.get(f"{url}/health").is_success:
                    return
            time.sleep(0.05)
    raise ValuationError(f"Prefect's server did not start; see {log}. `run --direct` needs none.")


def _free_port(wanted: int) -> int:
    try:
        with socket.create_server(("127.0.0.1", wanted)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise ValuationError(
            f"Port {wanted} can't be used ({error.strerror}). Choose another with --port, or set "
            "PREFECT_API_URL if a Prefect server is there."
        ) from None


def _check_reachable(url: str) -> None:
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise ValuationError(
                f"The Prefect server at {url} can't be reached ({error}). Start it, unset "
                "PREFECT_API_URL, or use `run --direct`."
            )
