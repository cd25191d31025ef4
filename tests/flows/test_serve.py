"""`valuation serve`, with the real Prefect server that it starts on loopback."""

import os
import shutil
import subprocess
from datetime import date, datetime
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import httpx
import psutil
import psycopg
import pytest
from distributed import LocalCluster

from valuation.store.runs import published

import database_server
from ifrs17_books import Accounts, cover
from support import (
    COMMAND,
    Office,
    basis_of,
    command,
    free_port,
    policy,
    query,
    wait_for,
    write_basis,
    write_rows,
)

pytestmark = pytest.mark.slow
# A schedule that does not fall due while the tests run.
NOT_SOON = f"0 2 1 {(datetime.now().month + 5) % 12 + 1} *"


def answer(api, path, body=None):
    try:
        response = api.get(path) if body is None else api.post(path, json=body)
    except httpx.TransportError:
        return None
    return response.json() if response.is_success else None


def serving(folder, cron, home=None, basis="basis.toml", **more):
    if home:
        shutil.copytree(home, folder / "prefect")
    write_basis(folder / "basis.toml", basis_of())
    (folder / "extracts").mkdir(exist_ok=True)
    port = free_port()
    flags = (
        f"--timezone Asia/Jakarta --port {port} --retry-seconds 2 --retries 60 --settle-seconds 1"
    )
    arguments = ["serve", "extracts/{date}.csv", "--basis", basis, "--store", "store"]
    environment = {"PREFECT_HOME": str(folder / "prefect"), "PREFECT_RUNNER_POLL_FREQUENCY": "2"}
    with (folder / "serve.log").open("w") as log:
        process = subprocess.Popen(
            [*COMMAND, *arguments, "--cron", cron, *flags.split()],
            cwd=folder,
            env=os.environ | environment | more,
            stdout=log,
            stderr=log,
        )
    secret_file = folder / "prefect" / "valuation-secret"
    secret = wait_for(lambda: secret_file.exists() and secret_file.read_text())
    api = httpx.Client(
        base_url=f"http://127.0.0.1:{port}/api",
        auth=tuple(secret.split(":")),
        trust_env=False,
        timeout=60,
    )
    served = SimpleNamespace(
        process=process, secret=secret, api=api, port=port, folder=folder, office=Office(folder)
    )
    try:
        served.deployment = wait_for(
            lambda: answer(api, "/deployments/name/scheduled-valuation/valuation")
        )
        yield served
    finally:
        process.kill()
        process.wait()
        wait_for(lambda: not answer(api, "/health"))


@pytest.fixture(scope="module")
def server(tmp_path_factory, empty_prefect_home, request):
    more = {}
    if database_server.PROGRAMS:
        url = request.getfixturevalue("postgresql_url")
        more = {"VALUATION_DATABASE_URL": url.removesuffix("postgres") + "late"}
    yield from serving(tmp_path_factory.mktemp("serve"), NOT_SOON, empty_prefect_home, **more)


def last_year_end():
    return f"{datetime.now(ZoneInfo('Asia/Jakarta')).year - 1}-12-31"


def fire(server, **parameters):
    path = f"/deployments/{server.deployment['id']}/create_flow_run"
    # A busy server may refuse a request. The key makes it safe to ask again.
    body = {"parameters": parameters, "idempotency_key": repr(parameters)}
    return wait_for(lambda: answer(server.api, path, body))["id"]


