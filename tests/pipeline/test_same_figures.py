"""Row order, partitioning and threads change no figure."""

from datetime import date

import polars as pl
import pytest

from valuation.pipeline import pairing, tables
from valuation.synthetic import as_extracted_on

from support import ROOT, Office, command

BOOK = pl.read_csv(
    ROOT / "data" / "synthetic-2025-12-31.csv", try_parse_dates=True, infer_schema_length=None
)
BASIS = ROOT / "data" / "basis.toml"
VIEWS = ["reserves", "liabilities", "commutation", "projection", "sensitivities", "policy_roll"]


def figures(office):
    found = {view: office.sql(f"FROM {view} ORDER BY ALL") for view in VIEWS}
    found["movement"] = office.sql("SELECT * EXCLUDE (opening_run_id) FROM movement ORDER BY ALL")
    return {name: rows.rows() for name, rows in found.items()}


def opened(office):
    office.run(as_extracted_on(BOOK, date(2024, 12, 31)), BASIS, date(2024, 12, 31))
    return office


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    office = opened(Office(tmp_path_factory.mktemp("usual"), whole=False))
    office.run(BOOK, BASIS, through=2027)
    return figures(office)


def test_shuffled_and_partitioned(office, usual, monkeypatch):
    monkeypatch.setattr(pairing, "_AT_ONCE", 900)
    monkeypatch.setattr(tables, "_BATCH_ROWS", 30_000)
    opened(office).run(
        BOOK.sample(fraction=1, shuffle=True, seed=1), BASIS, through=2027, partition_rows=700
    )
    assert figures(office) == usual


@pytest.mark.parametrize("threads", ["1", "7"])
def test_thread_count(office, usual, threads):
    arguments = opened(office).arguments(BOOK, BASIS)
    command("run", *arguments, "--direct", "--through", 2027, POLARS_MAX_THREADS=threads)
    assert figures(office) == usual
