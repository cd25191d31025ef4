"""A real Dask cluster on loopback, and the embedded Prefect server under stress."""

import json
import os
import shutil
import subprocess
import tomllib
from datetime import date
from decimal import Decimal

import psutil
import pytest
from distributed import Client
from polars.testing import assert_frame_equal

from valuation import gross_premium_value
from valuation.store.runs import published

from support import (
    COMMAND,
    PIPES,
    ROOT,
    YEAR_END,
    policy,
    quietly_valued,
    wait_for,
    with_gpv,
)

pytestmark = pytest.mark.slow
BOOK, BASIS = ROOT / "data" / "synthetic-2025-12-31.csv", ROOT / "data" / "basis.toml"
NOW = f"WHERE valuation_date = '{YEAR_END}'"


@pytest.fixture(scope="module", autouse=True)
def prefect_database(own_prefect_home, empty_prefect_home):
    shutil.copytree(empty_prefect_home, os.environ["PREFECT_HOME"], dirs_exist_ok=True)


def test_local_cluster_loses_a_worker_but_no_policy_and_counts_none_twice(office, tmp_path):
    basis = tomllib.loads(BASIS.read_text()) | {"gpv": with_gpv()["gpv"]}
    office.run(BOOK, basis, date(2025, 6, 30))
    address, telling = tmp_path / "address", tmp_path / "tell_address.py"
    telling.write_text(
        f"def dask_setup(scheduler): open({str(address)!r}, 'w').write(scheduler.address)"
    )
    environment = os.environ | {
        "DASK_DISTRIBUTED__SCHEDULER__PRELOAD": repr([str(telling)]),
        "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    }
    flags = ["--dask", "local", "--partition-rows", "1700"]
    arguments = [*COMMAND, "run", *office.arguments(BOOK, basis), *flags]

    process = subprocess.Popen(arguments, env=environment, **PIPES)
    with Client(wait_for(lambda: address.exists() and address.read_text())) as client:
        wait_for(lambda: any(office.store.glob("work/*/run/reserves/*")), pause=0.1)
        pids = client.run(os.getpid)
        victim = wait_for(lambda: next((w for w, on in client.processing().items() if on), None))
        psutil.Process(pids[victim]).kill()
        wait_for(lambda: victim not in client.nthreads())
    _, errors = process.communicate(timeout=600)

    assert (process.returncode, "Traceback" in errors) == (0, False), errors
    reserves = office.sql(f"FROM reserves {NOW} ORDER BY policy_id")
    assert_frame_equal(reserves, quietly_valued(BOOK, BASIS))
    assert published(office.store)[-1].damage() == []
    gross = gross_premium_value(BOOK, basis, YEAR_END)["reserve"]
    stored = office.sql(f"FROM gpv {NOW} ORDER BY policy_id")["reserve"]
    assert abs(stored - gross).max() <= Decimal("0.02")
    closing = office.sql("SELECT sum(amount) FROM gpv_movement WHERE line = 'closing'")
    assert closing.item() == stored.sum()


def test_two_flows_at_once_both_finish(first_flows):
    endings = json.loads((first_flows / "endings.json").read_text())
    assert [("Traceback" in errors, status) for errors, status in endings] == [(False, 0)] * 2


def test_kill_leaves_no_server_behind(office):
    killed = psutil.Popen([*COMMAND, "run", *office.arguments([policy()])], **PIPES)
    wait_for(lambda: any(office.store.glob("work/*")), pause=0.01)
    servers = killed.children()
    killed.kill()
    killed.communicate()
    assert servers
    wait_for(lambda: not any(map(_alive, servers)))


def _alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
