"""The small commands, exit statuses, and what is imported."""

import os
import re
import subprocess
import sys

import polars as pl
import pytest

from valuation.synthetic.book import synthetic_book

from support import ROOT, command, policy, quietly_valued


def test_init_writes_files_that_run_and_never_replaces_them(cli):
    assert cli("init", "start").status == 0
    arguments = ["start/portfolio.csv", "--basis", "start/basis.toml", "--date", "2025-12-31"]
    assert "5 read = 4 in force, 1 excluded" in cli("check", *arguments).out
    done = cli("run", *arguments, "--direct")
    assert "Rows: 5 read = 4 valued, 1 excluded, 0 rejected" in done.out
    assert "Warning" not in done.err
    assert cli("init", "start").status == 1


def test_check_says_what_it_inferred_and_makes_no_store(cli, office):
    exports = ROOT / "tests" / "portfolio" / "exports"
    done = cli("check", *office.arguments(exports / "indonesian-excel.csv"))
    for inferred in ("cp1252", "semicolons", "header on line 3", "day first", "mark is a comma"):
        assert inferred in done.out
    assert cli("check", *office.arguments([policy(sex="X")])).status == 1
    assert not office.store.exists()


@pytest.mark.parametrize("name", ["book.csv", "book.csv.gz", "book.parquet"])
def test_generate_is_seeded_and_leaves_another_basis_alone(cli, tmp_path, name):
    (tmp_path / "basis.toml").write_text("mine")
    cli("generate", 300, "--output", name, "--seed", 4)
    basis = tmp_path / "book-basis.toml"
    assert (tmp_path / "basis.toml").read_text() == "mine"
    assert quietly_valued(tmp_path / name, basis).equals(
        quietly_valued(next(synthetic_book(300, 4)), basis)
    )
    assert not next(synthetic_book(300, 4)).equals(next(synthetic_book(300, 5)))


def test_demo_will_not_supersede_real_work(office, first_run, cli):
    done = cli("demo", "--direct", "--store", office.store)
    assert (done.status, "holds other valuations" in done.err) == (1, True)


def test_tables_list_and_show(cli, tmp_path):
    assert "not the publisher's own edition" in cli("tables", "list").out
    for path in (ROOT / "tables").glob("*.csv"):
        cli("tables", "show", path.stem, "--output", "shown.csv")
        assert pl.read_csv(tmp_path / "shown.csv").equals(
            pl.read_csv(path, infer_schema_length=None)
        )


@pytest.mark.parametrize(
    "words",
    [
        ["run"],
        ["run", "a.csv", "--basis", "b", "--date", "31/12/2025"],
        ["run", "a.csv", "--basis", "b", "--date", "2025-12-31", "--direct", "--dask", "local"],
        ["serve", "a.csv", "--basis", "b", "--timezone", "Jakarta"],
        ["generate", "0", "--output", "a.csv"],
    ],
)
def test_bad_usage_exits_2(cli, words):
    assert cli(*words).status == 2


def test_light_commands_never_import_prefect(demo_store):
    quote = ["quote", "--plan=whole_life", "--age=4", "--sex=F", "--table=tmi-2019", "--interest=0"]
    for words in (
        ["--help"],
        ["run", "--help"],
        ["sql", "FROM runs", "--store", demo_store],
        quote,
    ):
        done = command(*words, PYTHONPROFILEIMPORTTIME="1")
        assert (done.returncode, "typer" in done.stderr) == (0, True)
        assert "prefect" not in done.stderr


def test_library_imports_neither_the_flows_nor_prefect():
    for path in (ROOT / "valuation").rglob("*.py"):
        assert not re.search(
            r"^\s*(from|import) .*\b(prefect|flows)", path.read_text("utf-8"), re.M
        )


def test_nothing_is_sent_off_the_machine_unless_the_user_says_so():
    script = (
        "from valuation.flows.privacy import keep_private; keep_private();"
        "from prefect.settings import Settings; s = Settings();"
        "print(s.server.analytics_enabled, s.cloud.enable_orchestration_telemetry)"
    )

    def settings(**own):
        return subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | own, text=True
        ).split()

    assert settings() == ["False", "False"]
    assert settings(PREFECT_SERVER_ANALYTICS_ENABLED="true") == ["True", "False"]
