"""The second date's extract is damaged as exports really fail. A run is right, or it stops."""

import os
import shutil
from datetime import date
from random import Random

import polars as pl
import pytest

from valuation.errors import ValuationError
from valuation.synthetic.book import as_extracted_on, synthetic_book

from support import ROOT, YEAR_END, Office

OPENING, BASIS = date(2024, 12, 31), ROOT / "data" / "basis.toml"
BOOK = next(synthetic_book(1500, seed=7))
TOTALS = (
    "SELECT currency, sum(gross) FROM provisions WHERE valuation_date = '2025-12-31' GROUP BY 1"
)
AMOUNTS = ["sum_assured", "gross_premium", "cash_value"]
ALIKE = [AMOUNTS, ["term", "premium_term"], ["issue_date", "birth_date"], ["product", "branch"]]


def rows_lost(random):
    return BOOK.sample(fraction=random.uniform(0.3, 0.99), seed=random.randrange(99)).write_csv()


def one_branch_lost(random):
    return BOOK.filter(pl.col("branch") != random.choice(BOOK["branch"])).write_csv()


def cut_short(random):
    text = BOOK.write_csv()
    return text[: int(len(text) * random.uniform(0.3, 0.99))]


def column_lost(random):
    return BOOK.drop(random.choice(BOOK.columns)).write_csv()


def column_emptied(random):
    return BOOK.with_columns(pl.lit(None).alias(random.choice(BOOK.columns))).write_csv()


def column_renamed(random):
    return BOOK.rename({random.choice(BOOK.columns): random.choice(["F7", "Notes"])}).write_csv()


def columns_swapped(random):
    one, other = random.sample(random.choice(ALIKE), 2)
    return BOOK.rename({one: other, other: one}).write_csv()


def in_another_unit(random):
    names = random.sample(AMOUNTS, random.choice([1, 3]))
    factor = random.choice([0.001, 0.01, 100, 1000])
    return BOOK.with_columns((pl.col(names).cast(pl.Float64) * factor).round(2)).write_csv()


def last_periods_file(random):
    earlier = as_extracted_on(BOOK, OPENING)
    return earlier.sample(fraction=1, shuffle=random.random() < 0.5, seed=1).write_csv()


DAMAGES = [
    rows_lost, one_branch_lost, cut_short, column_lost, column_emptied, column_renamed,
    columns_swapped, in_another_unit, last_periods_file,
]  # fmt: skip


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """A store with the first date, and the right totals at the second."""
    first, second = (Office(tmp_path_factory.mktemp(name), whole=False) for name in "ab")
    first.run(as_extracted_on(BOOK, OPENING), BASIS, OPENING)
    shutil.copytree(first.store, second.store)
    assert second.run(BOOK, BASIS, YEAR_END).manifest.warnings == []
    return first.store, dict(second.sql(TOTALS).rows())


@pytest.mark.parametrize("seed", range(int(os.environ.get("DAMAGES", "3"))))
@pytest.mark.parametrize("damage", DAMAGES)
def test_run_gives_the_right_total_or_stops(office, opened, damage, seed):
    store, right = opened
    shutil.copytree(store, office.store)
    try:
        office.run(damage(Random(f"{damage.__name__} {seed}")), BASIS)
    except ValuationError:
        assert len(list(office.store.glob("runs/*"))) == 1
    else:
        # Alterations of up to 2% of the reserve are the stated limit.
        for currency, total in office.sql(TOTALS).rows():
            assert abs(total / right[currency] - 1) <= 0.02
