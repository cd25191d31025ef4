"""Deaths and lapses by product and policy year, with actxps. Prints the seconds that they took.

It runs in an environment of its own, since actxps needs an older Polars.
"""

import sys
import time
from datetime import date
from pathlib import Path

import polars as pl
from actxps import ExposedDF

DECREMENTS = ("death", "lapse")


def study(census, rates, end):
    results = []
    for name in DECREMENTS:
        exposed = ExposedDF(census, end, target_status=name, default_status="active")
        age = pl.col("issue_age") + pl.col("pol_yr") - 1
        exposed.data = exposed.data.with_columns(age=age).join(
            rates[name], rates[name].columns[:-1]
        )
        summary = exposed.group_by("product", "pol_yr").exp_stats(
            expected="expected", conf_int=True, credibility=True
        )
        results.append(summary.data.with_columns(decrement=pl.lit(name)))
    return pl.concat(results)


if __name__ == "__main__":
    folder, end = Path(sys.argv[1]), date.fromisoformat(sys.argv[2])
    census = pl.read_parquet(folder / "census.parquet")
    rates = {name: pl.read_parquet(folder / f"{name}.parquet") for name in DECREMENTS}
    rates["lapse"] = rates["lapse"].cast({"pol_yr": pl.UInt32})
    for _ in ("warming up", "timed"):
        began = time.perf_counter()
        result = study(census, rates, end)
    print(time.perf_counter() - began)
    result.write_parquet(folder / "actxps.parquet")
