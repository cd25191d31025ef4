"""Amounts that only some covers have: bonuses, funds, top-ups, ceded amounts and pending claims.

One that is above 0 is used, or it is a reject.
"""

from collections.abc import Iterator

import polars as pl

from valuation.basis.resolved import Basis
from valuation.common import limits
from valuation.portfolio.checks import Check, given, in_force, unreadable
from valuation.portfolio.conventions import Conventions, best_guess
from valuation.portfolio.field_reader import FieldReader
from valuation.portfolio.terms import is_pending, state

_IF_UNUSED = {
    "bonus": "the product has no bonuses; give its [[product]] a `bonus`",
    "fund_value": 'the policy is not held at its fund; give it a [[basis]] with method = "fund"',
    "ceded_amount": "a fund is ceded only by a [[treaty]] on risk premiums; leave it empty",
    "claim_amount": "the status is not claim_pending; correct the status",
    "regular_top_up": "the policy has no fund to take it",
}


def _users(basis: Basis) -> dict[str, pl.Expr]:
    users = {
        "bonus": basis.products.trait("has_bonus"),
        "fund_value": basis.is_fund() & ~basis.is_fund_rider,
        "ceded_amount": ~basis.is_fund() | basis.is_host,
        "regular_top_up": basis.is_fund(),
        "claim_amount": is_pending,
    }
    return {name: (uses & (in_force | is_pending)).fill_null(False) for name, uses in users.items()}


def with_amounts(
    rows: pl.DataFrame, reader: FieldReader, conventions: Conventions, basis: Basis
) -> tuple[pl.DataFrame, Conventions]:
    """Those of covers that have left are not read, but for a bonus that IFRS 17 pays out.

    Extended term has spent its bonus.
    """
    counts = (in_force & (state != "extended") | is_pending) & pl.col("basis").is_not_null()
    counts &= ~basis.is_fund_rider
    readings, users = {}, _users(basis)
    if basis.settings.ifrs17:
        users["bonus"] = basis.products.trait("has_bonus").fill_null(False)
    for name, uses in users.items():
        if name in reader.positions:
            reader.keep_only(name, rows.select((counts | uses).fill_null(False)).to_series())
        readings[name] = reader.amount(name)
    conventions = best_guess(reader.evidence, conventions)
    for name, read in readings.items():
        amounts, is_given = read(conventions), reader.given[name]
        flags = {f"given_{name}": is_given, f"unreadable_{name}": is_given & amounts.is_null()}
        rows = rows.with_columns(amounts.alias(name), **flags)
        if is_given.any():
            unused = (~users[name] & (pl.col(name) > 0)).alias(f"unused_{name}")
            rows = rows.with_columns(unused, pl.when(users[name]).then(name))
    if basis.products.have("is_fund_rider"):
        nothing = pl.when(basis.is_fund_rider).then(0.0)
        rows = rows.with_columns(fund_value=pl.coalesce(nothing, "fund_value"))
    return rows, conventions


def amount_checks(rows: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    users = _users(basis)
    for name in (name for name in users if rows[f"given_{name}"].any()):
        yield Check(name, unreadable(name), "is not a number")
        yield Check(name, pl.col(name) < 0, "is negative")
        yield Check(name, pl.col(name) > limits.AMOUNT, f"is over the limit of {limits.AMOUNT:,}")
        reason = f"is above 0, but {_IF_UNUSED[name]}, or declare the column under [input.extra]"
        yield Check(name, pl.col(f"unused_{name}"), reason)
    if basis.products.have("has_bonus"):
        reason = "is needed for a product with bonuses, if only as 0"
        yield Check("bonus", users["bonus"] & ~given("bonus"), reason)
    if basis.has_funds:
        reason = "is needed for a policy that is held at its fund"
        yield Check("fund_value", users["fund_value"] & ~given("fund_value"), reason)
    if rows["given_ceded_amount"].any():
        beyond = pl.col("ceded_amount") > pl.col("sum_assured")
        yield Check("ceded_amount", beyond, "is more than the sum assured")
