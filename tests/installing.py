"""Installs the package as users do, outside the checkout."""

import json
import os
import shutil
import site
import subprocess
import sys
import venv

from support import ROOT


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


def run_demo(folder, prefect_home):
    """From a wheel, through Prefect's embedded server. It leaves how that ended in ending.json."""
    packages = installed(wheel, folder)
    scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    # The dependencies are borrowed. A folder added so does not load this checkout's own hook.
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    home = shutil.copytree(prefect_home, folder / "prefect")
    done = subprocess.run(
        [scripts / "valuation", "demo"],
        cwd=folder,
        env=os.environ | {"PREFECT_HOME": str(home)},
        capture_output=True,
        text=True,
    )
    (folder / "ending.json").write_text(json.dumps([done.returncode, done.stdout, done.stderr]))
