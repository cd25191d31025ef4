"""Bonuses, fund values and ceded amounts, which are read only for the policies that use them."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from valuation.basis.resolved import Basis
from valuation.common import limits
from valuation.files.cells import tidy
from valuation.portfolio.checks import Check, given, in_force, unreadable
from valuation.portfolio.conventions import Conventions, best_guess
from valuation.portfolio.field_reader import FieldReader
from valuation.portfolio.terms import is_pending


def _users(basis: Basis) -> dict[str, pl.Expr]:
    columns = basis.settings.input.columns
    # Or else an extract that has always had such a column would change its ceded reserve.
    cedes = bool(basis.treaties) or "ceded_amount" in (*columns, *columns.values())
    users = {
        "bonus": basis.products.trait("has_bonus"),
        "fund_value": basis.is_fund(),
        "ceded_amount": pl.col("basis").is_not_null() & cedes,
    }
    return {name: (uses & (in_force | is_pending)).fill_null(False) for name, uses in users.items()}


def with_amounts(
    rows: pl.DataFrame, reader: FieldReader, conventions: Conventions, basis: Basis
) -> tuple[pl.DataFrame, Conventions, Counter[tuple[str, ...]]]:
    """With the count, for each column, of the amounts above 0 that were not read."""
    unread: Counter[tuple[str, ...]] = Counter()
    readings = {}
    for name, uses in _users(basis).items():
        if name in reader.positions:
            is_user = rows.select(uses).to_series()
            others = rows.select(in_force & (pl.col("state") != "extended")).to_series() & ~is_user
            text = tidy(reader.raw(name).filter(others))
            unread["unread", name] = int(text.str.contains(r"^[^-(]*[1-9]").sum())
            reader.keep_only(name, is_user)
        readings[name] = reader.amount(name)
    conventions = best_guess(reader.evidence, conventions)
    columns = {}
    for name, read in readings.items():
        columns[name], columns[f"given_{name}"] = read(conventions), reader.given[name]
        columns[f"unreadable_{name}"] = reader.given[name] & columns[name].is_null()
    return rows.with_columns(**columns), conventions, unread


def amount_checks(rows: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    users = _users(basis)
    for name in (name for name in users if rows[f"given_{name}"].any()):
        yield Check(name, unreadable(name), "is not a number")
        yield Check(name, pl.col(name) < 0, "is negative")
        yield Check(name, pl.col(name) > limits.AMOUNT, f"is over the limit of {limits.AMOUNT:,}")
    if basis.products.have("has_bonus"):
        reason = "is needed for a product with bonuses, if only as 0"
        yield Check("bonus", users["bonus"] & ~given("bonus"), reason)
    if basis.has_funds:
        reason = "is needed for a policy that is held at its fund"
        yield Check("fund_value", users["fund_value"] & ~given("fund_value"), reason)
    if rows["given_ceded_amount"].any():
        beyond = pl.col("ceded_amount") > pl.col("sum_assured")
        yield Check("ceded_amount", beyond, "is more than the sum assured")
