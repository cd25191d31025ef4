"""What one policy pays, year by year, to hold against its wording."""

import numpy as np
import polars as pl

from valuation.basis.payments import loan_balance
from valuation.basis.resolved import Basis
from valuation.basis.shelf import shapes_in
from valuation.common.money import as_money, whole
from valuation.net_premium import legs
from valuation.net_premium.pricing import Priced, unit

NOTE = "Payments by year: for a death in, or survival to a date in, the year from that anniversary"


def payments_by_year(priced: Priced, basis: Basis) -> pl.DataFrame:
    """Columns that say nothing more than another are left out."""
    frame = priced.with_classes()
    policy, has_refund = frame.row(0, named=True), "refund" in priced.streams.legs
    months = 12 * (policy["last_year"] + 1)
    death, due, certain = flows = np.zeros((3, months))
    for leg in ["own", "refund"] if has_refund else ["own"]:
        (shape,) = shapes_in(frame.select(**legs.shape_of(leg)), priced.rates.scales)
        paid = basis.products.payments(policy["definition"], shape)
        part = np.array([paid.death, paid.due, paid.certain])[:, :months]
        if leg == "own" and policy["loan_rate"] is not None:
            part[0] *= loan_balance(policy["loan_rate"], policy["term_months"], np.arange(months))
        flows += part * frame.select(legs.WEIGHTS[leg]).item()
    last_months = np.minimum(np.arange(11, months, 12), policy["cover_months"] - 1)
    latest = death[last_months] * (np.arange(0, months, 12) < policy["cover_months"])
    by_month = policy["timing"] == "exact" and not np.array_equal(death[::12], latest)
    deaths = {"death_first_month": death[::12], "death_last_month": latest}
    per_unit = (deaths if by_month else {"death": latest}) | {
        "survival": due.reshape(-1, 12).sum(1)
    }
    years = np.arange(months // 12)
    if policy["event_pays"]:
        per_unit["event"] = policy["event_pays"] * (12 * years < policy["cover_months"])
    if policy["scale_row"]:
        scale = priced.rates.scales[policy["scale_row"]].take(years, mode="clip")
        per_unit["net_level_premium"] = policy["net_premium"] * scale * (years < policy["m"])
    if certain.any():
        per_unit["of_which_certain"] = certain.reshape(-1, 12).sum(1)
    rows = pl.DataFrame(per_unit).select(whole(pl.all() * frame.select(unit).item()))
    return as_money(rows, rows.columns).with_row_index("year").cast({"year": pl.Int32})
