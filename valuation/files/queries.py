"""An extract that is a query on the policy database. Its result is streamed into blocks."""

import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from urllib.parse import quote, quote_plus

import polars as pl
import sqlalchemy as sa

from valuation.common import limits
from valuation.errors import NotReady, ValuationError
from valuation.files.source import Block, FileOptions, Sheet, SplitFile, check_width

# Headings, and rows of text. A column n0 beside c0 marks the cells that are numbers with a point.
Batch = tuple[list[str], pl.DataFrame]

_DATE = r"(?:\bdate\s*)?'\{date\}'|\{date\}"
_TOKENS = re.compile(rf"(?is)(--[^\n]*|/\*.*?\*/)|({_DATE})|'[^']*'|\"[^\"]*\"|.")
_READ_ONLY = {
    "sqlite": "PRAGMA query_only = ON",
    **dict.fromkeys(["postgresql", "mysql", "mariadb", "oracle"], "SET TRANSACTION READ ONLY"),
}
_FETCHED_ROWS = 10_000


def split_query(path: Path, label: str, scratch: Path, options: FileOptions) -> SplitFile:
    if not (options.database and options.day):
        raise ValuationError(f"{label} is a query, which only a portfolio may be.")
    text, url = _text_of(path), _url(options.database)
    began, blocks, digest = datetime.now(UTC), list[Block](), hashlib.sha256()
    for header, cells in _guarded(url, _between_dates(text, label), options, label):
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
    return SplitFile([Sheet(label, header, blocks)], [note], [], digest.hexdigest(), size, asked)


def _text_of(path: Path) -> str:
    if path.stat().st_size > limits.SETTINGS_FILE_BYTES:
        raise ValuationError(f"{path.name} is too large to be one query. Is it a dump?")
    content = path.read_bytes()
    try:
        return content.decode(
            "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        )
    except UnicodeDecodeError:
        raise ValuationError(f"{path.name} is not UTF-8 text. Save it as UTF-8.") from None


def _between_dates(text: str, label: str) -> list[str]:
    """The query with no comments, cut at each {date}."""
    tokens = ["\0" if one[2] else " " if one[1] else one[0] for one in _TOKENS.finditer(text)]
    while tokens and tokens[-1].strip() in ("", ";"):
        tokens.pop()
    if not tokens or ";" in tokens:
        raise ValuationError(f"{label} must hold exactly one query.")
    if any("{date}" in token for token in tokens):
        raise ValuationError(f"{label}: {{date}} is a parameter, so it can't be part of a text.")
    return "".join(tokens).split("\0")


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


def _guarded(url: sa.URL, parts: list[str], options: FileOptions, label: str) -> Iterator[Batch]:
    """Turns each failure into one of ours, which has no password and no link to the driver's."""
    connected = False
    try:
        with closing(_connect(url)) as connection:
            connected = True
            if setting := _READ_ONLY.get(url.get_backend_name()):
                connection.exec_driver_sql(setting)
            if url.get_driver_name() == "psycopg":
                from valuation.files.postgresql import copied

                yield from copied(connection.connection.driver_connection, parts, options)
            else:
                yield from _fetched(connection, parts, options)
        return
    except ValuationError:
        raise
    except Exception as error:
        failure = _in_words(getattr(error, "orig", None) or error, url, label, connected)
    raise failure


def _connect(url: sa.URL) -> sa.Connection:
    file = url.database if url.get_backend_name() == "sqlite" and "uri" not in url.query else None
    if file and not Path(file).is_file():
        raise NotReady(f"There is no SQLite database {file}.")
    patience = {"connect_timeout": 30} if url.get_driver_name() == "psycopg" else {}
    arguments = {key: value for key, value in patience.items() if key not in url.query}
    return sa.create_engine(url, poolclass=sa.NullPool, connect_args=arguments).connect()


def _in_words(error: BaseException, url: sa.URL, label: str, connected: bool) -> ValuationError:
    words = " ".join(str(error).split())
    secrets = [
        url.password,
        *(v for k, v in url.query.items() if re.search("(?i)pass|pwd|odbc", k)),
    ]
    for secret in filter(None, secrets):
        for form in str(secret), quote(str(secret), safe=""), quote_plus(str(secret)):
            words = words.replace(form, "***")
    if isinstance(error, ImportError | sa.exc.NoSuchModuleError):
        extra = 'Run `pip install ".[postgresql]"` in the checkout.'
        remedy = extra if url.get_backend_name() == "postgresql" else "Install its driver."
        return ValuationError(f"The database's driver is missing ({words}). {remedy}")
    if not connected:
        return NotReady(f"The database for {label} can't be reached: {words}")
    # The names of errors are common to all drivers, but SQLite gives this one to bad SQL too.
    kinds = {kind.__name__ for kind in type(error).__mro__}
    may_pass = url.get_backend_name() != "sqlite" or "locked" in words
    if may_pass and kinds & {"OperationalError", "InterfaceError", "OSError"}:
        return NotReady(f"The database failed part-way through {label}: {words}")
    return ValuationError(f"The query in {label} failed: {words}")


def _fetched(connection: sa.Connection, parts: list[str], options: FileOptions) -> Iterator[Batch]:
    query = sa.text(":date ".join(part.replace(":", r"\:") for part in parts))
    if len(parts) > 1:
        query = query.bindparams(sa.bindparam("date", options.day, sa.Date()))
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
            return value.decode(errors="replace")
    return str(value)
