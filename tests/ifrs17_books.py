"""Runs with IFRS 17 whose figures a pencil can follow: by default no deaths, and no interest."""

import shutil
from datetime import date

import polars as pl
import pytest

from valuation.store.runs import published

from support import policy, write_rows

TRANSITION = date(2024, 12, 31)
NO_DEATHS = {"law": "constant_force", "mu": 0}
PRODUCTS = [
    {"name": "term", "death": 1},
    {"name": "savings", "death": 1, "maturity": 1},
]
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

    def has(self, group=None, **amounts):
        """Holds the only group, or the only one of that class, to the amounts."""
        rows = self.view().filter(pl.col("class") == group if group else True)
        assert rows.select(*amounts).rows(named=True) == [to_the_cent(**amounts)]
        return self

    def lines(self, view, column="amount"):
        return dict(self.view(f"ifrs17_{view}").group_by("line").agg(pl.sum(column)).rows())
