"""Finds the Prefect server at PREFECT_API_URL, or starts one for as long as it is needed."""

import os
import secrets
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
_SERVER_SECRET, _CLIENT_SECRET = "PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"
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
    secret = secrets.token_urlsafe(24)
    with ExitStack() as stack:
        # Prefect takes seconds to load, here and in the server. So an embedded one starts loading
        # at once, on the guess that no Prefect profile says otherwise.
        server = None
        if ui_port is None and not os.environ.get("PREFECT_API_URL"):
            server = stack.enter_context(_loading(_free_port(0), True, PRIVATE | _EMBEDDED, secret))
        keep_private()
        from prefect.settings import get_current_settings, temporary_settings

        url = get_current_settings().api.url
        defaults = unless_set(_EMBEDDED) if ui_port is None else {}
        if server and (url or server.environment != _environment(server.api, defaults, secret)):
            stack.close()
            server = None
        if url:
            meanwhile()
            _check_reachable(url)
            yield None
            return
        if server is None:
            secret = _kept_secret() if ui_port else secret
            server = stack.enter_context(
                _loading(_free_port(ui_port or 0), ui_port is None, defaults, secret)
            )
        _start(server, meanwhile)
        secret = server.environment[_SERVER_SECRET]
        with (
            temporary_settings({"api.url": server.api, "api.auth_string": secret}),
            _as_the_api(server.api, secret),
        ):
            yield server.api.removesuffix("/api")


@dataclass
class _Server:
    process: "subprocess.Popen[bytes]"
    api: str
    environment: dict[str, str]
    log: Path
    is_up: bool = False


def secret_file() -> Path:
    """It holds the secret of the server that `serve` starts, which stays the same."""
    return _home() / "valuation-secret"


def _home() -> Path:
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    home.mkdir(parents=True, exist_ok=True)
    return home


def _kept_secret() -> str:
    (path := secret_file()).touch(0o600)
    path.chmod(0o600)
    if not path.read_text().strip():
        path.write_text(f"valuation:{secrets.token_urlsafe(24)}")
    return path.read_text().strip()


def _environment(api: str, defaults: dict[str, str], secret: str) -> dict[str, str]:
    """Or else any user of the machine, and any web page, could start a flow on the server."""
    secret = os.environ.get(_SERVER_SECRET) or secret
    guards = {_SERVER_SECRET: secret, _CLIENT_SECRET: secret, "PREFECT_API_URL": api}
    guards["PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS"] = api.removesuffix("/api")
    return defaults | dict(os.environ) | guards


@contextmanager
def _loading(port: int, embedded: bool, defaults: dict[str, str], secret: str) -> Iterator[_Server]:
    """A server's process, which opens no port and no database until it is told to start."""
    # A proxy in the environment must not be asked for loopback.
    for name in ("NO_PROXY", "no_proxy"):
        os.environ[name] = ",".join(filter(None, [os.environ.get(name.swapcase()), "127.0.0.1"]))
    api, log = f"http://127.0.0.1:{port}/api", _home() / "valuation-server.log"
    environment = _environment(api, defaults, secret)
    command = [sys.executable, "-P", "-m", f"{__package__}.server_process", str(port)]
    with log.open("ab") as output:
        process = subprocess.Popen(
            [*command, "embedded" if embedded else "full"],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            bufsize=0,
            # Ctrl-C must reach the run first, which still needs the server to record its end.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
    server = _Server(process, api, environment, log)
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
def _as_the_api(api: str, secret: str) -> Iterator[None]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    os.environ.update({"PREFECT_API_URL": api, _CLIENT_SECRET: secret})
    try:
        yield
    finally:
        del os.environ["PREFECT_API_URL"], os.environ[_CLIENT_SECRET]
        # What is still queued would be lost with the server. Prefect has no public way to wait
        # for it; test_installed.py fails if a task's record is lost.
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
