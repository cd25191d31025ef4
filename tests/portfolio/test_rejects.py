"""Bad rows: each is named, none is valued, and by default nothing is published."""

import polars as pl
import pytest

from valuation import RejectedRows

from support import basis_of, contents, policy, quietly_valued

TWO = {"lives": "joint_life", "sex_2": "F", "issue_age_2": 30}
FAULTS = [
    ({"policy_id": " "}, "policy_id", "is empty"),
    ({"policy_id": "1.23457E+11"}, "policy_id", "lost digits"),
    ({"plan": "annuity"}, "plan", "not a known code"),
    ({"sex": "X"}, "sex", "not a known code"),
    ({"status": "S"}, "status", "not a known code"),
    ({"premium_frequency": "1.2"}, "premium_frequency", "not a known code"),
    ({"issue_date": "2023-02-29"}, "issue_date", "not a date"),
    ({"issue_date": "2015"}, "issue_date", "not a date"),
    ({"issue_date": "0215-03-17"}, "issue_date", "not a date"),
    ({"issue_age": 112}, "issue_age", "outside the basis's mortality table"),
    ({"issue_age": -1}, "issue_age", "outside the basis's mortality table"),
    ({"issue_age": 2**31 - 1}, "issue_age", "outside the basis's mortality table"),
    ({"issue_age": "35.5"}, "issue_age", "not a whole number"),
    ({"issue_age": None}, "issue_age", "so is birth_date"),
    ({"issue_age": None, "birth_date": "2016-01-01"}, "birth_date", "after the issue date"),
    ({"issue_age": None, "birth_date": "1880-01-01"}, "birth_date", "outside the basis's"),
    ({"sum_assured": "NaN"}, "sum_assured", "not a number"),
    ({"sum_assured": "inf"}, "sum_assured", "not a number"),
    ({"sum_assured": "25 juta"}, "sum_assured", "not a number"),
    ({"sum_assured": "250 mio"}, "sum_assured", "not a number"),
    ({"sum_assured": "1,23,4"}, "sum_assured", "not a number"),
    ({"sum_assured": -5}, "sum_assured", "is negative"),
    ({"sum_assured": "(500)"}, "sum_assured", "is negative"),
    ({"sum_assured": 0}, "sum_assured", "is zero"),
    ({"sum_assured": "1e300"}, "sum_assured", "over the limit"),
    ({"sum_assured": "$500", "currency": "IDR"}, "sum_assured", "not in the policy's currency"),
    ({"gross_premium": -1}, "gross_premium", "is negative"),
    ({"term": None}, "term", "is needed"),
    ({"term": 0}, "term", "from 1 to 200"),
    ({"term": 2_000_000_000}, "term", "from 1 to 200"),
    ({"term": "TO_30"}, "term", "from 1 to 200"),
    ({"plan": "whole_life"}, "term", "must be empty for whole life"),
    ({"term": None, "maturity_date": "2035-06-01"}, "maturity_date", "not a policy anniversary"),
    ({"premium_term": 21}, "premium_term", "longer than the term"),
    ({"premium_term": -1}, "premium_term", "from 1 to 200"),
    ({"exit_date": "2020-01-01"}, "exit_date", "status is not an exit"),
    ({"status": "death", "exit_date": "2001-01-01"}, "exit_date", "before the issue date"),
    (TWO | {"sex_2": None}, "sex_2", "is needed"),
    (TWO | {"issue_age_2": 130}, "issue_age_2", "outside the basis's"),
    (TWO | {"lives": None}, "lives", "second life is given"),
    ({"mortality_multiple": 150}, "mortality_multiple", "at most 50"),
    ({"ceded_share": 25}, "ceded_share", "between 0 and 1"),
    ({"product": "unknown"}, "basis", "no basis entry matches"),
    ({"product": "premium-sum"}, "gross_premium", "Zillmer rate on the premium sum"),
    ({"product": "continuous", "issue_age": 111}, "issue_age", "first year certain"),
]
BASIS = basis_of(
    {"match": {"product": "usual"}},
    {
        "name": "b",
        "match": {"product": "premium-sum"},
        "zillmer": {"rate": 0.02, "of": "premium_sum"},
    },
    {"name": "c", "match": {"product": "continuous"}, "premiums": "continuous"},
)


