"""Writes a run's Parquet, with the encoding that suits each kind of table."""

from typing import BinaryIO

import polars as pl
from pyarrow import parquet

from valuation.common.money import MONEY

_ROW_GROUP = 2**17


def write_parquet(frame: pl.DataFrame, file: BinaryIO) -> None:
    dtypes = frame.dtypes
    if "policy_id" in frame and dtypes.count(pl.Int64()) * 2 >= frame.width:
        _write_cents(frame, file)
    elif sum(dtype in (pl.Float64, pl.Struct, MONEY) for dtype in dtypes) * 2 > frame.width:
        # Computed figures hardly compress, so they take the quicker codec.
        frame.write_parquet(file, compression="lz4", row_group_size=_ROW_GROUP)
    else:
        frame.write_parquet(file, compression_level=1, row_group_size=_ROW_GROUP)


def _write_cents(frame: pl.DataFrame, file: BinaryIO) -> None:
    """Amounts in cents seldom repeat, and only PyArrow can be told not to look for repeats."""
    cents = [one.name for one in frame if one.dtype in (pl.Int64, MONEY)]
    parquet.write_table(
        frame.to_arrow(),
        file,
        compression="zstd",
        compression_level=1,
        row_group_size=_ROW_GROUP,
        use_dictionary=[name for name in frame.columns if name not in (*cents, "policy_id")],
        column_encoding=dict.fromkeys(cents, "DELTA_BINARY_PACKED"),
        write_statistics=["run_id", "valuation_date", "policy_id"],
        store_decimal_as_integer=True,
    )
