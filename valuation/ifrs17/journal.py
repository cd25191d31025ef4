"""The period's entries, which take the opening balance sheet to the closing one."""

from collections.abc import Mapping

import polars as pl

from valuation.basis.ifrs17 import Account
from valuation.ifrs17.slices import TOTAL_AMOUNT
from valuation.ifrs17.statements import of_coverage

# Each line of the reconciliations of coverage is an entry. This is its other side, if it has one.
_AGAINST: dict[str, Account] = {
    "insurance_revenue": "insurance_revenue",
    "claims_and_expenses": "service_expenses",
    "acquisition_expensed": "service_expenses",
    "losses_and_reversals": "service_expenses",
    "past_service": "service_expenses",
    "finance": "finance",
    "premiums_received": "cash",
    "acquisition_paid": "cash",
    "claims_and_expenses_paid": "cash",
}
_AGAINST_TREATY: dict[str, Account] = {
    "reinsurance_allocation": "reinsurance_allocation",
    "claims_recovered": "reinsurance_recovered",
    "losses_recovered": "reinsurance_recovered",
    "past_service": "reinsurance_recovered",
    "non_performance": "non_performance",
    "reinsurance_finance": "reinsurance_finance",
    "premiums_paid": "cash",
    "recoveries_received": "cash",
}
_OCI = "other_comprehensive_income"
_ENTRY = ["currency", "portfolio", "treaty", "position", "entry"]


def entries(lines: pl.DataFrame, codes: Mapping[Account, str]) -> pl.DataFrame:
    """By portfolio and treaty. `account` is the user's code for its `account_name`, if any."""
    is_direct, amount, entry = pl.col("treaty").is_null(), pl.col("amount"), pl.col("entry")
    lines = lines.rename({"line": "entry"})
    moves = lines.filter(of_coverage, ~entry.is_in(["opening", "closing"]))
    debit, part = pl.when(is_direct).then(-amount).otherwise(amount), pl.col("part")
    held_in = (
        pl.when(is_direct | (part == "loss_recovery")).then(part).otherwise("reinsurance_" + part)
    )
    against = (
        pl.when(is_direct)
        .then(entry.replace_strict(_AGAINST, default=None))
        .otherwise(entry.replace_strict(_AGAINST_TREATY, default=None))
    )
    # The entry for finance has all of it. This one then takes a part out of profit or loss.
    oci = lines.filter(entry=pl.lit(_OCI)).with_columns(position=moves["position"].max() or 0)
    oci = oci.with_columns((pl.col("position") + 1).cast(pl.Int32))
    finance = pl.when(is_direct).then(pl.lit("finance")).otherwise(pl.lit("reinsurance_finance"))
    sides = [
        moves.select(*_ENTRY, account_name=held_in, net=debit),
        moves.select(*_ENTRY, account_name=against, net=-debit).drop_nulls("account_name"),
        oci.select(*_ENTRY, account_name=finance, net=amount),
        oci.select(*_ENTRY, account_name=pl.lit(_OCI), net=-amount),
    ]
    net = pl.col("net")
    totals = pl.concat(sides).group_by(*_ENTRY, "account_name").agg(net.sum()).filter(net != 0)
    return totals.sort(*_ENTRY, net < 0, "account_name").select(
        *_ENTRY,
        account=pl.col("account_name").replace(dict(codes)),
        account_name="account_name",
        debit=pl.when(net > 0).then(net).otherwise(0).cast(TOTAL_AMOUNT),
        credit=pl.when(net < 0).then(-net).otherwise(0).cast(TOTAL_AMOUNT),
    )
