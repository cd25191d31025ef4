"""`compare`, against files as other systems write them."""

from decimal import Decimal
from types import SimpleNamespace

import polars as pl
import pytest

from support import Office, basis_of, policy

BOOK = [
    *(policy(f"00{n}", product="Savings", issue_age=30 + n) for n in range(6)),
    policy("gone", status="lapse"),
]


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("compare"))
    office.run(BOOK, basis_of({"zillmer": {"rate": 0.03}}))
    rows = office.sql("FROM reserves ORDER BY policy_id")
    return SimpleNamespace(store=office.store, rows=rows, held=rows["reserve"].to_list())


@pytest.fixture
def compare(ours, cli, tmp_path):
    def compared(content, *flags):
        (tmp_path / "old.csv").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        done = cli("compare", "old.csv", "--store", ours.store, "-o", "out.parquet", *flags)
        if done.status == 0:
            done.rows = pl.read_parquet("out.parquet").sort("policy_id")
        return done

    return compared


def test_every_policy_of_either_side_has_an_outcome(compare, ours):
    first, second, third, *_ = ours.held
    done = compare(
        f"policy_id,old\n000,{first + 1}\n001,{second + Decimal('1.01')}\n002,{third}\ngone,5\n",
        *("--column", "old"),
    )
    assert done.rows.columns[:5] == ["policy_id", "ours", "theirs", "difference", "outcome"]
    assert done.rows["outcome"].to_list() == [
        *("agrees", "differs", "agrees"),
        *["only_ours"] * 3,
        "only_theirs",
    ]
    assert done.rows["difference"][1] == Decimal("-1.01")
    assert done.rows["ours"].sum() == sum(ours.held)
    assert done.rows["ours"].sum() - done.rows["difference"].sum() == done.rows["theirs"].sum()
    assert f"{sum(ours.held):,}" in done.out
    assert "1 were excluded here (lapse)" in done.out


def test_local_file_is_read_as_a_portfolio_is(compare, ours):
    swapped = str.maketrans(",.", ".,")
    lines = [f"00{n};Rp {f'{held:,}'.translate(swapped)}" for n, held in enumerate(ours.held)]
    text = "\r\n".join(["Laporan cadangan", "No Polis;Cadangan", *lines, "Jumlah;Rp 1,00"])
    assert compare(text.encode("utf-16")).rows["outcome"].to_list() == ["agrees"] * 6


def test_repeated_ids_and_unreadable_amounts_are_reported(compare, ours):
    done = compare("policy_id,reserve\n000,10\n000,20\n001,#REF!\n002,\n,7\n")
    for said in (
        "repeated in the file, and the amounts of each are added up: 000",
        "not a number: old.csv, line 4 (001)",
        "has no amount: old.csv, line 5 (002)",
        "has no policy id: old.csv, line 6",
    ):
        assert said in done.err
    assert done.rows["theirs"].to_list()[1:4] == [30, None, None]
    assert done.rows.height == 7
    assert "agrees" not in done.rows["outcome"]


@pytest.mark.parametrize(
    ("theirs", "cause"),
    [
        (pl.col("zillmer"), "Savings: 6 of 6 policies that differ agree with our zillmer"),
        (pl.col("reserve") / 1000, "theirs is 0.001 times ours"),
    ],
)
def test_cause_is_suggested(compare, ours, theirs, cause):
    assert cause in compare(ours.rows.select("policy_id", old=theirs).write_csv()).out


def test_ids_that_lost_their_zeros_are_pointed_out(compare):
    assert "leading zeros, as our '001' and their '1'" in compare("id,reserve\n1,5\n").out


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        ("policy_id,a,b\n1,2,3\n", [], "Name one with --column"),
        ("policy_id,amount,b\n1,2,3\n", ["--column", "amuont"], "amount"),
        ("policy_id;reserve\n1;250.000\n", [], "--decimal-mark"),
        ("policy_id,reserve\n1,2\n", ["--measure", "gpv"], "no gross premium valuation"),
    ],
)
def test_what_is_unclear_is_refused(compare, content, flags, cause):
    done = compare(content, *flags)
    assert (done.status, cause in done.err) == (1, True)
