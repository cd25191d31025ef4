"""`make bench`. Contenders take turns within each round, and every figure is a median of rounds."""

import argparse
import os
import platform
import shutil
import statistics
import subprocess
import sys
import time
import tomllib
from datetime import date
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import polars as pl
import psutil
import psycopg

from valuation.pipeline import examining, rolling
from valuation.pipeline.request import Request
from valuation.pipeline.run import run_valuation
from valuation.pipeline.runner import Runner
from valuation.store.runs import published

import books
import database_server
import histories
import peers
import studies
from support import COMMAND, ROOT, query, write_basis

BASIS = ROOT / "data" / "basis.toml"
RELEASE = "5968f09"
COPY = (
    "import duckdb, sys; duckdb.execute('COPY (FROM read_csv($source)) TO $target "
    "(FORMAT parquet, COMPRESSION zstd)', dict(source=sys.argv[1], target=sys.argv[2]))"
)


class Bench:
    def __init__(self, folder, millions, rounds):
        self.folder, self.count, self.rounds = folder, int(millions * 1e6), rounds
        self.store, self.peaks = folder / "store", {}

    def book(self, name, write, count, *more, **options):
        path = self.folder / f"{name}.csv"
        return path if path.exists() else write(path, count, *more, **options)

    def timed(self, arguments, name=None, **environment):
        """A whole process, start-up included. Its peak memory is noted under `name`."""
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(
            list(map(str, arguments)),
            cwd=self.folder,
            env=os.environ | environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )
        while name and process.poll() is None:
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.02)
        _, errors = process.communicate()
        assert process.returncode == 0, errors.decode()
        if name:
            self.peaks[name] = max(peak, self.peaks.get(name, 0))
        return time.perf_counter() - began

    def run(self, book, name=None, basis=BASIS, flags=("--direct",), opening=None, **environment):
        def once():
            shutil.rmtree(self.store, ignore_errors=True)
            if opening:
                shutil.copytree(opening, self.store, copy_function=os.link)
            dated = ["--basis", basis, "--date", "2025-12-31", "--store", self.store]
            return self.timed([*COMMAND, "run", book, *dated, *flags], name, **environment)

        return once

    def compare(self, title, contenders):
        """Prints each median, and the median of its ratios to the first contender."""
        rounds = [{name: once() for name, once in contenders.items()} for _ in range(self.rounds)]
        first = next(iter(contenders))
        print(f"\n{title}")
        for name in contenders:
            seconds = [times[name] for times in rounds]
            ratio = statistics.median(times[name] / times[first] for times in rounds)
            more = statistics.median(times[name] - times[first] for times in rounds)
            peak = f"  peak {self.peaks[name] / 2**30:.2f} GiB" if name in self.peaks else ""
            print(
                f"  {name:38}{statistics.median(seconds):7.2f} s ({min(seconds):.2f} to "
                f"{max(seconds):.2f}){ratio:7.2f} x {more:+7.2f} s{peak}",
                flush=True,
            )

    def plain(self):
        return self.book(f"plain-{self.count}", books.plain, self.count)

    def opening(self, count, name="opening", **environment):
        """A store that holds the year before."""
        store, book = (
            self.folder / f"{name}-{count}",
            self.book(f"before-{count}", books.year_before, count),
        )
        shutil.rmtree(store, ignore_errors=True)
        dated = ["--basis", BASIS, "--date", "2024-12-31", "--store", store]
        self.timed([*COMMAND, "run", book, *dated, "--direct"], **environment)
        return store

    def job(self):
        copy = [sys.executable, "-c", COPY, self.plain(), self.folder / "copy.parquet"]
        contenders = {
            "DuckDB's copy": lambda: self.timed(copy),
            "first run": self.run(self.plain(), "first run"),
        }
        self.compare(f"The whole job, {self.count:,} policies", contenders)
        (run,) = published(self.store)
        size = sum(part.stat().st_size for part in run.parts("reserves"))
        print(f"  reserves: {size / run.manifest.counts['valued']:.1f} bytes a policy")

    def small(self):
        """A run's fixed cost."""
        libraries = (
            "polars, duckdb, pyarrow.parquet, pydantic, typer, xlsxwriter, jinja2, babel.dates"
        )
        contenders = {
            "importing the libraries": lambda: self.timed(
                [sys.executable, "-c", f"import {libraries}"]
            ),
            "20 policies": self.run(self.book("plain-20", books.plain, 20)),
        }
        self.compare("A small book", contenders)

    def released(self):
        """What a process needs in its environment to be the last release."""
        sources, installed = self.folder / "release-sources", self.folder / "release"
        if not installed.exists():
            subprocess.run(["git", "clone", "-q", ROOT, sources], check=True)
            subprocess.run(["git", "-C", sources, "checkout", "-q", RELEASE], check=True)
            pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--target"]
            subprocess.run([*pip, installed, sources], check=True, capture_output=True)
        return {"PYTHONPATH": str(installed)}

    def without_acceptances(self, basis):
        settings = tomllib.loads(basis.read_text())
        settings.pop("accept", None)
        return write_basis(self.folder / f"released-{basis.name}", settings)

    def release(self):
        """Each kind of run beside the last release's, on a basis that both can read."""
        old, count = self.released(), self.count * 2 // 5
        net, gross = (
            books.listed_basis(self.folder / f"listed-{n}.toml", n) for n in (False, True)
        )
        plain, mixed = (
            self.book(f"{kind}-{count}", getattr(books, kind), count) for kind in ("plain", "mixed")
        )
        hard = (
            self.book(f"hard-{count}", books.hard, count),
            books.hard_basis(self.folder / "hard.toml"),
        )
        cases = {
            "first run": (self.plain(), BASIS),
            "with movement": (plain, BASIS),
            "mixed": (mixed, net),
            "hard": hard,
            "plain, and gross": (plain, gross),
            "mixed, and gross": (mixed, gross),
        }
        for title, (book, basis) in cases.items():
            contenders = {}
            for name, environment in (RELEASE, old), ("now", {}):
                opening = self.opening(count, name, **environment) if "movement" in title else None
                label = f"{title}: {name}"
                own = self.without_acceptances(basis) if environment else basis
                contenders[label] = self.run(book, label, own, opening=opening, **environment)
            self.compare("Against the release", contenders)

    def shelf(self):
        count, contenders = self.count // 5, {}
        for name, products, has_tables in (
            ("lists, 5 products", 5, False),
            ("lists, 500 products", 500, False),
            ("tables, 5 products", 5, True),
            ("tables, 500 products", 500, True),
        ):
            book = self.book(f"varied-{count}-{products}", books.varied, count, products)
            basis = books.shelf_basis(self.folder / name.replace(" ", ""), products, has_tables)
            contenders[name] = self.run(book, name, basis)
        self.compare(f"A company's tables and shelf, {count:,} varied policies", contenders)

    def gpv(self):
        count = self.count * 2 // 5
        bases = {
            "net premium": books.demo_basis(self.folder / "net.toml"),
            "and gross": books.demo_basis(self.folder / "gpv.toml", "gpv"),
        }
        for kind in ("plain", "mixed"):
            book = self.book(f"{kind}-{count}", getattr(books, kind), count)
            runs = {f"{kind}, {n}": self.run(book, f"{kind}, {n}", one) for n, one in bases.items()}
            self.compare(f"With a gross premium valuation, {count:,} policies", runs)

    def whole_shelf(self):
        count, contenders = self.count // 5, {}
        for kind, sections in ("mixed", ["gpv"]), ("whole_shelf", ["gpv", "treaty"]):
            book = self.book(f"{kind}-{count}", getattr(books, kind), count)
            basis = books.demo_basis(self.folder / f"{kind}.toml", *sections)
            contenders[kind] = self.run(book, kind, basis)
        self.compare(f"The whole shelf with its treaties, {count:,} policies", contenders)

    def with_funds(self, count):
        name, basis = f"{count:,} unit-linked", books.funds_basis(self.folder / "funds")
        return {name: self.run(self.book(f"funds-{count}", books.funds, count), name, basis)}

    def funds(self):
        count = self.count // 5
        book = self.book(f"varied-{count}-5", books.varied, count, 5)
        basis = books.shelf_basis(self.folder / "conventional", 5, has_tables=True)
        conventional = {"conventional": self.run(book, "conventional", basis)}
        self.compare("Unit-linked policies", conventional | self.with_funds(count))

    def funds_scale(self):
        runs = self.with_funds(self.count // 5) | self.with_funds(self.count * 2)
        self.compare("Unit-linked policies, ten times over", runs)

    def lifelib_funds(self):
        import cash_value

        count = self.count // 50
        self.compare(f"Charges on {count:,} funds", cash_value.contenders(self.folder, count))

    def with_groups(self, count, with_ifrs17, ledger=None):
        """A year on from the transition date."""
        write = histories.with_funds_on if ledger else histories.varied_on
        before, now = (
            self.book(f"{write.__name__}-{count}-{year}", write, count, date(year, 12, 31))
            for year in (2024, 2025)
        )
        name = f"{count:,}, {'with IFRS 17' if with_ifrs17 else 'gross premium'}"
        basis = histories.groups_basis(self.folder / f"groups-{with_ifrs17}", with_ifrs17, ledger)
        store = self.folder / f"transition-{count}-{with_ifrs17}"
        shutil.rmtree(store, ignore_errors=True)
        dated = ["--basis", basis, "--date", "2024-12-31", "--store", store]
        self.timed([*COMMAND, "run", before, *dated, "--direct"])
        return {name: self.run(now, name, basis, opening=store)}

    def accounts(self):
        count = self.count // 5
        ledger = self.book(f"ledger-{count}", histories.ledger, count)
        runs = [self.with_groups(count, with_ifrs17, ledger) for with_ifrs17 in (False, True)]
        self.compare("IFRS 17 with funds, two treaties and a ledger by policy", runs[0] | runs[1])

    def actxps(self):
        count = self.count // 5
        self.compare(f"A study of {count:,} policies", studies.contenders(self.folder, count))

    def study_scale(self):
        count, basis = self.count * 2, books.shelf_basis(self.folder / "studied", 10, True)
        settings = tomllib.loads(basis.read_text())
        del settings["gpv"]
        net = write_basis(basis.with_name("net.toml"), settings)
        shutil.rmtree(self.store, ignore_errors=True)
        for year in range(2021, 2026):
            day = date(year, 12, 31)
            book = histories.varied_on(self.folder / "studied.csv", count, day, years=4)
            dated = ["--basis", net, "--date", day, "--store", self.store]
            self.timed([*COMMAND, "run", book, *dated, "--direct"])
        words = [*COMMAND, "study", "--basis", basis, "--store", self.store, "--output", "study"]
        title = f"A study of {count:,} policies over five dates"
        self.compare(title, {"study": lambda: self.timed(words, "study")})

    def ifrs17(self):
        runs = [self.with_groups(self.count // 5, with_ifrs17) for with_ifrs17 in (False, True)]
        self.compare("IFRS 17, and the movement", runs[0] | runs[1])
        print(
            f"  {query(self.store, 'SELECT count(*) FROM ifrs17 WHERE revenue <> 0').item()} groups"
        )

    def ifrs17_scale(self):
        runs = [self.with_groups(count, True) for count in (self.count // 5, self.count * 2)]
        self.compare("IFRS 17, ten times over", runs[0] | runs[1])

    def database(self):
        with database_server.postgresql() as url, psycopg.connect(url, autocommit=True) as server:
            kinds = {pl.Date: "date", pl.Float64: "numeric", pl.Int64: "bigint", pl.String: "text"}
            rows = pl.read_csv(
                self.plain(), try_parse_dates=True, n_rows=5000, infer_schema_length=5000
            )
            columns = ", ".join(f"{name} {kinds[type(kind)]}" for name, kind in rows.schema.items())
            server.execute(f"CREATE TABLE book ({columns})")
            psql = [database_server.PROGRAMS / "psql", url, "-c"]
            self.timed([*psql, f"\\copy book FROM '{self.plain()}' (FORMAT csv, HEADER)"])
            server.execute("VACUUM ANALYZE book")
            (self.folder / "book.sql").write_text("SELECT * FROM book")
            export = [*psql, "\\copy book TO 'exported.csv' (FORMAT csv, HEADER)"]
            contenders = {
                "COPY to CSV, and a run": lambda: self.timed(export) + self.run("exported.csv")(),
                "from the query": self.run(
                    "book.sql", "from the query", VALUATION_DATABASE_URL=url
                ),
            }
            self.compare(f"From PostgreSQL, {self.count:,} policies", contenders)

    def comparing(self):
        """A tenth of the other system's figures are by another method."""
        run, theirs = self.run(self.plain()), self.folder / "theirs.csv"
        run()
        text = (
            "SELECT policy_id, if(hash(policy_id) % 10 = 0, net, reserve) AS old FROM reserves "
            "ORDER BY hash(policy_id)"
        )
        self.timed([*COMMAND, "sql", text, "--store", self.store, "--output", theirs])
        words = [*COMMAND, "compare", theirs, "--store", self.store, "--output", "compared.csv"]
        self.compare("Comparing", {"run": run, "compare": lambda: self.timed(words, "compare")})

    def hard(self):
        hard_basis = books.hard_basis(self.folder / "hard.toml")
        files = {
            "UTF-16": self.book("utf-16", books.plain, self.count, encoding="utf-16"),
            "semicolons, local": self.book("local", books.local, self.count, "utf-8"),
            "UTF-16, semicolons, local": self.book("local-16", books.local, self.count, "utf-16"),
        }
        contenders = {
            "plain": self.run(self.plain(), "plain"),
            "hard": self.run(self.book("hard", books.hard, self.count), "hard", hard_basis),
            **{name: self.run(path, name) for name, path in files.items()},
        }
        self.compare("Harder books", contenders)

    def movement(self, count=None):
        count = count or self.count
        opening, book = self.opening(count), self.book(f"plain-{count}", books.plain, count)
        contenders = {
            "first date": self.run(book, "first date"),
            "with movement": self.run(book, "with movement", opening=opening),
        }
        if count <= 5_000_000:
            shuffled = self.book(f"shuffled-{count}", books.shuffled, count)
            contenders["shuffled"] = self.run(shuffled, "shuffled", opening=opening)
        self.compare(f"A second year-end, {count:,} policies", contenders)

    def opening_check(self):
        """The hashing of the opening run, beside the run that includes it."""
        opening = self.opening(self.count)

        def check():
            began = time.perf_counter()
            published(opening)[0].check_hashes()
            return time.perf_counter() - began

        contenders = {"with movement": self.run(self.plain(), opening=opening), "its check": check}
        self.compare(f"Checking the opening run, {self.count:,} policies", contenders)

    def checks(self):
        """Timed within a run, as two whole runs differ by more than the checks take."""
        opening, spent = self.opening(self.count), []

        def timing(module, name):
            function = getattr(module, name)

            def timed(*arguments):
                began = time.perf_counter()
                result = function(*arguments)
                spent.append(time.perf_counter() - began)
                return result

            return mock.patch.object(module, name, timed)

        def run():
            shutil.rmtree(self.store, ignore_errors=True)
            shutil.copytree(opening, self.store, copy_function=os.link)
            request = Request([self.plain()], BASIS, date(2025, 12, 31), self.store)
            spent.clear()
            began = time.perf_counter()
            with timing(examining, "judge"), timing(rolling, "changes_in"):
                run_valuation(request, Runner())
            return time.perf_counter() - began

        contenders = {"with movement": run, "its checks": lambda: sum(spent)}
        self.compare(f"The checks, {self.count:,} policies", contenders)

    def scale(self):
        self.peaks.clear()
        self.movement(self.count * 10)

    def queries(self):
        self.run(self.plain())()
        policy = query(self.store, "SELECT median(policy_id) FROM reserves").item()
        commands = {
            "grouped total": [
                "sql",
                "SELECT currency, product, sum(reserve) FROM reserves GROUP BY ALL",
            ],
            "one policy's schedule": ["sql", f"FROM schedule WHERE policy_id = '{policy}'"],
            "explain": ["explain", policy],
        }
        contenders = {
            name: lambda words=words: self.timed([*COMMAND, *words, "--store", self.store])
            for name, words in commands.items()
        }
        self.compare("Reading the store", contenders)

    def prefect(self):
        """The usual run: a second year-end, with the embedded server."""
        os.environ["PREFECT_HOME"] = str(self.folder / "prefect")
        opening = self.opening(self.count)
        # The server's very first start creates its database, which is not timed.
        self.run(ROOT / "data" / "synthetic-2025-12-31.csv", flags=())()
        contenders = {
            "embedded server": self.run(self.plain(), flags=(), opening=opening),
            "--direct": self.run(self.plain(), opening=opening),
        }
        self.compare("Prefect, with a movement", contenders)

    def peers(self):
        count = self.count // 5
        self.compare(
            f"Six reserves for {count:,} policies in memory", peers.contenders(self.folder, count)
        )

    def lifelib(self):
        import basic_term

        for kind in "lifelib's own", "varied":
            contenders = basic_term.contenders(self.folder, self.count // 5, kind == "varied")
            self.compare(f"Four present values, {self.count // 5:,} points, {kind}", contenders)


if __name__ == "__main__":
    parts = [
        "job", "small", "movement", "opening_check", "checks", "prefect", "release", "hard", "gpv",
        "shelf", "whole_shelf", "ifrs17", "ifrs17_scale", "database", "comparing", "queries",
        "peers", "lifelib", "funds", "funds_scale", "lifelib_funds", "accounts", "actxps",
        "study_scale",
    ]  # fmt: skip
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)}, scale"
    )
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
        for part in chosen.parts or parts:
            getattr(bench, part)()
