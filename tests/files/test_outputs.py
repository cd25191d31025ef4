"""No output replaces an input, it appears whole or not at all, and text stays text."""

import shutil
from datetime import date
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from valuation.reports import writing

from support import ROOT, basis_of, command, contents, policy


@pytest.mark.parametrize("name", ["book.csv", "basis.toml", "rates.csv", "link.csv"])
@pytest.mark.parametrize("words", [["run", "--direct"], ["check"]])
def test_rejects_never_replace_an_input(office, cli, name, words):
    shutil.copy(ROOT / "tables" / "tmi-2019.csv", "rates.csv")
    arguments = office.arguments([policy(sex="X")], basis_of({"table": "rates.csv"}))
    Path("link.csv").hardlink_to("book.csv")
    before = contents(office.folder)
    done = cli(*words, *arguments, "--rejects", name)
    assert (done.status, "is an input" in done.err) == (2, True)
    assert contents(office.folder) == before


def test_nor_does_any_other_output(office, cli):
    office.run([policy()])
    shutil.copy(ROOT / "tables" / "tmi-2019.csv", "rates.csv")
    Path("old.csv").write_text("policy_id,reserve\nP1,1\n")
    before, store = contents(office.folder), ["--store", office.store]
    for words in (
        ["sql", "FROM reserves", *store, "-o", "book.csv"],
        ["sql", "FROM reserves", *store, "-o", "basis.toml"],
        ["sql", "FROM reserves", *store, "-o", "store/signatures.count"],
        ["compare", "old.csv", *store, "-o", "./old.csv"],
        ["tables", "show", "rates.csv", "-o", "rates.csv"],
        ["tables", "commutation", "rates.csv", "--sex=M", "--interest=0.05", "-o", "rates.csv"],
        ["generate", "1", "-o", "store/signatures/000001.json"],
    ):
        assert cli(*words).status == 2, words
    assert contents(office.folder) == before


def test_lock_file_among_the_extracts_is_ignored(office):
    (book,), _ = office.files([policy()])
    (lock := book.with_name("~$book.csv")).write_bytes(b"\0")
    assert office.run([book, lock]).manifest.counts["read"] == 1


def test_folder_holds_one_runs_reports_and_the_users_own_files(office, cli, monkeypatch):
    office.run([policy()], as_at=date(2024, 12, 31))
    office.run([policy(branch="Medan")], basis_of(reports={"group_by": "branch"}))
    report, folder = ["report", "--store", office.store, "-o"], Path("out")
    assert cli(*report, "out", "--policies").status == 0
    for name in "notes.txt", "by_agent.csv":
        (folder / name).write_text("valuation_date,currency\n")
    before = contents(folder)
    with monkeypatch.context() as patched:
        patched.setattr(writing, "write_page", lambda *_: Path("nowhere/page").read_text())
        assert cli(*report, "out", "--date", "2024-12-31").status == 1
    assert contents(folder) == before
    for name in "out", "fresh":
        assert cli(*report, name, "--date", "2024-12-31").status == 0
    names = {path.name for path in folder.iterdir()}
    assert names == {"notes.txt", "by_agent.csv", *(path.name for path in Path("fresh").iterdir())}
    (folder / "movement.csv").write_text("my own\n")
    before, done = contents(folder), cli(*report, "out")
    assert (done.status, "movement.csv is a file of your own" in done.err) == (2, True)
    assert contents(folder) == before


def test_compared_id_is_no_formula(office, cli):
    office.run([policy("=1+1")])
    Path("old.csv").write_text("policy_id,reserve\n=1+1,-5\n")
    assert cli("compare", "old.csv", "--store", office.store, "-o", "out.csv").status == 0
    policy_id, _, theirs, *_ = Path("out.csv").read_text().splitlines()[1].split(",")
    assert (policy_id, theirs) == ("'=1+1", "-5.00")


def test_redirected_csv_is_utf_8(office, first_run):
    words = ["sql", "SELECT 'é 東' AS a", "--format", "csv", "--store", office.store]
    assert command(*words, PYTHONIOENCODING="cp1252").stdout == "a\né 東\n"


def test_what_a_workbook_alters_is_said(office, first_run, cli):
    text = "SELECT 123456789012345.67 AS a, repeat('x', 40000) AS b, 1234567890123.45 AS c"
    said = cli("sql", text, "--store", office.store, "-o", "out.xlsx").err
    assert "'a', 1 cell had more than the 15 digits" in said
    assert "'b', 1 cell had text that was cut" in said
    assert "'c'" not in said


def test_parquet_has_plain_strings(office, first_run, cli):
    cli(
        "sql",
        "SELECT policy_id, [plan] AS plans FROM reserves",
        "--store",
        office.store,
        "-o",
        "out.parquet",
    )
    assert pq.read_schema("out.parquet").types == [pa.string(), pa.list_(pa.string())]


@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.json"])
def test_late_error_is_the_querys_own_and_leaves_no_file(office, first_run, cli, name):
    text = (
        "SELECT CASE WHEN range < 250000 THEN 1 ELSE error('too late') END::INT FROM range(260000)"
    )
    done = cli("sql", text, "--store", office.store, "-o", name)
    assert (done.status, "too late" in done.err, "A file could not" in done.err) == (1, True, False)
    assert [path.name for path in office.folder.iterdir()] == ["store"]


def test_long_sum_is_a_query_like_any_other(office, first_run, cli):
    done = cli(
        "sql", f"SELECT {' + '.join(['1'] * 900)} AS n", "--store", office.store, "--format", "csv"
    )
    assert done.out == "n\n900\n"