def ended(server, run_id):
    def final():
        state = (answer(server.api, f"/flow_runs/{run_id}") or {}).get("state")
        return state and state["type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and state

    return wait_for(final, pause=1)


def of_run(server, kind, run_id):
    return answer(server.api, f"/{kind}/filter", {"flow_runs": {"id": {"any_": [run_id]}}}) or []


def logged(server, run_id):
    logs = answer(server.api, "/logs/filter", {"logs": {"flow_run_id": {"any_": [run_id]}}})
    return "\n".join(log["message"] for log in logs or [])


def test_late_extract_and_growing_extract_and_passing_io_error_are_each_retried(server):
    extract, obstacle = server.folder / "extracts" / "2020-12-31.csv", server.folder / "share"
    obstacle.touch()
    run_id = fire(server, date="2020-12-31", store="share/store")
    wait_for(lambda: "has not arrived" in logged(server, run_id), pause=1)
    write_rows(extract, [policy("0")])
    rows = 1

    def grown():
        nonlocal rows
        with extract.open("a") as file:
            file.write(f"{rows},term,2015-03-17,35,M,1000,20\n")
        rows += 1
        return "still being written" in logged(server, run_id)

    wait_for(grown, pause=0.3)
    wait_for(lambda: "Not a directory" in logged(server, run_id), pause=1)
    obstacle.unlink()

    assert ended(server, run_id)["type"] == "COMPLETED"
    assert query(obstacle / "store", "FROM reserves").height == rows


def test_bad_data_fails_at_once_with_the_reason(server):
    write_rows(server.folder / "extracts" / "2022-12-31.csv", [policy("SECRET-7", sex="X")])
    run_id = fire(server, date="2022-12-31")
    state = ended(server, run_id)
    wait_for(lambda: "Finished in state" in logged(server, run_id), pause=1)
    assert state["type"] == "FAILED"
    assert "1 of 1 row" in state["message"]
    assert "sex is not a known code" in (server.folder / "serve.log").read_text()
    assert "Retry 1/" not in logged(server, run_id)
    assert "SECRET" not in state["message"] + logged(server, run_id)


def test_failed_check_is_named_with_its_count(server):
    rows = [policy(), policy("SECRET-8", status="active", issue_date="2024-01-01")]
    write_rows(server.folder / "extracts" / "2021-12-31.csv", rows)
    state = ended(server, fire(server, date="2021-12-31"))
    assert state["type"] == "FAILED"
    assert "active_not_issued (1 cover)" in state["message"]
    assert "SECRET" not in state["message"]


def test_server_needs_its_secret_and_allows_no_other_origin(server):
    path, elsewhere = "/flow_runs/count", {"Origin": "http://elsewhere.example"}
    assert server.api.post(path, json={}, auth=None).status_code == 401
    answered = server.api.post(path, json={}, headers=elsewhere)
    assert "access-control-allow-origin" not in answered.headers
    assert (server.folder / "prefect" / "valuation-secret").stat().st_mode & 0o077 == 0
    assert server.secret not in (server.folder / "serve.log").read_text()


def test_run_uses_the_server_and_the_cluster_that_it_is_given(server, office):
    url = str(server.api.base_url).rstrip("/")
    access = {"PREFECT_API_URL": url, "PREFECT_API_AUTH_STRING": server.secret}
    accounts, new = Accounts(office), {"issue_date": "2025-03-01"}
    book = [cover(), cover("P2", **new, product="savings"), cover("P2", **new, coverage="rider")]
    ledger = [{"from": "2024-12-31", "expenses": 40}]
    accounts.run(2024, book).run(2025, book, ledger)
    texts = [f"FROM {view} ORDER BY ALL" for view in ("reserves", "ifrs17")]
    in_one_process = [office.sql(text).rows() for text in texts]

    on_loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **on_loopback) as cluster:
        flags = ["--dask", cluster.scheduler_address, "--partition-rows", "1"]
        arguments = office.arguments(book, accounts.basis(ledger))
        good = command("run", *arguments, *flags, **access)
        assert cluster.scheduler.n_tasks > 0
    assert len(published(office.store)) == 3, good.stderr
    assert [office.sql(text).rows() for text in texts] == in_one_process
    bad = command("run", *office.arguments([policy(sex="X")]), **access)
    runs = answer(server.api, "/flow_runs/filter", {"flows": {"name": {"any_": ["valuation"]}}})
    assert (good.returncode, bad.returncode) == (0, 1)
    assert "book.csv, line 2, policy 'P1': 'X'" in bad.stderr
    assert "Traceback" not in bad.stderr
    assert sorted(run["state_type"] for run in runs) == ["COMPLETED", "FAILED"]


