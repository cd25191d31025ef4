"""Row order, partitioning and threads change no figure."""

import shutil
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from valuation.pipeline import commutation, pairing
from valuation.synthetic.book import as_extracted_on

from support import ROOT, Office, command

BOOK = pl.read_csv(
    ROOT / "data" / "synthetic-2025-12-31.csv", try_parse_dates=True, infer_schema_length=None
)
BASIS = ROOT / "data" / "basis.toml"
VIEWS = ["reserves", "liabilities", "commutation", "projection", "sensitivities", "policy_roll"]


def figures(office):
    found = {view: office.sql(f"FROM {view} ORDER BY ALL") for view in VIEWS}
    found["movement"] = office.sql("SELECT * EXCLUDE (opening_run_id) FROM movement ORDER BY ALL")
    return found


def assert_same(found, usual):
    for view, rows in usual.items():
        assert_frame_equal(found[view], rows, check_exact=True)


@pytest.fixture(scope="module")
def opening_store(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("opening"), whole=False)
    office.run(as_extracted_on(BOOK, date(2024, 12, 31)), BASIS, date(2024, 12, 31))
    return office.store


@pytest.fixture
def opened(office, opening_store):
    shutil.copytree(opening_store, office.store)
    return office


@pytest.fixture(scope="module")
def usual(tmp_path_factory, opening_store):
    office = Office(tmp_path_factory.mktemp("usual"), whole=False)
    shutil.copytree(opening_store, office.store)
    office.run(BOOK, BASIS, through=2027)
    return figures(office)


def test_shuffled_and_partitioned(opened, usual, monkeypatch):
    monkeypatch.setattr(pairing, "_AT_ONCE", 900)
    monkeypatch.setattr(commutation, "_BATCH_ROWS", 30_000)
    shuffled = BOOK.sample(fraction=1, shuffle=True, seed=1)
    opened.run(shuffled, BASIS, through=2027, partition_rows=700)
    assert_same(figures(opened), usual)


@pytest.mark.parametrize("threads", ["1", "7"])
def test_thread_count(opened, usual, threads):
    arguments = opened.arguments(BOOK, BASIS)
    command("run", *arguments, "--direct", "--through", 2027, POLARS_MAX_THREADS=threads)
    assert_same(figures(opened), usual)
