"""Books that are timed over several dates, for IFRS 17 and for experience studies."""

import tomllib
from datetime import date
from itertools import product

import numpy as np
import polars as pl

import books
from support import YEAR_END, write_rows

PRODUCTS = [f"P{n}" for n in range(10)]
FUNDS = [f"UP{n}" for n in range(5)]
TRANSITION = date(2024, 12, 31)


def with_exits(book, percent, days):
    """So many in a hundred leave, on one of the last so many days, and after their issue."""
    random, count = np.random.default_rng(1), book.height
    endings = pl.Series(["death", "surrender", "surrender", "lapse", "lapse"])
    leaves = pl.Series(random.integers(100, size=count) < percent)
    age = (pl.lit(YEAR_END) - pl.col("issue_date")).dt.total_days()
    ago = age.clip(upper_bound=days) * pl.Series(random.random(count))
    leaves = pl.lit(leaves) & (age > 0)
    return book.with_columns(
        status=pl.when(leaves)
        .then(endings[random.integers(5, size=count)])
        .otherwise(pl.lit("active")),
        exit_date=pl.when(leaves).then(pl.lit(YEAR_END) - pl.duration(days=ago.cast(pl.Int64))),
    )


def _extract(path, book, day):
    return books.write_csv(path, book.filter(pl.col("issue_date") <= day).iter_slices(500_000))


def varied_on(path, count, day, years=1):
    """Ten products at a year-end. A twentieth leave in each of the last so many years."""
    return _extract(path, with_exits(books.varied_policies(count, 10), 5 * years, 365 * years), day)


def _with_funds(count, day):
    """The same, but for a quarter that is unit-linked."""
    book = with_exits(books.varied_policies(count, 10), 5, 365)
    has_fund = pl.col("policy_id") % 4 == 0
    years = (pl.lit(day) - pl.col("issue_date")).dt.total_days() / 365
    share = pl.Series(np.random.default_rng(2).uniform(0.3, 1.1, count))
    return book.with_columns(
        product=pl.when(has_fund)
        .then(pl.format("UP{}", pl.col("policy_id") % 5))
        .otherwise("product"),
        fund_value=pl.when(has_fund).then(
            (pl.col("gross_premium") * (years + 0.5) * share).round()
        ),
    )


def with_funds_on(path, count, day):
    return _extract(path, _with_funds(count, day), day)


def ledger(path, count):
    """Five rows a policy, in order of date: its premiums, its fund's return and its exit."""
    book, random = _with_funds(count, YEAR_END), np.random.default_rng(3)
    status, fund = pl.col("status"), pl.col("fund_value")

    def rows(policies, kind, amount):
        return policies.select("policy_id", kind=pl.lit(kind), amount=amount.cast(pl.Int64))

    others = [
        rows(book.filter(status == "death"), "claims", pl.col("sum_assured")),
        rows(book.filter(status == "surrender"), "surrenders", fund.fill_null(1e6)),
        rows(book.filter(fund > 0), "fund_return", fund * 0.05),
        rows(book.head(1), "maturities", pl.lit(0)),
    ]
    payers = book[random.integers(count, size=5 * count - sum(map(len, others)))]
    entries = pl.concat([rows(payers, "premiums", pl.col("gross_premium") / 5), *others])
    days = np.datetime64(YEAR_END) - random.integers(365, size=entries.height)
    return books.write_csv(path, entries.with_columns(date=days).sort("date").iter_slices(500_000))


def groups_basis(folder, with_ifrs17, ledger_file=None):
    """Ten portfolios, each with eight transition groups and two new ones.

    With a ledger, the book has funds and two treaties too.
    """
    path = books.shelf_basis(folder, 10, has_tables=True)
    basis = tomllib.loads(path.read_text())
    basis["gpv"][0]["acquisition"] = {"per_policy": 900_000, "premium": 0.2}
    (folder / "curve.csv").write_text("term,rate\n1,0.058\n5,0.063\n10,0.066\n30,0.069\n")
    risks = {"mortality": 0.1, "lapse": [-0.2, 0.2], "expenses": 0.1}
    common = {"curve": "curve.csv", "risk_adjustment": risks}
    portfolios = [{"name": name, "match": {"product": name}} | common for name in PRODUCTS]
    ifrs17 = {"transition": TRANSITION, "interim": "period", "oci": True}
    treaties = {}
    if ledger_file:
        funds = tomllib.loads(books.funds_basis(folder).read_text())
        basis |= {name: funds[name] + basis[name] for name in ("product", "basis", "gpv")}
        basis["treaty"] = _TREATIES
        treaties = {name: one["name"] for one in _TREATIES for name in one["match"]["product"]}
        portfolios += [
            {"name": name, "match": {"product": name}, "model": "variable_fee"} | common
            for name in FUNDS
        ]
        ifrs17["actuals"] = str(ledger_file)

    balances = []
    for (n, portfolio), year in product(enumerate(portfolios), range(2010, 2025, 2)):
        group = {"portfolio": portfolio["name"], "cohort": year}
        rate = 0.05 + n / 1000 + year % 7 / 300
        balances.append(group | {"csm": 10**11, "locked_rate": rate})
        if treaty := treaties.get(portfolio["name"]):
            balances.append(group | {"treaty": treaty, "csm": 10**9})
    ifrs17["balances"] = write_rows(folder / "transition.csv", balances).name
    measured = {"ifrs17": ifrs17 | {"portfolio": portfolios}} if with_ifrs17 else {}
    return books.accepted(path, basis | measured)


_TREATIES = [
    {
        "name": "quota share",
        "match": {"product": PRODUCTS[:3]},
        "share": 0.4,
        "terms": "original",
        "non_performance": 0.002,
    },
    {
        "name": "surplus",
        "match": {"product": PRODUCTS[3:] + FUNDS},
        "retention": 10**9,
        "terms": "risk_premium",
        "rates": {"file": "charges.csv", "keys": ["sex", "age"], "value": "life", "per": 1000},
        "non_performance": 0.001,
    },
]
