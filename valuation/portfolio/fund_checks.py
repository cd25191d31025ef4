"""What a unit-linked policy, and a rider that its fund pays for, need of their rows."""

from collections.abc import Iterator

import polars as pl

from valuation.basis.resolved import Basis
from valuation.cash_flows.assumptions import entry_fact
from valuation.cash_flows.funds.reserve import is_zeroised
from valuation.net_premium.terms import on_original_terms
from valuation.policy.premium_dates import last_premium
from valuation.portfolio.checks import Check, given, in_force, only
from valuation.portfolio.columns import PREMIUM_TERM_COLUMNS
from valuation.portfolio.hosts import rider_tables
from valuation.portfolio.terms import has_two_lives, issue_date

# A rider's premium is not read, as the fund pays its charge.
PREMIUM_COLUMNS = (
    "gross_premium", "instalment_premium", "premium_frequency", *PREMIUM_TERM_COLUMNS
)  # fmt: skip


def fund_checks(policies: pl.DataFrame, basis: Basis) -> Iterator[Check]:
    trait, is_valued = basis.products.trait, in_force & pl.col("basis").is_not_null()
    if policies["is_on_holiday"].any():
        reason = "is a premium holiday, which only a policy that is held at its fund can take"
        yield Check("status", pl.col("is_on_holiday") & is_valued & ~basis.is_fund(), reason)
    if any(entry.floor == "zeroised" for entry in basis.gpv):
        reason = 'the [[gpv]] entry has floor = "zeroised", which is only for funds'
        yield Check("basis", is_valued & is_zeroised(basis) & ~basis.is_fund(), reason)
    if not (basis.products.have("is_linked") or basis.products.have("is_fund_rider")):
        return
    needs_fund = is_valued & (trait("is_linked") | trait("is_fund_rider"))
    reason = 'has a fund or is paid for from one, so its [[basis]] entry needs method = "fund"'
    yield Check("product", needs_fund & ~basis.is_fund(), reason)
    if basis.gpv:
        yield from only(is_valued & basis.is_host, _hosts(basis))
        yield from only(is_valued & basis.is_fund_rider, _riders(basis))


def _hosts(basis: Basis) -> Iterator[Check]:
    yield Check("sex", ~given("sex"), "is empty")
    yield _has_age()
    yield Check("birth_date", pl.col("birth_date") > issue_date, "is after the issue date")
    yield Check("lives", has_two_lives, "must be single for a unit-linked policy")
    to_come = on_original_terms & (pl.col("months_run") < last_premium()).fill_null(True)
    reason = "is needed for the gross premium valuation"
    yield Check("gross_premium", to_come & pl.col("gross_premium").is_null(), reason)
    has_top_ups = to_come & (pl.col("regular_top_up") > 0)
    reason = "is above 0, so its [[product]] needs fund.top_up_allocation"
    yield Check("regular_top_up", has_top_ups & ~basis.products.trait("takes_top_ups"), reason)


def _riders(basis: Basis) -> Iterator[Check]:
    lacking = entry_fact([entry.loss_ratio is None for entry in basis.gpv])
    reason = "is paid for from a fund, so its [[gpv]] entry needs loss_ratio"
    yield Check("product", lacking, reason)
    yield Check("sum_assured", pl.col("sum_assured") == 0, "is zero for a policy in force")
    tables = (basis.keyed[use.file.identity] for use in rider_tables(basis))
    if any({"age", "issue_age"} & {*table.headings} for table in tables):
        yield _has_age()


def _has_age() -> Check:
    lacking = ~given("issue_age") & ~given("birth_date")
    return Check("issue_age", lacking, "is empty, and so is birth_date")
