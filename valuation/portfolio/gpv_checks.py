"""What the gross premium valuation needs of a policy in force."""

from collections.abc import Iterator

import polars as pl

from valuation.basis.resolved import Basis
from valuation.gpv.cells import entry_fact, mortality_of
from valuation.portfolio.checks import Check, in_force, only, worked_out
from valuation.portfolio.product_checks import outlived, uncounted
from valuation.portfolio.terms import last_premium, state, term

_entry, _gross = pl.col("gpv"), pl.col("gross_premium")


def gpv_checks(policies: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    if basis.gpv:
        valued = in_force & pl.col("basis").is_not_null()
        yield Check("basis", valued & _entry.is_null(), "no [[gpv]] entry matches the policy")
        projected = worked_out(
            policies, valued & _entry.is_not_null() & ~basis.assumed("is_unearned")
        )
        yield from only(projected, _lives(policies, basis))
        yield from only(projected & (state != "dead"), _payments(policies, basis))


def _lives(policies: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    mortality = mortality_of(basis.gpv)
    second = [("_2", pl.col("uses_second_life"))] if policies["sex_2"].count() else []
    for suffix, insured in ("", pl.lit(True)), *second:
        known = insured & pl.col(f"first_rate{suffix}").is_not_null()
        outside = mortality.first_rate(_entry, f"sex{suffix}", f"issue_age{suffix}").is_null()
        yield Check(
            f"issue_age{suffix}", known & outside, "is outside the table of its [[gpv]] entry"
        )
    if basis.products.defined:
        reason = "has the policy outlive the table of its [[gpv]] entry"
        yield from outlived(policies, basis, mortality, _entry, reason)


def _payments(policies: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    entries = [one.entry for one in basis.gpv]
    to_come = (state == "paying") & (pl.col("months_run") < last_premium()).fill_null(True)
    of_premiums = entry_fact([entry.surrenders_of == "premiums" for entry in entries])
    if policies["gross_premium"].has_nulls():
        lacking = _gross.is_null() & (to_come | of_premiums)
        yield Check("gross_premium", lacking, "is needed for the gross premium valuation")
    yield uncounted(of_premiums)
    forfeits = entry_fact([any(entry.lapse) and entry.surrender is None for entry in entries])
    yield Check(
        "basis",
        forfeits & (basis.products.trait("saves") | term.is_null()),
        "the [[gpv]] entry has lapses, and must state surrender for such a product, "
        "if only as surrender = 0",
    )