def test_schedule_waits_for_the_database_and_values_its_query(server, postgresql_url):
    (server.folder / "book.sql").write_text(
        "SELECT 'P1' AS policy_id, 'term' AS plan, {date} - 400 AS issue_date, 35 AS issue_age, "
        "'M' AS sex, 1000000 AS sum_assured, 20 AS term"
    )
    run_id = fire(server, date="2020-12-31", portfolio="book.sql", store="queried")
    wait_for(lambda: "can't be reached" in logged(server, run_id), pause=1)
    with psycopg.connect(postgresql_url, autocommit=True) as connection:
        connection.execute("CREATE DATABASE late")

    assert ended(server, run_id)["type"] == "COMPLETED"
    issued = query(server.folder / "queried", "SELECT issue_date FROM policies")
    assert str(issued.item()) == "2019-11-27"
    kept = [path for path in server.folder.rglob("*") if path.is_file()]
    assert [path for path in kept if b"rahasia" in path.read_bytes()] == []


class TestAfterARestart:
    """Last in this file, as it stops the server of the others."""

    @pytest.fixture(scope="class")
    @staticmethod
    def served(server):
        called_off = fire(server, date="2016-12-31", store="cancelled")
        wait_for(lambda: "has not arrived" in logged(server, called_off), pause=1)
        cancel = {"state": {"type": "CANCELLING"}}
        wait_for(lambda: answer(server.api, f"/flow_runs/{called_off}/set_state", cancel))
        assert ended(server, called_off)["type"] == "CANCELLED"
        days, office = ["2017-12-31", "2018-12-31"], Office(server.folder)
        office.store = server.folder / "resumed"
        office.run([policy("SECRET-7", term=60)], as_at=date(2017, 12, 31))
        waiting, _ = (fire(server, date=day, store="resumed") for day in days)
        wait_for(lambda: "has not arrived" in logged(server, waiting), pause=1)
        children = psutil.Process(server.process.pid).children(recursive=True)
        server.process.terminate()
        server.process.wait(120)
        assert psutil.wait_procs(children, 60)[1] == []
        for day in ["2016-12-31", *days, last_year_end()]:
            rows = [policy("SECRET-7", term=60, cash_value=day[:4])]
            write_rows(server.folder / "extracts" / f"{day}.csv", rows)
        write_basis(server.folder / "new.toml", basis_of({"interest": 0.04}))
        yield from serving(server.folder, "* * * * *", basis="new.toml")

    def test_periods_that_were_cut_off_are_valued_in_date_order_even_a_rerun(self, served):
        wait_for(lambda: len(published(served.folder / "resumed")) == 3, pause=1)

        _, first, second = published(served.folder / "resumed")
        assert second.manifest.opening_run_id == first.id
        assert "2017-12-31 was cut off" in (served.folder / "serve.log").read_text()

    def test_they_take_the_new_settings_and_a_cancelled_run_stays_cancelled(self, served):
        wait_for(lambda: len(published(served.folder / "resumed")) == 3, pause=1)
        bases = [run.manifest.basis["file"] for run in published(served.folder / "resumed")]
        assert bases == ["basis.toml", "new.toml", "new.toml"]
        assert published(served.folder / "cancelled") == []
        assert "2016-12-31 was cut off" not in (served.folder / "serve.log").read_text()

    def test_schedule_fires_a_run_that_publishes_and_nothing_outlives_a_kill(self, served):
        def fired():
            completed = {"flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}}
            runs = answer(served.api, "/flow_runs/filter", completed) or []
            return next((run for run in runs if run["auto_scheduled"]), None)

        flow_run = wait_for(fired, pause=1)

        (artifact,) = of_run(served, "artifacts", flow_run["id"])
        home = f"http://127.0.0.1:{served.port}"
        assert str(published(served.office.store)[-1].date) == last_year_end()
        assert "1 read = 1 valued" in artifact["data"]
        assert "SECRET" not in artifact["data"]
        assert f"UI is at {home}" in (served.folder / "serve.log").read_text()
        assert "<html" in served.api.get(f"{home}/", follow_redirects=True).text
        waiting = fire(served, date="2015-12-31", store="killed")
        wait_for(lambda: "has not arrived" in logged(served, waiting), pause=1)
        children = psutil.Process(served.process.pid).children(recursive=True)
        served.process.kill()
        served.process.wait(120)
        assert psutil.wait_procs(children, 60)[1] == []
        assert not answer(served.api, "/health")
