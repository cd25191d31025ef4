"""`valuation.experience` beside actxps, with exposures and exits checked equal."""

import os
import subprocess
import time
import warnings
from datetime import date
from pathlib import Path

import polars as pl

import valuation

import books
import histories
from reference import table
from support import YEAR_END, accepting, basis_of

TABLE, LAPSES = "tmi-2019", [0.12, 0.08, *[0.04] * 28]
# actxps drops a policy year that began before the study, so this is before every issue.
START = date(1995, 1, 1)


def contenders(folder, count):
    """By name, a function that does the work once and returns its seconds."""
    book = histories.with_exits(books.varied_policies(count, 10), 30, 30 * 365)
    # actxps leaves out an issue on the study's last day. It counts years from the day before the
    # issue, which is a day out where that or the issue date is next to a leap day.
    issued = pl.col("issue_date")
    is_by_leap_day = issued.dt.strftime("%d/%m").is_in(["29/02", "01/03"])
    book = book.filter(issued < YEAR_END, ~is_by_leap_day).with_columns(plan=pl.lit("term"))
    entry = {"name": "all", "table": TABLE, "interest": 0.05, "lapse": LAPSES, "expenses": {}}
    basis = accepting(basis_of(gpv=[entry | {"commission": 0}]))

    def study():
        with warnings.catch_warnings(action="ignore", category=valuation.ValuationWarning):
            return valuation.experience(book, basis, START, YEAR_END, ["product", "policy_year"])

    def ours():
        began = time.perf_counter()
        study()
        return time.perf_counter() - began

    def actxps():
        script = Path(__file__).with_name("peer_actxps.py")
        seconds = float(subprocess.check_output([python, script, folder, str(YEAR_END)]))
        theirs = pl.read_parquet(folder / "actxps.parquet").with_columns(
            policy_year=pl.col("pol_yr").cast(expected["policy_year"].dtype)
        )
        both = expected.join(theirs, ["decrement", "product", "policy_year"])
        assert both.height == expected.height == theirs.height
        assert (both["actual"] == both["claims"]).all()
        assert (both["exposure"] - both["exposure_right"]).abs().max() < 1e-6
        return seconds

    expected = study()
    if not (python := os.environ.get("ACTXPS_PYTHON")):
        print("actxps is left out: ACTXPS_PYTHON does not name a Python that has it.")
        return {"valuation.experience": ours}
    _write_for_actxps(folder, book)
    return {"valuation.experience": ours, "actxps": actxps}


def _write_for_actxps(folder, book):
    """It exposes the day of every exit, so a lapse is given the day before."""
    left_on = pl.col("exit_date")
    book.select(
        *["product", "sex", "issue_age", "issue_date"],
        pl.col("status").replace("surrender", "lapse"),
        pol_num="policy_id",
        term_date=pl.when(status="death").then(left_on).otherwise(left_on.dt.offset_by("-1d")),
    ).write_parquet(folder / "census.parquet")
    deaths = [(sex, age, q) for sex in "MF" for age, q in enumerate(table(TABLE, sex))]
    pl.DataFrame(deaths, ["sex", "age", "expected"], orient="row").write_parquet(
        folder / "death.parquet"
    )
    pl.DataFrame({"pol_yr": range(1, 31), "expected": LAPSES}).write_parquet(
        folder / "lapse.parquet"
    )
