import os
import sys
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from valuation.flows.cli import main

from support import Office

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def own_prefect_home(tmp_path_factory):
    """Keeps the tests away from any Prefect server or profile that the developer has."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ["PREFECT_HOME"] = str(tmp_path_factory.mktemp("prefect"))
    os.environ["DO_NOT_TRACK"] = "1"


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


def _in_this_process(capture, monkeypatch):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["valuation", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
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
def demo_store(tmp_path_factory):
    from valuation.flows.commands.examples import demo

    store = tmp_path_factory.mktemp("demo") / "store"
    demo(store, direct=True)
    return store
