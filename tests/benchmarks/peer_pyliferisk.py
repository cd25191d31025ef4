"""The six reserves at a date with pyliferisk: floored, interpolated, and rounded to cents.

Each cell's premiums are worked out once. `by_year` also remembers each cell's reserves by year.
"""

from calendar import monthrange
from datetime import date
from functools import cache

from pyliferisk import Actuarial, Axn, aaxn, nEx

METHODS = ["net", "zillmer", "illinois", "new_jersey", "fpt", "crvm"]


def plus_months(day, months):
    year, month = divmod(day.year * 12 + day.month - 1 + months, 12)
    last = 28 if day.day <= 28 else monthrange(year, month + 1)[1]
    return date(year, month + 1, min(day.day, last))


def reserves(rows, rates, interest, zillmer_rate, as_at, by_year):
    tables = {
        sex: Actuarial(qx=[1000 * q for q in qx], lx=[], i=interest) for sex, qx in rates.items()
    }
    end = len(rates["M"])

    def annuity(table, x, years):
        return aaxn(table, x, min(years, end - x)) if years > 0 else 0.0

    def cover(table, plan, x, years):
        years = min(years, end - x)
        deaths = Axn(table, x, years) if plan != "pure_endowment" else 0.0
        return deaths + (nEx(table, x, years) if "endowment" in plan else 0.0)

    @cache
    def cell(sex, x, plan, n, m):
        table = tables[sex]
        level = cover(table, plan, x, n) / annuity(table, x, m)
        if m == 1:
            return level, [(0.0, 0.0, 1)] * 6
        first = cover(table, plan, x + 1, n - 1) - level * annuity(table, x + 1, m - 1)
        full = max(0.0, first * annuity(table, x, m) / annuity(table, x + 1, m - 1))
        twenty = cover(table, "whole_life", x, end) / annuity(table, x, 20)
        cap = cover(table, "whole_life", x + 1, end) / annuity(table, x + 1, 19)
        cap = max(0.0, cap - Axn(table, x, 1))
        illinois = (cap, min(m, 20)) if level > twenty else (full, m)
        allowances = [
            (0.0, m),
            (zillmer_rate, m),
            illinois,
            (full, m),
            (full, m),
            (min(full, cap), m),
        ]
        return level, [(e, e / annuity(table, x, k), k) for e, k in allowances]

    def year(sex, x, plan, n, m, t):
        """For each method: V[t], V[t+1] and the year's premium."""
        table, (level, allowances) = tables[sex], cell(sex, x, plan, n, m)
        opening = cover(table, plan, x + t, n - t) - level * annuity(table, x + t, m - t)
        closing = cover(table, plan, x + t + 1, n - t - 1) - level * annuity(
            table, x + t + 1, m - t - 1
        )
        paid = level if t < m else 0.0
        return [
            (
                opening - repaid * annuity(table, x + t, k - t) if t else 0.0,
                closing - repaid * annuity(table, x + t + 1, k - t - 1),
                paid + (repaid if t < k else 0.0) - (0.0 if t else e),
            )
            for e, repaid, k in allowances
        ]

    if by_year:
        year = cache(year)
    results = []
    for plan, issued, sex, assured, n, m, frequency, x in rows:
        n = n or end
        m = m or n
        months = (as_at.year - issued.year) * 12 + as_at.month - issued.month
        t, gap = months // 12, 12 if m == 1 else 12 // frequency
        start = plus_months(issued, 12 * t)
        days = (plus_months(issued, 12 * t + 12) - start).days
        s = ((as_at - start).days + 1) / days
        u = ((plus_months(issued, (months // gap + 1) * gap) - as_at).days - 1) / days
        results.append(
            [
                round(assured * max(0.0, (1 - s) * a + s * b + u * premium), 2)
                for a, b, premium in year(sex, x, plan, n, m, t)
            ]
        )
    return results
