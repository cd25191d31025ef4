"""`valuation.value` beside pyliferisk and gaspatchio, with the results checked equal."""

import gc
import os
import subprocess
import time
from pathlib import Path

import polars as pl

import valuation

import books
import peer_pyliferisk
from peer_pyliferisk import METHODS
from reference import table
from support import YEAR_END, basis_of

TABLE, INTEREST, ZILLMER_RATE = "tmi-2019", 0.05, 0.03


def contenders(folder, count):
    """By name, a function that does the work once and returns its seconds."""
    book = books.for_peers(count)
    basis = basis_of({"table": TABLE, "interest": INTEREST, "zillmer": {"rate": ZILLMER_RATE}})
    expected = valuation.value(book, basis, YEAR_END).select(METHODS).cast(pl.Float64)
    rows, rates = book.drop("policy_id").rows(), {sex: table(TABLE, sex) for sex in "MF"}

    def check(result):
        assert result.shape == expected.shape == (count, 6)
        # A half cent may round either way.
        assert all(
            ((result[m] - expected[m]).abs() < 0.0101).all(ignore_nulls=False) for m in METHODS
        )

    def ours():
        # As gaspatchio's script does, so that neither pays for first touching its memory.
        for _ in ("warming up", "timed"):
            began = time.perf_counter()
            valuation.value(book, basis, YEAR_END)
        return time.perf_counter() - began

    def pyliferisk(by_year):
        # The collector would otherwise spend the peer's time on this process's other objects.
        gc.disable()
        began = time.perf_counter()
        result = peer_pyliferisk.reserves(rows, rates, INTEREST, ZILLMER_RATE, YEAR_END, by_year)
        seconds = time.perf_counter() - began
        gc.enable()
        check(pl.DataFrame(result, METHODS, orient="row"))
        return seconds

    def gaspatchio():
        script = Path(__file__).with_name("peer_gaspatchio.py")
        seconds = float(subprocess.check_output([python, script, folder, str(ZILLMER_RATE)]))
        check(pl.read_parquet(folder / "gaspatchio.parquet"))
        return seconds

    timed = {
        "valuation.value": ours,
        "pyliferisk, cached by class": lambda: pyliferisk(False),
        "pyliferisk, cached by class and year": lambda: pyliferisk(True),
    }
    if not (python := os.environ.get("GASPATCHIO_PYTHON")):
        print("gaspatchio is left out: GASPATCHIO_PYTHON does not name a Python that has it.")
        return timed
    book.write_parquet(folder / "peers.parquet")
    pl.concat(map(_commutation, "MF")).write_parquet(folder / "commutation.parquet")
    return timed | {"gaspatchio": gaspatchio}


def _commutation(sex):
    columns = valuation.commutation_table(TABLE, sex, INTEREST).select(
        pl.col("age").cast(pl.Int64), D="Dx", N="Nx", M="Mx"
    )
    past_end = pl.DataFrame({"age": columns["age"].max() + 1, "D": 0.0, "N": 0.0, "M": 0.0})
    return pl.concat([columns, past_end]).with_columns(sex=pl.lit(sex))
