"""A store that has been changed gives its own totals or an error, and never another total."""

import os
import random
import re
import shutil
import subprocess
import sys
from datetime import date

import duckdb
import pytest

from valuation import ValuationError
from valuation.store import run as run_module
from valuation.store import signing
from valuation.store.runs import published

from support import Office, policy, with_gpv

BOOK = [policy(f"P{n}", sum_assured=(n + 1) * 10**8, gross_premium=(n + 1) * 4e6) for n in range(4)]
TOTALS = """
    SELECT valuation_date, sum(reserve), count(*) FROM reserves GROUP BY ALL
    UNION ALL SELECT valuation_date, sum(reserve), count(*) FROM gpv GROUP BY ALL
    UNION ALL SELECT valuation_date, sum(reserve), sum(policies) FROM liabilities GROUP BY ALL
    UNION ALL SELECT valuation_date, sum(sum_assured), count(*) FROM policies GROUP BY ALL
    UNION ALL SELECT valuation_date, sum(abs(amount)), count(*) FROM movement GROUP BY ALL
    ORDER BY ALL
"""
CHANGES = int(os.environ.get("STORE_CHANGES", 15))
PART = "reserves/part-00000.parquet"


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Two dates of two partitions. The second is signed, and has a later draft."""
    office = Office(tmp_path_factory.mktemp("original"), whole=False)
    office.run(BOOK, with_gpv(), date(2024, 12, 31), partition_rows=2)
    office.whole = True
    signed = office.run(BOOK, with_gpv(), partition_rows=2)
    office.whole = False
    office.run(BOOK[:2], with_gpv())
    (office.store / "valuation.duckdb").unlink(missing_ok=True)
    signing.sign(office.store, "A", signed.id)
    return office


@pytest.fixture
def signed(original, office):
    shutil.copytree(original.store, office.store)
    return published(office.store)[1]


def in_catalogue(store):
    with duckdb.connect(store / "valuation.duckdb", read_only=True) as catalogue:
        return catalogue.execute(TOTALS).fetchall()


def change_at_random(store, chance):
    files = [
        p for p in sorted(store.rglob("*")) if p.is_file() and p.suffix not in (".duckdb", ".lock")
    ]
    read_most = [
        p
        for p in files
        if re.search("reserves|policies|gpv/|liabilities/|json|toml|count", p.as_posix())
    ]
    path = chance.choice(chance.choice([files, read_most, read_most]))
    namesakes = [
        p for p in files if p != path and (p.parent.name == path.parent.name or p.name == path.name)
    ]
    other = chance.choice(namesakes or files)
    match change := chance.choice(["add", "remove", "truncate", "swap", "overwrite"]):
        case "add":
            name = chance.choice([f"{path.stem} (1)", "part-00009", "000002", f"._{path.stem}"])
            shutil.copy(path, path.with_stem(name))
        case "remove":
            path.unlink()
        case "truncate":
            os.truncate(path, chance.randrange(path.stat().st_size - 1))
        case _:
            own = path.read_bytes()
            path.write_bytes(other.read_bytes())
            if change == "swap":
                other.write_bytes(own)
    return change, path.relative_to(store).as_posix()


def test_no_change_gives_another_total(original, tmp_path, cli):
    office = Office(tmp_path, whole=False)
    store, draft = ["--store", office.store], published(original.store)[2].id

    def amounts(*words):
        done = cli(*words, *store)
        assert done.status in (0, 1)
        return re.findall(r"[\d,]+\.\d\d\b", done.out) if done.status == 0 else None

    def reported():
        shutil.rmtree(tmp_path / "again", ignore_errors=True)
        return (
            None
            if amounts("report", "-o", "again") is None
            else (tmp_path / "again" / "by_product.csv").read_text()
        )

    def next_date():
        run = office.run(BOOK, with_gpv(), date(2026, 12, 31))
        return office.sql("SELECT line, amount FROM movement ORDER BY ALL", run.id).rows()

    def outcome(reader):
        try:
            return reader()
        except (ValuationError, duckdb.Error):
            return None

    always = [lambda: amounts("sql", TOTALS), lambda: in_catalogue(office.store)]
    slower = [
        lambda: amounts("explain", "P1"),
        lambda: amounts("compare", draft),
        reported,
        next_date,
        lambda: amounts("sign", "--by", "B", "--date", "2024-12-31"),
    ]
    shutil.copytree(original.store, office.store)
    right = {reader: reader() for reader in always + slower}
    assert all(right.values())
    refused = 0
    for seed in range(CHANGES):
        shutil.rmtree(office.store)
        shutil.copytree(original.store, office.store)
        change = change_at_random(office.store, random.Random(seed))
        for reader in [*always, slower[seed % len(slower)]]:
            found = outcome(reader)
            assert found in (None, right[reader]), (seed, change)
            refused += found is None
    assert 0 < refused < 3 * CHANGES


@pytest.mark.parametrize("name", ["part-00000 (1).parquet", "part-00007.parquet"])
def test_stray_copy_is_not_read(original, office, signed, name):
    shutil.copy(signed.folder / PART, signed.folder / "reserves" / name)
    assert office.sql(TOTALS).rows() == in_catalogue(office.store) == in_catalogue(original.store)


def test_lost_part_is_an_error_in_the_catalogue(office, signed):
    (signed.folder / PART).unlink()
    with pytest.raises(duckdb.Error, match=f"has lost runs/{signed.id}/{PART}"):
        in_catalogue(office.store)


def test_altered_run_opens_no_movement_and_none_from_it_is_signed(office, signed):
    later = office.run(BOOK, with_gpv(), date(2026, 12, 31))
    shutil.copy(signed.folder / "reserves" / "part-00001.parquet", signed.folder / PART)
    for step in (
        lambda: office.run(BOOK, with_gpv(), date(2026, 12, 31)),
        lambda: signing.sign(office.store, "A", later.id),
        lambda: office.sql("FROM reserves"),
    ):
        with pytest.raises(ValuationError, match=f"{PART} has changed"):
            step()


def test_large_file_is_hashed_again_only_if_its_size_or_time_has_changed(office, monkeypatch):
    run, hashed = office.run(BOOK), []
    monkeypatch.setattr(run_module, "_ALWAYS_HASHED_BYTES", 0)
    monkeypatch.setattr(run_module, "sha256_of", hashed.append)
    assert run.parts("reserves") == [run.folder / PART]
    assert hashed == []
    os.utime(run.folder / PART, (0, 0))
    with pytest.raises(ValuationError, match="has changed"):
        run.parts("reserves")


def test_newest_signature_is_missed(office, signed, cli):
    (office.store / "signatures" / "000001.json").unlink()
    for words in ["runs", "--verify"], ["sql", "FROM reserves"], ["explain", "P1"]:
        done = cli(*words, "--store", office.store)
        assert (done.status, "has lost record 1" in done.err) == (1, True)
    with pytest.raises(duckdb.Error, match="lost the record of a signature"):
        in_catalogue(office.store)


def test_what_excel_and_macos_leave_is_ignored(original, office, signed, cli):
    first = published(office.store)[0].folder
    for folder in office.store / "runs", office.store / "signatures", first, first / "reserves":
        for name in ".DS_Store", "._part-00000.parquet", "._000001.json", "~$valuation.xlsx":
            (folder / name).write_bytes(b"\0")
    (office.store / "runs" / "__MACOSX").mkdir()
    assert cli("sign", "--by", "A", "--date", "2024-12-31", "--store", office.store).status == 0
    assert cli("runs", "--verify", "--store", office.store).status == 0
    assert in_catalogue(office.store) == in_catalogue(original.store)


def test_rebuilt_catalogue_opens_after_a_client_died_writing(original, office, signed, cli):
    script = (
        "import duckdb, os, sys; held = duckdb.connect(sys.argv[1]); "
        "held.execute('CREATE TABLE t AS SELECT 1; DROP VIEW bases'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, office.store / "valuation.duckdb"], check=True)
    assert (office.store / "valuation.duckdb.wal").exists()
    assert cli("runs", "--rebuild-catalogue", "--store", office.store).status == 0
    assert not (office.store / "valuation.duckdb.wal").exists()
    assert in_catalogue(office.store) == in_catalogue(original.store)
