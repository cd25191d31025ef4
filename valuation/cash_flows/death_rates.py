"""Each policy's yearly death rates on current assumptions."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from valuation.actuarial.monthly import Floats
from valuation.basis.rates import Rates
from valuation.common.alike import alike_rows
from valuation.mortality.by_entry import Mortality
from valuation.mortality.table import LoadedTable
from valuation.net_premium.life_tables import INSURED
from valuation.net_premium.lives import survival


def death_rates(
    policies: pl.DataFrame, tables: Sequence[LoadedTable], multiples: Floats, stress: pl.Series
) -> tuple[Rates, pl.Series]:
    """Yearly, and each policy's first year that nobody survives to. `stress` is by policy.

    A policy takes the table at its place `gpv`, and the multiples at its `mortality_multiple row`.
    """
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
