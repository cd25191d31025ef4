"""Real kills, a full disk and runs at once: the store shows whole runs only."""

import errno
import os
import signal
import subprocess

import pytest

from valuation.errors import NotReady
from valuation.pipeline import closing
from valuation.pipeline.job import Job
from valuation.store.runs import published
from valuation.store.workspace import workspace

from support import COMMAND, ROOT, contents, policy, wait_for

BOOK, BASIS = ROOT / "data" / "synthetic-2025-12-31.csv", ROOT / "data" / "basis.toml"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals or limits")


def started(office, **options):
    arguments = ["run", *office.arguments(BOOK, BASIS), "--direct", "--partition-rows", "2600"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*COMMAND, *arguments], **pipes, **options)


def reaches(office, stage):
    wait_for(
        lambda: any((run / stage).exists() for run in office.store.glob("work/*")), pause=0.005
    )


def assert_only_whole_runs(office):
    runs = published(office.store)
    assert [run.damage() for run in runs] == [[]] * len(runs)
    assert office.sql("FROM reserves").height == runs[-1].manifest.counts["valued"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "stage",
    ["scratch", "run/policies", "run/reserves", "run/reports", "run/reports/valuation.html"],
)
def test_kill_leaves_whole_runs_and_the_next_run_clears_up(office, first_run, stage):
    process = started(office)
    reaches(office, stage)
    process.kill()
    process.communicate()

    assert process.returncode != 0
    assert any(office.store.glob("work/*"))
    assert_only_whole_runs(office)
    office.run([policy()])
    assert not (office.store / "work").exists()


@posix
@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("stage", ["run/policies", "run/liabilities"])
def test_interrupt_leaves_the_store_as_it_was(office, first_run, stop, stage):
    before = contents(office.store)
    process = started(office, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    reaches(office, stage)
    process.send_signal(stop)
    _, errors = process.communicate()

    assert (process.returncode, "Traceback" in errors) == (130, False), errors
    assert contents(office.store) == before


@posix
@pytest.mark.parametrize("largest", [500, 60_000])
def test_disk_that_takes_no_more_is_a_clear_error(office, first_run, largest):
    import resource

    before = contents(office.store)
    process = started(
        office, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (largest,) * 2)
    )
    _, errors = process.communicate()

    assert process.returncode == 1
    assert errors.startswith("Error: A file could not be read or written")
    assert contents(office.store) == before


def test_full_disk_at_the_last_moment(office, first_run, cli, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents(office.store)
    monkeypatch.setattr(os, "fsync", full)
    done = cli("run", *office.arguments([policy()]), "--direct")
    assert (done.status, "The disk is full" in done.err) == (1, True)
    assert contents(office.store) == before


@pytest.mark.slow
def test_two_runs_at_once_both_finish(office):
    processes = [started(office), started(office)]
    assert [
        (process.communicate()[1].count("Error"), process.returncode) for process in processes
    ] == [(0, 0)] * 2
    assert len(published(office.store)) == 2
    assert_only_whole_runs(office)


def test_work_in_progress_is_left_alone(office):
    with workspace(office.store, "2025-12-31_another") as folder:
        (folder / "half-written").touch()
        office.run([policy()])
        assert (folder / "half-written").exists()


def test_lost_row_stops_publication(office, monkeypatch):
    store = Job.store
    monkeypatch.setattr(
        Job,
        "store",
        lambda job, table, rows, *more: store(job, table, rows[table == "reserves" :], *more),
    )
    with pytest.raises(RuntimeError, match="do not add up"):
        office.run([policy(), policy("P2")])
    assert published(office.store) == []


def test_extract_that_grows_during_a_run_is_not_published(office, monkeypatch):
    def grow(job, manifest, *others):
        with (office.folder / "book.csv").open("a") as file:
            file.write("more")
        return manifest

    monkeypatch.setattr(closing, "report", grow)
    with pytest.raises(NotReady, match="changed during the run"):
        office.run([policy()])
