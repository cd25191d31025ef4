"""valuation.duckdb: views for other tools. They find new runs by themselves, and hold no data."""

from pathlib import Path

import duckdb

from valuation.database import connect, statement
from valuation.store.views import create_views

CATALOGUE = "valuation.duckdb"


def build_catalogue(store: Path, scratch: Path) -> None:
    """Built aside and moved in, so that it is never seen half made."""
    draft = scratch / "catalogue.duckdb"
    home = duckdb.ConstantExpression(f"{store.resolve().as_posix()}/")
    with connect(database=draft) as connection:
        connection.execute(f"CREATE MACRO home() AS {home}")
        connection.execute(statement("views/catalogue_files"))
        connection.execute(statement("views/catalogue_counts"))
        create_views(connection)
    draft.replace(store / CATALOGUE)
