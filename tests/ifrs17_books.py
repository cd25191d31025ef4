"""Runs with IFRS 17 whose figures a pencil can follow: by default no deaths, and no interest."""

import shutil
from datetime import date
from itertools import pairwise

import polars as pl
import pytest

from valuation.store.runs import published

from support import accepting, policy, write_rows

TRANSITION = date(2024, 12, 31)
NO_DEATHS = {"law": "constant_force", "mu": 0}
PRODUCTS = [
    {"name": "term", "death": 1},
    {"name": "savings", "death": 1, "maturity": 1},
]
_GROUP = ["valuation_date", "treaty", "portfolio", "cohort", "class"]
_STARTS = {}


def cover(policy_id="P1", **changes):
    """1,000 for four years at 100 a year. At the transition date it has run one whole year."""
    terms = {"product": "term", "plan": None, "issue_date": "2024-01-01", "term": 4}
    return policy(policy_id, **terms, sum_assured=1000, gross_premium=100) | changes


def to_the_cent(**amounts):
    return {name: pytest.approx(amount, abs=0.011) for name, amount in amounts.items()}


class Accounts:
    """Its parts are those of the basis, and a test may change them between runs."""

    def __init__(self, office):
        self.office = office
        flat = {"name": "all", "table": NO_DEATHS, "interest": 0}
        self.entries, self.gpv = [flat | {"method": "net"}], flat | {"surrender": 0}
        self.portfolios = [{"name": "life", "interest": 0, "risk_adjustment": {}}]
        self.ifrs17 = {"transition": TRANSITION, "interim": "period"}
        self.balances = [{"portfolio": "life", "cohort": 2024, "csm": 300}]
        self.sections = {"product": PRODUCTS}

    def basis(self, ledger=None):
        ifrs17 = self.ifrs17 | {"portfolio": self.portfolios}
        for key, rows in ("balances", self.balances), ("actuals", ledger):
            if rows:
                ifrs17[key] = write_rows(self.office.folder / f"{key}.csv", rows).name
        return {"basis": self.entries, "gpv": [self.gpv], "ifrs17": ifrs17, **self.sections}

    def accepts_all_but(self, *checks):
        """For runs up to the end of 2025."""
        self.sections["accept"] = [
            one for one in accepting({})["accept"] if one["check"] not in checks
        ]

    def each_in_a_class(self, covers):
        """So that one run shows each cover's own figures. The classes are "0", "1" and so on."""
        numbers = range(len(covers))
        self.balances = [self.balances[0] | {"class": n, "number": n} for n in numbers]
        return [covers[n] | {"policy_id": n, "number": n} for n in numbers]

    def run(self, day, covers, ledger=None, **options):
        """A year stands for its end."""
        self.day = date(day, 12, 31) if isinstance(day, int) else date.fromisoformat(day)
        basis, store = self.basis(ledger), self.office.store
        # Many tests start alike, and a run takes far longer than a copy.
        start = (
            not store.exists()
            and not self.office.whole
            and repr((day, covers, basis, self.balances))
        )
        if start in _STARTS:
            shutil.copytree(_STARTS[start], store)
            (self.last,) = published(store)
            return self
        self.last = self.office.run(covers, basis, self.day, **options)
        if start and "reports" not in basis:
            _STARTS[start] = shutil.copytree(store, store.with_name("as-it-started"))
        return self

    def view(self, name="ifrs17"):
        rows = self.office.sql(f"FROM {name}", self.last.id)
        return rows.with_columns(pl.selectors.decimal().cast(pl.Float64))

    def has(self, group=None, view="ifrs17", **amounts):
        """Holds the only group, or the only one of that class, to the amounts."""
        rows = self.view(view).filter(pl.col("class") == group if group else True)
        found = rows.select(*amounts).rows(named=True)
        assert found == [to_the_cent(**amounts)], (found, amounts)
        return self

    def lines(self, view, column="amount"):
        return dict(self.view(f"ifrs17_{view}").group_by("line").agg(pl.sum(column)).rows())

    def holds(self, group=None, **amounts):
        """The same as `has`, for what a treaty holds."""
        return self.has(group, "ifrs17_reinsurance", **amounts)


def check_accounts(office):
    """Every reconciliation closes, and the journal takes each balance sheet to the next."""
    amounts, line = pl.selectors.decimal(), pl.col("line")
    for side, balance in ("ifrs17", "liability"), ("ifrs17_reinsurance", "asset"):
        tables = [office.sql(f"FROM {side}_{name}") for name in ("coverage", "components")]
        group = [name for name in _GROUP if name in tables[0]]
        for rows in tables:
            later = rows.filter(pl.col("valuation_date") > TRANSITION)
            gaps = later.group_by(group).agg(
                pl.when(line == "closing").then(-amounts).otherwise(amounts).sum()
            )
            assert gaps.filter(pl.any_horizontal(amounts != 0)).is_empty()
        both = line.str.contains("opening|closing|finance|paid|received|past")
        first, second = (
            rows.filter(both).select(*group, "line", "total").sort(pl.all()) for rows in tables
        )
        assert first.equals(second)
        closing = f"SELECT valuation_date, sum(total - incurred_claims) FROM {side}_coverage"
        closing += " WHERE line = 'closing' AND class != 'incurred_claims'"
        held = f"SELECT valuation_date, sum({balance}) FROM {side}"
        assert office.sql(f"({closing} GROUP BY 1) EXCEPT ({held} GROUP BY 1)").is_empty()

    def totals(text):
        return {
            tuple(key): total for *key, total in office.sql(f"{text} GROUP BY ALL").rows() if total
        }

    by = "SELECT currency, valuation_date"
    assert not totals(f"{by}, portfolio, treaty, entry, sum(debit - credit) FROM ifrs17_journal")
    journal = "FROM ifrs17_journal WHERE account_name != 'cash' AND"
    is_held = "regexp_matches(account_name, 'coverage|loss_|incurred')"
    income = totals(f"{by}, sum(credit - debit) {journal} NOT {is_held}")
    assert income == totals(
        f"{by}, sum(amount) FROM ifrs17_profit WHERE line = 'comprehensive_income'"
    )
    signed = "sum(if(line LIKE '%assets', amount, -amount))"
    net_assets = totals(f"{by}, {signed} FROM ifrs17_position WHERE line NOT LIKE '%measured'")
    moved = totals(f"{by}, sum(debit - credit) {journal} {is_held}")
    dates = office.sql("SELECT valuation_date FROM runs ORDER BY 1").to_series()
    assert moved
    for currency in {currency for currency, _ in moved}:
        for before, day in pairwise(dates):
            change = net_assets.get((currency, day), 0) - net_assets.get((currency, before), 0)
            assert moved.get((currency, day), 0) == change
