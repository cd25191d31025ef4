"""An extract that is a query on the policy database. Its result is streamed into blocks."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import UTC, date, datetime, time
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl
import sqlalchemy as sa

from valuation.common import limits
from valuation.errors import NotReady, ValuationError
from valuation.files.database_errors import in_words
from valuation.files.encodings import decoded
from valuation.files.query_text import Query, with_dates
from valuation.files.source import Block, FileOptions, Sheet, SplitFile, check_width

# Headings, and rows of text. A column n0 beside c0 marks the cells that are numbers with a point.
Batch = tuple[list[str], pl.DataFrame]

_READ_ONLY = {
    "sqlite": "PRAGMA query_only = ON",
    **dict.fromkeys(["postgresql", "oracle"], "SET TRANSACTION READ ONLY"),
    # There, a statement such as DROP ends the transaction first.
    **dict.fromkeys(["mysql", "mariadb"], "SET SESSION TRANSACTION READ ONLY"),
}
_FETCHED_ROWS = 10_000


def split_query(path: Path, label: str, scratch: Path, options: FileOptions) -> SplitFile:
    if not (options.database and options.day):
        raise ValuationError(f"{label} is a query, which only a portfolio or a ledger may be.")
    text, url = _text_of(path), _url(options.database)
    began, blocks, digest = datetime.now(UTC), list[Block](), hashlib.sha256()
    parts = with_dates(
        text, url.get_backend_name(), label, {"date": options.day, "from": options.opening}
    )
    for header, cells in _guarded(url, parts, options, label):
        target, first = scratch / f"block-{len(blocks)}.parquet", sum(b.lines for b in blocks) + 1
        with target.open("wb") as file:
            cells.write_parquet(file, compression="lz4", statistics=False)
        digest.update(repr(header).encode() + target.read_bytes())
        blocks.append(Block(target, label, first, cells.height, len(header)))
    if not blocks:
        raise ValuationError(f"The query in {label} gave no rows for {options.day}.")
    rows, size = sum(one.lines for one in blocks), sum(one.path.stat().st_size for one in blocks)
    note = f"{label}: {rows:,} rows from the {url.get_backend_name()} database."
    asked = {"query": text, "rows": rows, "queried_at": began.isoformat(timespec="seconds")}
    return SplitFile([Sheet(label, header, blocks)], [note], digest.hexdigest(), size, asked)


def _text_of(path: Path) -> str:
    if path.stat().st_size > limits.SETTINGS_FILE_BYTES:
        raise ValuationError(f"{path.name} is too large to be one query. Is it a dump?")
    return decoded(path.read_bytes(), path.name)


def _url(variable: str) -> sa.URL:
    """No message shows any of it, as it may hold a password."""
    if not (given := os.environ.get(variable, "").strip()):
        raise ValuationError(
            f"The environment variable {variable} is not set. Give it the database's URL, such as "
            "postgresql://USER:PASSWORD@HOST/DATABASE."
        )
    try:
        url = sa.make_url(given)
    except (sa.exc.ArgumentError, ValueError):
        url = None
    if url is None or (url.get_backend_name() != "sqlite" and given.count("@") > 1):
        raise ValuationError(
            f"{variable} is not a URL such as postgresql://USER:PASSWORD@HOST/DATABASE. In a name "
            "or a password, write @ as %40."
        )
    is_plain = url.drivername in ("postgres", "postgresql")
    return url.set(drivername="postgresql+psycopg") if is_plain else url


def _guarded(url: sa.URL, parts: Query, options: FileOptions, label: str) -> Iterator[Batch]:
    """Turns each failure into one of ours, which has no password and no link to the driver's."""
    driver, is_broken = None, False
    try:
        with closing(_connect(url)) as connection:
            driver = connection.connection.driver_connection
            _set_up(connection, options)
            if url.get_driver_name() != "psycopg":
                yield from _fetched(connection, parts, options)
                return
            from valuation.files.postgresql import copied

            try:
                yield from copied(driver, parts, options)
                return
            finally:
                is_broken = getattr(driver, "broken", False)
    except ValuationError:
        raise
    except Exception as error:
        failure = in_words(error, url, label, driver is not None, is_broken)
    raise failure


def _connect(url: sa.URL) -> sa.Connection:
    file = url.database if url.get_backend_name() == "sqlite" and "uri" not in url.query else None
    if file and not Path(file).is_file():
        raise NotReady(f"There is no SQLite database {file}.")
    # A database in SQL_ASCII states no encoding of its own.
    usual = {"connect_timeout": 30, "client_encoding": "utf8"}
    arguments = {key: value for key, value in usual.items() if key not in url.query}
    arguments = arguments if url.get_driver_name() == "psycopg" else {}
    return sa.create_engine(url, poolclass=sa.NullPool, connect_args=arguments).connect()


def _set_up(connection: sa.Connection, options: FileOptions) -> None:
    """The session can only read, and tells times in the user's zone and not in the server's."""
    backend, zone = connection.dialect.name, options.time_zone
    if setting := _READ_ONLY.get(backend):
        connection.exec_driver_sql(setting)
    if backend == "postgresql":
        connection.execute(sa.select(sa.func.set_config("TimeZone", zone or "UTC", True)))
    elif backend in ("mysql", "mariadb") and zone and options.day:
        # Its table of named zones is often empty.
        offset = datetime.combine(options.day, time(), ZoneInfo(zone)).isoformat()[-6:]
        connection.execute(sa.text("SET time_zone = :offset"), {"offset": offset})


def _fetched(connection: sa.Connection, parts: Query, options: FileOptions) -> Iterator[Batch]:
    days = {f"day_{n}": part for n, part in enumerate(parts) if isinstance(part, date)}
    pieces = (
        part.replace(":", r"\:") if isinstance(part, str) else f":day_{n} "
        for n, part in enumerate(parts)
    )
    query = sa.text("".join(pieces))
    query = query.bindparams(*(sa.bindparam(name, day, sa.Date()) for name, day in days.items()))
    result = connection.execution_options(stream_results=True).execute(query)
    header, held = list(result.keys()), list[pl.DataFrame]()
    check_width(len(header), "The query")
    most = options.rows_in_a_block(len(header))
    for rows in result.partitions(min(most, _FETCHED_ROWS)):
        if sum(map(len, held)) + len(rows) > most:
            yield header, pl.concat(held)
            held = []
        held.append(_as_cells(rows))
    if held:
        yield header, pl.concat(held)


def _as_cells(rows: Sequence[Any]) -> pl.DataFrame:
    columns = []
    for at, values in enumerate(zip(*rows, strict=True)):
        text = pl.Series(
            f"c{at}", [None if one is None else _text(one) for one in values], pl.String
        )
        has_point = [isinstance(one, float | Decimal) for one in values]
        columns += [text, pl.Series(f"n{at}", has_point, pl.Boolean) & text.str.contains("[.e]")]
    return pl.DataFrame(columns).with_columns(pl.col(pl.Boolean).fill_null(False))


def _text(value: Any) -> str:
    match value:
        case bool():
            return str(value).lower()
        case float():
            return repr(value).removesuffix(".0") if abs(value) < 1e15 else repr(value)
        case Decimal():
            return format(value, "f")
        case date():
            return value.isoformat()
        case bytes():
            text = value.decode(errors="replace")
            return text if text.isprintable() and "\ufffd" not in text else value.hex()
    return str(value)
