"""BasicTerm_ME's four present values with gaspatchio, on a list of months for each policy.

It runs in an environment of its own: peer_gaspatchio_term.py FOLDER. It prints its time.
"""

import sys
import time
from pathlib import Path

import polars as pl
from gaspatchio import ActuarialFrame, Table
from loguru import logger

c, each = pl.col, pl.element()


def values(points, mortality, spots):
    frame = ActuarialFrame(points)

    def add(**columns):
        nonlocal frame
        frame = frame.with_columns(*(value.alias(name) for name, value in columns.items()))

    t = pl.int_range(12 * 21, eager=True)
    discount = (1 + spots.gather(t // 12)) ** (-t / 12)
    persisting = (1 - pl.Series([0.10, 0.08, 0.06, 0.04, 0.02])) ** (1 / 12)

    def looked_up(column, table):
        return column.list.eval(each.replace_strict(range(len(table)), table))

    add(t=pl.int_ranges(12 * c("term") - c("duration_mth")))
    add(year=(c("t") + c("duration_mth")) // 12)
    add(age=c("year") + c("issue_age"), since=c("year").list.eval(each.clip(upper_bound=5)))
    add(q=mortality.lookup(age=c("age"), duration=c("since")))
    add(staying=(1 - c("q")) * looked_up(c("since"), persisting.extend_constant(persisting[-1], 1)))
    add(in_force=c("staying").list.eval(each.cum_prod()) / c("staying"))
    add(paying=c("in_force") * looked_up(c("t"), discount))
    premium = c("gross_premium") / 12
    first_year = c("paying").list.head((12 - c("duration_mth")).clip(lower_bound=0))
    add(
        premiums=premium * c("paying").list.sum(),
        claims=c("sum_assured") * (c("paying") * c("q")).list.sum(),
        expenses=5 * (c("paying") * looked_up(c("t"), 1.01 ** (t / 12))).list.sum(),
        commission=premium * first_year.list.sum(),
    )
    return frame.select("premiums", "claims", "expenses", "commission").collect()


if __name__ == "__main__":
    logger.remove()
    folder = Path(sys.argv[1])
    policies = pl.read_parquet(folder / "points.parquet").rechunk()
    rates = pl.read_csv(folder / "mortality.csv").with_columns(qx=1 - (1 - c("qx")) ** (1 / 12))
    table = Table("mortality", rates, {"age": "age", "duration": "duration"}, value="qx")
    for _ in ("warming up", "timed"):
        began = time.perf_counter()
        result = values(policies, table, pl.read_parquet(folder / "spots.parquet")["rate"])
        seconds = time.perf_counter() - began
    result.write_parquet(folder / "gaspatchio-term.parquet")
    print(seconds)
