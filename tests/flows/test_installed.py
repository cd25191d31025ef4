"""The package as users get it: outside the checkout, through Prefect's embedded server."""

import os
import re
import shutil
import site
import sqlite3
import subprocess
import sys
import venv
from contextlib import closing

import pytest

from support import ROOT

pytestmark = pytest.mark.slow


def sources(tmp_path):
    ignored = shutil.ignore_patterns(
        ".*", "tests", "build", "*.egg-info", "valuation-store*", "__pycache__"
    )
    return shutil.copytree(ROOT, tmp_path / "sources", ignore=ignored)


def wheel(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, sources(tmp_path)]
    subprocess.run(build, check=True, capture_output=True)
    return next(tmp_path.glob("*.whl"))


def git_url(tmp_path):
    folder = sources(tmp_path)
    git = [
        "git",
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    ]
    for words in (["init"], ["add", "."], ["commit", "-m", "Sources"]):
        subprocess.run([*git, *words], cwd=folder, check=True, capture_output=True)
    return f"git+{folder.as_uri()}"


def installed(package, folder):
    """The site-packages of a new environment that has it."""
    folder.mkdir(exist_ok=True)
    home = folder / "venv"
    venv.create(home)
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", home, "install", "--no-deps", package(folder)],
        check=True,
        capture_output=True,
    )
    shutil.rmtree(folder / "sources", ignore_errors=True)
    return next(home.glob("**/site-packages"))


def what_runs(packages):
    files = [*packages.glob("valuation/**/*.*"), *packages.glob("*-info/entry_points.txt")]
    kept = {
        path.relative_to(packages): path.read_bytes() for path in files if path.suffix != ".pyc"
    }
    return kept, {path.name for path in packages.iterdir()}


def test_demo_runs_quietly_and_is_recorded_from_a_wheel_or_a_git_url(tmp_path, empty_prefect_home):
    packages = installed(wheel, tmp_path)
    assert what_runs(installed(git_url, tmp_path / "git")) == what_runs(packages)
    scripts = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin")
    # The dependencies are borrowed. A folder added so does not load this checkout's own hook.
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    environment = os.environ | {
        "PREFECT_HOME": str(shutil.copytree(empty_prefect_home, tmp_path / "prefect"))
    }

    done = subprocess.run(
        [scripts / "valuation", "demo"],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )

    assert done.returncode == 0, done.stderr
    assert done.stdout.count("Liability held") == 2
    progress = re.compile(r"[\w ]+: \d+ of \d+")
    assert [
        line
        for line in done.stderr.splitlines()
        if not (line.startswith("Note: ") or progress.fullmatch(line))
        and not line.endswith("is not signed. `valuation sign` signs it.")
    ] == []
    assert not {"flows", "sql", "tables", "data", "tests"} & {
        path.name for path in packages.iterdir()
    }
    with closing(sqlite3.connect(tmp_path / "prefect" / "prefect.db")) as records:
        assert records.execute("SELECT state_name FROM flow_run").fetchall() == [("Completed",)] * 2
        tasks = records.execute("SELECT name, state_name FROM task_run").fetchall()
    assert {state for _, state in tasks} == {"Completed"}
    for step in ("split_portfolio", "read_part", "value_partition", "publish_run"):
        assert sum(name.startswith(step) for name, _ in tasks) == 2
