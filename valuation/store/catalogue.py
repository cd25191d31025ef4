"""valuation.duckdb: views for other tools. They find new runs by themselves, and hold no data."""

from pathlib import Path

import duckdb

from valuation.database import connect, statement
from valuation.store.manifest import FORMAT_VERSION
from valuation.store.runs import published
from valuation.store.views import Views

CATALOGUE = "valuation.duckdb"


def is_outdated(store: Path) -> bool:
    """An earlier release's knows no signatures, nor the tables of the first run in this format."""
    current = [run for run in published(store) if run.manifest.format_version == FORMAT_VERSION]
    return len(current) < 2 or not (store / CATALOGUE).exists()


def build_catalogue(store: Path, scratch: Path) -> None:
    """Built aside and moved in, so that it is never seen half made."""
    draft = scratch / "catalogue.duckdb"
    home = duckdb.ConstantExpression(f"{store.resolve().as_posix()}/")
    with connect(database=draft) as connection:
        # Or else each statement would wait for the disk.
        connection.begin()
        connection.execute(f"CREATE MACRO home() AS {home}")
        connection.execute(statement("views/catalogue_files"))
        views = Views(connection, [run.folder for run in published(store)])
        connection.execute(views.with_sources(statement("views/catalogue_counts")))
        views.create()
        connection.commit()
    draft.replace(store / CATALOGUE)
