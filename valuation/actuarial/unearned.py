"""The unearned premium: the share of the current instalment that pays for days after the date."""

import polars as pl

from valuation.actuarial.calendar import add_months, days_between, whole_months

_term, _issued = pl.col("cover_months"), pl.col("issue_date")
_gap = 12 // pl.col("frequency")


def period(as_at: pl.Expr) -> list[dict[str, pl.Expr]]:
    """The instalment that covers a date. Each step uses the columns of those before."""
    months, terms_run = pl.col("months"), pl.col("terms_run")
    in_term = (months - terms_run * _term) // _gap
    start, end = pl.col("period_start"), pl.col("period_end")
    first = terms_run * _term + in_term * _gap
    last = pl.when(pl.col("renewable")).then(None).otherwise(_term - 1)
    return [
        {"months": pl.min_horizontal(whole_months(_issued, as_at), last)},
        {"terms_run": months // _term},
        {
            "period_start": add_months(_issued, first),
            "period_end": add_months(
                _issued, pl.min_horizontal(first + _gap, (terms_run + 1) * _term)
            ),
            "instalments_paid": terms_run * ((_term + _gap - 1) // _gap) + in_term + 1,
        },
        {"unearned": (days_between(as_at, end) - 1).clip(lower_bound=0) / days_between(start, end)},
    ]


def instalment() -> pl.Expr:
    return pl.col("gross_premium") / pl.col("frequency")


def reserve() -> pl.Expr:
    return instalment() * pl.col("unearned")


def still_due() -> pl.Expr:
    """The instalments that are yet to be paid in the current term."""
    in_a_term = (_term + _gap - 1) // _gap
    return instalment() * ((pl.col("terms_run") + 1) * in_a_term - pl.col("instalments_paid"))


def at_loss_ratio(ratio: pl.Expr) -> pl.Expr:
    """What the rest of the term is expected to cost, beyond the instalments still due."""
    return ratio * reserve() + (ratio - 1).clip(lower_bound=0) * still_due()
