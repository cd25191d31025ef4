"""Superseding, verifying, moving, the catalogue, and the format version."""

import json
import shutil
import tomllib
from datetime import date
from decimal import Decimal
from pathlib import Path

import duckdb
import pytest

from valuation.store.manifest import FORMAT_VERSION
from valuation.store.runs import published
from valuation.store.upgrade.rows import with_true_measures
from valuation.store.views import VIEWS

from support import accepting, command, policy, query, write_basis


def test_rerun_supersedes_and_keeps_the_earlier_run(office, cli):
    first, second = office.run([policy("old")]), office.run([policy("new")])
    listing = cli("runs", "--store", office.store).out

    assert office.sql("FROM reserves")["policy_id"].to_list() == ["new"]
    assert office.sql("FROM reserves", first.id)["policy_id"].to_list() == ["old"]
    assert office.sql("FROM history.reserves").height == 2
    assert office.sql("SELECT run_id FROM runs WHERE is_current").item() == second.id
    assert f"{first.id}  superseded" in listing
    assert f"{second.id}  current" in listing


def test_verify_finds_changed_missing_and_added_files(office, first_run, cli):
    folder = first_run.folder
    assert "verified" in cli("runs", "--verify", "--store", office.store).out
    (folder / "basis.toml").write_text("changed")
    (folder / "reserves" / "part-00000.parquet").rename(folder / "reserves" / "more.parquet")

    done = cli("runs", "--verify", "--store", office.store)

    assert done.status == 1
    for fault in ("basis.toml has changed", "00.parquet is missing", "more.parquet is not in the"):
        assert fault in done.err
    assert "has lost reserves/" in cli("sql", "FROM reserves", "--store", office.store).err


@pytest.mark.parametrize("words", [["runs"], ["sql", "FROM runs"], ["explain", "P1"], None])
def test_newer_format_is_refused(office, first_run, cli, words):
    manifest = first_run.folder / "manifest.json"
    manifest.write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    running = ["run", *office.arguments([policy()]), "--direct"]
    done = cli(*(running if words is None else [*words, "--store", office.store]))
    assert done.status == 1
    assert f"store format {FORMAT_VERSION + 1}, which is newer" in done.err


@pytest.mark.usefixtures("with_catalogue")
def test_moved_store_opens_with_its_catalogue(office, tmp_path):
    office.run([policy()])
    expected = office.sql("FROM reserves").rows()
    moved = office.store.rename(tmp_path / "moved [copy] it's")
    assert query(moved, "FROM reserves").rows() == expected
    with duckdb.connect(moved / "valuation.duckdb", read_only=True) as catalogue:
        assert catalogue.execute("FROM reserves").fetchall() == expected


@pytest.mark.usefixtures("with_catalogue")
def test_open_catalogue_blocks_nothing_and_sees_new_runs(office):
    office.run([policy("old")])
    with duckdb.connect(office.store / "valuation.duckdb") as held:
        ran = command("run", *office.arguments([policy("new", agent="A7")]), "--direct")
        asked = command("sql", "SELECT policy_id FROM reserves", "--store", office.store)
        assert (ran.returncode, asked.returncode) == (0, 0)
        assert held.execute("SELECT policy_id, agent FROM policies").fetchall() == [("new", "A7")]


@pytest.mark.usefixtures("with_catalogue")
def test_catalogue_can_be_rebuilt_and_attached(office, cli):
    office.run([policy()])
    (office.store / "valuation.duckdb").unlink()
    assert cli("runs", "--rebuild-catalogue", "--store", office.store).status == 0
    with duckdb.connect() as other:
        other.execute(f"ATTACH '{office.store / 'valuation.duckdb'}' AS v (READ_ONLY); USE v")
        assert other.execute("SELECT count(*) FROM schedule").fetchall() == [(21,)]


