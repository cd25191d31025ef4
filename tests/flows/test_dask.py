"""Real Dask clusters on loopback, and the embedded Prefect server under stress."""

import os
import shutil
import subprocess
import tomllib
from datetime import date
from decimal import Decimal

import psutil
import pytest
from distributed import Client, LocalCluster
from polars.testing import assert_frame_equal

from valuation import gross_premium_value
from valuation.store.runs import published

from support import COMMAND, ROOT, YEAR_END, command, policy, quietly_valued, wait_for, with_gpv

pytestmark = pytest.mark.slow
BOOK, BASIS = ROOT / "data" / "synthetic-2025-12-31.csv", ROOT / "data" / "basis.toml"
NOW = f"WHERE valuation_date = '{YEAR_END}'"
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


@pytest.fixture(scope="module", autouse=True)
def prefect_database(own_prefect_home, empty_prefect_home):
    shutil.copytree(empty_prefect_home, os.environ["PREFECT_HOME"], dirs_exist_ok=True)


def assert_same_as_one_process(office):
    assert_frame_equal(
        office.sql(f"FROM reserves {NOW} ORDER BY policy_id"), quietly_valued(BOOK, BASIS)
    )
    assert published(office.store)[-1].damage() == []


def test_local_cluster_with_a_gross_premium_valuation_and_a_movement(office):
    basis = tomllib.loads(BASIS.read_text()) | {"gpv": with_gpv()["gpv"]}
    office.run(BOOK, basis, date(2025, 6, 30))
    done = command(
        "run", *office.arguments(BOOK, basis), "--dask", "local", "--partition-rows", 2600
    )
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    assert_same_as_one_process(office)
    gross = gross_premium_value(BOOK, basis, YEAR_END)["reserve"]
    stored = office.sql(f"FROM gpv {NOW} ORDER BY policy_id")["reserve"]
    assert abs(stored - gross).max() <= Decimal("0.02")
    closing = office.sql("SELECT sum(amount) FROM gpv_movement WHERE line = 'closing'")
    assert closing.item() == stored.sum()


def test_losing_a_worker_loses_no_policy_and_counts_none_twice(office):
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        flags = ["--dask", cluster.scheduler_address, "--partition-rows", "550"]
        process = subprocess.Popen(
            [*COMMAND, "run", *office.arguments(BOOK, BASIS), *flags], **PIPES
        )
        victim, pid = next(iter(client.run(os.getpid).items()))
        wait_for(lambda: len(list(office.store.glob("work/*/run/reserves/*"))) > 2, pause=0.01)
        wait_for(lambda: client.processing()[victim], pause=0.01)
        psutil.Process(pid).kill()
        _, errors = process.communicate(timeout=600)
        assert victim not in client.nthreads()
    assert process.returncode == 0, errors
    assert_same_as_one_process(office)


def test_two_flows_at_once_and_a_kill_leave_no_server_behind(office, tmp_path):
    environment = os.environ | {"PREFECT_HOME": str(tmp_path / "fresh")}
    arguments = [*COMMAND, "run", *office.arguments([policy()])]
    both = [subprocess.Popen(arguments, env=environment, **PIPES) for _ in range(2)]
    assert [("Traceback" in p.communicate()[1], p.returncode) for p in both] == [(False, 0)] * 2

    killed = psutil.Popen(arguments, env=environment, **PIPES)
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
