"""Reads a query's result with PostgreSQL's COPY, which is many times as fast as fetching rows."""

from collections.abc import Iterator
from io import BytesIO
from itertools import islice
from typing import Any

import polars as pl
from psycopg import postgres, sql

from valuation.files.query_text import Query
from valuation.files.source import FileOptions, check_width


def copied(
    connection: Any, parts: Query, options: FileOptions
) -> Iterator[tuple[list[str], pl.DataFrame]]:
    """COPY takes no parameters, so the driver binds the date. Each value keeps its own digits."""
    pieces = (
        part if isinstance(part, str) else sql.SQL("({})").format(part).as_string(connection)
        for part in parts
    )
    # The line end closes any last comment.
    query: sql.Composable = sql.SQL("".join(pieces) + "\n")
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL DateStyle = ISO; SET LOCAL extra_float_digits = 1")
        # A prepared statement can't be more than one.
        cursor.execute(sql.SQL("SELECT * FROM ({}) AS extract LIMIT 0").format(query), prepare=True)
        header = [column.name for column in cursor.description]
        kinds = [
            getattr(postgres.types.get(one.type_code), "name", "") for one in cursor.description
        ]
        check_width(len(header), "The query")
        schema = {f"c{at}": pl.String for at in range(len(header))}
        if "money" in kinds:
            # It would come with the sign and the marks of the server's locale.
            cast = (
                f"{name}::numeric" if kind == "money" else name
                for name, kind in zip(schema, kinds, strict=True)
            )
            names = sql.SQL(", ".join(cast)), query, sql.SQL(", ".join(schema))
            query = sql.SQL("SELECT {} FROM ({}) AS extract ({})").format(*names)
        typed = [one for at, kind in enumerate(kinds) for one in _by_kind(at, kind, options)]
        with cursor.copy(sql.SQL("COPY ({}) TO STDOUT (FORMAT csv)").format(query)) as copy:
            rows = iter(copy)
            while text := b"".join(islice(rows, options.rows_in_a_block(len(header)))):
                cells = pl.read_csv(BytesIO(text), has_header=False, schema=schema)
                yield header, cells.with_columns(typed)


def _by_kind(at: int, kind: str, options: FileOptions) -> Iterator[pl.Expr]:
    cell = pl.col(f"c{at}")
    if kind in ("numeric", "money", "float4", "float8"):
        yield cell.str.contains_any([".", "e"]).fill_null(False).alias(f"n{at}")
    elif kind == "timestamptz" and options.time_zone:
        # It is in that zone already, whose offset long ago may have had seconds.
        yield cell.str.replace(r"[-+][0-9:]+$", "").replace("infinity", "9999-12-31")
    elif kind in ("date", "timestamp", "timestamptz"):
        yield cell.replace("infinity", "9999-12-31")
    elif kind == "bool":
        yield cell.replace({"t": "true", "f": "false"})
