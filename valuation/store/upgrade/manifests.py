"""Fills in what an earlier format's manifest lacks."""

from typing import Any

_NO_RIDERS = {"unearned_covers": 0, "fund_covers": 0, "gpv_reserve": None}


def upgraded(saved: dict[str, Any]) -> dict[str, Any]:
    """Before format 3, the warnings were kept only in English."""
    saved = {"messages": saved["warnings"], "accepted": []} | saved
    saved["totals"] = [{"covers": one["policies"], **_NO_RIDERS} | one for one in saved["totals"]]
    if saved["format_version"] < 4:
        saved["provisions"] = _reserves_as_provisions(saved)
    return saved


def _reserves_as_provisions(saved: dict[str, Any]) -> list[dict[str, Any]]:
    measure = saved.get("liability", "net_premium")
    held = "gpv_reserve" if measure == "gpv" else "reserve"
    rows = [
        {"is_consolidated": False, "currency": one["currency"], "gross": one[held]}
        for one in saved["totals"]
        if one["covers"]
    ]
    if translated := saved.get("consolidated", {}).get(measure):
        currency, _, total = translated.rpartition(" ")
        rows.append(
            {"is_consolidated": True, "currency": currency, "gross": total.replace(",", "")}
        )
    return rows
