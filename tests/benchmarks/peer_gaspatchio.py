"""The six reserves at 31 December 2025 with gaspatchio, given ready commutation columns.

It runs in an environment of its own: peer_gaspatchio.py FOLDER ZILLMER_RATE. It prints its time.
"""

import sys
import time
from datetime import date
from pathlib import Path

import polars as pl
from gaspatchio import ActuarialFrame, Table
from loguru import logger

AS_AT = date(2025, 12, 31)
c = pl.col


def reserves(book, tables, end, zillmer_rate):
    frame = ActuarialFrame(book)

    def add(**columns):
        nonlocal frame
        frame = frame.with_columns(*(value.alias(name) for name, value in columns.items()))

    def look_up(symbols, **durations):
        for name, years in durations.items():
            age = (c("issue_age") + years).clip(upper_bound=end)
            add(**{f"{s}_{name}": tables[s].lookup(sex=c("sex"), age=age) for s in symbols})

    def annuity(at, until):
        return ((c(f"N_{at}") - c(f"N_{until}")) / c(f"D_{at}")).clip(lower_bound=0)

    def cover(at):
        deaths = pl.when(c("plan") != "pure_endowment").then(c(f"M_{at}") - c("M_n")).otherwise(0)
        survival = pl.when(c("plan").str.ends_with("endowment")).then(c("D_n")).otherwise(0)
        return (deaths + survival) / c(f"D_{at}")

    def months_on(months):
        return c("issue_date").dt.offset_by(pl.format("{}mo", months))

    issued, today = c("issue_date"), pl.lit(AS_AT)
    months = (AS_AT.year - issued.dt.year()) * 12 + AS_AT.month - issued.dt.month()
    add(n=c("term").fill_null(end), m=pl.coalesce("premium_term", "term", end), months=months)
    add(
        t=c("months") // 12,
        gap=pl.when(c("m") == 1).then(12).otherwise(12 // c("premium_frequency")),
    )
    add(start=months_on(c("t") * 12), due=months_on((c("months") // c("gap") + 1) * c("gap")))
    add(days=(months_on(c("t") * 12 + 12) - c("start")).dt.total_days())
    add(
        s=((today - c("start")).dt.total_days() + 1) / c("days"),
        u=((c("due") - today).dt.total_days() - 1) / c("days"),
    )
    look_up("DNM", x=0, x1=1, t=c("t"), t1=c("t") + 1)
    look_up("DM", n=c("n"))
    look_up("N", m=c("m"), x20=20)
    add(P=cover("x") / annuity("x", "m"), twenty=c("M_x") / (c("N_x") - c("N_x20")))
    add(**{f"V_{at}": cover(at) - c("P") * annuity(at, "m") for at in ("x1", "t", "t1")})
    cap = c("M_x1") / (c("N_x1") - c("N_x20")) - (c("M_x") - c("M_x1")) / c("D_x")
    full = c("V_x1") * annuity("x", "m") / annuity("x1", "m")
    add(cap=cap.clip(lower_bound=0), full=full.clip(lower_bound=0), high=c("P") > c("twenty"))
    add(k=pl.when("high").then(c("m").clip(upper_bound=20)).otherwise("m"))
    look_up("N", k=c("k"))
    allowances = {
        "net": (pl.lit(0.0), "m"),
        "zillmer": (pl.lit(zillmer_rate), "m"),
        "illinois": (pl.when("high").then("cap").otherwise("full"), "k"),
        "new_jersey": (c("full"), "m"),
        "fpt": (c("full"), "m"),
        "crvm": (pl.min_horizontal("full", "cap"), "m"),
    }
    for method, (allowance, k) in allowances.items():
        add(E=pl.when(c("m") > 1).then(allowance).otherwise(0.0))
        add(repaid=c("E") / annuity("x", k))
        opening = pl.when(c("t") > 0).then(c("V_t") - c("repaid") * annuity("t", k)).otherwise(0.0)
        closing = c("V_t1") - c("repaid") * annuity("t1", k)
        premium = (
            c("P") * (c("t") < c("m")) + c("repaid") * (c("t") < c(k)) - c("E") * (c("t") == 0)
        )
        reserve = (1 - c("s")) * opening + c("s") * closing + c("u") * premium
        add(**{method: (c("sum_assured") * reserve.clip(lower_bound=0)).round(2)})
    return frame.select(*allowances).collect()


if __name__ == "__main__":
    logger.remove()
    folder = Path(sys.argv[1])
    policies = pl.read_parquet(folder / "peers.parquet").rechunk()
    columns = pl.read_parquet(folder / "commutation.parquet")
    dimensions = {"sex": "sex", "age": "age"}
    lookups = {s: Table(s, columns.select("sex", "age", s), dimensions, value=s) for s in "DNM"}
    for _ in ("warming up", "timed"):
        began = time.perf_counter()
        result = reserves(policies, lookups, columns["age"].max(), float(sys.argv[2]))
        seconds = time.perf_counter() - began
    result.write_parquet(folder / "gaspatchio.parquet")
    print(seconds)
