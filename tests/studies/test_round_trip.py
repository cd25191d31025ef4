"""A book whose exits are drawn at known multiples of the basis: from a study to a what-if."""

import tomllib
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import valuation
from valuation.reports.language import Language

from support import Office, accepting, basis_of, write_basis

DEATHS, LAPSES, COUNT = 1.5, 0.7, 60_000
LAPSE = [0.2, 0.1, 0.05]
GPV = {"name": "all", "table": "tmi-2019", "interest": 0.06, "lapse": LAPSE, "surrender": 0}
BASIS = basis_of(gpv=[GPV], reports={"liability": "gpv"})


def drawn_book():
    """Within a year, each kind of exit strikes evenly among those that the other has spared."""
    random = np.random.default_rng(0)
    age, issued = (
        random.integers(60, 76, COUNT),
        np.datetime64("2020-01-01") + random.integers(2190, size=COUNT),
    )
    table = dict(valuation.commutation_table("tmi-2019", "M", 0)["age", "qx"].rows())
    lived = {}
    for name in "death", "lapse":
        lived[name] = np.full(COUNT, np.inf)
        for year in reversed(range(6)):
            rate = LAPSES * LAPSE[min(year, 2)]
            if name == "death":
                rate = DEATHS * np.vectorize(table.get)(age + year)
            strikes = random.random(COUNT) < rate
            lived[name][strikes] = year + random.uniform(0.004, 0.996, strikes.sum())
    days = (np.minimum(*lived.values()).clip(max=9) * 365.25).astype(int)
    book = pl.DataFrame({
        "policy_id": range(COUNT), "issue_date": issued, "issue_age": age,
        "exit_date": issued + days,
        "status": np.where(lived["death"] < lived["lapse"], "death", "lapse"),
        "channel": random.choice(["bank", "agency", ""], COUNT),
    })  # fmt: skip
    has_left = pl.col("exit_date") <= date(2025, 12, 31)
    return book.with_columns(
        pl.when(has_left).then(pl.col("status", "exit_date")),
        plan=pl.lit("term"), product=pl.lit("Term"), sex=pl.lit("M"), term=15, sum_assured=10**6,
        gross_premium=30_000,
    )  # fmt: skip


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("drawn"), whole=False)
    office.run(drawn_book(), BASIS)
    return office


@pytest.mark.parametrize("by", ["product policy_year", "channel age:5 policy_year:2"])
def test_study_finds_the_multiples_and_its_tables_fit_the_experience(stored, cli, by):
    def study(folder, *more):
        done = cli(
            "study",
            "--store",
            stored.store,
            "--from",
            "2020-01-01",
            "--census",
            "-o",
            folder,
            *more,
        )
        assert done.status == 0, done.err
        return done.out

    said = study("first", *(word for name in by.split() for word in ("--by", name)))
    pasted = tomllib.loads(said.partition("in place of its own:")[2])
    basis = write_basis(Path("next.toml"), accepting(BASIS | {"gpv": [GPV | pasted]}))
    new = {
        "policy_id": -1,
        "issue_age": 20,
        "product": "New",
        "channel": "web",
        "status": None,
        "exit_date": None,
    }
    book = pl.concat(
        [
            drawn_book()[:500],
            drawn_book()[:1].with_columns(**{k: pl.lit(v) for k, v in new.items()}),
        ],
        how="vertical_relaxed",
    )
    run = stored.run(book, basis.resolve(), what_if=by)
    assert run.manifest.counts["rejected"] == 0

    study("totals", "--by", "sex")
    study("second", "--by", "sex", "--basis", basis)
    before, after = (pl.read_csv(f"{name}/experience.csv") for name in ("totals", "second"))
    assert (before["low"] < pl.Series([DEATHS, LAPSES])).all()
    assert (before["high"] > pl.Series([DEATHS, LAPSES])).all()
    assert after["ratio"].to_list() == pytest.approx([1, 1], abs=0.02)


def test_demo_is_studied_in_both_languages(demo_store, cli, monkeypatch):
    missed, looked_up = [], Language._looked_up

    def noting(self, *given):
        self.missed = missed
        return looked_up(self, *given)

    monkeypatch.setattr(Language, "_looked_up", noting)
    for language, title in ("en", "Experience study"), ("id", "Studi pengalaman"):
        done = cli(
            "study",
            "--store",
            demo_store,
            "--by",
            "product",
            "--by",
            "age:10",
            "--language",
            language,
        )
        page = Path("study/experience.html").read_text("utf-8")
        assert (done.status, title in page, page.count("<svg")) == (0, True, 12)
    assert missed == []
