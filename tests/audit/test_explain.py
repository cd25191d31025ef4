"""`explain` and `quote`."""

import io
import re
from datetime import date
from random import Random

import polars as pl
import pytest

from random_books import random_book
from reference import METHODS
from support import basis_of, policy

NUMBER = r"-?[\d,]+(?:\.\d+)?(?:e[-+]\d+)?"


def figures(line):
    return [float(text.replace(",", "")) for text in re.findall(rf"(?<![\w\[(+]){NUMBER}", line)]


def test_calculator_reaches_every_stored_reserve(office, cli):
    office.run(*random_book(Random(9), 40), partition_rows=15)
    for stored in office.sql("FROM reserves").iter_rows(named=True):
        out = cli("explain", stored["policy_id"], "--store", office.store).out
        timed, scaled = re.findall(r"At the date(.*)", out), re.findall(r"\n  Reserve(.*)", out)
        for method, timing, scaling in zip(METHODS, timed, scaled, strict=True):
            a, b, c, d, e, f, _ = figures(timing)
            reserve = float(stored["sum_assured"]) * (a * b + c * d + e * f)
            reserve = max(reserve, 0) if "floored" in scaling else reserve
            assert reserve == pytest.approx(float(stored[method]), abs=0.0051)
        assert f"excess = {stored['reserve']:,}\n" in out
        assert "WARNING" not in out


def test_commutation_values_alone_give_the_net_reserve(office, cli):
    office.run([policy(issue_date="2016-01-01")])
    out = cli("explain", "P1", "--store", office.store).out
    table = re.findall(rf"\n  (\d+) +({NUMBER}) +({NUMBER}) +({NUMBER})(?=\n)", out)
    D, N, M = ({int(row[0]): float(row[column]) for row in table} for column in (1, 2, 3))
    premium = (M[0] - M[20] + D[20]) / (N[0] - N[20])
    reserve = 1e8 * (M[10] - M[20] + D[20] - premium * (N[10] - N[20])) / D[10]
    assert f"{reserve:.2f}" == str(office.sql("SELECT net FROM reserves").item())


def test_source_basis_and_reasons(office, cli):
    rows = [
        policy("gone", status="lapse", exit_date="2025-03-01"),
        policy("bad", sex="X"),
        policy("P1", branch="Bogor", issue_age=None, birth_date="1980-01-01"),
    ]
    office.run(rows, basis_of({"name": "medan", "match": {"branch": "Medan"}}, {}), max_rejects=1)

    def explained(policy_id, *more):
        done = cli("explain", policy_id, "--store", office.store, *more)
        return done.out + done.err

    assert "book.csv, line 4" in explained("P1")
    assert "does not match on branch" in explained("P1")
    assert "35, age nearest birthday" in explained("P1")
    assert "it lapsed on 2025-03-01" in explained("gone")
    assert "sex is not a known code" in explained("bad")
    assert "is not in the run for 2025-12-31" in explained("nobody")
    assert "The store has: 2025-12-31" in explained("P1", "--date", "2020-12-31")


QUOTE = [
    "quote",
    "--plan=endowment",
    "--age=40",
    "--sex=M",
    "--term=30",
    "--table=tmi-2011",
    "--interest=0.06",
]


def test_quote_gives_the_corrected_premium_of_the_illinois_paper(cli):
    done = cli(*QUOTE, "--table=cso-1980-basic", "--premium-term=25", "--claims=mid_year")
    assert re.search(r"Net level premium +1,670,263.32", done.out)


def test_quote_is_the_schedule_of_a_run(office, cli):
    flags = [
        "--zillmer-rate=0.03",
        "--lives=joint_life",
        "--age-2=35",
        "--sex-2=F",
        "--collection=0.1",
    ]
    quoted = pl.read_csv(io.StringIO(cli(*QUOTE, *flags, "--format=csv").out))
    row = policy(issue_age=40, term=30, lives="joint_life", issue_age_2=35, sex_2="F")
    entry = {
        "table": "tmi-2011",
        "interest": 0.06,
        "zillmer": {"rate": 0.03},
        "expenses": {"collection": 0.1},
    }
    office.run([row], basis_of(entry))
    stored = office.sql("FROM schedule ORDER BY year").select(quoted.columns).cast(pl.String)
    assert stored.cast(quoted.schema).equals(quoted)


@pytest.mark.parametrize(
    ("flag", "words"),
    [
        ("--interest=6", "Did you mean 0.06?"),
        ("--age=140", "outside"),
        ("--premium-term=31", "longer than"),
    ],
)
def test_quote_refuses_bad_terms(cli, flag, words):
    done = cli(*QUOTE, flag)
    assert (done.status, words in done.err) == (1, True)


def test_movement_is_shown_as_the_view_has_it(office, cli):
    office.run([policy()], as_at=date(2024, 12, 31))
    office.run([policy()])
    shown = cli("explain", "P1", "--store", office.store).out.partition("Movement since")[2]
    moved = office.sql("FROM policy_movement").row(0, named=True)
    for line in "opening", "net_premiums", "closing":
        assert re.search(rf"{line} +{moved[line]:,}\n", shown)
