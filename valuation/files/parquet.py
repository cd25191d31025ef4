"""Parquet files, with every writer's types for text, numbers and dates made plain."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from valuation.errors import NotReady, ValuationError
from valuation.files.source import (
    BLOCK_BYTES,
    UTC_NAMES,
    Block,
    FileOptions,
    Sheet,
    SplitFile,
    check_width,
)

SIGNATURE = b"PAR1"
_DECIMALS = 18
_PIECE_ROWS = 2_000
# From 1970 to the first day of the year 1, and to the last of 9999.
_FIRST_DAY, _LAST_DAY = -719_162, 2_932_896
_IN_A_DAY = {"s": 86_400, "ms": 86_400 * 10**3, "us": 86_400 * 10**6}


def split_parquet(path: Path, label: str, scratch: Path, options: FileOptions) -> SplitFile:
    with path.open("rb") as file:
        file.seek(-4, 2)
        if file.read() != SIGNATURE:
            raise NotReady(f"{label} is cut short: its Parquet footer is missing.")
    blocks: list[Block] = []
    with path.open("rb") as file:
        for batch in _blocks(_batches(file, label, options.block_rows), options):
            header, width = batch.schema.names, batch.num_columns
            target = scratch / f"block-{len(blocks)}.parquet"
            table = batch.rename_columns([f"c{position}" for position in range(width)])
            pq.write_table(table, target, compression="lz4", use_dictionary=False)
            first_line = blocks[-1].first_line + blocks[-1].lines if blocks else 1
            blocks.append(Block(target, label, first_line, batch.num_rows, width))
    if not blocks:
        raise ValuationError(f"{label} has no rows.")
    return SplitFile([Sheet(label, header, blocks)], [f"{label}: Parquet."])


def _blocks(batches: Iterator[Any], options: FileOptions) -> Iterator[Any]:
    """Only reading shows a row's size, as a file holds repeated text once."""
    held: list[Any] = []
    rows = size = 0
    for batch in batches:
        most = options.rows_in_a_block(batch.num_columns)
        if held and (rows + batch.num_rows > most or size + batch.nbytes > BLOCK_BYTES):
            yield _as_one(held)
            held, rows, size = [], 0, 0
        held.append(batch)
        rows, size = rows + batch.num_rows, size + batch.nbytes
    if held:
        yield _as_one(held)


def _as_one(batches: list[Any]) -> Any:
    whole = pa.Table.from_batches(batches)
    return pa.table([_plain(column.combine_chunks()) for column in whole], whole.column_names)


def _batches(file: IO[bytes], label: str, rows: int) -> Iterator[Any]:
    try:
        # In nanoseconds, the year 9999 would wrap round.
        source = pq.ParquetFile(
            file, coerce_int96_timestamp_unit="us", buffer_size=2**16, pre_buffer=False
        )
        check_width(len(source.schema_arrow), label)
        instants = {column.name for column in source.schema if column.physical_type == "INT96"}
        for batch in source.iter_batches(min(rows, _PIECE_ROWS), use_threads=False):
            for at, name in enumerate(batch.schema.names):
                if name in instants and pa.types.is_timestamp(batch[at].type):
                    batch = batch.set_column(at, name, batch[at].cast(pa.timestamp("us", "UTC")))
                elif pa.types.is_dictionary(batch.schema.types[at]):
                    batch = batch.set_column(at, name, batch[at].dictionary_decode())
            yield batch
    except (pa.ArrowException, OSError, UnicodeError) as error:
        if getattr(error, "errno", None):
            raise
        raise ValuationError(f"{label} is a damaged Parquet file: {error}") from None


def _plain(column: Any) -> Any:
    kind = column.type
    if isinstance(kind, pa.BaseExtensionType):
        if kind.extension_name == "arrow.uuid":
            return pa.array([value and str(value) for value in column.to_pylist()], pa.string())
        return _plain(column.storage)
    if pa.types.is_float16(kind):
        return column.cast(pa.float32())
    if pa.types.is_timestamp(kind):
        return _in_its_zone(_within_the_calendar(column, pa.int64(), _IN_A_DAY.get(kind.unit)))
    if pa.types.is_date32(kind):
        return _within_the_calendar(column, pa.int32(), 1)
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


def _within_the_calendar(column: Any, integer: Any, in_a_day: int | None) -> Any:
    """Databases write infinity for no date, which so becomes 9999-12-31."""
    if in_a_day is None:
        return column
    first, last = (pa.scalar(day * in_a_day, integer) for day in (_FIRST_DAY, _LAST_DAY))
    late = pc.max_element_wise(column.view(integer), first, skip_nulls=False)
    return pc.min_element_wise(late, last, skip_nulls=False).view(column.type)


def _in_its_zone(instants: Any) -> Any:
    """Local times, where the zone is known and is not UTC."""
    if not (zone := instants.type.tz):
        return instants
    if zone.upper() not in (name.upper() for name in UTC_NAMES):
        with suppress(pa.ArrowInvalid):
            return pc.local_timestamp(instants)
    return instants.view(pa.timestamp(instants.type.unit, "UTC"))
