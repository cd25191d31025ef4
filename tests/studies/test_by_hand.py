"""What the reference case lacks, in figures that can be checked with a pencil."""

import math
from datetime import date
from pathlib import Path

import polars as pl
import pytest

import valuation
from valuation.errors import ValuationError

from support import accepting, policy, write_basis, write_rows

# One in a hundred dies each year.
TABLE = {"law": "constant_force", "mu": -math.log(0.99)}
PRODUCTS = [
    {"name": "term", "death": 1},
    {"name": "illness", "death": 1, "event": {"pays": 1, "ends": True}},
    {"name": "pension", "annuity": {"deferred": 2}},
]
ENTRY = {"name": "all", "table": TABLE, "interest": 0}
BASIS = {
    "product": PRODUCTS,
    "basis": [ENTRY | {"method": "net", "incidence": 0.05}],
    "gpv": [
        ENTRY | {"mortality_multiple": 2, "lapse": [0.2, 0.1], "incidence": 0.03, "surrender": 0}
    ],
}


def cover(policy_id="P1", **changes):
    terms = {"product": "term", "plan": None, "issue_date": "2023-01-01", "term": 10}
    return policy(policy_id, **terms, sum_assured=1000, gross_premium=50) | changes


def left(status, day=None):
    return {"status": status, "exit_date": day}


def census(covers, by, start="2024-01-01", end="2025-12-31", basis=BASIS):
    frame = pl.DataFrame(covers, infer_schema_length=None)
    return valuation.experience(frame, accepting(basis), start, end, by)


def figures(rows, decrement, *columns):
    """By the first column that the study is by."""
    own = rows.filter(decrement=pl.lit(decrement)).select(
        rows.columns[1], *columns or ["exposure", "actual"]
    )
    return {label: pytest.approx(tuple(values)) for label, *values in own.iter_rows()}


@pytest.fixture
def study(office, cli):
    """Of one extract for each year-end from 2023 on."""

    def run(extracts, *options, status=0, **more):
        for year, covers in enumerate(extracts, start=2023):
            office.run(covers, BASIS, date(year, 12, 31), **more)
        done = cli("study", "--store", office.store, *options or ["--by", "policy_id"])
        assert done.status == status, done.err
        run.said = done.out + done.err
        return pl.read_csv("study/experience.csv") if not status else None

    return run


def test_exits_that_are_undated_late_or_undone_and_covers_that_vanish(study):
    book = {name: cover(name) for name in ("gone", "undated", "late", "back", "rejected")}
    book["ran out"] = cover("ran out", issue_date="2023-04-01", term=2)
    second = book | {"back": book["back"] | left("lapse", "2024-05-01")}
    third = [
        book["undated"] | left("death"),
        book["late"] | left("death", "2024-02-10") | {"sum_assured": 0},
        book["back"],
        book["rejected"] | {"sex": "X"},
        cover("brief", issue_date="2025-12-21", **left("lapse")),
        cover("free look", issue_date="2025-06-01", **left("cancelled", "2025-06-09")),
    ]
    rows = study([[*book.values()], [*second.values()], third], max_rejects=1, partition_rows=4)

    # Midway through 2025 is 1 July, by which 181 days had been lived.
    assert figures(rows, "lapse") == {
        "gone": (2, 1), "undated": (1 + 182 / 365, 0), "late": (41 / 366, 0), "back": (2, 0),
        "rejected": (1, 0), "ran out": (91 / 366 + 1, 0), "brief": (1, 1),
    }  # fmt: skip
    deaths = figures(rows, "death", "exposure", "actual_amount")
    assert [deaths[name] for name in ("gone", "undated", "late", "brief")] == [
        (1 + 181 / 365, 0), (2, 1000), (1, 1000), (5 / 365, 0),
    ]  # fmt: skip
    assert (
        "two runs: 2." in study.said
        and "two runs: 1." in study.said
        and "expired: 1." in study.said
    )


def test_renewal_is_two_covers_and_a_renamed_cover_is_one(study):
    renamed = cover("P2")
    later = [cover(issue_date="2024-07-01"), renamed | {"coverage": "base"}]
    rows = study([[cover(), renamed], later], "--by", "policy_year")
    assert figures(rows, "lapse") == {1: (184 / 365, 0), 2: (182 / 366 + 1, 0)}


def test_lapse_on_an_anniversary_belongs_to_the_year_that_ends():
    book = [cover(**left("lapse", "2025-01-01")), cover("P2", **left("death", "2025-01-01"))]
    rows = census(book, ["policy_year"])
    assert figures(rows, "lapse", "exposure", "actual", "expected") == {
        2: (2, 1, 0.2),
        3: (1 / 365, 0, 0.1 / 365),
    }
    assert figures(rows, "death", "exposure", "actual", "expected") == {
        2: (2, 0, 0.04),
        3: (1, 1, 0.02),
    }


