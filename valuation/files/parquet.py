"""Parquet files, with every writer's types for text, numbers and dates made plain."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from valuation.errors import NotReady, ValuationError
from valuation.files.source import UTC_NAMES, Block, FileOptions, Sheet, SplitFile, check_width

SIGNATURE = b"PAR1"
_DECIMALS = 18


def split_parquet(path: Path, label: str, scratch: Path, options: FileOptions) -> SplitFile:
    with path.open("rb") as file:
        file.seek(-4, 2)
        if file.read() != SIGNATURE:
            raise NotReady(f"{label} is cut short: its Parquet footer is missing.")
    blocks: list[Block] = []
    with path.open("rb") as file:
        for batch in _batches(file, label, options.block_rows):
            header, width = batch.schema.names, batch.num_columns
            check_width(width, label)
            target = scratch / f"block-{len(blocks)}.parquet"
            columns = [_plain(column) for column in batch.columns]
            table = pa.table(columns, names=[f"c{position}" for position in range(width)])
            pq.write_table(table, target, compression="lz4", use_dictionary=False)
            first_line = blocks[-1].first_line + blocks[-1].lines if blocks else 1
            blocks.append(Block(target, label, first_line, batch.num_rows, width))
    if not blocks:
        raise ValuationError(f"{label} has no rows.")
    return SplitFile([Sheet(label, header, blocks)], [f"{label}: Parquet."])


def _batches(file: IO[bytes], label: str, rows: int) -> Iterator[Any]:
    try:
        # In nanoseconds, the year 9999 would wrap round.
        source = pq.ParquetFile(file, coerce_int96_timestamp_unit="us")
        instants = {column.name for column in source.schema if column.physical_type == "INT96"}
        for batch in source.iter_batches(rows):
            for at, name in enumerate(batch.schema.names):
                if name in instants and pa.types.is_timestamp(batch[at].type):
                    batch = batch.set_column(at, name, batch[at].cast(pa.timestamp("us", "UTC")))
            yield batch
    except (pa.ArrowException, OSError, UnicodeError) as error:
        if getattr(error, "errno", None):
            raise
        raise ValuationError(f"{label} is a damaged Parquet file: {error}") from None


def _plain(column: Any) -> Any:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _plain(column.dictionary_decode())
    if isinstance(kind, pa.BaseExtensionType):
        if kind.extension_name == "arrow.uuid":
            return pa.array([value and str(value) for value in column.to_pylist()], pa.string())
        return _plain(column.storage)
    if pa.types.is_float16(kind):
        return column.cast(pa.float32())
    if pa.types.is_timestamp(kind) and kind.tz:
        is_utc = kind.tz in UTC_NAMES
        return column.cast(pa.timestamp(kind.unit, "UTC")) if is_utc else pc.local_timestamp(column)
    if pa.types.is_decimal(kind) and (kind.bit_width != 128 or kind.scale > _DECIMALS):
        try:
            scale = min(kind.scale, _DECIMALS)
            wide = column.cast(pa.decimal256(76, kind.scale))
            return pc.round(wide, scale).cast(pa.decimal128(38, scale))
        except pa.ArrowInvalid:
            return column.cast(pa.float64())
    if "binary" in str(kind).partition("<")[0]:
        try:
            return column.cast(pa.large_binary()).cast(pa.large_string())
        except pa.ArrowInvalid:
            return pa.array([value and value.hex() for value in column.to_pylist()], pa.string())
    return column
