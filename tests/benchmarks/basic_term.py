"""`valuation.gross_premium_value` beside lifelib's BasicTerm_ME, with the results checked equal.

The model points and assumptions are lifelib's own (MIT licence), read from its package.
"""

import gc
import os
import subprocess
import time
import warnings
from pathlib import Path

import lifelib
import modelx
import numpy as np
import pandas as pd
import polars as pl

import valuation

import peer_heavylight
from support import YEAR_END

MODEL = Path(lifelib.__file__).parent / "libraries" / "basiclife" / "BasicTerm_ME"
BATCH = 100_000
THEIRS = ["PV Premiums", "PV Claims", "PV Expenses", "PV Commissions"]
OURS = ["pv_premiums", "pv_death", "pv_expenses", "pv_commission"]


def contenders(folder, count, is_varied):
    """By name, a function that does the work once and returns its seconds."""
    space = modelx.read_model(MODEL).Projection
    points = _in_force(space.model_point_table, count)
    if is_varied:
        points = _varied(points, space)
    space.model_point_table = points
    book, basis = _book(points, space.premium_pp()), _basis(folder, space)
    rates, spots = space.mort_table.to_numpy(), space.disc_rate_ann.to_numpy()
    inputs = book.with_columns(duration_mth=points["duration_mth"].to_numpy())
    first_age = int(space.mort_table.index[0])

    def value():
        with warnings.catch_warnings(action="ignore", category=valuation.ValuationWarning):
            return valuation.gross_premium_value(book, basis, YEAR_END)[OURS]

    expected = _as_array(value())

    def checked(work, warm_up=lambda: None):
        def once():
            # So that no contender's time goes on collecting among the others' objects.
            gc.collect()
            gc.freeze()
            warm_up()
            began = time.perf_counter()
            result = work()
            seconds = time.perf_counter() - began
            gc.unfreeze()
            assert result.shape == (count, 4)
            assert np.abs(_as_array(result) - expected).max() < 0.0051
            return seconds

        return once

    def by_lifelib(count=count):
        """In batches, since it keeps every month of every point in memory."""
        results = []
        for start in range(0, count, BATCH):
            space.model_point_table = points[start : start + BATCH]
            results.append(space.result_pv()[THEIRS].to_numpy())
        return np.concatenate(results)

    def by_heavylight(count=count):
        batches = inputs.head(count).iter_slices(BATCH)
        return np.concatenate([peer_heavylight.values(b, rates, first_age, spots) for b in batches])

    timed = {
        # Memory that a process has not yet touched is slow, so each has a call to warm up.
        "gross_premium_value": checked(value, value),
        "lifelib": checked(by_lifelib, lambda: by_lifelib(min(count, BATCH))),
        "heavylight": checked(by_heavylight, lambda: by_heavylight(BATCH)),
    }
    if not (python := os.environ.get("GASPATCHIO_PYTHON")):
        print("gaspatchio is left out: GASPATCHIO_PYTHON does not name a Python that has it.")
        return timed
    inputs.write_parquet(folder / "points.parquet")
    pl.DataFrame({"rate": spots}).write_parquet(folder / "spots.parquet")

    def gaspatchio():
        script = Path(__file__).with_name("peer_gaspatchio_term.py")
        seconds = float(subprocess.check_output([python, script, folder]))
        checked(lambda: pl.read_parquet(folder / "gaspatchio-term.parquet").to_numpy())()
        return seconds

    return timed | {"gaspatchio": gaspatchio}


def _as_array(result):
    return result.cast(pl.Float64).to_numpy() if isinstance(result, pl.DataFrame) else result


def _in_force(table, count):
    """Drawn from lifelib's 10,000, each as one policy, with a sum assured of its own."""
    months, random = table["duration_mth"], np.random.default_rng(0)
    points = table[(months > 0) & (months < 12 * table["policy_term"])]
    points = points.sample(count, replace=True, random_state=random).reset_index(drop=True)
    return points.assign(policy_count=1, sum_assured=random.integers(10, 1000, count) * 1000)


def _varied(points, space):
    """Each with an age, a term and a duration of its own, over the whole of lifelib's range."""
    random, count = np.random.default_rng(1), len(points)
    by_age = space.premium_table.groupby(level=0).max()
    terms = {term: by_age * (0.5 + term / 40) for term in range(2, 21)}
    premiums = pd.concat(terms).swaplevel().rename_axis(space.premium_table.index.names)
    space.premium_table = premiums
    term = random.integers(2, 21, count)
    return points.assign(
        age_at_entry=random.choice(by_age.index, count),
        policy_term=term,
        duration_mth=random.integers(1, 12 * term),
    )


def _book(points, premiums):
    """lifelib's month 0 starts on the morning after the valuation date."""
    issued = np.datetime64("2026-01") - points["duration_mth"].to_numpy().astype("timedelta64[M]")
    return pl.DataFrame(
        {
            "policy_id": pl.int_range(len(points), eager=True).cast(pl.String),
            "issue_date": issued.astype("datetime64[D]"),
            "issue_age": points["age_at_entry"].to_numpy(),
            "sex": points["sex"].to_list(),
            "sum_assured": points["sum_assured"].to_numpy(),
            "term": points["policy_term"].to_numpy(),
            "gross_premium": premiums.to_numpy() * 12,
        }
    ).with_columns(plan=pl.lit("term"), premium_frequency=12)


def _basis(folder, space):
    table, spots = space.mort_table, space.disc_rate_ann.to_numpy()
    rates = [(age, int(year), table[year][age]) for age in table.index for year in table.columns]
    pl.DataFrame(rates, ["age", "duration", "qx"], orient="row").write_csv(folder / "mortality.csv")
    # Its spot rate steps each year, hence a curve with every month.
    months = np.arange(12 * 22)
    pl.DataFrame({"term": months / 12, "rate": spots[months // 12]}).write_csv(folder / "spots.csv")
    shared = {"name": "basic-term", "table": str(folder / "mortality.csv")}
    assumed = {
        "curve": str(folder / "spots.csv"),
        "fractional": "constant_force",
        "claims": "start_of_month",
        "lapse": [0.10, 0.08, 0.06, 0.04, 0.02],
        "commission": [1, 0],
        "expenses": {"per_policy": 60, "inflation": 0.01},
        "floor": "none",
    }
    return {"basis": [shared | {"interest": 0.01, "method": "net"}], "gpv": [shared | assumed]}
