"""`valuation.gross_premium_value` beside lifelib's CashValue_ME, with the charges checked equal.

The model points and assumptions are lifelib's own (MIT licence), read from its package. Its return
and its discount rate are made constant. It takes a surrender charge in the middle of the month, so
the products are those that have none.
"""

import gc
import time
import warnings
from pathlib import Path

import lifelib
import modelx
import numpy as np
import pandas as pd
import polars as pl

import valuation

from support import YEAR_END, accepting

MODEL = Path(lifelib.__file__).parent / "libraries" / "savings" / "CashValue_ME"
BATCH, GROWTH, INTEREST = 10_000, 0.02, 0.01


def contenders(folder, count):
    """By name, a function that does the work once and returns its seconds."""
    space = modelx.read_model(MODEL).Projection
    space.inv_return_mth.formula = f"lambda t: {(1 + GROWTH) ** (1 / 12) - 1!r}"
    space.disc_rate_ann = space.disc_rate_ann * 0 + INTEREST
    space.product_spec_table = space.product_spec_table.assign(has_surr_charge=False)
    points = _in_force(space, count)
    space.model_point_table = points
    book, basis = _book(points, space), _basis(folder, space)

    def ours():
        with warnings.catch_warnings(action="ignore", category=valuation.ValuationWarning):
            rows = valuation.gross_premium_value(book, basis, YEAR_END)
        return rows["pv_charges"].cast(pl.Float64).to_numpy()

    def theirs():
        """All its present values, as ours are. In batches, since it keeps every month in memory."""
        charges = []
        for start in range(0, count, BATCH):
            space.model_point_table = points[start : start + BATCH]
            space.result_pv()
            months = range(space.max_proj_len())
            taken = np.array([space.maint_fee(t) + space.coi(t) for t in months])
            charges.append(space.disc_factors() @ taken)
        return np.concatenate(charges)

    expected = ours()

    def checked(work):
        def once():
            gc.collect()
            began = time.perf_counter()
            result = work()
            seconds = time.perf_counter() - began
            assert np.abs(result - expected).max() < 0.0051, np.abs(result - expected).max()
            return seconds

        return once

    return {"valuation": checked(ours), f"lifelib {lifelib.__version__}": checked(theirs)}


def _in_force(space, count):
    """Each with its own duration and fund. No fund runs out, as lifelib's would go below 0."""
    random = np.random.default_rng(0)
    points = space.model_point_10000.sample(count, replace=True, random_state=0)
    points.index = pd.RangeIndex(1, count + 1, name=points.index.name)
    return points.assign(
        policy_count=1,
        duration_mth=random.integers(1, 120, count),
        av_pp_init=(points["sum_assured"] * random.uniform(0.8, 1.1, count)).round(),
    )


def _book(points, space):
    is_single = (space.premium_type() == "SINGLE").to_numpy()
    months = np.datetime64("2026-01") - points["duration_mth"].to_numpy()
    return pl.DataFrame(
        {
            "policy_id": points.index.to_numpy(),
            "product": points["spec_id"].to_numpy(str),
            "issue_date": months.astype("datetime64[D]"),
            "issue_age": points["age_at_entry"].to_numpy(),
            "sex": points["sex"].to_numpy(str),
            "sum_assured": points["sum_assured"].to_numpy(),
            "term": space.policy_term().to_numpy(),
            "premium_frequency": 12,
            "gross_premium": points["premium_pp"].to_numpy() * np.where(is_single, 1, 12),
            "fund_value": points["av_pp_init"].to_numpy(),
        }
    )


def _basis(folder, space):
    table = space.mort_table
    ages, last = table.index[table.index < 100], table.index[-1]
    rates = pl.DataFrame(
        [
            (age, year + 1, table.loc[age + year].iloc[min(year, 5)])
            for age in ages
            for year in range(last - age + 1)
        ],
        ["issue_age", "policy_year", "q"],
        orient="row",
    )
    cost = 1.1 * 12 * (1 - (1 - pl.col("q")) ** (1 / 12))
    # lifelib's rates pass 1 a year only at ages at which the fund has overtaken the sum assured.
    rates.select("issue_age", "policy_year", rate=cost.clip(upper_bound=1)).write_csv(
        folder / "coi.csv"
    )
    ultimate = table.iloc[:, 5]
    multiple = pl.col("q") / pl.lit(pl.Series(ultimate.to_numpy())).gather(
        pl.col("issue_age") + pl.col("policy_year") - 1 - int(table.index[0])
    )
    rates.select("issue_age", "policy_year", rate=multiple).write_csv(folder / "selection.csv")
    pl.DataFrame({"age": table.index, "q": ultimate.to_numpy()}).write_csv(folder / "ultimate.csv")

    def keyed(name):
        return {"file": str(folder / name), "keys": ["issue_age", "policy_year"], "per": 1}

    fund = {"death": "greater", "charge": 0.01, "cost_of_insurance": keyed("coi.csv")}
    products = [
        {
            "name": name,
            "single_premium": spec["premium_type"] == "SINGLE",
            "fund": fund | {"allocation": 1 - float(spec["load_prem_rate"])},
        }
        for name, spec in space.product_spec_table.iterrows()
    ]
    entry = {
        "name": "lifelib",
        "table": str(folder / "ultimate.csv"),
        "mortality_multiple": keyed("selection.csv"),
        "fractional": "constant_force",
        "interest": INTEREST,
        "growth": GROWTH,
        "lapse": [0.1, 0.08, 0.06, 0.04, 0.02],
        "commission": 0.05,
        "expenses": {"per_policy": 500, "inflation": 0.01},
    }
    return accepting(
        {"product": products, "basis": [{"name": "all", "method": "fund"}], "gpv": [entry]}
    )
