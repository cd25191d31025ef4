"""Builders shared by the tests: policies, bases, and runs in a temporary store."""

import csv
import json
import os
import socket
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack, contextmanager
from datetime import date
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock
from uuid import uuid4

import polars as pl
import xlsxwriter

import valuation
from valuation.basis.loading import load_basis
from valuation.checks.register import CHECKS
from valuation.common.database import connect
from valuation.errors import ValuationError
from valuation.files.source import BLOCK_ROWS
from valuation.pipeline.ingest import ingest
from valuation.pipeline.request import Request
from valuation.pipeline.run import run_valuation
from valuation.pipeline.runner import Runner
from valuation.pipeline.starting import scratch_job
from valuation.portfolio.blocks import read_block
from valuation.portfolio.sources import open_files, open_frame, with_sex_p_settled
from valuation.store.queries import Sight, make_views

ROOT = Path(__file__).parent.parent
YEAR_END = date(2025, 12, 31)
COMMAND = [sys.executable, "-m", "valuation"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
ENTRY = {"name": "all", "table": "tmi-2019", "interest": 0.05, "method": "illinois"}
POLICY = {
    "policy_id": "P1",
    "plan": "endowment",
    "issue_date": "2015-03-17",
    "issue_age": 35,
    "sex": "M",
    "sum_assured": 100_000_000,
    "term": 20,
}


def policy(policy_id="P1", **changes):
    return POLICY | {"policy_id": policy_id} | changes


def basis_of(*entries, **sections):
    """Each entry is given by how it differs from the usual one."""
    return {"basis": [ENTRY | entry for entry in entries or [{}]], **sections}


def with_gpv(**changes):
    flat = {} if "curve" in changes else {"interest": 0.06}
    return basis_of(gpv=[{"name": "current", "table": "tmi-2019", **flat, **changes}])


def accepting(basis, as_at=YEAR_END):
    """With every check accepted, for a test of something else. One with `accept` keeps its own."""
    limits = {"date": {"date": as_at}}
    entries = [
        {"check": check.name, "reason": "A test", **limits.get(check.limit, {"up_to": 1})}
        for check in CHECKS
    ]
    return {"accept": entries} | basis


def write_rows(path, rows):
    names = list(dict.fromkeys(name for row in rows for name in row))
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, names)
        writer.writeheader()
        writer.writerows(rows)
    return path


def write_workbook(path, sheets):
    """Each sheet is rows of cells. Text that is a number goes in as one."""
    with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return path


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return str(value) if isinstance(value, date) else json.dumps(value)


def write_basis(path, basis):
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in basis.items()))
    return path


def quietly_valued(portfolio, basis=None, as_at=YEAR_END):
    if isinstance(portfolio, list) and isinstance(portfolio[0], dict):
        portfolio = pl.DataFrame(portfolio, infer_schema_length=None)
    with warnings.catch_warnings(action="ignore", category=valuation.ValuationWarning):
        basis = basis if isinstance(basis, Path) else accepting(basis or basis_of(), as_at)
        return valuation.value(portfolio, basis, as_at)


def cleaned(portfolio, basis, as_at=YEAR_END):
    """The policies of a frame or a file, as a valuation gets them, on a basis that is loaded."""
    settings = basis.settings.input
    with TemporaryDirectory() as scratch:
        if isinstance(portfolio, pl.DataFrame):
            extract = open_frame(portfolio, settings, BLOCK_ROWS)
        else:
            extract = open_files([portfolio], settings, as_at, Path(scratch), BLOCK_ROWS)
        (part,) = extract.parts
        return read_block(part, with_sex_p_settled(basis, extract), as_at, None)[0].inputs


_engine = cache(connect)


@contextmanager
def empty_database():
    """In a DuckDB that is running already, as starting one takes longer than a small query."""
    name = f"test_{uuid4().hex}"
    with _engine().cursor() as connection:
        connection.execute(f"ATTACH ':memory:' AS {name}; USE {name}")
        try:
            yield connection
        finally:
            connection.execute(f"USE memory; DETACH {name}")


def query(store, text, run_id=None):
    with empty_database() as connection:
        make_views(connection, store, text, Sight((run_id,) if run_id else ()))
        return pl.DataFrame(connection.sql(text))


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def command(*arguments, cwd=None, **environment):
    """The command line, in a process of its own."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | environment,
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=240, pause=0.2):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "The awaited thing never happened."
        time.sleep(pause)
    return result


_SHORTCUTS = {
    "valuation.pipeline.closing.write_reports": lambda *_: [],
    "os.fsync": lambda _: None,
}


class Office:
    """A folder with a portfolio, a basis and a store in it.

    Unless `whole`, its `run` saves time by leaving out the reports and the wait for the disk.
    """

    def __init__(self, folder, whole=True):
        self.folder, self.store, self.whole = folder, folder / "store", whole

    def files(self, portfolio, basis=None, as_at=YEAR_END):
        """A portfolio is rows, a frame, a file's text or bytes, or paths.

        A basis that is no file accepts every check, unless it has an `accept` of its own.
        """
        path = self.folder / "book.csv"
        if isinstance(portfolio, str):
            path.write_bytes(portfolio.encode())
        elif isinstance(portfolio, bytes):
            path.write_bytes(portfolio)
        elif isinstance(portfolio, pl.DataFrame):
            portfolio.write_csv(path)
        elif isinstance(portfolio, Path):
            path = portfolio
        elif isinstance(portfolio[0], dict):
            write_rows(path, portfolio)
        else:
            path = portfolio
        if not isinstance(basis, Path):
            basis = write_basis(self.folder / "basis.toml", accepting(basis or basis_of(), as_at))
        return path if isinstance(path, list) else [path], basis

    def run(self, portfolio, basis=None, as_at=YEAR_END, **options):
        request = Request(*self.files(portfolio, basis, as_at), as_at, self.store, **options)
        with ExitStack() as patches:
            for name, stand_in in {} if self.whole else _SHORTCUTS.items():
                patches.enter_context(mock.patch(name, stand_in))
            return run_valuation(request, Runner())

    def arguments(self, portfolio, basis=None, as_at=YEAR_END):
        files, basis = self.files(portfolio, basis, as_at)
        return [
            *map(str, files),
            "--basis",
            str(basis),
            "--date",
            str(as_at),
            "--store",
            str(self.store),
        ]

    def value(self, portfolio, basis=None):
        return quietly_valued(*self.files(portfolio, basis))

    def read(self, portfolio, partition_rows=250_000, **settings):
        """The cleaned policies, and what was said of them, under these [input] settings."""
        files, basis = self.files(portfolio, basis_of(input=settings))
        with scratch_job(YEAR_END) as job:
            intake = ingest(job, load_basis(basis), files, partition_rows, Runner())
            if intake.faults:
                raise ValuationError("\n".join(intake.faults))
            self.said = "\n".join(intake.how_read + intake.notes + intake.gaps)
            self.rejects = _table(job, "rejects")
            return _table(job, "policies")

    def sql(self, text, run_id=None):
        return query(self.store, text, run_id)


def _table(job, name):
    parts = (pl.read_parquet(path) for path in sorted((job.folder / name).iterdir()))
    as_text = pl.selectors.enum().cast(pl.String)
    return pl.concat((part.with_columns(as_text) for part in parts), how="diagonal").drop("run_id")
