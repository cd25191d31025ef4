"""A ledger of the policy system's own transactions."""

import random
import sqlite3
from contextlib import closing

import polars as pl
import pytest

from valuation.errors import ValuationError

from ifrs17_books import cover
from support import write_rows

ON = {"date": "2025-03-01"}


@pytest.fixture
def year(accounts):
    """Two policies, each in a class of its own. The first has a rider, in another partition."""
    book = accounts.each_in_a_class([cover(), cover(gross_premium=200)])
    book.append(book[1] | {"policy_id": 0, "coverage": "rider", "gross_premium": 300})
    accounts.accepts_all_but("ledger_unknown")
    accounts.run(2024, book)

    def run(rows=None, **options):
        return accounts.run(2025, book, rows, partition_rows=2, **options)

    return run


def test_rows_add_up_and_a_policys_amount_is_shared_as_the_extracts_imply(year):
    rows = [{"policy_id": 0, "premiums": 500}, {"policy_id": 0, "premiums": -100.04, "claims": 7}]
    accounts = year([ON | row for row in rows])
    # The second policy has no row, and so paid nothing. The claim goes to the first cover.
    accounts.has("0", premiums=99.99, service=7).has("1", premiums=299.97, service=0)
    assert accounts.view("ifrs17_ledger").sort("kind")["kind", "amount"].rows() == [
        ("claims", 7),
        ("premiums", 399.96),
    ]


def test_kinds_in_the_users_codes_from_several_files(year, accounts):
    text = (
        "No. Polis;Coverage;Tanggal;Jenis;Jumlah;Kasir\n0;rider;31/01/2025;PRM;-1.250,50;A\n"
        "0;;01/02/2025;prm;-90;A\n1;;01/02/2025;MTR;6.000;B\nTotal;;;;4.659,50;\n"
    )
    (accounts.office.folder / "rows.csv").write_text(text)
    write_rows(accounts.office.folder / "costs.csv", [{"from": "2024-12-31", "expenses": 30}])
    accounts.ifrs17["actuals"] = [{"file": "rows.csv", "credits": "negative"}, "costs.csv"]
    accounts.sections["input"] = {"values": {"kind": {"PRM": "premiums", "MTR": "none"}}}
    year().has("0", premiums=90, service=10).has("1", premiums=1250.5, service=20)


def test_query_is_given_both_dates(year, accounts, monkeypatch):
    path = accounts.office.folder / "system.db"
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            "CREATE TABLE paid (policy_id, date, premiums); INSERT INTO paid VALUES "
            "('1', '2024-12-31', 1), ('1', '2025-12-31', 20), ('1', '2026-01-01', 300)"
        )
    monkeypatch.setenv("VALUATION_DATABASE_URL", f"sqlite:///{path}")
    path.with_name("paid.sql").write_text(
        "SELECT * FROM paid WHERE date > {from} AND date <= {date}"
    )
    accounts.ifrs17["actuals"] = "paid.sql"
    year().has("1", premiums=20)
    assert accounts.last.manifest.inputs[-1]["rows"] == 1


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([{"policy_id": 9, "premiums": 5}], r"(?s)ledger_unknown: .* 1 policy .* 5\.00.*'9'"),
        ([{"policy_id": 0, "premiums": 5}, {"premiums": 5}], "line 3: it gives premiums with no"),
        ([{"policy_id": 0, "premiums": -5}], 'less than 0.*credits = "negative"'),
        (
            [{"policy_id": 0, "premiums": 5, "date": "2024-12-31"}],
            "line 2: date '2024-12-31' is not",
        ),
        ([{"policy_id": 0, "premiums": 5, "date": None}], "line 2: date is empty"),
        ([{"policy_id": 0, "premiums": "five"}], "line 2: 'five' is not a number"),
        (
            [{"policy_id": 0, "premiums": "1.250"}],
            "decimal mark is a point or .* '1.250' on line 2",
        ),
        (
            [{"policy_id": 0, "premiums": 5, "date": day} for day in ("31/01/2025", "01/31/2025")],
            "line 3: date '01/31/2025' is not after",
        ),
        (
            [{"policy_id": 0, "premiums": 5}, {"premiums": 50, "date": "Total"}],
            "line 3: this is a row of totals, but the other rows add up to 5.00",
        ),
        ([{"policy_id": 0, "premiums": 5, "claim": 1}], "Did you mean 'claims'"),
        ([{"policy_id": 0, "kind": "X1", "amount": 5}], r'(?s)input.values.kind.*"X1" = ""'),
        ([{"policy_id": 0, "kind": "claims", "amount": None}], "line 2: amount is empty"),
        ([{"policy_id": 0, "amount": 5}], "needs either the columns kind and amount"),
        ([{"policy_id": 0, "fund_return": 5}], "which has no fund"),
    ],
)
def test_bad_input(year, rows, said):
    with pytest.raises(ValuationError, match=said):
        year([ON | row for row in rows])


