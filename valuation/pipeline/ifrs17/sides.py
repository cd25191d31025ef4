"""Projects covers as direct business, and then again for the treaties that take some of them."""

from collections.abc import Callable, Iterator

import polars as pl

from valuation.basis.resolved import Basis
from valuation.ifrs17.payments import CEDED, DIRECT, Side
from valuation.net_premium.book import Book
from valuation.net_premium.life_tables import LifeTables
from valuation.pipeline.ifrs17.covers import projected_columns
from valuation.policy.fields import CEDING

Projection = Callable[[Side, Book, pl.DataFrame], pl.DataFrame]


def on_both_sides(
    covers: pl.DataFrame,
    basis: Basis,
    projection: Projection,
    life_tables: LifeTables | None = None,
) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
    """The covers of each side that has any, with the name of their `treaty`; and their amounts."""
    if covers.is_empty():
        return
    columns, choices = projected_columns(basis), pl.selectors.starts_with("choice")
    found = projection(DIRECT, Book.of(covers[columns], basis, life_tables), covers)
    yield as_direct(covers), found.drop(choices)
    if (is_ceded := covers["ceded_to"].is_not_null()).any():
        ceded = covers.hstack(found.select(choices)).filter(is_ceded)
        book = Book.of(ceded[[*columns, *CEDING]], basis, life_tables)
        yield ceded.with_columns(treaty="ceded_to"), projection(CEDED, book, ceded).drop(choices)


def as_direct(covers: pl.DataFrame) -> pl.DataFrame:
    return covers.with_columns(treaty=pl.lit(None, pl.String))


def as_ceded(covers: pl.DataFrame) -> pl.DataFrame:
    return covers.drop_nulls("ceded_to").with_columns(treaty="ceded_to")
