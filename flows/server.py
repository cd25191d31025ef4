"""Finds the Prefect server at PREFECT_API_URL, or starts one for as long as it is needed."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from valuation.errors import ValuationError

from .privacy import PRIVATE, keep_private, unless_set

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
    """Yields the address of the server, if one was started. `meanwhile` is called as it starts.

    With `ui_port` that is a full server, which can fire schedules; else it is an embedded one.
    """
    with ExitStack() as stack:
        # Prefect takes seconds to load, here and in the server. So an embedded one starts loading
        # at once, on the guess that no Prefect profile says otherwise.
        server = None
        if ui_port is None and not os.environ.get("PREFECT_API_URL"):
            server = stack.enter_context(_loading(_free_port(0), True, PRIVATE | _EMBEDDED))
        keep_private()
        from prefect.settings import get_current_settings, temporary_settings

        url = get_current_settings().api.url
        defaults = unless_set(_EMBEDDED) if ui_port is None else {}
        if server and (url or server.environment != _environment(server.api, defaults)):
            stack.close()
            server = None
        if url:
            meanwhile()
            _check_reachable(url)
            yield None
            return
        if server is None:
            server = stack.enter_context(
                _loading(_free_port(ui_port or 0), ui_port is None, defaults)
            )
        _start(server, meanwhile)
        with temporary_settings({"api.url": server.api}), _as_the_api(server.api):
            yield server.api.removesuffix("/api")


@dataclass
class _Server:
    process: "subprocess.Popen[bytes]"
    api: str
    environment: dict[str, str]
    log: Path
    is_up: bool = False


def _environment(api: str, defaults: dict[str, str]) -> dict[str, str]:
    return defaults | dict(os.environ) | {"PREFECT_API_URL": api}


@contextmanager
def _loading(port: int, embedded: bool, defaults: dict[str, str]) -> Iterator[_Server]:
    """A server's process, which opens no port and no database until it is told to start."""
    # A proxy in the environment must not be asked for loopback.
    for name in ("NO_PROXY", "no_proxy"):
        os.environ[name] = ",".join(filter(None, [os.environ.get(name.swapcase()), "127.0.0.1"]))
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    home.mkdir(parents=True, exist_ok=True)
    api, log = f"http://127.0.0.1:{port}/api", home / "valuation-server.log"
    command = [sys.executable, "-P", "-m", f"{__package__}.server_process", str(port)]
    with log.open("ab") as output:
        process = subprocess.Popen(
            [*command, "embedded" if embedded else "full"],
            env=_environment(api, defaults),
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            bufsize=0,
            # Ctrl-C must reach the run first, which still needs the server to record its end.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    server = _Server(process, api, _environment(api, defaults), log)
    try:
        yield server
    finally:
        if not server.is_up:
            process.terminate()
        process.communicate()


def _start(server: _Server, meanwhile: Callable[[], None]) -> None:
    assert server.process.stdin
    # Two servers that start at once would both try to create the database.
    with FileLock(server.log.with_suffix(".lock")):
        with suppress(BrokenPipeError):
            server.process.stdin.write(b"\n")
        meanwhile()
        _wait_until_healthy(server.process, server.api, server.log)
    server.is_up = True


@contextmanager
def _as_the_api(api: str) -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    os.environ["PREFECT_API_URL"] = api
    try:
        yield
    finally:
        del os.environ["PREFECT_API_URL"]
        # What is still queued would be lost with the server.
        APILogWorker.drain_all(timeout=30)
        EventsWorker.drain_all(timeout=30)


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
