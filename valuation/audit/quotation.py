"""Premiums and terminal reserves for one policy that is not in any file."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

import polars as pl

from valuation.actuarial import modified, net_level
from valuation.actuarial.commutation import ISSUE, UNBOUNDED, YEAR_1
from valuation.basis import wording
from valuation.basis.resolved import single_basis
from valuation.engine.curves import Curves
from valuation.engine.reserves import price, unit
from valuation.engine.schedule import schedule
from valuation.errors import ValuationError
from valuation.money import as_money, whole
from valuation.portfolio.cleaning import clean
from valuation.portfolio.columns import find_layout
from valuation.vocabulary import METHODS

# Terminal reserves do not depend on the date of issue.
_ANY_DAY = date(2000, 1, 1)


@dataclass(frozen=True)
class Quotation:
    standard: str
    # The net single, net level and (if there is one) gross premiums.
    premiums: dict[str, Any]
    methods: pl.DataFrame
    schedule: pl.DataFrame
    warnings: list[str]


def quote(policy: Mapping[str, Any], assumptions: Mapping[str, Any]) -> Quotation:
    """`policy` has a portfolio's columns, and `assumptions` a basis entry's keys."""
    basis = single_basis(assumptions)
    row = {"policy_id": "quote", "issue_date": _ANY_DAY, **policy}
    cells = pl.DataFrame({f"c{at}": [value] for at, value in enumerate(row.values())})
    cleaned = clean(
        cells.with_columns(line=1),
        find_layout(list(row), "", basis.settings.input),
        basis,
        _ANY_DAY,
    )
    if cleaned.rejects.height:
        faults = cleaned.rejects.select("reason", "value").iter_rows()
        lines = (
            reason.partition(";")[0] + (f": {value}" if value else "") for reason, value in faults
        )
        raise ValuationError("\n".join(lines))
    priced = price(
        cleaned.policies.with_columns(cleaned.doubts),
        Curves.for_policies(cleaned.policies, basis),
        basis,
    )
    one = priced.policies.hstack(priced.cells.drop(priced.policies.columns, strict=False))

    def amounts(**per_unit: pl.Expr) -> pl.DataFrame:
        cents = one.select(**{name: whole(unit * factor) for name, factor in per_unit.items()})
        return as_money(cents, cents.columns)

    methods = pl.concat(
        one.select(
            method=pl.lit(method), years=modified.period(method).t.replace(UNBOUNDED, None)
        ).hstack(
            amounts(
                allowance=modified.allowance(method),
                first_year_premium=modified.premium(method, ISSUE),
                renewal_premium=modified.premium(method, YEAR_1),
            )
        )
        for method in METHODS
    )
    premiums = amounts(
        net_single_premium=net_level.benefits(ISSUE),
        net_level_premium=net_level.P,
        gross_premium=net_level.G,
    )
    entry = basis.entries[0]
    return Quotation(
        wording.mortality_and_interest(entry, basis.tables[entry.name].title),
        premiums.row(0, named=True),
        methods.drop_nulls("allowance"),
        schedule(priced).drop("policy_id"),
        basis.warnings,
    )
