"""The riders that a fund pays for. Each is projected as part of its host, in a numbered slot."""

import polars as pl

from valuation.actuarial.calendar import day_before, whole_months
from valuation.actuarial.commutation import UNBOUNDED
from valuation.actuarial.monthly import Floats
from valuation.basis.rates import fund_rate, gpv_rate
from valuation.basis.resolved import Basis
from valuation.common.frames import placed_at
from valuation.common.money import cents_of


def in_slots(hosts: pl.DataFrame, basis: Basis) -> tuple[list[pl.DataFrame], dict[str, Floats]]:
    """From the column `riders`: each slot's columns, and the rates that they point to."""
    riders = (
        hosts.select(
            "riders", host=pl.int_range(pl.len(), dtype=pl.UInt32), host_issued="issue_date"
        )
        .filter(pl.col("riders").list.len() > 0)
        .with_columns(slot=pl.int_ranges(pl.col("riders").list.len()))
        .explode("riders", "slot")
        .unnest("riders")
    )
    settings = fund_rate("from_fund", basis), gpv_rate("loss_ratio", basis)
    charges, loss_ratios = (setting.rates(riders) for setting in settings)
    # The first of the host's months that starts within the rider's term.
    first = whole_months(pl.col("host_issued"), day_before(pl.col("issue_date"))) + 1
    terms = riders.select(
        "host",
        "slot",
        assured=cents_of(pl.col("sum_assured")).cast(pl.Float64),
        first=first,
        end=(first + pl.col("term_months")).fill_null(12 * UNBOUNDED),
        charge=charges.row,
        loss_ratio=loss_ratios.row,
    )
    slots = [
        placed_at(some.drop("host", "slot"), some["host"], hosts.height)
        .fill_null(0)
        .select(pl.all().name.prefix(f"rider_{slot}_"))
        for (slot,), some in terms.partition_by("slot", as_dict=True).items()
    ]
    return slots, {"rider charge": charges.by_year, "rider loss_ratio": loss_ratios.by_year}
