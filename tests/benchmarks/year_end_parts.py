"""The parts of `make bench` that time net premium runs, and reading the store."""

import os
import shutil
import sys
import time
from datetime import date
from unittest import mock

import polars as pl
import psycopg

from valuation.pipeline import examining, rolling
from valuation.pipeline.request import Request
from valuation.pipeline.run import run_valuation
from valuation.pipeline.runner import Runner
from valuation.store.runs import published

import books
import database_server
from support import COMMAND, ROOT, query
from timing import BASIS

COPY = (
    "import duckdb, sys; duckdb.execute('COPY (FROM read_csv($source)) TO $target "
    "(FORMAT parquet, COMPRESSION zstd)', dict(source=sys.argv[1], target=sys.argv[2]))"
)


def job(bench):
    copy = [sys.executable, "-c", COPY, bench.plain(), bench.folder / "copy.parquet"]
    contenders = {
        "DuckDB's copy": lambda: bench.timed(copy),
        "first run": bench.run(bench.plain(), "first run"),
    }
    bench.compare(f"The whole job, {bench.count:,} policies", contenders)
    (run,) = published(bench.store)
    size = sum(part.stat().st_size for part in run.parts("reserves"))
    print(f"  reserves: {size / run.manifest.counts['valued']:.1f} bytes a policy")


def small(bench):
    """A run's fixed cost."""
    libraries = "polars, duckdb, pyarrow.parquet, pydantic, typer, xlsxwriter, jinja2, babel.dates"
    contenders = {
        "importing the libraries": lambda: bench.timed(
            [sys.executable, "-c", f"import {libraries}"]
        ),
        "20 policies": bench.run(bench.book("plain-20", books.plain, 20)),
    }
    bench.compare("A small book", contenders)


def movement(bench, count=None):
    count = count or bench.count
    opening, book = bench.opening(count), bench.book(f"plain-{count}", books.plain, count)
    contenders = {
        "first date": bench.run(book, "first date"),
        "with movement": bench.run(book, "with movement", opening=opening),
    }
    if count <= 5_000_000:
        shuffled = bench.book(f"shuffled-{count}", books.shuffled, count)
        contenders["shuffled"] = bench.run(shuffled, "shuffled", opening=opening)
    bench.compare(f"A second year-end, {count:,} policies", contenders)


def opening_check(bench):
    """The hashing of the opening run, beside the run that includes it."""
    opening = bench.opening(bench.count)

    def check():
        began = time.perf_counter()
        published(opening)[0].check_hashes()
        return time.perf_counter() - began

    contenders = {"with movement": bench.run(bench.plain(), opening=opening), "its check": check}
    bench.compare(f"Checking the opening run, {bench.count:,} policies", contenders)


def checks(bench):
    """Timed within a run, as two whole runs differ by more than the checks take."""
    opening, spent = bench.opening(bench.count), []

    def timing(module, name):
        function = getattr(module, name)

        def timed(*arguments):
            began = time.perf_counter()
            result = function(*arguments)
            spent.append(time.perf_counter() - began)
            return result

        return mock.patch.object(module, name, timed)

    def run():
        shutil.rmtree(bench.store, ignore_errors=True)
        shutil.copytree(opening, bench.store, copy_function=os.link)
        request = Request([bench.plain()], BASIS, date(2025, 12, 31), bench.store)
        spent.clear()
        began = time.perf_counter()
        with timing(examining, "judge"), timing(rolling, "changes_in"):
            run_valuation(request, Runner())
        return time.perf_counter() - began

    contenders = {"with movement": run, "its checks": lambda: sum(spent)}
    bench.compare(f"The checks, {bench.count:,} policies", contenders)


def prefect(bench):
    """The usual run: a second year-end, with the embedded server."""
    os.environ["PREFECT_HOME"] = str(bench.folder / "prefect")
    opening = bench.opening(bench.count)
    # The server's very first start creates its database, which is not timed.
    bench.run(ROOT / "data" / "synthetic-2025-12-31.csv", flags=())()
    contenders = {
        "embedded server": bench.run(bench.plain(), flags=(), opening=opening),
        "--direct": bench.run(bench.plain(), opening=opening),
    }
    bench.compare("Prefect, with a movement", contenders)


def hard(bench):
    hard_basis = books.hard_basis(bench.folder / "hard.toml")
    files = {
        "UTF-16": bench.book("utf-16", books.plain, bench.count, encoding="utf-16"),
        "semicolons, local": bench.book("local", books.local, bench.count, "utf-8"),
        "UTF-16, semicolons, local": bench.book("local-16", books.local, bench.count, "utf-16"),
    }
    contenders = {
        "plain": bench.run(bench.plain(), "plain"),
        "hard": bench.run(bench.book("hard", books.hard, bench.count), "hard", hard_basis),
        **{name: bench.run(path, name) for name, path in files.items()},
    }
    bench.compare("Harder books", contenders)


def database(bench):
    with database_server.postgresql() as url, psycopg.connect(url, autocommit=True) as server:
        kinds = {pl.Date: "date", pl.Float64: "numeric", pl.Int64: "bigint", pl.String: "text"}
        rows = pl.read_csv(
            bench.plain(), try_parse_dates=True, n_rows=5000, infer_schema_length=5000
        )
        columns = ", ".join(f"{name} {kinds[type(kind)]}" for name, kind in rows.schema.items())
        server.execute(f"CREATE TABLE book ({columns})")
        psql = [database_server.PROGRAMS / "psql", url, "-c"]
        bench.timed([*psql, f"\\copy book FROM '{bench.plain()}' (FORMAT csv, HEADER)"])
        server.execute("VACUUM ANALYZE book")
        (bench.folder / "book.sql").write_text("SELECT * FROM book")
        export = [*psql, "\\copy book TO 'exported.csv' (FORMAT csv, HEADER)"]
        contenders = {
            "COPY to CSV, and a run": lambda: bench.timed(export) + bench.run("exported.csv")(),
            "from the query": bench.run("book.sql", "from the query", VALUATION_DATABASE_URL=url),
        }
        bench.compare(f"From PostgreSQL, {bench.count:,} policies", contenders)


def comparing(bench):
    """A tenth of the other system's figures are by another method."""
    run, theirs = bench.run(bench.plain()), bench.folder / "theirs.csv"
    run()
    text = (
        "SELECT policy_id, if(hash(policy_id) % 10 = 0, net, reserve) AS old FROM reserves "
        "ORDER BY hash(policy_id)"
    )
    bench.timed([*COMMAND, "sql", text, "--store", bench.store, "--output", theirs])
    words = [*COMMAND, "compare", theirs, "--store", bench.store, "--output", "compared.csv"]
    bench.compare("Comparing", {"run": run, "compare": lambda: bench.timed(words, "compare")})


def queries(bench):
    bench.run(bench.plain())()
    policy = query(bench.store, "SELECT median(policy_id) FROM reserves").item()
    commands = {
        "grouped total": [
            "sql",
            "SELECT currency, product, sum(reserve) FROM reserves GROUP BY ALL",
        ],
        "one policy's schedule": ["sql", f"FROM schedule WHERE policy_id = '{policy}'"],
        "explain": ["explain", policy],
    }
    contenders = {
        name: lambda words=words: bench.timed([*COMMAND, *words, "--store", bench.store])
        for name, words in commands.items()
    }
    bench.compare("Reading the store", contenders)


def scale(bench):
    bench.peaks.clear()
    movement(bench, bench.count * 10)