@pytest.mark.parametrize("others", [["31/01/2025"], []])
def test_day_and_month_are_not_swapped_to_bring_a_row_into_the_period(accounts, others):
    accounts.run(2024, [cover()])
    rows = [{"policy_id": "P1", "premiums": 5, "date": day} for day in ["01/04/2025", *others]]
    with pytest.raises(ValuationError, match=r"line 2: date '01/04/2025' is not .* date_order"):
        accounts.run("2025-03-31", [cover()], rows)


def test_rows_of_covers_that_are_excluded_or_have_gone(accounts):
    accounts.sections["exclude"] = [{"match": {"product": "group"}, "reason": "elsewhere"}]
    accounts.gpv["surrender"] = {"of": "sum_assured", "share": 0.5}
    book = [cover(), cover("G", product="group"), cover("S", product="savings")]
    accounts.run(2024, book).run(2025, book[:2])
    rows = [
        {"policy_id": "G", "premiums": 70},
        {"policy_id": "S", "surrenders": 8},
        {"policy_id": "P1", "premiums": 100},
    ]
    accounts.run(2026, book[:2], [{"date": "2026-05-05"} | row for row in rows])
    accounts.has(premiums=100, investment_components=8)
    assert "ledger_unknown" not in [one.check for one in accounts.last.manifest.accepted]
    lines = pl.read_parquet(accounts.last.parts("ifrs17_lines"))
    assert lines.filter(disclosure="left_out")["line", "amount"].rows() == [("premiums", 70)]


@pytest.mark.parametrize("seed", range(2))
def test_ledger_that_repeats_the_extracts_changes_nothing(accounts, seed):
    draw = random.Random(seed)
    accounts.gpv |= {"table": {"law": "constant_force", "mu": 0.1}, "lapse": 0.1}
    accounts.gpv["surrender"] = {"of": "sum_assured", "share": 0.25}
    accounts.sections["treaty"] = [
        {"name": "quota", "share": 0.3, "terms": "original", "non_performance": 0.01}
    ]
    accounts.balances.append(accounts.balances[0] | {"treaty": "quota"})
    before, now, rows = [], [], []
    for n in range(30):
        premium, is_new = draw.randrange(900), draw.random() < 0.3
        one = cover(
            n // 2,
            coverage=f"c{n % 2}",
            product=draw.choice(["term", "savings"]),
            gross_premium=premium,
        )
        one["issue_date"] = "2025-01-01" if is_new else "2024-01-01"
        status = draw.choice(["active", "death", "surrender"])
        before.append(one)
        now.append(
            one | {"status": status, "exit_date": None if status == "active" else "2025-06-06"}
        )
        paid = {
            "premiums": premium,
            "claims": 1000 * (status == "death"),
            "surrenders": 250 * (status == "surrender"),
        }
        rows.append(ON | paid | {"policy_id": n // 2} | ({"coverage": f"c{n % 2}"} if seed else {}))
    draw.shuffle(now)
    accounts.run(2024, before)

    found = []
    for ledger in None, rows:
        accounts.run(2025, now, ledger, partition_rows=11)
        found.append(
            [accounts.view(name).sort(pl.all()) for name in ("ifrs17", "ifrs17_reinsurance")]
        )
    assert all(one.equals(other) for one, other in zip(*found, strict=True))