def test_one_pass_finds_every_fault(office):
    usual = {"product": "usual", "currency": "IDR"}
    rows = [policy(f"P{n}", **usual) | change for n, (change, _, _) in enumerate(FAULTS)]
    run = office.run([*rows, policy("good", **usual)], BASIS, max_rejects=99, partition_rows=10)
    found = office.sql("SELECT line, field, reason FROM rejects ORDER BY line").rows()

    assert [row[:2] for row in found] == [(n + 2, fault[1]) for n, fault in enumerate(FAULTS)]
    for (_, _, reason), (_, _, words) in zip(found, FAULTS, strict=True):
        assert words in reason
    assert office.sql("FROM reserves")["policy_id"].to_list() == ["good"]
    assert run.manifest.counts == {
        "read": len(rows) + 1,
        "valued": 1,
        "excluded": 0,
        "rejected": len(rows),
    }


def test_row_with_several_faults_counts_once(office):
    run = office.run([policy(sex="X", term=0), policy("P2")], max_rejects=1)
    assert run.manifest.counts["rejected"] == 1
    assert office.sql("FROM rejects").drop("valuation_date", "reason", "coverage").rows() == [
        ("book.csv", 2, "P1", "sex", "X"),
        ("book.csv", 2, "P1", "term", "0"),
    ]


def test_all_rows_that_share_an_id_are_rejected_across_partitions(office):
    rows = [policy("A"), policy("B", sex="X"), policy("C"), policy(" A "), policy("B"), policy("a")]
    assert office.read(rows, partition_rows=1)["policy_id"].to_list() == ["C", "a"]
    assert office.rejects.filter(field="policy_id")["line"].to_list() == [2, 3, 5, 6]
    with pytest.raises(RejectedRows) as raised:
        quietly_valued(rows)
    assert raised.value.rejects.filter(field="policy_id")["line"].to_list() == [1, 2, 4, 5]


def test_rejects_publish_nothing_and_are_all_written_out(office, cli):
    office.run([policy()])
    before = contents(office.store)
    rows = [policy(), *(policy(f"=B{n}", sex="X") for n in range(10))]

    done = cli("run", *office.arguments(rows), "--direct", "--max-rejects", 9)

    listed = pl.read_csv(office.folder / "store-rejects-2025-12-31.csv")
    assert (done.status, done.out) == (1, "")
    assert "10 of 11 rows were rejected" in done.err
    assert done.err.count("book.csv, line") == 2
    assert listed["policy_id"].to_list() == [f"'=B{n}" for n in range(10)]
    assert contents(office.store) == before


def test_max_rejects_publishes_and_leads_with_what_is_left_out(office, cli):
    rows = [policy(), policy("P2", sex="X", sum_assured=7000), policy("P3", sum_assured="?")]
    done = cli("run", *office.arguments(rows), "--direct", "--max-rejects", 2)
    notice = "INCOMPLETE: 2 rows rejected, with a sum assured of 7,000.00 left out, besides 1 row"
    assert done.status == 0
    assert done.out.startswith(notice)
    for name in ("valuation.html", "warnings.csv"):
        assert notice in next(office.store.glob(f"runs/*/reports/{name}")).read_text("utf-8")


def test_run_with_no_accepted_row_is_never_published(office):
    with pytest.raises(RejectedRows):
        office.run([policy(sex="X")], max_rejects=5)


def test_names_and_cells_cannot_change_a_statement(office):
    trick = "x'); DROP TABLE t; --\" $1 {}"
    files, _ = office.files([policy(trick, product=trick, **{trick: trick, "^.*$": "a"})])
    path = files[0].rename(office.folder / "o'brien; [a] $1.csv")
    office.store = office.folder / "it's a=b [store]"
    kept = {"extra": {trick: "text", "^.*$": "text"}}
    basis = basis_of({"name": trick, "match": {"product": trick}}, input=kept)
    office.run(path, basis, group_by=[trick])
    assert office.sql("SELECT policy_id, basis, product FROM reserves").rows() == [(trick,) * 3]
    assert office.sql("SELECT x_drop_table_t_1, file FROM policies").rows() == [(trick, path.name)]
