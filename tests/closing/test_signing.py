"""Which run counts, and signatures under races, kills and damage."""

import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from datetime import date
from pathlib import Path

import duckdb
import pytest

from valuation import ValuationError
from valuation.pipeline import closing
from valuation.store import signing
from valuation.store.runs import counting, opening_for, published

from support import ROOT, YEAR_END, Office, policy

LAST = date(2024, 12, 31)


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("history"))
    office.run([policy(cash_value=1)], None, LAST)
    office.run([policy(cash_value=2)], None, LAST)
    office.run([policy(cash_value=3)], None, date(2025, 6, 30), what_if="trial")
    office.run([policy(cash_value=4)])
    return office.store


@pytest.fixture
def runs(history, office):
    """Two for last year-end, a what-if, and this year-end's."""
    shutil.copytree(history, office.store)
    return published(office.store)


def counted(office):
    by_python = [run.id for run in counting(published(office.store))]
    assert office.sql("FROM runs WHERE is_current ORDER BY run_id")["run_id"].to_list() == by_python
    return by_python


def test_what_if_never_counts_opens_a_movement_or_is_signed(office, runs):
    _, second, trial, final = runs
    assert counted(office) == [second.id, final.id]
    assert final.manifest.opening_run_id == second.id
    assert office.sql("FROM reserves", trial.id).height == 1
    with pytest.raises(ValuationError, match="never opens a movement"):
        opening_for(runs, YEAR_END, trial.id)
    with pytest.raises(ValuationError, match="can't be signed"):
        signing.sign(office.store, "A", trial.id)


def test_opening_may_be_chosen(runs):
    first, second, _, final = runs
    chosen = {"none": None, "year-end": second, "2024-12-31": second, first.id: first}
    assert {choice: opening_for(runs, YEAR_END, choice) for choice in chosen} == chosen
    for choice, cause in (
        ("2023-12-31", "no run for 2023"),
        (final.id, "not before"),
        ("x", "no run x"),
    ):
        with pytest.raises(ValuationError, match=cause):
            opening_for(runs, YEAR_END, choice)


def test_signing_an_earlier_run_makes_the_later_movement_stale(office, runs, cli):
    first, second, _, final = runs
    store = ["--store", office.store]
    assert "is stale" in cli("sign", first.id, "--by", "A", *store).err
    assert counted(office) == [first.id, final.id]
    assert office.sql("SELECT opening_is_stale FROM runs WHERE sequence = 4").item()
    for words in ["sql", "FROM movement"], ["explain", "P1"], ["report", "-o", "again"]:
        assert "is stale" in cli(*words, *store).err
    assert "is stale" in Path("again/valuation.html").read_text("utf-8")
    assert "already signed" in cli("sign", second.id, "--by", "B", *store).err

    assert cli("unsign", first.id, "--reason", "'; wrong --", *store).status == 0
    assert counted(office) == [second.id, final.id]
    assert office.sql('SELECT action, "by", reason FROM signatures ORDER BY number').rows() == [
        ("sign", "A", None),
        ("unsign", None, "'; wrong --"),
    ]
    assert "is not signed" in cli("unsign", first.id, "--reason", "again", *store).err


def test_changed_run_cannot_be_signed(office, runs):
    next((runs[-1].folder / "reserves").iterdir()).write_bytes(b"changed")
    with pytest.raises(ValuationError, match=r"reserves/.* has changed"):
        signing.sign(office.store, "A")
    assert not any(run.signature for run in published(office.store))


def test_of_two_signers_at_once_one_signs(office, runs):
    with ThreadPoolExecutor(2) as pool:
        tries = [pool.submit(signing.sign, office.store, "A", run.id) for run in runs[:2]]
    (refusal,) = filter(None, (one.exception() for one in tries))
    assert "already signed" in str(refusal)
    assert office.sql("FROM signatures").height == 1


@pytest.mark.parametrize(("step", "is_signed"), [(0, False), (1, True)])
def test_signer_that_dies_leaves_a_whole_signature_or_none(
    office, runs, monkeypatch, step, is_signed
):
    """It dies at the flush before the record takes its place, or at the one after."""
    steps, flush = iter(range(9)), os.fsync

    def die(descriptor):
        if next(steps) == step:
            raise KeyboardInterrupt
        flush(descriptor)

    monkeypatch.setattr(os, "fsync", die)
    with pytest.raises(KeyboardInterrupt):
        signing.sign(office.store, "A")
    assert office.sql("FROM signatures").height == is_signed
    signing.sign(office.store, "A", as_at=LAST)
    assert office.sql("FROM signatures").height == is_signed + 1


def test_signature_that_lands_during_a_run_wins(office, runs, monkeypatch):
    publish = closing.publish_run

    def after_a_signature(*arguments):
        signing.sign(office.store, "A")
        return publish(*arguments)

    monkeypatch.setattr(closing, "publish_run", after_a_signature)
    office.run([policy("later")])
    assert counted(office)[-1] == runs[-1].id


def test_lost_record_stops_everything(office, runs, cli):
    signing.sign(office.store, "A")
    signing.sign(office.store, "A", as_at=LAST)
    (office.store / "signatures" / "000001.json").unlink()
    assert "has lost record 1" in cli("sql", "FROM reserves", "--store", office.store).err


def test_store_of_format_1_can_be_signed_and_reported(office, cli):
    shutil.copytree(ROOT / "tests" / "store" / "format-1" / "store", office.store)
    before = counted(office)
    assert office.sql("SELECT count(signed_by) + count(what_if) FROM runs").item() == 0
    assert cli("sign", "--by", "A", "--store", office.store).status == 0
    assert cli("report", "-o", "again", "--store", office.store).status == 0
    assert counted(office) == before
    for name in ("liability.csv", "movement.csv", "methods.csv"):
        released = office.store / "runs" / before[-1] / "reports" / name
        assert Path("again", name).read_text() == released.read_text()
    with duckdb.connect(office.store / "valuation.duckdb", read_only=True) as catalogue:
        assert catalogue.execute("SELECT max(signed_by) FROM runs").fetchall() == [("A",)]
