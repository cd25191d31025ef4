"""The part of `make bench` that times each kind of run beside the last release."""

import subprocess
import sys
import tomllib

import books
import histories
from projection_parts import year_after_transition
from support import ROOT, write_basis
from timing import BASIS

RELEASE = "5968f09"


def released(bench):
    """What a process needs in its environment to be the last release."""
    sources, installed = bench.folder / "release-sources", bench.folder / "release"
    if not installed.exists():
        subprocess.run(["git", "clone", "-q", ROOT, sources], check=True)
        subprocess.run(["git", "-C", sources, "checkout", "-q", RELEASE], check=True)
        pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target"]
        subprocess.run([*pip, installed, sources], check=True, capture_output=True)
    return {"PYTHONPATH": str(installed)}


def without_acceptances(basis, folder):
    """A copy in that folder, which must hold any files that the basis names."""
    settings = tomllib.loads(basis.read_text())
    settings.pop("accept", None)
    return write_basis(folder / f"released-{basis.name}", settings)


def release(bench):
    """Each kind of run beside the last release's, on a basis that both can read."""
    old, count = released(bench), bench.count * 2 // 5
    net, gross = (books.listed_basis(bench.folder / f"listed-{n}.toml", n) for n in (False, True))
    plain, mixed = (
        bench.book(f"{kind}-{count}", getattr(books, kind), count) for kind in ("plain", "mixed")
    )
    hard = (
        bench.book(f"hard-{count}", books.hard, count),
        books.hard_basis(bench.folder / "hard.toml"),
    )
    cases = {
        "first run": (bench.plain(), BASIS),
        "with movement": (plain, BASIS),
        "mixed": (mixed, net),
        "hard": hard,
        "plain, and gross": (plain, gross),
        "mixed, and gross": (mixed, gross),
    }
    for title, (book, basis) in cases.items():
        contenders = {}
        for name, environment in (RELEASE, old), ("now", {}):
            opening = bench.opening(count, name, **environment) if "movement" in title else None
            label = f"{title}: {name}"
            own = without_acceptances(basis, bench.folder) if environment else basis
            contenders[label] = bench.run(book, label, own, opening=opening, **environment)
        bench.compare("Against the release", contenders)


def release_ifrs17(bench):
    basis, contenders = histories.groups_basis(bench.folder / "groups", with_ifrs17=True), {}
    for name, environment in (RELEASE, released(bench)), ("now", {}):
        own = without_acceptances(basis, basis.parent) if environment else basis
        contenders |= year_after_transition(
            bench, f"IFRS 17, {name}", histories.varied_on, bench.count // 5, own, **environment
        )
    bench.compare("Against the release", contenders)