def test_leap_days_calendar_years_and_age_bands():
    one = cover(issue_date="2020-02-29", issue_age=35, **left("death", "2025-12-01"))
    # Its policy years start on 28 February 2023, 29 February 2024 and 28 February 2025.
    by_year = figures(census([one], ["calendar_year"]), "death")
    assert by_year == {2024: (59 / 366 + 307 / 365, 0), 2025: (58 / 365 + 1, 1)}
    assert figures(census([one], ["age:10"]), "death") == {
        "30-39": (59 / 366 + 1, 0),
        "40-49": (1, 1),
    }


def test_riders_events_and_annuities():
    died = left("death", "2024-06-30")
    book = [
        cover("A", **died),
        cover("A", coverage="rider", sum_assured=7, **died),
        cover("B", product="illness", **left("claimed", "2025-03-01")),
        cover("C", product="pension", term=None, premium_term=2),
        cover("D", lives="joint_life", sex_2="F", issue_age_2=30, **died),
    ]
    rows = census(book, ["policy_id"])
    assert figures(rows, "death", "exposure", "actual_amount") == {
        "A": (1, 1000), "B": (1 + 60 / 365, 0), "C": (2, 0),
    }  # fmt: skip
    assert figures(rows, "event", "exposure", "actual", "expected") == {"B": (2, 1, 0.06)}
    lapses = figures(rows, "lapse")
    assert (lapses["A"], lapses["C"], lapses["D"]) == ((2 * 182 / 366, 0), (1, 0), (182 / 366, 0))


def test_lapses_where_the_model_allows_none_show_up_and_suggest_nothing():
    paid_for = cover(premium_term=2, **left("surrender", "2025-05-05"))
    converted = cover("P2", status="paid_up", paid_up_date="2024-09-01")
    rows = census([paid_for, converted], ["policy_year"])
    assert figures(rows, "lapse", "actual", "expected", "suggested") == {
        2: (0, 0.2, 0.1),
        3: (1, 0, None),
    }


def test_two_currencies_and_the_statistics():
    book = [cover(n, currency="IDR", mortality_multiple=1.5) for n in range(100)]
    book[:4] = [one | left("death", "2024-05-05") for one in book[:4]]
    rows = census([*book, cover("U", currency="USD")], ["product"], end="2024-12-31")
    assert rows.columns[:3] == ["decrement", "currency", "product"]
    weight = math.sqrt(4 / 1082)
    whole_book = weight * 4 / 3.02 + 1 - weight
    found = figures(
        rows, "death", "expected", "rate", "ratio", "low", "high", "credibility", "suggested"
    )
    low, high = 4 * (1 - 1 / 36 - 1.96 / 6) ** 3, 5 * (1 - 1 / 45 + 1.96 / 3 / math.sqrt(5)) ** 3
    suggested = (weight * 4 + (1 - weight) * 3 * whole_book) / 1.5
    assert found["IDR"] == (3, 0.04, 4 / 3, low / 3, high / 3, weight, suggested)
    assert figures(rows, "death", "low", "suggested")["USD"] == (0, 2 * whole_book)


def test_basis_with_no_gpv_entry_expects_deaths_and_events_alone():
    basis = {key: BASIS[key] for key in ("product", "basis")}
    rows = census([cover(product="illness")], ["product"], basis=basis)
    assert rows["decrement", "expected"].rows() == [
        ("death", pytest.approx(0.02)),
        ("lapse", None),
        ("event", 0.1),
    ]


def test_bad_input_writes_nothing(study, office):
    table = write_rows(office.folder / "rates.csv", [{"policy_year": 3, "lapse": 0.1}])
    gpv = BASIS["gpv"][0]
    for name, change in {
        "other": {"match": {"product": "illness"}},
        "later": {"lapse": {"file": table.name, "keys": ["policy_year"]}},
    }.items():
        write_basis(office.folder / f"{name}.toml", BASIS | {"gpv": [gpv | change]})
    book = [cover(), cover("P2", **left("lapse"))]
    study([book], status=1)
    assert "with --census" in study.said
    office.run(book, BASIS, date(2024, 12, 31))
    for options, said in {
        "--from 2023-12-31": "The store starts at 2023-12-31",
        "--to 2025-01-01": "The store ends at 2024-12-31",
        "--from 2024-07-01 --to 2024-06-30": "after its end",
        "--by prodct": "Did you mean 'product'?",
        "--by product:5": "makes no bands",
        "--from 2023-01-01 --census": "1 exit with no date, such as those of 'P2'",
        "--basis other.toml": "no rate for 1 cover, such as those of 'P1': no [[gpv]] entry",
        "--basis later.toml": "lapse has no value in rates.csv for policy_year 2",
    }.items():
        study([], *options.split(), status=1)
        assert said in study.said
    assert not Path("study").exists()
    with pytest.raises(ValuationError, match="No cover is exposed"):
        census([cover()], [], "2010-01-01", "2010-12-31")


def test_study_replaces_its_own_files_and_no_others(study):
    study([[cover(product="term")], [cover(channel="=1+1")]], "--by", "channel")
    assert "'=1+1" in Path("study/experience.csv").read_text()
    study([], "--by", "calendar_year")
    assert "There is no assumptions.xlsx" in study.said
    Path("study/assumptions.xlsx").touch(exist_ok=False)
    study([], status=2)
    assert "a file of your own" in study.said
