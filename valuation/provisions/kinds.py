"""A partition's provisions, by currency, product and kind."""

import polars as pl

from valuation.actuarial.reserve_kinds import BY_TABLE, FUND, OFF_TABLE, UNEARNED
from valuation.common.messages import Message
from valuation.common.money import cents_of, total_of, whole
from valuation.policy.fields import TOTAL

# Those that a run values, with their titles. Any other is the user's word for a given amount.
KINDS = {
    BY_TABLE.name: BY_TABLE.title,
    UNEARNED.name: UNEARNED.title,
    "unexpired_risk": Message("Unexpired risk"),
    FUND.name: FUND.title,
    "non_unit": Message("Non-unit reserve"),
    "claims_pending": Message("Claims pending"),
}


def of_net_premium(reserves: pl.DataFrame) -> pl.DataFrame:
    """From `reserves` in cents."""
    return _by_kind(reserves.select(*TOTAL, "method", gross="reserve", ceded="ceded_reserve"))


def of_gpv(gpv: pl.DataFrame, assets: pl.Series, reserves: pl.DataFrame) -> pl.DataFrame:
    """A row of each for each cover, with its asset in cents."""
    risk, share = pl.col("unexpired_risk").fill_null(0), reserves["reserve_share"]
    non_unit, is_host = pl.col("non_unit").fill_null(0), pl.col("non_unit").is_not_null()
    covers = gpv.with_columns(asset=assets, ceded_risk=whole(risk * share))
    held = covers.select(
        *TOTAL,
        reserves["method"],
        gross=cents_of(pl.col("reserve")) - risk - non_unit,
        ceded=pl.col("asset") * ~is_host - pl.col("ceded_risk"),
    )
    risks = covers.filter(risk > 0).select(*TOTAL, gross=risk, ceded="ceded_risk")
    hosts = covers.filter(is_host).select(*TOTAL, gross=non_unit, ceded="asset")
    return pl.concat([_by_kind(held), totals(risks, "unexpired_risk"), totals(hosts, "non_unit")])


def _by_kind(covers: pl.DataFrame) -> pl.DataFrame:
    by_method = covers.group_by(*TOTAL, "method").agg(total_of(pl.col("gross", "ceded")))
    method = pl.col("method").cast(pl.String)
    kind = pl.when(method.is_in(list(OFF_TABLE))).then(method).otherwise(pl.lit(BY_TABLE.name))
    return by_method.select(pl.col(TOTAL).cast(pl.String), "gross", "ceded", kind=kind)


def totals(amounts: pl.DataFrame, kind: str) -> pl.DataFrame:
    """Of `gross` and `ceded` in cents."""
    rows = amounts.group_by(TOTAL).agg(total_of(pl.col("gross", "ceded")))
    return rows.select(pl.col(TOTAL).cast(pl.String), "gross", "ceded", kind=pl.lit(kind))
