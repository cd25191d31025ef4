"""`make bench`: runs the parts that are named, or all but the largest."""

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import peer_parts
import projection_parts
import release_parts
import year_end_parts
from timing import Bench

_NAMES = {
    year_end_parts: "job small movement opening_check checks prefect hard database comparing "
    "queries scale",
    release_parts: "release release_ifrs17",
    projection_parts: "gpv shelf whole_shelf funds funds_scale ifrs17 ifrs17_scale accounts "
    "study_scale",
    peer_parts: "peers lifelib lifelib_funds actxps",
}
PARTS = {name: getattr(module, name) for module, names in _NAMES.items() for name in names.split()}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)}")
    parser.add_argument("--millions", type=float, default=5)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--folder", type=Path, help="keep the generated books here")
    chosen = parser.parse_args()
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("polars", "duckdb", "prefect"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {libraries}")
    with TemporaryDirectory() as temporary:
        bench = Bench(chosen.folder or Path(temporary), chosen.millions, chosen.rounds)
        for part in chosen.parts or [name for name in PARTS if name != "scale"]:
            PARTS[part](bench)
