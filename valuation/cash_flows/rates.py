"""Each policy's rates by policy year, from its [[gpv]] entry's number, list or table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats
from valuation.basis.keyed_table import Found, KeyedTable, repeating
from valuation.basis.keys import KeyedFile
from valuation.basis.resolved import Basis
from valuation.cash_flows.assumptions import entry_fact
from valuation.common.frames import alike_rows
from valuation.mortality.by_entry import Mortality
from valuation.net_premium.life_tables import INSURED
from valuation.net_premium.lives import survival


class Rates(NamedTuple):
    """Rows by completed years from 0, whose last repeats; and the row of each policy."""

    by_year: Floats
    row: pl.Series


def rates_of(name: str, policies: pl.DataFrame, basis: Basis) -> Rates:
    """One of RATE_LIMITS. A value that is lacking is one that the policy does not need."""
    settings = [entry.rate(name) for entry in basis.gpv]
    lists = {tuple(one) if isinstance(one, list) else (0.0,): 0 for one in settings}
    places = {one: place for place, one in enumerate(lists)}
    by_entry = [places[tuple(one) if isinstance(one, list) else (0.0,)] for one in settings]
    row = pl.Series(by_entry, dtype=pl.UInt32).gather(policies["gpv"])
    parts = [np.array([one]) for one in lists]
    for _, some, found in looked_up(name, policies, basis):
        row = row.scatter(some["at"], found.row + sum(map(len, parts)))
        parts.append(np.nan_to_num(found.values[:, 1:], nan=float(name == "mortality_multiple")))
    years = np.arange(max(part.shape[1] for part in parts))
    return Rates(np.concatenate([part.take(years, axis=1, mode="clip") for part in parts]), row)


def looked_up(
    name: str, policies: pl.DataFrame, basis: Basis
) -> Iterator[tuple[KeyedTable, pl.DataFrame, Found]]:
    """Each table, the policies that take it with their place `at`, and what it gives them."""
    files = [
        one.identity if isinstance(one := e.rate(name), KeyedFile) else None for e in basis.gpv
    ]
    for identity in dict.fromkeys(filter(None, files)):
        some = policies.with_row_index("at").filter(entry_fact([one == identity for one in files]))
        if some.height:
            table = basis.keyed[identity]
            yield table, some, repeating(table.look_up(some, 1, basis.lifetime + 1))


def death_rates(
    policies: pl.DataFrame, basis: Basis, multiples: Floats, stress: pl.Series
) -> tuple[Rates, pl.Series]:
    """Yearly, and each policy's first year that nobody survives to. `stress` is by policy."""
    tables = basis.gpv_mortality.tables
    first_use: dict[int, int] = {}
    table = pl.Series([first_use.setdefault(id(one), at) for at, one in enumerate(tables)])
    sources = policies.select(
        row="mortality_multiple row", table=table.gather(policies["gpv"]), stress=stress
    )
    first, source = alike_rows(sources)
    rows, places, stresses = sources[first]
    mortality = Mortality(
        [tables[at] for at in places], multiples[rows.to_numpy()] * stresses.to_numpy()[:, None]
    )
    statuses = policies[INSURED[1:]].with_columns(basis=source)
    first, status = alike_rows(statuses)
    with_horizon, curves = survival(statuses[first], mortality)
    q = np.ones((len(first), int(with_horizon["horizon"].to_numpy().max()) + 1))
    q[curves["owner"].to_numpy(), curves["duration"].to_numpy()] = curves["q"].to_numpy()
    return Rates(q, status), with_horizon["horizon"][status]
