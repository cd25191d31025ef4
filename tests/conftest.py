import gc
import json
import math
import os
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from types import SimpleNamespace
from unittest import mock

import certifi
import psutil
import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from valuation.flows.cli import main
from valuation.pipeline import closing as pipeline_closing
from valuation.store.runs import published

import database_server
import installing
from support import COMMAND, PIPES, ROOT, Office, policy

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
CORES = sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []


@pytest.fixture(autouse=True, scope="session")
def own_prefect_home(tmp_path_factory):
    """Keeps the tests away from any Prefect server or profile that the developer has."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))
    os.environ["DO_NOT_TRACK"] = "1"
    # Each of Prefect's many clients would load every root certificate, and none is used.
    certificate = tmp_path_factory.mktemp("certificates") / "one.pem"
    certificate.write_text(re.search("(?s)-+BEGIN.*?END CERTIFICATE-+", certifi.contents())[0])
    os.environ["PREFECT_API_SSL_CERT_FILE"] = str(certificate)


@pytest.fixture(autouse=True, scope="session")
def quick_children():
    folders = [str(ROOT / "tests" / "children"), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))


@pytest.fixture(autouse=True, scope="session")
def no_catalogue():
    """It takes as long as a small run. Yields the real test of whether one is due."""
    real = pipeline_closing.is_outdated
    with mock.patch.object(pipeline_closing, "is_outdated", lambda _: False):
        yield real


@pytest.fixture
def with_catalogue(no_catalogue, monkeypatch):
    monkeypatch.setattr(pipeline_closing, "is_outdated", no_catalogue)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """A worker keeps to one core, as small runs spend much of their time waking threads on others.

    The slow tests, whose processes must really run at once, have them all.
    """
    if CORES and (worker := os.environ.get("PYTEST_XDIST_WORKER")):
        own = [CORES[int(worker.removeprefix("gw")) % len(CORES)]]
        for thread in psutil.Process().threads():
            with suppress(ProcessLookupError):
                os.sched_setaffinity(thread.id, CORES if item.get_closest_marker("slow") else own)


@pytest.fixture
def office(tmp_path, request):
    return Office(tmp_path, whole=bool(request.node.get_closest_marker("whole")))


def _in_this_process(capture, monkeypatch):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["valuation", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        # What is printed must not depend on how busy the machine is.
        monkeypatch.setattr("valuation.flows.terminal._QUIET_SECONDS", math.inf)
        with pytest.raises(SystemExit) as end:
            main()
        out, err = capture.readouterr()
        return SimpleNamespace(status=end.value.code, out=out, err=err)

    return run


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """The command line in this process. Any error that it does not handle fails the test."""
    monkeypatch.chdir(tmp_path)
    return _in_this_process(capsys, monkeypatch)


@pytest.fixture(scope="session")
def installed_demo(tmp_path_factory, empty_prefect_home):
    """The folder in which a wheel was installed and its demo run."""
    return shared(
        tmp_path_factory, "installed", lambda to: installing.run_demo(to, empty_prefect_home)
    )


@pytest.fixture(scope="session")
def demo_store(tmp_path_factory, request):
    """The installed package's, if some test has it run the demo anyway."""
    from valuation.flows.commands.examples import demo

    if any("installed_demo" in item.fixturenames for item in request.session.items):
        return request.getfixturevalue("installed_demo") / "valuation-store"
    return shared(tmp_path_factory, "demo", lambda store: demo(store, direct=True))


@pytest.fixture(scope="session")
def postgresql_url():
    if not database_server.PROGRAMS:
        pytest.skip("needs PostgreSQL's initdb")
    with database_server.postgresql() as url:
        yield url


@pytest.fixture
def first_run(office, tmp_path_factory):
    """A whole run of one policy, put in the office's store."""

    def make(folder):
        folder.mkdir()
        Office(folder).run([policy()])

    shutil.copytree(shared(tmp_path_factory, "first-run", make) / "store", office.store)
    return published(office.store)[0]


@pytest.fixture(scope="session")
def first_flows(tmp_path_factory):
    """The folder of two flows that were started at once, before Prefect had any database."""

    def make(folder):
        folder.mkdir()
        arguments = [*COMMAND, "run", *Office(folder).arguments([policy()])]
        environment = os.environ | {"PREFECT_HOME": str(folder / "prefect")}
        both = [subprocess.Popen(arguments, env=environment, **PIPES) for _ in range(2)]
        endings = [(process.communicate()[1], process.returncode) for process in both]
        (folder / "endings.json").write_text(json.dumps(endings))

    return shared(tmp_path_factory, "first-flows", make)


@pytest.fixture(scope="session")
def empty_prefect_home(first_flows, tmp_path_factory):
    """To be copied. It has Prefect's database, which takes seconds to create, and no records."""

    def make(home):
        shutil.copytree(first_flows / "prefect", home)
        with closing(sqlite3.connect(home / "prefect.db")) as records:
            records.executescript(
                "DELETE FROM artifact; DELETE FROM task_run; DELETE FROM flow_run"
            )

    return shared(tmp_path_factory, "prefect-home", make)


def shared(tmp_path_factory, name, make):
    """A folder that is made once, however many processes share the tests."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / name
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            make(folder)
    return folder


def pytest_collection_modifyitems(items):
    """The slow ones start first, so that none is left to run alone at the end.

    The files that read the demo's store come last, so that no core waits for it.
    """
    readers = {item.path for item in items if "demo_store" in item.fixturenames}
    items.sort(key=lambda item: (item.path in readers, not item.get_closest_marker("slow")))
    # What has been loaded by now stays, so the collector need not look through it again.
    gc.freeze()
    gc.set_threshold(50_000)
