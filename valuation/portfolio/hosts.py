"""Finds the host of each rider that a fund pays for: the one cover of its policy that has a fund.

The rows of one policy may lie in any part of an extract, so these work on rows from all of them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from valuation.basis.model import TableUse
from valuation.basis.resolved import Basis
from valuation.common import limits
from valuation.policy.fields import INPUTS
from valuation.portfolio.checks import Check

# What is wrong with a rider that is rejected.
_FAULTS = {
    "none": "is paid for from a fund, but no accepted cover of its policy has a `fund`",
    "two": "is paid for from a fund, but more than one cover of its policy has a `fund`",
    "currency": "is paid for from a fund that is in another currency",
    "many": f"is one of over {limits.FUND_RIDERS} riders that one fund pays for",
}
_ALWAYS = [
    "coverage", "product", "issue_date", "issue_age", "term_months", "sum_assured", "definition",
    "gpv",
]  # fmt: skip
_left, _host_left = pl.col("exclusion").is_not_null(), pl.col("host_exclusion").is_not_null()


class Linked(NamedTuple):
    # By `part` and `policy_id` of a host: the list of its `riders`.
    riders: pl.DataFrame
    # By `part` and `line`: each rider in force that has a `host_fault`, or whose host has left.
    strays: pl.DataFrame


def rider_tables(basis: Basis) -> Iterator[TableUse]:
    return (use for use in basis.settings.table_uses if use.key in ("from_fund", "loss_ratio"))


def rider_columns(basis: Basis) -> list[str]:
    """What a rider's charges and claims depend on."""
    tables = (basis.keyed[use.file.identity] for use in rider_tables(basis))
    keys = sorted({key for table in tables for key in table.conditions if key in INPUTS})
    return list(dict.fromkeys([*_ALWAYS, *keys, *basis.key_columns]))


def hosts_and_riders(policies: pl.DataFrame, basis: Basis, part: int) -> pl.DataFrame:
    """Of one part's policies, which have their `line` and `exit_date` beside their inputs."""
    # A host that [[exclude]] takes has no basis entry, and so is known by its product.
    is_host = basis.products.trait("is_linked").fill_null(False)
    rows = policies.filter(is_host | basis.is_fund_rider).with_columns(is_host=is_host)
    names = ["policy_id", "is_host", "line", "currency", "exclusion", "exit_date"]
    rows = rows.with_columns(pl.selectors.enum().cast(pl.String))
    return rows.select(*names, part=pl.lit(part, pl.UInt32), rider=pl.struct(rider_columns(basis)))


def link(covers: pl.DataFrame) -> Linked:
    """`covers` are all the `hosts_and_riders` of some policies."""
    hosts = (
        covers.filter("is_host")
        # A cover that has left is the host only if none is in force.
        .filter(~_left | _left.all().over("policy_id"))
        .group_by("policy_id")
        .agg(
            pl.col("part", "currency", "exclusion", "exit_date").first().name.prefix("host_"),
            hosts=pl.len(),
        )
    )
    fault = (
        pl.when(pl.col("hosts").is_null())
        .then(pl.lit("none"))
        .when(_host_left)
        .then(None)
        .when(pl.col("hosts") > 1)
        .then(pl.lit("two"))
        .when(pl.col("currency").ne_missing(pl.col("host_currency")))
        .then(pl.lit("currency"))
        .when((~_left).sum().over("policy_id") > limits.FUND_RIDERS)
        .then(pl.lit("many"))
    )
    riders = (
        covers.filter(~pl.col("is_host"))
        .join(hosts, "policy_id", "left", maintain_order="left")
        .with_columns(host_fault=fault)
    )
    is_sound = pl.col("host_fault").is_null()
    # A host that has left keeps the riders that left with it, for IFRS 17 to value it at issue.
    attached = riders.filter(is_sound, ~_left | _host_left).sort(pl.col("rider").struct["coverage"])
    strays = riders.filter(~_left, ~is_sound | _host_left)
    return Linked(
        attached.group_by("policy_id", part="host_part").agg(
            riders=pl.col("rider").head(limits.FUND_RIDERS)
        ),
        strays.select("part", "line", "host_fault", "host_exclusion", "host_exit_date"),
    )


def riders_of(policies: pl.DataFrame, riders: pl.DataFrame, basis: Basis) -> pl.Series:
    """For each policy, from the `riders` of a link: its list, if it is a host."""
    hosts = policies.select(pl.when(basis.is_host).then("policy_id"))
    return hosts.join(riders, "policy_id", "left", maintain_order="left")["riders"]


def with_hosts(rows: pl.DataFrame, strays: pl.DataFrame | None, basis: Basis) -> pl.DataFrame:
    """A rider whose host has left has left with it."""
    if strays is None:
        return rows
    rows = rows.join(strays.drop("part"), "line", "left", maintain_order="left")
    return rows.with_columns(
        pl.coalesce("exclusion", pl.col("host_exclusion").cast(basis.exclusions)),
        exit_date=pl.when(_host_left).then("host_exit_date").otherwise("exit_date"),
        status=pl.when(_host_left)
        .then(pl.col("host_exclusion").cast(rows["status"].dtype, strict=False))
        .fill_null(pl.col("status")),
    )


def host_checks(rows: pl.DataFrame) -> Iterator[Check]:
    for fault, reason in _FAULTS.items() if "host_fault" in rows else ():
        yield Check("product", pl.col("host_fault") == fault, reason)