@pytest.mark.parametrize("version", [1, 2, 3, 4, 5])
@pytest.mark.usefixtures("with_catalogue")
@pytest.mark.whole
def test_store_of_each_format_opens_whole(office, cli, version):
    """The folder is frozen. If this fails, mend the program and not the folder."""
    frozen = Path(__file__).parent / f"format-{version}"
    shutil.copytree(frozen / "store", office.store)
    recorded = json.loads((frozen / "views.json").read_text(), parse_float=Decimal)
    assert set(recorded) <= set(VIEWS)
    assert cli("runs", "--verify", "--store", office.store).status == 0
    for view, rows in recorded.items():
        columns = ", ".join(f'"{name}"' for name in rows[0])
        if version > 1 and view != "policies":
            now = office.sql(f"FROM history.{view} LIMIT 0").columns
            assert now[: len(rows[0])] == list(rows[0]), view
        text = f"SELECT {columns} FROM history.{view} ORDER BY ALL"
        shown = cli("sql", text, "--store", office.store, "--format", "json").out
        assert json.loads(shown, parse_float=Decimal) == rows
    explained = cli("explain", "P1", "--store", office.store)
    assert (explained.status, "WARNING" in explained.out) == (0, False)

    if "ifrs17" in recorded:
        assert "WARNING" not in cli("explain", "--group", "life", "--store", office.store).out
        models = {"general", "paa"} | ({"variable_fee"} if version > 4 else set())
        assert set(office.sql("FROM ifrs17")["model"]) == models
        folder, day = shutil.copytree(frozen, office.folder / "inputs"), date(2026, 12, 31)
        settings = tomllib.loads((frozen / "basis.toml").read_text())
        settings["accept"] = accepting({}, day)["accept"]
        if version == 4:
            settings = with_the_rest_left_out(settings)
        rolled = office.run(frozen / "2026.csv", write_basis(folder / "basis.toml", settings), day)
        assert rolled.manifest.ifrs17
        balances = "SELECT sum(total) FROM ifrs17_coverage WHERE (year(valuation_date), line) = "
        closing, opening = (
            office.sql(balances + one).item() for one in ("(2025, 'closing')", "(2026, 'opening')")
        )
        assert closing == opening
    later = office.run([policy()], as_at=date(2026, 12, 31))
    assert later.manifest.opening_run_id.startswith("2025-12-31")
    assert office.sql("SELECT count(DISTINCT valuation_date) FROM movement").item() == 2


def with_the_rest_left_out(settings):
    """The upgrade step for a basis of format 4, which measured no fund or treaty."""
    settings["treaty"][0]["measured"] = False
    funds = {"name": "funds", "match": {"product": "Link"}, "measured": False}
    settings["ifrs17"]["portfolio"].insert(0, funds)
    return settings


@pytest.mark.usefixtures("with_catalogue")
@pytest.mark.whole
def test_catalogue_refuses_an_old_run_that_is_restored_after_it_was_built(office, cli):
    office.run([policy()], as_at=date(2026, 12, 31))
    old_runs = Path(__file__).parent / "format-1" / "store" / "runs"
    shutil.copytree(old_runs, office.store / "runs", dirs_exist_ok=True)

    def reserves():
        with duckdb.connect(office.store / "valuation.duckdb", read_only=True) as catalogue:
            return catalogue.execute("SELECT count(*), count(reserve) FROM reserves").fetchone()

    with pytest.raises(duckdb.Error, match="Rebuild the catalogue"):
        reserves()
    assert cli("runs", "--rebuild-catalogue", "--store", office.store).status == 0
    rows, with_amounts = reserves()
    assert rows == with_amounts > 1


def test_reports_do_not_call_an_old_runs_net_premium_reserve_held(office):
    shutil.copytree(Path(__file__).parent / "format-4" / "store", office.store)
    rows, manifest = office.sql("FROM sensitivities"), published(office.store)[-1].manifest
    methods = with_true_measures(rows, manifest)["method"]
    assert ("held" in rows["method"], "held" in methods, "net_premium" in methods) == (
        True,
        False,
        True,
    )
