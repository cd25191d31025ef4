"""The package as users get it: outside the checkout, through Prefect's embedded server."""

import json
import re
import sqlite3
from contextlib import closing

import pytest

from installing import git_url, installed

pytestmark = pytest.mark.slow


def what_runs(packages):
    files = [*packages.glob("valuation/**/*.*"), *packages.glob("*-info/entry_points.txt")]
    kept = {
        path.relative_to(packages): path.read_bytes()
        for path in files
        if "__pycache__" not in path.parts
    }
    return kept, {path.name for path in packages.iterdir()}


def test_git_url_installs_what_a_wheel_does_and_under_one_name(installed_demo, tmp_path):
    files, names = what_runs(next(installed_demo.glob("**/site-packages")))
    assert what_runs(installed(git_url, tmp_path)) == (files, names - {"dependencies.pth"})
    assert not {"flows", "sql", "tables", "data", "tests"} & names


def test_demo_runs_quietly_and_is_recorded(installed_demo):
    status, said, errors = json.loads((installed_demo / "ending.json").read_text())
    assert status == 0, errors
    assert said.count("Total provisions: IDR") == 2
    progress = re.compile(r"[\w ]+: \d+ of \d+")
    assert sum(not progress.fullmatch(line) for line in (said + errors).splitlines()) < 70
    assert [
        line
        for line in errors.splitlines()
        if not (line.startswith("Note: ") or progress.fullmatch(line))
        and not line.endswith("is not signed. `valuation sign` signs it.")
    ] == []
    with closing(sqlite3.connect(installed_demo / "prefect" / "prefect.db")) as records:
        assert records.execute("SELECT state_name FROM flow_run").fetchall() == [("Completed",)] * 2
        tasks = records.execute("SELECT name, state_name FROM task_run").fetchall()
    assert {state for _, state in tasks} == {"Completed"}
    for step in ("open_files", "read_part", "value_partition", "publish_run"):
        assert sum(name.startswith(step) for name, _ in tasks) == 2
